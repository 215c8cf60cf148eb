"""cmd_accel → cmd_accel_perturbed: adds a held draw from a table."""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Accel, AccelStamped

from .._base import UnpredictableError
from .._settings import setting
from ..control.state import PLAUSIBLE_COMMAND
from ..noise.stream import Hold, draws
from ..noise.table import Table
from ._shell import Shell, stamp_at
from ._spin import serve


@dataclass(frozen=True)
class InjectorSettings:
    table: str = setting("", "A table file or a shipped name.")
    stamped: bool = setting(True, "Use the stamped message type.")
    enabled: bool = setting(True, "Add noise. If false, commands pass through.")
    command_timeout: float = setting(0.5, "Commands count as stopped after this silence, in s.", low=1e-3, high=1e3)
    seed: int = setting(-1, "For experiments only: makes the draws repeatable.", low=-1, high=2**53)


class NoiseInjector(Shell):
    def __init__(self, **options: Any) -> None:
        super().__init__("noise_injector", **options)
        self._settings = settings = self.settings(InjectorSettings)
        if not settings.table:
            raise UnpredictableError("the parameter 'table' is not set; make one with 'unpredictable design'")
        table = Table.load(settings.table)
        if settings.seed >= 0:
            self.get_logger().warning("a seed is set: whoever knows it can predict every draw")
        self._hold = Hold(table.period, draws(table, None if settings.seed < 0 else settings.seed).__next__)
        self._kind = AccelStamped if settings.stamped else Accel
        self._heard: float | None = None
        self._output = self.publisher(self._kind, "cmd_accel_perturbed")
        self.subscribe(self._kind, "cmd_accel", self._perturb)

    def _perturb(self, message: Any) -> None:
        stamped = self._settings.stamped
        accel = message.accel if stamped else message
        linear, angular = accel.linear, accel.angular
        if not sum(map(abs, (linear.x, linear.y, linear.z, angular.x, angular.y, angular.z))) <= PLAUSIBLE_COMMAND:
            self.warn("dropped a command that is not finite or is far too large")
            return
        self._heard = now = self.now(message.header.stamp if stamped else None)
        if self._settings.enabled:
            for axis, value in zip("xyz", self._hold.at(now), strict=False):
                setattr(linear, axis, getattr(linear, axis) + value)
        self._output.publish(message)

    def tick(self) -> None:
        if self._heard is not None and (now := self.now()) - self._heard > self._settings.command_timeout:
            self._heard = None
            self._hold.schedule.reset()
            message = self._kind()
            if self._settings.stamped:
                message.header.stamp = stamp_at(now)
            self._output.publish(message)


def main() -> int:
    return serve(NoiseInjector)
