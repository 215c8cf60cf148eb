"""odom, the neighbours' odom, goal_pose → cmd_accel, by cooperative control."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..control.catching_up import Slack
from ..control.formation import FormationSettings, cooperative_command, design_gain
from ..control.route import Route
from ..control.space_route import SpaceRoute
from ..core.arrays import Planar
from ..core.errors import UnpredictableError
from ..core.settings import Names, Reals, fields, resized, setting
from ..safety.reasons import Reason
from .base.axes import listed_points
from .base.controller import Controller
from .base.odometry import robot_inputs
from .base.spin import serve

# The time constant with which a robot stops when it hears no neighbour, in s.
_BRAKING_TIME = 0.4
# In leashes: noise alone never takes a robot this far from its place.
_LONGEST_GAP = 2


@dataclass(frozen=True)
class PlaceSettings:
    leader: bool = setting(False, "This robot follows the route and `goal_pose`.")
    neighbours: Names = setting((), "The namespaces of the robots that it hears.")
    neighbour_offsets: Reals = setting((), "Where each should be, seen from this robot: x, y in m.", group=2)
    neighbour_origins: Reals = setting((), "The `origin` of each of them, if they have one.", group=3)
    catch_up_speed: float = setting(0.2, "How fast a robot that was left behind closes its gap, in m/s.", low=1e-3)

    def __post_init__(self) -> None:
        axes = fields(self)["neighbour_offsets"].metadata["group"]
        if len(self.neighbour_offsets) != axes * len(self.neighbours):
            each = "an x and a y" if axes == 2 else "an x, a y and a z"
            raise UnpredictableError(f"neighbour_offsets must have {each} for each of the neighbours")


class _Target(NamedTuple):
    """Where a neighbour or the route wants this robot."""

    position: Planar
    velocity: Planar


class FormationController(Controller):
    def __init__(self, **options: object) -> None:
        super().__init__("formation_controller", **options)
        flies = self.axes == 3
        settings = self.settings(resized(FormationSettings, gain=3 * 6) if flies else FormationSettings)
        place = self.settings(resized(PlaceSettings, neighbour_offsets=3) if flies else PlaceSettings)
        self.follows_route = place.leader and settings.pinned
        # One robot does not know the graph. Without cycles, its modes lie between these two.
        self._gain = settings.gain or design_gain(settings, self.plant, np.array([0.25, 0.5]))
        self._timeout = settings.neighbour_timeout
        self._in_touch = -np.inf
        self._dropped: set[str] = set()
        self._offsets = listed_points(place.neighbour_offsets, self.axes)
        self._hover: _Target | None = None
        wake = self.step if self.lockstep else lambda: None
        self._neighbours = robot_inputs(self, place.neighbours, place.neighbour_origins, self.point, wake, self.axes)
        # A goal without a speed is approached as fast as the limits allow.
        eased = self.tuning.leash and (self.route_settings.speed or not self.follows_route)
        self._slack = Slack(_LONGEST_GAP * self.tuning.leash, place.catch_up_speed) if eased else None

    def ready(self) -> bool:
        return not self.lockstep or all(other.judge.stamp == self.odometry.judge.stamp for other in self._neighbours)

    def _heard(self, now: float) -> list[_Target]:
        targets = []
        for other, offset in zip(self._neighbours, self._offsets, strict=True):
            heard = other.judge.fresh(now, self._timeout)
            if heard == (other.topic in self._dropped):
                self._dropped ^= {other.topic}
                self.get_logger().info(f"{other.topic} {'is back' if heard else 'is silent: dropped it'}")
            if heard:
                # The robots' clocks need not agree, so a neighbour is believed to be no later than our own odometry.
                delay = min(other.judge.delay, self.odometry.judge.delay)
                seen = other.judge.point(now, self.point.look_ahead, delay)
                targets.append(_Target(seen.position - offset, seen.velocity))
        return targets

    def _on_route(self, route: Route | SpaceRoute, time: float) -> _Target:
        target = route.at(time)
        if self.axes == 2:
            return _Target(*target)
        return _Target(*np.split(self.plant.following.state[:6] @ np.concatenate(target), 2))

    def _eased(self, gap: Planar, slack: Slack) -> Planar:
        """A wrong height is always answered in full."""
        held = self.standstill.held and not self.follows_route  # the route waits for a leader
        level = complex(*gap[:2]) if isinstance(gap, np.ndarray) else gap
        level = slack.ease(level, self.passed, held=held)
        if slack.hidden:
            self.warn_of(Reason.CATCHING_UP)
        return np.array([level.real, level.imag, gap[2]]) if isinstance(gap, np.ndarray) else level

    def command(self, route: Route | SpaceRoute, time: float) -> Planar | None:
        own, now = self.state, self.odometry.judge.received
        targets = self._heard(now)
        if self._dropped:
            self.reasons.add(Reason.NEIGHBOUR_SILENT)
        if not self._neighbours or targets or self.follows_route:
            self._hover = None
        elif self.axes == 3:
            self._hover = self._hover or _Target(own.position, 0 * own.velocity)
            targets = [self._hover]
        else:
            # Silence follows the braking, because the noise goes on for as long as commands do.
            braking_time = max(2 * self.period, _BRAKING_TIME)
            return -own.velocity / braking_time if 0 <= now - self._in_touch <= 2 * braking_time else None
        self._in_touch = now
        targets += [self._on_route(route, time)] * self.follows_route
        position_gaps: Planar = sum(position - own.position for position, _ in targets)
        velocity_gaps = sum(velocity - own.velocity for _, velocity in targets)
        if self._slack and targets:
            position_gaps = self._eased(position_gaps / len(targets), self._slack) * len(targets)
        if self.axes == 2:
            return cooperative_command(self._gain, len(targets), position_gaps, velocity_gaps)
        gaps = np.append(position_gaps, velocity_gaps) if targets else np.zeros(6)
        return np.asarray(np.reshape(self._gain, (3, 6)) @ gaps / (2 * (1 + len(targets))))


def main() -> int:
    return serve(FormationController)
