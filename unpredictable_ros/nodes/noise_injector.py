"""cmd_accel → cmd_accel_perturbed: adds a held draw from a table, within limits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from std_msgs.msg import Float64

from ..core.errors import UnpredictableError
from ..core.settings import setting
from ..noise.randomness import uniform_source
from ..noise.stream import LATE, Hold, draws
from ..noise.table import Table
from ..safety.acceleration import SpaceLimits
from ..safety.flight_chain import FlightChain
from ..safety.injection_chain import InjectionChain
from ..safety.reasons import Reason
from ..safety.surroundings import Surroundings
from ..safety.trust.stamps import LONGEST_DELAY
from .base.axes import axes_of, refuse_in_space
from .base.commands import (
    Body,
    CommandNode,
    Message,
    NoiseSettings,
    Port,
    odometry_delay_topic,
    seed_of,
    speed_limit_topic,
)
from .base.odometry import OdometryInput, PointSettings, other_robots
from .base.spin import serve


@dataclass(frozen=True)
class InjectorSettings(NoiseSettings):
    table: str = setting("", "A table file or a shipped name. Its inputs are linear x, y and z.", live=True)


class _Waiting(NamedTuple):
    """In lockstep, a command whose odometry is still on its way."""

    message: Message
    body: Body
    now: float


class NoiseInjector(CommandNode):
    def __init__(self, **options: object) -> None:
        super().__init__(
            "noise_injector", Port.accelerations("cmd_accel"), Port.accelerations("cmd_accel_perturbed"), **options
        )
        settings, point, axes = self.settings(InjectorSettings), self.settings(PointSettings), axes_of(self)
        in_space = self.settings(SpaceLimits)
        limits = in_space if axes == 3 else in_space.in_plane("set 'axes: 3' for one that flies")
        refuse_in_space(axes, look_ahead=point.look_ahead)
        self._axes = axes
        self._uniform = uniform_source(seed_of(self, settings))
        self._apply(settings, ("table",))
        self.allow_changes(settings, self._apply)
        self._odometry = self._surroundings = None
        if limits.need_state:
            self._odometry = OdometryInput(self, "odom", point, self._resume, axes=axes, enforces_limits=True)
            others = other_robots(self, limits, point, self._resume, axes)
            self._surroundings = Surroundings(limits, self._odometry.judge, others, self.timeout, point.look_ahead)
            if axes == 2 and not self.lockstep:
                delays = odometry_delay_topic(self.output.topic_name)
                self.subscribe(Float64, delays, self._learn_delay, latched=True, watched=False)
        self._chain = (
            FlightChain(in_space, self.period, self._surroundings)
            if axes == 3
            else InjectionChain(limits, self.period, point.look_ahead, self._surroundings)
        )
        speed_limit = self.publisher(Float64, speed_limit_topic(self.output.topic_name), latched=True)
        speed_limit.publish(Float64(data=limits.max_speed))
        self.state_limits(in_space.without_heights, **in_space.heights)
        self._waiting: _Waiting | None = None
        self._heard, self._pushing = math.inf, False

    def _learn_delay(self, message: Float64) -> None:
        if self._odometry and 0 <= message.data <= LONGEST_DELAY:
            self._odometry.judge.known_delay = message.data

    def _apply(self, settings: InjectorSettings, changes: tuple[str, ...]) -> None:
        if "table" in changes:
            if not settings.table:
                raise UnpredictableError("the parameter 'table' is not set; make one with 'unpredictable design'")
            table = Table.load(settings.table)
            if len(table.to_input) > 3:
                raise UnpredictableError(
                    f"{settings.table} has {len(table.to_input)} inputs; an acceleration has 3 at most"
                )
            if len(table.to_input) < 3 == self._axes:
                self.get_logger().warning(f"{settings.table} has no third input, so the height gets no noise")
            stream = ([*draw, 0.0, 0.0] for draw in draws(table, self._uniform))
            self._hold = Hold(table.period, stream.__next__)
        self._enabled = settings.enabled

    def command(self, message: Message, body: Body, now: float) -> None:
        if self.lockstep and self._surroundings and not self._surroundings.all_arrived(now):
            self._waiting = _Waiting(message, body, now)
            return
        if reason := self._chain.must_stop(now):
            # Without an answer the drive adapter stops the base.
            self.account(now, {reason})
            self.publish_share(now)
            return
        linear = body.linear
        x, y, z, *_ = self._hold.at(now) if self._enabled else (0.0, 0.0, 0.0)
        total, reasons = self._chain.add((linear.x, linear.y, linear.z), (x, y, z), now)
        if self._enabled and now - self._heard > LATE * self._hold.schedule.period:
            self.warn("commands come less often than the table's hold, so its certificate does not hold")
        linear.x, linear.y, linear.z = total
        self.output.publish(message)
        self._heard, self._pushing = now, any(total)
        self.account(now, reasons if self._enabled else {*reasons, Reason.SWITCHED_OFF})
        self.publish_share(now)

    def _resume(self) -> None:
        waiting, self._waiting = self._waiting, None
        if waiting:
            self.command(*waiting)

    def tick(self) -> None:
        if self._heard < math.inf and not 0 <= self.now() - self._heard <= self.timeout:
            self._heard = math.inf
            self._hold.schedule.reset()
            self.shares.pause()
            if self._pushing:  # whoever holds the last command must not keep the noise
                self._pushing = False
                self.send()

    def halt(self) -> None:
        if self._pushing and not self.lockstep:
            self.send()
            self.flush()

    def status(self) -> dict[str, str]:
        odometry = self._odometry.status() if self._odometry else {}
        return {**super().status(), **odometry, "enabled": str(self._enabled)}


def main() -> int:
    return serve(NoiseInjector)
