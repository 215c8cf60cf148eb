"""The route that offsets are measured from.

Nav2 replans from where the robot is, which is beside the route. Shifting each new plan would add offset to offset. So
the route that the trip began with is kept for as long as new plans run along it, and joins them where they part.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import ComplexArray, RealArray
from ..plane import TINY, dot
from .ground import Demands, Ground
from .plan import Plan, stations_of

# A route is joined to a new plan over this distance in m, and not kept for less than the second.
_JOIN, _WORTH_KEEPING = 2.5, 1.5
# A metre along the route counts as this much across it, to tell apart two legs that pass the same place.
_ALONG = 0.05
# A plan's point that lands this much farther along the route than the last, in m, has skipped a part of it.
_SKIP = 0.5


@dataclass(frozen=True, eq=False)
class Reference:
    """One point for each pose of the plan. `stations` count from the start of the trip."""

    points: ComplexArray
    stations: RealArray

    @classmethod
    def of(cls, plan: Plan) -> "Reference":
        return cls(plan.points, plan.stations)

    def _stations_beside(self, plan: Plan) -> RealArray:
        def spread(points: ComplexArray, stations: RealArray) -> RealArray:
            return np.column_stack([points.real, points.imag, _ALONG * stations])

        tree = cKDTree(spread(self.points, self.stations), balanced_tree=False)
        start = self.stations[tree.query(spread(plan.points[:1], self.stations[:1]))[1]]
        nearest = tree.query(spread(plan.points, start + plan.stations))[1]
        last = len(self.points) - 1
        chords = self.points[np.minimum(nearest + 1, last)] - self.points[np.maximum(nearest - 1, 0)]
        beyond = dot(plan.points - self.points[nearest], chords) / np.maximum(np.abs(chords), TINY)
        return np.maximum.accumulate(np.clip(self.stations[nearest] + beyond, self.stations[0], self.stations[-1]))

    def continued(self, plan: Plan, ground: Ground, demands: Demands, near: float) -> "Reference | None":
        """None if the plan soon leaves it: by more than `near`, or where it fails the plan's `demands`."""
        stations = self._stations_beside(plan)
        old = np.interp(stations, self.stations, self.points)
        parts = (np.abs(old - plan.points) > near) | ~ground.allows(old, demands) | plan.fixed
        parts[1:] |= np.diff(stations) > np.diff(plan.stations) + _SKIP
        kept_for = plan.stations[parts.argmax()] if parts.any() else plan.stations[-1]
        if parts.any() and kept_for < _WORTH_KEEPING:
            return None
        to_go = np.clip((kept_for - plan.stations) / max(min(_JOIN, kept_for), TINY), 0.0, 1.0)
        joined = (1 + np.cos(np.pi * to_go)) / 2
        if parts.any():
            points = np.where(to_go > 0, old + joined * (plan.points - old), plan.points)
        else:
            points = old + joined * (plan.points[-1] - old[-1])
        return Reference(points, stations[0] + stations_of(points))
