"""What the two controllers share: odometry in, one acceleration out each period, and a goal that can change."""

import math
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Accel, AccelStamped, PoseStamped

from .._settings import setting
from ..control.route import Route, RouteSettings
from ..control.state import State
from ..noise.stream import Schedule
from ._odometry import OdometryInput, PointSettings
from ._shell import Shell, stamp_at


@dataclass(frozen=True)
class ControllerSettings:
    period: float = setting(0.05, "The control period, in s. Odometry must come at least this often.", low=1e-3)
    stamped: bool = setting(True, "Publish AccelStamped, not Accel.")


class Controller(Shell):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        settings = self.settings(ControllerSettings)
        self.period, self._stamped = settings.period, settings.stamped
        self.patience += self.period
        self._route_settings = self.settings(RouteSettings, "route.")
        self._route: Route | None = None
        self._schedule = Schedule(self.period)
        self._answered = -math.inf
        self._elapsed, self._previous = 0.0, math.inf
        self._output = self.publisher(AccelStamped if self._stamped else Accel, "cmd_accel", watched=True)
        self.point = self.settings(PointSettings)
        self.odometry = OdometryInput(self, "odom", self.step, self.point.origin, self.point.look_ahead)
        self.create_subscription(PoseStamped, "goal_pose", self._set_goal, 1)

    def _set_goal(self, message: PoseStamped) -> None:
        goal = complex(message.pose.position.x, message.pose.position.y)
        if (frame := message.header.frame_id) and self.odometry.frame not in ("", frame):
            self.warn(f"ignored a goal in another frame than the odometry's, {self.odometry.frame}")
        elif State(goal, 0j).plausible():
            self._route = Route([goal])
        else:
            self.warn("ignored a goal that is not finite or is far too distant")

    def ready(self) -> bool:
        """In lockstep, whether all inputs of this step have come."""
        return True

    def command(self, route: Route, time: float) -> complex | None:
        """None leaves the rest to the drive adapter, which stops the base."""
        raise NotImplementedError

    def step(self) -> None:
        own = self.odometry
        if own.time == self._answered or not self.ready():
            return
        self._answered = own.time
        if not self._schedule.due(own.received):
            return
        # The route waits while odometry is away, and does not follow a clock that jumps.
        passed, self._previous = own.received - self._previous, own.received
        self._elapsed += passed if 0 < passed <= max(1.0, 2.5 * self.period) else 0.0
        self._route = self._route or Route.of(self._route_settings, own.state.position)
        if (acceleration := self.command(self._route, self._elapsed)) is None:
            return
        message = AccelStamped()
        message.header.stamp, message.header.frame_id = stamp_at(own.time), own.frame
        message.accel.linear.x, message.accel.linear.y = float(acceleration.real), float(acceleration.imag)
        self._output.publish(message if self._stamped else message.accel)
