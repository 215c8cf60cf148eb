"""Linear constraints on a state and an input, and the nearest point that keeps some."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ..core.arrays import BoolArray, RealArray
from ..core.errors import UnpredictableError
from ..core.settings import Names, Reals

_TOLERANCE = 1e-7  # how far a solution may miss a constraint: a tenth of the tube's allowance for rounding
# A residual that is smaller than this is rounding alone, which means that the constraints contradict each other.
_LEAST_RESIDUAL = 1e-13
_ITERATIONS_PER_ROW = 10  # of the solver. More gives up on fewer plans, but can delay a command for longer.
_NEAR = 1.0  # the first try takes the faces that are this many times as far as the most broken one
NEGLIGIBLE = 1e-10  # an entry of a row of length 1 that is only rounding


@dataclass(frozen=True, eq=False)
class Polytope:
    """`rows` @ (state, input) ≤ `bounds`. Each row has length 1, and comes from the setting in `names`."""

    rows: RealArray
    bounds: RealArray
    names: Names

    @classmethod
    def of_faces(cls, name: str, faces: Reals | RealArray, seen: RealArray) -> "Polytope":
        """Each face (a, b) says a · y ≤ b, where y = `seen` @ (state, input)."""
        given = np.reshape(faces, (-1, len(seen) + 1))
        rows = given[:, :-1] @ seen
        lengths = np.linalg.norm(rows, axis=1)
        if not lengths.all():
            raise UnpredictableError(f"row {lengths.argmin() + 1} of {name} constrains nothing: its factors give 0")
        return cls(rows / lengths[:, None], given[:, -1] / lengths, (name,) * len(rows))

    @classmethod
    def of_box(cls, name: str, box: Reals, seen: RealArray) -> "Polytope":
        """`box` is empty, or has the least and the greatest of each entry of `seen` @ (state, input)."""
        least, greatest = np.reshape(box, (-1, 2)).T
        if (least >= greatest).any():
            raise UnpredictableError(f"{name} must go from low to high on each axis")
        axes = np.eye(len(least), len(seen))
        return cls.of_faces(name, np.column_stack([np.vstack([-axes, axes]), np.append(-least, greatest)]), seen)

    @classmethod
    def common(cls, parts: list["Polytope"]) -> "Polytope":
        names = tuple(name for part in parts for name in part.names)
        return cls(np.vstack([part.rows for part in parts]), np.concatenate([part.bounds for part in parts]), names)

    def on(self, entries: BoolArray) -> "Polytope":
        """The rows that concern these `entries` of (state, input)."""
        kept = np.flatnonzero((np.abs(self.rows[:, entries]) > NEGLIGIBLE).any(axis=1))
        return Polytope(self.rows[kept][:, entries], self.bounds[kept], tuple(self.names[row] for row in kept))

    def with_more_states(self, after: int, count: int) -> "Polytope":
        """The same constraints, with `count` free states put in `after` that many."""
        return Polytope(np.insert(self.rows, [after] * count, 0.0, axis=1), self.bounds, self.names)

    def broken(self, values: RealArray) -> int:
        """How many of `values`, with (state, input) on the last axis, break each setting, summed over the settings."""
        outside, names = values @ self.rows.T > self.bounds, np.array(self.names)
        return sum(int(outside[..., names == name].any(axis=-1).sum()) for name in set(self.names))


class Projection:
    """Finds the shortest z with `rows` @ z ≤ room, for many rooms.

    Lawson and Hanson's reduction: with E = −[rowsᵀ; roomᵀ] and f = (0, …, 0, 1), find the w ≥ 0 that makes the
    residual e = E w − f shortest. Then z = −e[:-1] / e[-1].
    """

    def __init__(self, rows: RealArray) -> None:
        lengths = np.linalg.norm(rows, axis=1)
        # No z mends a row of zeros, such as that of a position which the input takes two steps to move.
        self._movable = np.flatnonzero(lengths > NEGLIGIBLE * lengths.max(initial=0.0))
        self._rows, self._lengths = rows, lengths[self._movable, None]
        self._units = rows[self._movable] / self._lengths
        self._last_axis = np.eye(rows.shape[1] + 1)[-1]

    def _solved(self, needs: RealArray, within: float) -> RealArray | float:
        """`needs` is how far each movable row is broken, with the largest as 1. Only the rows `within` reach count."""
        near = needs > -within
        matrix = np.concatenate([-self._units[near].T, needs[None, near]])
        try:
            multipliers, _ = nnls(matrix, self._last_axis, maxiter=_ITERATIONS_PER_ROW * len(needs))
        except (RuntimeError, ValueError):
            return np.nan
        residual = matrix @ multipliers
        gap = 1 - residual[-1]
        return np.asarray(residual[:-1] / gap) if gap > _LEAST_RESIDUAL else np.nan

    def _keeps(self, points: RealArray, rooms: RealArray) -> BoolArray:
        return np.asarray((self._rows @ points <= rooms + _TOLERANCE).all(axis=0))

    def shortest(self, rooms: RealArray) -> RealArray:
        """A column z for each column of `rooms`. It is NaN where there is none."""
        if not len(self._movable):
            return np.zeros((self._rows.shape[1], rooms.shape[1]))
        needs = -rooms[self._movable] / self._lengths
        # Often it is enough to step onto the face that is farthest away, which needs no solver.
        farthest = np.maximum(needs.max(axis=0), 0.0)
        points = -self._units[needs.argmax(axis=0)].T * farthest
        kept = self._keeps(points, rooms)
        # Distant faces seldom matter, and cost most of the solver's time. They count only if the result breaks one.
        for within in (_NEAR, np.inf):
            if kept.all():
                break
            for column in np.flatnonzero(~kept & (farthest > 0)).tolist():
                points[:, column] = self._solved(needs[:, column] / farthest[column], within) * farthest[column]
            kept = self._keeps(points, rooms)
        points[:, ~kept] = np.nan
        return np.asarray(points)
