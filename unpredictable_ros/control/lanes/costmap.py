"""Nav2's costmap, and how far a point is from the cells that the robot's body must not touch."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ...core.arrays import ComplexArray, IntArray, RealArray
from ..state import Pose

# Nav2 publishes costs from 0 to 100, and −1 where it knows nothing. From 99 on the robot's body touches an obstacle.
BLOCKED, LETHAL, UNKNOWN = 99, 100, -1
# The published cost of each cost from 0 to 255, which is the scale of Nav2's service.
_PUBLISHED = np.array([0, *(1 + 97 * np.arange(252) // 251), BLOCKED, LETHAL, UNKNOWN], dtype=np.int8)


def published_costs(raw: NDArray[np.uint8]) -> NDArray[np.int8]:
    return _PUBLISHED[raw]


@dataclass(frozen=True, eq=False)
class Costmap:
    """`costs[row, column]` is the cell that lies that many cells along y and x from `origin`."""

    costs: NDArray[np.int8]
    resolution: float
    origin: Pose

    def in_cells(self, points: ComplexArray) -> ComplexArray:
        """Each point as column + i row, not rounded."""
        return np.asarray((points - self.origin.position) * (np.exp(-1j * self.origin.heading) / self.resolution))

    def at(self, points: ComplexArray) -> IntArray:
        """Unknown cells and all outside count as blocked."""
        local = self.in_cells(points)
        rows, columns = np.floor(local.imag).astype(np.int64), np.floor(local.real).astype(np.int64)
        height, width = self.costs.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        costs = self.costs[rows.clip(0, height - 1), columns.clip(0, width - 1)].astype(np.int64)
        return np.where(inside & (costs >= 0), np.minimum(costs, BLOCKED), BLOCKED)

    def or_worse(self, other: "Costmap") -> "Costmap":
        """With the higher cost of the two in each cell, if `other` has the same cells. Unknown is the highest."""
        same_cells = other.costs.shape == self.costs.shape and np.isclose(other.resolution, self.resolution)
        if not (same_cells and np.allclose(other.origin, self.origin, rtol=0, atol=1e-3)):
            return self
        worse = np.maximum(self.costs.view(np.uint8), other.costs.view(np.uint8))
        return Costmap(worse.view(np.int8), self.resolution, self.origin)


def _span(values: RealArray, reach: float, size: int) -> slice:
    """The cells of one axis that lie within `reach` of the `values`."""
    first, last = np.clip([values.min() - reach - 2, values.max() + reach + 2], 0, size)
    return slice(int(first), int(last))


class Hazards:
    """The cells within `reach` of a `path` that are lethal, unknown or outside the costmap.

    Nav2 inflates neither keep-out zones nor unknown ground, so the cost under the robot's centre does not show them.
    """

    def __init__(self, costmap: Costmap, path: ComplexArray, reach: float) -> None:
        self._costmap = costmap
        cells, (height, width) = costmap.in_cells(path), costmap.costs.shape
        rows = _span(cells.imag, reach / costmap.resolution, height)
        columns = _span(cells.real, reach / costmap.resolution, width)
        costs = costmap.costs[rows, columns]
        # The added rim is the outside. Where it is not, it lies beyond the reach.
        safe = np.pad((costs >= 0) & (costs < LETHAL), 2)
        beside_safe = safe[2:, 1:-1] | safe[:-2, 1:-1] | safe[1:-1, 2:] | safe[1:-1, :-2]
        borders = np.argwhere(beside_safe & ~safe[1:-1, 1:-1])
        self._centres = cKDTree(borders + np.array([rows.start, columns.start]) - 0.5, balanced_tree=False)

    def gap(self, points: ComplexArray, enough: float) -> RealArray:
        """The distance from each point to the nearest such cell in m, or `enough` if it is more. It errs low."""
        cells, resolution = self._costmap.in_cells(points), self._costmap.resolution
        to_corner = np.sqrt(0.5)
        places = np.stack([cells.imag, cells.real], axis=-1)
        distances = self._centres.query(places, distance_upper_bound=enough / resolution + to_corner)[0]
        return np.asarray(np.minimum((distances - to_corner) * resolution, enough))
