"""A planner's path, and what its shape says."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import BoolArray, ComplexArray, RealArray
from ..plane import TINY, dot, wrapped

# Directions are taken over this far each way, in m: a cusp's closely, and the route's over a grid planner's zigzags.
_CUSP_REACH, _WAY_REACH = 0.15, 0.5
_SPOT_TURN = 0.05  # rad between poses in one place
# A heading is along the path if it is within this angle of it, in rad, and a plan's are if this share of them is.
_ALONG, _MOST = 0.1, 0.9
_SAME = 1e-3  # rad between headings that differ by rounding alone
# A robot reverses if it faces away from its path by more than this, in rad. Less is a holonomic robot's side-step.
_REVERSING = 0.75 * np.pi


def stations_of(points: ComplexArray) -> RealArray:
    """The distance along the points to each of them."""
    return np.append(0.0, np.cumsum(np.abs(np.diff(points))))


def ways_of(points: ComplexArray, stations: RealArray) -> ComplexArray:
    """The unit direction at each point."""
    chords = np.interp(stations + _WAY_REACH, stations, points) - np.interp(stations - _WAY_REACH, stations, points)
    return chords / np.maximum(np.abs(chords), TINY)


@dataclass(frozen=True, eq=False)
class Plan:
    points: ComplexArray
    headings: RealArray

    @cached_property
    def stations(self) -> RealArray:
        return stations_of(self.points)

    @cached_property
    def oriented(self) -> bool:
        """NavFn leaves every heading but the goal's at zero."""
        return bool(self.headings[1:-2].any())

    @cached_property
    def faces_its_way(self) -> bool:
        """Whether the headings follow the path, forwards or backwards. A holonomic robot's may be chosen freely."""
        if not self.oriented:
            return False
        # Planners take a heading from the next step, from the steps on both sides, or from a smoothed path.
        next_steps = np.diff(self.points, append=self.points[-1])
        directions = np.angle([next_steps, np.gradient(self.points), ways_of(self.points, self.stations)])
        askew = np.abs(np.sin(directions - self.headings)).min(axis=0)
        if np.ptp(self.headings[1:-1]) < _SAME:  # one facing for all poses, unless the path is a line along it
            return bool((askew[1:-1] < _SAME).all())
        return bool((askew[1:-1] < _ALONG).mean() >= _MOST)

    @cached_property
    def fixed(self) -> BoolArray:
        """Poses that must stay as they are: cusps, reversing, and turns on the spot."""
        points, stations = self.points, self.stations
        before = points - np.interp(stations - _CUSP_REACH, stations, points)
        after = np.interp(stations + _CUSP_REACH, stations, points) - points
        # A grid planner's first step may lead back to the middle of the robot's cell.
        inner = (stations >= _CUSP_REACH) & (stations <= stations[-1] - _CUSP_REACH)
        fixed = inner & (dot(before, after) < -0.5 * np.abs(before) * np.abs(after))
        if self.oriented:
            fixed |= inner & (np.abs(wrapped(np.angle(before + after) - self.headings)) > _REVERSING)
            on_the_spot = (np.diff(stations) < 1e-4) & (np.abs(wrapped(np.diff(self.headings))) > _SPOT_TURN)
            fixed[1:] |= on_the_spot & inner[1:]
        return np.asarray(fixed)
