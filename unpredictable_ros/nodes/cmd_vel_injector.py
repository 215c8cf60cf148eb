"""cmd_vel_nominal, odom → cmd_vel, odom_nominal: a random speed cap, or a random offset within a corridor."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from nav_msgs.msg import Odometry

from ..control.state import Twist
from ..control.wander import WanderSettings
from ..control.zones.area import Zones
from ..core.errors import UnpredictableError
from ..core.settings import setting
from ..noise.pace_table import PaceTable
from ..noise.randomness import uniform_source
from ..safety.barriers import BarrierSettings
from ..safety.pace_chain import PaceChain
from ..safety.reasons import Reason
from ..safety.rest import Rest
from ..safety.surroundings import Surroundings
from ..safety.velocity_chain import VelocityChain
from ..safety.wander_chain import WanderChain
from .base.commands import Body, Message, NoiseSettings, OtherAxes, Port, seed_of
from .base.driver import Driver
from .base.locator import Locator
from .base.odometry import OdometryInput, OriginSettings, other_robots
from .base.pace_report import PaceReport
from .base.recoveries import Recoveries
from .base.spin import serve
from .base.zones import ZoneInput

# The frames of REP 105 that do not turn with the robot, and ours.
_FIXED_FRAMES = ("earth", "map", "odom", "world")


@dataclass(frozen=True)
class ModeSettings:
    mode: str = setting("wander", "A random offset, or a random speed cap.", choices=("wander", "pace"))
    pace_table: str = setting("", "In pace mode: a file from `design --pace`, or a shipped name.", live=True)

    def __post_init__(self) -> None:
        if self.mode == "pace" and not self.pace_table:
            raise UnpredictableError("pace mode needs a pace_table; make one with 'unpredictable design --pace'")


@dataclass(frozen=True)
class StopSettings:
    stop_base: bool = setting(False, "Send the last zero on cmd_vel_base too, past a node that may end first.")


class CmdVelInjector(Driver):
    def __init__(self, **options: object) -> None:
        super().__init__("cmd_vel_injector", Port.twists("cmd_vel_nominal"), **options)
        self._noise, limits = self.settings(NoiseSettings), self.settings(BarrierSettings)
        wander, place = self.settings(WanderSettings), self.settings(OriginSettings)
        self._mode = mode = self.settings(ModeSettings)
        table = PaceTable.load(mode.pace_table) if mode.mode == "pace" else None
        needed = not table or limits.need_place
        self._odometry = OdometryInput(self, "odom", place, lag=limits.lag, needed=needed, relay=self._hide_our_change)
        self._hidden_output, self._listeners = self.publisher(Odometry, "odom_nominal"), 0
        if self._hidden_output.topic_name == self.resolve_topic_name("odom"):
            raise UnpredictableError("odom must be the base's own odometry, not this node's odom_nominal")
        surroundings = Surroundings(limits, self._odometry.judge, other_robots(self, limits, place), self.timeout)
        uniform = uniform_source(seed_of(self, self._noise))
        if self.settings(StopSettings).stop_base:
            self.also_stop_on("cmd_vel_base")
        self._chain: VelocityChain
        self._report: PaceReport | None = None
        self._recoveries: Recoveries | None = None
        self._locator: Locator | None = None
        if table:
            docking_speed = wander.docking_limit(self.drive)
            self._chain = PaceChain(table, docking_speed, self.drive, limits, surroundings, uniform, self.period)
            self.state_limits(self.drive, limits)
            # Holding each twist for a control period delays it by half of one.
            self._report = PaceReport(
                self, table, self.drive, limits.lag + self.period / 2, enabled=self._noise.enabled
            )
            self._recoveries = Recoveries(self)
        else:
            self._chain = WanderChain(wander, self.drive, limits, surroundings, uniform, self.period)
            self.state_limits(self.drive, wander, limits)
            if mode.pace_table:
                self.get_logger().info("pace_table is not used, since the mode is wander")
        self._nominal, self._nominal_axes, self._fixed_frame = Twist(), OtherAxes(), ""
        self.allow_changes(self._noise, self._switch)
        self.allow_changes(mode, self._change_table)
        self._zone_input = ZoneInput(self, self._use_zones)

    def _switch(self, noise: NoiseSettings, _: tuple[str, ...]) -> None:
        self._noise = noise
        self._chain.try_again()
        if self._report:
            self._report.enabled = noise.enabled

    def _change_table(self, mode: ModeSettings, _: tuple[str, ...]) -> None:
        if not (isinstance(self._chain, PaceChain) and self._report):
            raise UnpredictableError("the mode is wander, which uses no pace_table; restart with mode:=pace")
        table = PaceTable.load(mode.pace_table)
        self._chain.use_table(table)
        self._report.use_table(table)

    def _use_zones(self, zones: Zones | None) -> None:
        if not isinstance(self._chain, PaceChain):
            if zones:
                raise UnpredictableError("rest_zones are for pace and lanes, and the mode is wander")
        elif zones:
            self._locator = self._locator or Locator(self, self.base_frame, self._odometry, self.timeout)
            self._chain.rest = Rest(zones, partial(self._locator.pose_in, zones.frame))
        else:
            self._chain.rest = None

    def _hide_our_change(self, message: Odometry) -> None:
        """For a controller that starts from the measured twist."""
        listeners, self._listeners = self._listeners, self._hidden_output.get_subscription_count()
        if self._listeners > listeners:
            self._chain.try_again()
        if self._listeners:
            withheld, twist = self._chain.withheld(self.now()), message.twist.twist
            twist.linear.x += withheld.linear.real
            twist.linear.y += withheld.linear.imag
            twist.angular.z += withheld.angular
            self._hidden_output.publish(message)

    def account(self, now: float, reasons: Collection[Reason]) -> None:
        super().account(now, reasons)
        if self._report:
            self._report.see(now, abs(self._nominal.linear), reasons)

    def report_shares(self) -> None:
        super().report_shares()
        if self._report:
            self._report.publish()

    def command(self, message: Message, body: Body, now: float) -> None:
        self._nominal = Twist(complex(body.linear.x, body.linear.y), body.angular.z)
        self._nominal_axes = OtherAxes(body.linear.z, body.angular.x, body.angular.y)
        self._check_frame(message.header.frame_id if self.stamped else "")
        if body.linear.y and self.drive.differential:
            self.warn("commands have a linear.y, which a differential base cannot follow; is `drive` holonomic?")
        self.heard = now
        self.advance(now)

    def _check_frame(self, frame: str) -> None:
        fixed = frame.rpartition("/")[2] in _FIXED_FRAMES or frame == self._odometry.own_frame
        self._fixed_frame = frame if fixed and frame != self.base_frame else ""
        self.frame = self._fixed_frame or self.base_frame
        if self._fixed_frame:
            self.warn(f"commands come in the fixed frame {frame!r}, not the robot's own, so nothing is added")
        elif frame not in ("", self.base_frame):
            self.warn(f"commands in the frame {frame!r} leave as {self.base_frame!r}, unturned; see `base_frame`")

    def follow(self, now: float, step: float) -> tuple[Twist, set[Reason]]:
        reasons = self._chain.decide(self._nominal, now, step, self._bypass())
        self.other_axes = OtherAxes() if self._chain.stopped else self._nominal_axes
        return self._chain.twist, reasons

    def _bypass(self) -> Reason | None:
        """Why the command must pass unchanged, if it must."""
        if self._fixed_frame:
            return Reason.FIXED_FRAME
        if not self._noise.enabled:
            return Reason.SWITCHED_OFF
        return Reason.RECOVERY if self._recoveries and self._recoveries.running else None

    def tick(self) -> None:
        super().tick()
        self._zone_input.tick()
        if self._report:
            self._report.tick()

    def sent(self) -> None:
        self._chain.record_decision()

    def stop(self, now: float, step: float, *, reset: bool) -> Twist:
        self._chain.stop(now, forget=reset)
        if self._report:
            self._report.rest()
        self.other_axes = OtherAxes()
        return self._chain.twist

    def status(self) -> dict[str, str]:
        own = {"mode": self._mode.mode, "enabled": str(self._noise.enabled)}
        if self._report:
            own |= self._report.status()
        return {**super().status(), **self._odometry.status(), **own}


def main() -> int:
    return serve(CmdVelInjector)
