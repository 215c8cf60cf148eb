"""The area of the rest zones, and which points it covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import BoolArray, ComplexArray, RealArray
from ..plane import TINY, cross, dot

# Points are tried in runs of this many. Those of a path lie close together, so few edges concern each run.
_RUN = 128


@dataclass(frozen=True, eq=False)
class Outline:
    """Straight edges from `starts` to `ends`, with the inside on their left. Polygons and masks both have one."""

    starts: ComplexArray
    ends: ComplexArray

    @property
    def area(self) -> float:
        """In m². Where two zones overlap, both count."""
        return float(cross(self.starts, self.ends).sum() / 2)

    def part(self, chosen: BoolArray) -> "Outline":
        return Outline(self.starts[chosen], self.ends[chosen])

    def encloses(self, points: ComplexArray) -> BoolArray:
        """By the winding number: of the edges to the right of a point that is outside, as many rise as fall."""
        starts, ends = self.starts - points[:, None], self.ends - points[:, None]
        side = cross(starts, ends)
        rising = (starts.imag <= 0) & (ends.imag > 0) & (side > 0)
        falling = (starts.imag > 0) & (ends.imag <= 0) & (side < 0)
        return np.asarray(rising.sum(axis=1) != falling.sum(axis=1))

    def distance(self, points: ComplexArray) -> RealArray:
        """From each point to the nearest edge."""
        edges, from_start = self.ends - self.starts, points[:, None] - self.starts
        along = np.clip(dot(from_start, edges) / np.maximum(dot(edges, edges), TINY), 0.0, 1.0)
        return np.asarray(np.abs(from_start - along * edges).min(axis=1, initial=np.inf))


@dataclass(frozen=True, eq=False)
class _Spans:
    """Where each edge lies along one axis."""

    lows: RealArray
    highs: RealArray

    @classmethod
    def between(cls, starts: RealArray, ends: RealArray) -> "_Spans":
        return cls(np.minimum(starts, ends), np.maximum(starts, ends))

    def within(self, reach: float, values: RealArray) -> BoolArray:
        return np.asarray((self.lows <= values.max() + reach) & (self.highs >= values.min() - reach))


@dataclass(frozen=True, eq=False)
class Zones:
    """All that lies inside the `outline`, or within `margin` of it, in the coordinate `frame`."""

    outline: Outline
    margin: float
    frame: str

    @cached_property
    def _along_x(self) -> _Spans:
        return _Spans.between(self.outline.starts.real, self.outline.ends.real)

    @cached_property
    def _along_y(self) -> _Spans:
        return _Spans.between(self.outline.starts.imag, self.outline.ends.imag)

    def cover(self, points: ComplexArray, beyond: float = 0.0) -> BoolArray:
        """For each of the `points`, of any shape: whether it is in a zone, or no farther than `beyond` from one."""
        flat, reach = points.ravel(), self.margin + beyond
        covered = np.zeros(len(flat), dtype=bool)
        for first in range(0, len(flat), _RUN):
            run = flat[first : first + _RUN]
            level = self._along_y.within(reach, run.imag)
            near = level & self._along_x.within(reach, run.real)
            if near.any():
                inside = self.outline.part(level).encloses(run)
                covered[first : first + _RUN] = inside | (self.outline.part(near).distance(run) <= reach)
            elif level.any():  # with no edge among them, all points are on the same side
                covered[first : first + _RUN] = self.outline.part(level).encloses(run[:1])
        return covered.reshape(points.shape)
