"""The one rule of where lanes may put a pose: on ground that is as good as that of the pose which it replaces."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import BoolArray, ComplexArray, IntArray, RealArray
from .costmap import BLOCKED, Costmap, Hazards

_ROUNDING = 1e-9


class Demands(NamedTuple):
    """For each pose of a path: the highest cost under a pose that replaces it, and its least gap to a hazard in m."""

    cost: IntArray
    gap: RealArray

    def and_also(self, other: "Demands") -> "Demands":
        return Demands(np.minimum(self.cost, other.cost), np.maximum(self.gap, other.gap))


class Ground:
    """The `costmap` within `reach` of a `plan`, for a body that lies within `body_radius` of its pose."""

    def __init__(self, costmap: Costmap, plan: ComplexArray, reach: float, body_radius: float, margin: int) -> None:
        self.resolution = costmap.resolution
        self._costmap = costmap
        self._hazards = Hazards(costmap, plan, reach + body_radius)
        self._body_radius = body_radius
        self._margin = margin

    def demands_of(self, points: ComplexArray) -> Demands:
        """Where a pose is blocked or unknown itself, nothing may replace it."""
        costs = self._costmap.at(points)
        highest = np.where(costs < BLOCKED, np.minimum(costs + self._margin, BLOCKED - 1), -1)
        return Demands(highest, self._hazards.gap(points, self._body_radius))

    def allows(self, points: ComplexArray, demands: Demands) -> BoolArray:
        """Whether each of the `points` meets the `demands` of its pose."""
        return self.allows_rows(points[:, None], demands)[:, 0]

    def allows_rows(self, rows: ComplexArray, demands: Demands) -> BoolArray:
        """The same for a row of points at each pose."""
        allowed = np.asarray(self._costmap.at(rows) <= demands.cost[:, None])
        # Most rows are far from any hazard, which their first point shows.
        clear = self._body_radius + np.abs(rows - rows[:, :1]).max()
        close = self._hazards.gap(rows[:, 0], clear) < clear
        gaps = self._hazards.gap(rows[close], self._body_radius)
        allowed[close] &= gaps >= demands.gap[close, None] - _ROUNDING
        return allowed
