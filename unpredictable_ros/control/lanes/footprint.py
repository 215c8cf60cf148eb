"""How far the robot's body reaches from its pose, by the footprint that Nav2 publishes."""

import numpy as np

from ...core.arrays import ComplexArray

# Corners that have moved less than this between two footprints, in m, are those of a robot that stands.
_STILL = 0.01
# A plan starts within this of the robot's pose, in m, since planners round to a cell.
_START_ERROR = 0.1


class Footprint:
    """Nav2 publishes the corners in the map's frame, without the pose that they belong to.

    So the body is measured from its middle. Where the pose is off centre, a plan from a standstill shows that.
    """

    def __init__(self) -> None:
        self._corners = np.zeros(0, dtype=complex)
        self._stands = False
        self._from_pose = 0.0

    def see(self, corners: ComplexArray) -> None:
        if len(corners) < 3 or not np.isfinite(corners).all():
            return
        same_count = len(corners) == len(self._corners)
        self._stands = same_count and bool(np.abs(corners - self._corners).max() < _STILL)
        self._corners = corners

    def see_start_of_trip(self, start: complex) -> None:
        if self._stands and (off_centre := abs(start - self._corners.mean())) < self._from_middle:
            self._from_pose = float(np.abs(self._corners - start).max()) if off_centre > _START_ERROR else 0.0

    @property
    def _from_middle(self) -> float:
        return float(np.abs(self._corners - self._corners.mean()).max())

    @property
    def radius(self) -> float:
        """In m. It is 0 until a footprint has come."""
        return max(self._from_middle, self._from_pose) if len(self._corners) else 0.0
