"""What the two controllers share: odometry in, one acceleration out each period, and a goal that can change."""

import math
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import Accel, AccelStamped, PoseStamped

from ...control.catching_up import Standstill
from ...control.route import Progress, Route
from ...control.space_route import SpaceRoute
from ...control.state import Pose, State, States
from ...core.arrays import Planar, RealArray
from ...core.settings import setting
from ...noise.stream import Schedule
from ...safety.reasons import Reason
from ...safety.trust.flight import FlightJudge
from .accounts import Accountable
from .axes import axes_of, refuse_in_space, route_settings, write_point
from .model import plant_of
from .odometry import OdometryInput, PointSettings
from .shell import set_stamp


@dataclass(frozen=True)
class ControllerSettings:
    period: float = setting(0.05, "The control period, in s. Odometry must come at least this often.", low=1e-3)
    stamped: bool = setting(True, "Publish AccelStamped, not Accel.")
    leash: float = setting(1.0, "The route waits for a robot that is this far behind, in m. With 0, never.", low=0)
    start_time: float = setting(0.0, "Odometry with an earlier stamp is not answered, in s.", low=0)


class Controller(Accountable):
    """With three `axes`, points are vectors x, y, z, and routes are `SpaceRoute`s.

    `reasons` collects whatever makes the present step differ from the feedback that a certificate assumes.
    """

    def __init__(self, name: str, **options: object) -> None:
        super().__init__(name, **options)
        settings = self.settings(ControllerSettings)
        self.period, self.tuning = settings.period, settings
        self.patience += self.period
        self.axes = axes_of(self)
        self.plant = plant_of(self, self.axes, self.period)
        self.route_settings = route_settings(self, self.axes)
        self._progress: Progress | None = None
        self._goal: PoseStamped | None = None
        self._schedule = Schedule(self.period)
        self._answered = -math.inf
        self._previous = math.inf
        self._has_steered = False
        self._output = self.publisher(AccelStamped if settings.stamped else Accel, "cmd_accel", watched=True)
        self._message = AccelStamped()
        self.point = self.settings(PointSettings)
        refuse_in_space(self.axes, look_ahead=self.point.look_ahead)
        self.odometry = OdometryInput(self, "odom", self.point, self.step, axes=self.axes)
        # Of the steered point, at the present step, and the time since the step before.
        self.state: States = State(0j, 0j)
        self.passed = 0.0
        self.standstill = Standstill()
        self.follows_route = True
        self.reasons: set[Reason] = set()
        self.create_subscription(PoseStamped, "goal_pose", lambda goal: setattr(self, "_goal", goal), 1)

    def _route_to_goal(self) -> Route | SpaceRoute | None:
        """Taken at a step, when the robot's place and frame are known."""
        message, self._goal, own = self._goal, None, self.odometry
        if message is None:
            return None
        place, frame = message.pose.position, message.header.frame_id
        goal, height = complex(place.x, place.y), complex(place.z if self.axes == 3 else 0.0)
        if not (State(goal, 0j).plausible() and State(height, 0j).plausible()):
            self.warn("ignored a goal that is not finite or is far too distant")
            return None
        if frame and own.frame and frame not in (own.frame, own.own_frame):
            self.warn(f"ignored a goal in another frame than {' or '.join(sorted({own.frame, own.own_frame}))}")
            return None
        in_odometry, speed = frame == own.own_frame != "" or not self.point.origin, self.route_settings.speed
        if isinstance(own.judge, FlightJudge):
            given = np.array([place.x, place.y, place.z])
            return self._flight_to(own.judge.place_in_space(given) if in_odometry else given, level=not place.z)
        goal = own.judge.place(Pose(goal)).position if in_odometry else goal
        return Route([complex(self.state.position), goal], speed) if speed else Route([goal])

    def _flight_to(self, goal: RealArray, *, level: bool) -> SpaceRoute:
        """A `level` goal keeps the height: RViz sends z = 0, which would be a flight into the ground."""
        here, speed = np.asarray(self.state.position, dtype=float), self.route_settings.speed
        if level:
            goal[2] = here[2]
        return SpaceRoute(np.array([here, goal] if speed else [goal]), speed)

    def _given_route(self, here: Planar) -> Route | SpaceRoute:
        if self.axes == 3:
            return SpaceRoute.of(self.route_settings, np.asarray(here, dtype=float))
        return Route.of(self.route_settings, complex(here))

    def ready(self) -> bool:
        """In lockstep, whether all inputs of this step have come."""
        return True

    def command(self, route: Route | SpaceRoute, time: float) -> Planar | None:
        """None leaves the rest to the drive adapter, which stops the base."""
        raise NotImplementedError

    def step(self) -> None:
        own = self.odometry.judge
        if own.stamp == self._answered or own.stamp < self.tuning.start_time or not self.ready():
            return
        self._answered = own.stamp
        if not self._schedule.due(own.received):
            return
        # The route waits while odometry is away, and does not follow a clock that jumps.
        passed, self._previous = own.received - self._previous, own.received
        self.passed = passed if 0 < passed <= max(1.0, 2.5 * self.period) else 0.0
        self.state = own.point(own.received, self.point.look_ahead)
        self.reasons = set()
        if self.axes == 2:  # an aircraft that stands still hovers, and is not held
            self.standstill.note(own.reported.velocity, self.passed, own.reported.turn_rate)
        here, route = self.state.position, self._route_to_goal()
        if route or not self._progress:
            self._progress = Progress(route or self._given_route(here), here, self.tuning.leash)
        elif (
            self.follows_route and self.passed and self._progress.advance(self.passed, here, held=self.standstill.held)
        ):
            self.warn_of(Reason.ROUTE_WAITS)
        if (acceleration := self.command(self._progress.route, self._progress.time)) is not None:
            self._send(acceleration)
        if self._has_steered:  # waiting for a neighbour to start is no part of the run
            self.account(own.received, self.reasons)
        self.publish_share(own.received)

    def warn_of(self, reason: Reason) -> None:
        """Counts the present step as limited, and tells the user why."""
        self.reasons.add(reason)
        self.warn(reason.value)

    def _send(self, acceleration: Planar) -> None:
        self._has_steered = True
        message = self._message
        message.header.frame_id = self.odometry.frame
        set_stamp(message.header.stamp, self.odometry.judge.stamp)
        write_point(acceleration, message.accel.linear)
        self._output.publish(message if self.tuning.stamped else message.accel)
