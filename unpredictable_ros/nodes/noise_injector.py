"""cmd_accel → cmd_accel_perturbed: adds a held draw from a table, within limits."""

import math
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Accel, AccelStamped

from .._base import UnpredictableError
from .._settings import setting
from ..control.injection import AccelLimiter, LimitSettings
from ..noise.randomness import uniform_source
from ..noise.stream import Hold, draws
from ..noise.table import Table
from ._commands import CommandNode, NoiseSettings
from ._odometry import PointSettings, Surroundings
from ._spin import serve


@dataclass(frozen=True)
class InjectorSettings(NoiseSettings):
    table: str = setting("", "A table file or a shipped name. Its inputs are linear x, y and z.", live=True)


class NoiseInjector(CommandNode):
    def __init__(self, **options: Any) -> None:
        kinds = Accel, AccelStamped
        super().__init__("noise_injector", ("cmd_accel", *kinds), ("cmd_accel_perturbed", *kinds), **options)
        settings, limits, point = (
            self.settings(InjectorSettings),
            self.settings(LimitSettings),
            self.settings(PointSettings),
        )
        self._uniform = uniform_source(self.seed(settings))
        self._apply(settings, ("table",))
        self.allow_changes(settings, self._apply)
        self._limiter, self._max_accel = (
            AccelLimiter(limits, self.period, point.look_ahead),
            limits.max_accel or math.inf,
        )
        self._surroundings = None
        if limits.need_state:
            self._surroundings = Surroundings(self, limits, point.origin, point.look_ahead, self._resume)
        self._waiting: tuple[Any, Any, float] | None = None
        self._heard, self._pushing = math.inf, False

    def _apply(self, settings: InjectorSettings, changes: tuple[str, ...]) -> None:
        if "table" in changes:
            if not settings.table:
                raise UnpredictableError("the parameter 'table' is not set; make one with 'unpredictable design'")
            table = Table.load(settings.table)
            if len(table.to_input) > 3:
                raise UnpredictableError(
                    f"{settings.table} has {len(table.to_input)} inputs; an acceleration has 3 at most"
                )
            stream = ([*draw, 0.0, 0.0] for draw in draws(table, self._uniform))
            self._hold = Hold(table.period, stream.__next__)
        self._enabled = settings.enabled

    def command(self, message: Any, body: Any, now: float) -> None:
        if self._surroundings and not self._surroundings.known(now, self.timeout):
            # Without an answer the drive adapter stops the base. In lockstep the odometry is just on its way.
            self._waiting = (message, body, now) if self.lockstep else None
            return
        linear = body.linear
        x, y, z, *_ = self._hold.at(now) if self._enabled else (0.0, 0.0, 0.0)
        total = linear.x + x, linear.y + y, linear.z + z
        limited = False
        if self._surroundings or math.hypot(*total) > self._max_accel:
            total, limited = self._limit(complex(linear.x, linear.y), complex(x, y), linear.z, z, now)
        if self._enabled and now - self._heard > 1.5 * self._hold.schedule.period:
            self.warn("commands come less often than the table's period, so its certificate does not hold")
        linear.x, linear.y, linear.z = total
        self.output.publish(message)
        self._heard, self._pushing = now, any(total)
        self.limit_time.note(now, limited)
        self.publish_share(now)

    def _limit(self, nominal: complex, noise: complex, climb: float, lift: float, now: float) -> tuple[Any, bool]:
        seen = self._surroundings.at(now, self.timeout) if self._surroundings else (None, None)
        planar, share = self._limiter.apply(nominal, noise, *seen)
        # The limits are planar; z gets the acceleration that the plane leaves.
        wanted, room = climb + float(share) * lift, math.sqrt(max(self._max_accel**2 - abs(planar) ** 2, 0.0))
        return (float(planar.real), float(planar.imag), min(max(wanted, -room), room)), bool(
            share < 1 or abs(wanted) > room
        )

    def _resume(self) -> None:
        waiting, self._waiting = self._waiting, None
        if waiting:
            self.command(*waiting)

    def tick(self) -> None:
        if self._heard < math.inf and not 0 <= self.now() - self._heard <= self.timeout:
            self._heard = math.inf
            self._hold.schedule.reset()
            self.limit_time.pause()
            if self._pushing:  # whoever holds the last command must not keep the noise
                self._pushing = False
                self.send()

    def halt(self) -> None:
        if self._pushing and not self.lockstep:
            self.send()
            self.flush()

    def status(self) -> dict[str, str]:
        return {**super().status(), "enabled": str(self._enabled)}


def main() -> int:
    return serve(NoiseInjector)
