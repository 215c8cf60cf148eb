"""A plan in, the same poses out, shifted sideways. It knows nothing of ROS."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import BoolArray, ComplexArray, RealArray
from ...core.settings import setting
from ...noise.lane_chain import LaneChain
from ...noise.randomness import Uniform
from ..zones.area import Zones
from .costmap import Costmap
from .ground import Demands, Ground
from .offsets import Offsets
from .plan import Plan, ways_of
from .reference import Reference
from .room import Room, room_beside, room_in_bends

MAX_POSES, MAX_LENGTH = 100_000, 5_000.0
# No offset this near the goal, a cusp or a reversing stretch, in m, so that the robot comes in straight.
_STRAIGHT_IN = 0.6
# A new plan runs along the route if it is within the corridor and this much more, in m, for the follower's error.
_FOLLOWING_ERROR = 0.25


@dataclass(frozen=True)
class RoomSettings:
    cost_margin: int = setting(
        0, "How much dearer than the plan a shifted pose may be, on the costmap's 0 to 100.", low=0, high=98
    )
    clearance: float = setting(
        0.1, "The offset stops this far short of where it may go, for the follower's error, in m.", low=0, high=10
    )
    robot_radius: float = setting(
        0.0, "How far the body reaches from its pose, in m. With 0, as Nav2's footprint does.", low=0, high=20
    )


class Shifted(NamedTuple):
    """`exposed` are the points of the route where the offset has less room than a hit is wide.

    With a `doubt`, the plan is unchanged.
    """

    plan: Plan
    exposed: ComplexArray
    doubt: str = ""


class _Task(NamedTuple):
    """A plan, with what it `demands` of the `ground` under a path that replaces it."""

    plan: Plan
    ground: Ground
    demands: Demands
    zones: Zones | None


class Shifter:
    def __init__(self, lanes: LaneChain, settings: RoomSettings, uniform: Uniform) -> None:
        self._lanes, self._settings, self._offsets = lanes.settings, settings, Offsets(lanes, uniform)
        self._reference: Reference | None = None

    def begin_trip(self) -> None:
        """No offset that lies ahead is used again, so that one lap of a route tells nothing of the next."""
        self._offsets.redraw()

    def leave(self, plan: Plan, doubt: str) -> Shifted:
        """The robot will follow this plan as it is, so the next one starts afresh."""
        self._reference = None
        return Shifted(plan, plan.points[np.isfinite(plan.points)], doubt)

    def shift(self, plan: Plan, costmap: Costmap, body_radius: float, zones: Zones | None = None) -> Shifted:
        """The `costmap` must know all that the planner knew. The body lies within `body_radius` of each pose."""
        if len(plan.points) < 3:
            return self.leave(plan, "")
        if not (np.isfinite(plan.points).all() and np.isfinite(plan.headings).all()):
            return self.leave(plan, "it has a value that is not finite")
        if len(plan.points) > MAX_POSES or plan.stations[-1] > MAX_LENGTH:
            return self.leave(plan, f"it has over {MAX_POSES:,} poses or {MAX_LENGTH:,g} m")
        near = self._lanes.corridor + _FOLLOWING_ERROR
        reach = near + self._lanes.corridor + self._settings.clearance + 2 * costmap.resolution
        ground = Ground(costmap, plan.points, reach, body_radius, self._settings.cost_margin)
        task = _Task(plan, ground, ground.demands_of(plan.points), zones)
        kept = self._reference and self._reference.continued(plan, ground, task.demands, near)
        if kept and (shifted := self._shift_from(kept, task, fresh=False)):
            return shifted
        self._offsets.forget()
        shifted = self._shift_from(Reference.of(plan), task, fresh=True)
        return shifted or self.leave(plan, "the shifted path failed its last check against the costmap")

    def _shift_from(self, reference: Reference, task: _Task, *, fresh: bool) -> Shifted | None:
        plan, ways = task.plan, ways_of(reference.points, reference.stations)
        offset = self._offsets.along(reference.stations, self._room(reference, ways, task, fresh))
        points = reference.points + 1j * ways * offset.size
        points[-1] = plan.points[-1]
        moved = points != plan.points
        if not task.ground.allows(points, task.demands)[moved].all():
            return None
        self._reference, headings = reference, plan.headings
        if plan.faces_its_way:
            turn = np.angle(ways * ways_of(plan.points, plan.stations).conj()) + np.arctan(offset.slope)
            headings = np.where(moved, headings + turn, headings)
        return Shifted(Plan(points, headings), reference.points[offset.freedom <= 2 * self._lanes.radius])

    def _room(self, reference: Reference, ways: ComplexArray, task: _Task, fresh: bool) -> Room:
        lanes, stations, clearance = self._lanes, reference.stations, self._settings.clearance
        # A plan that starts beside the route is on worse ground there already. That must not ease the demands.
        demands = task.demands.and_also(task.ground.demands_of(reference.points))
        free = room_beside(task.ground, task.zones, reference.points, ways, demands, lanes.corridor, clearance)
        bends = room_in_bends(ways, stations, lanes.step)
        closed = _near(stations, np.append(stations[task.plan.fixed], stations[-1]))
        closed[0] |= fresh
        # Nothing is known of the ground between poses that lie farther apart than the cells.
        apart = np.diff(stations) > max(3 * task.ground.resolution, clearance)
        closed[:-1] |= apart
        closed[1:] |= apart
        return Room(*(np.where(closed, 0.0, np.minimum(*sides)) for sides in zip(free, bends, strict=True)))


def _near(stations: RealArray, marks: RealArray) -> BoolArray:
    """`marks` are in order."""
    return np.searchsorted(marks, stations + _STRAIGHT_IN) > np.searchsorted(marks, stations - _STRAIGHT_IN)
