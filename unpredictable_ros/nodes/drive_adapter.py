"""cmd_accel_perturbed, odom → cmd_vel."""

from dataclasses import dataclass

from std_msgs.msg import Float64

from ..control.drive import ramp_time
from ..control.state import Twist
from ..core.settings import setting
from ..safety.fleet_chain import FleetChain
from ..safety.reasons import Reason
from .base.commands import Body, Message, Port, odometry_delay_topic, speed_limit_topic
from .base.driver import Driver
from .base.odometry import OdometryInput, OriginSettings
from .base.spin import serve

# A smaller change of odometry's delay, in s, is not worth telling.
_DELAY_CHANGE = 0.04


@dataclass(frozen=True)
class AdapterSettings(OriginSettings):
    look_ahead: float = setting(0.2, "How far ahead of a differential base's centre the steered point is, in m.", low=0)
    lag: float = setting(0.1, "The base's time constant in following a command, in s.", low=0, high=10)


class DriveAdapter(Driver):
    def __init__(self, **options: object) -> None:
        super().__init__("drive_adapter", Port.accelerations("cmd_accel_perturbed"), **options)
        settings = self.settings(AdapterSettings)
        self._odometry = OdometryInput(self, "odom", settings, self._answer, lag=settings.lag)
        self._chain = FleetChain(self.drive, settings.look_ahead, settings.lag, self._odometry.judge, self.timeout)
        self._acceleration, self._unanswered = 0j, False
        commands = self.resolve_topic_name("cmd_accel_perturbed")
        self.subscribe(Float64, speed_limit_topic(commands), self._limit_speed, latched=True, watched=False)
        self._delay_output = (
            None if self.lockstep else self.publisher(Float64, odometry_delay_topic(commands), latched=True)
        )
        self._told_delay = 0.0
        self.state_limits(self.drive, settings)

    def _limit_speed(self, message: Float64) -> None:
        if message.data >= 0:
            self._chain.limit_speed(message.data)
        if 0 < message.data < self.drive.max_speed and not self.lockstep:
            self.get_logger().info(f"noise_injector lowers max_speed to {message.data:g}")

    def command(self, message: Message, body: Body, now: float) -> None:
        acceleration = complex(body.linear.x, body.linear.y)
        # The injector ends with one zero when its commands stop. That must not pass for a sign of life.
        if acceleration or not self._acceleration or self.lockstep:
            self.heard = now
        if body.linear.z or body.angular.x or body.angular.y or body.angular.z:
            self.warn("only linear x and y of an acceleration can be followed; its other axes are dropped")
        frame, odometry = message.header.frame_id if self.stamped else "", self._odometry
        if frame and odometry.frame not in ("", frame):
            self.warn(f"accelerations in the frame {frame!r} are taken to be in {odometry.frame!r}, unturned")
        self._acceleration, self._unanswered = acceleration, True
        self._answer()

    def _answer(self) -> None:
        if self._unanswered and (not self.lockstep or self._odometry.judge.stamp >= self.heard):
            self._unanswered = False
            self.advance(self.now())

    def follow(self, now: float, step: float) -> tuple[Twist, set[Reason]]:
        reasons = self._chain.follow(self._acceleration, now, ramp_time(step, self.period))
        delay = self._odometry.judge.delay
        if self._delay_output and abs(delay - self._told_delay) > _DELAY_CHANGE:
            self._told_delay = delay
            self._delay_output.publish(Float64(data=delay))
        return self._chain.twist, reasons

    def stop(self, now: float, step: float, *, reset: bool) -> Twist:
        self._chain.stop(now, step)
        return self._chain.twist

    def status(self) -> dict[str, str]:
        return {**super().status(), **self._odometry.status()}


def main() -> int:
    return serve(DriveAdapter)
