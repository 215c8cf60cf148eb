"""Compares the motion of two bodies, whatever their frames, rates, drift and noise."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...core.arrays import RealArray
from .body import Body

_SAMPLES = 2000
_STILL = 0.05  # m
_WANDER = 1.0  # m by which a satellite fix strays, however smooth it looks
_WINDOW = 20.0  # s, within which odometry drifts little
_MISFIT = 0.04  # of a window's variance: the tracks may differ by a fifth of their size
_SAME_CLOCK = 1.0  # s
# m between one robot's sources. Those of different types follow different points of it, and odometry is biased.
_CLEARANCE = 0.1
_LEVER_ARM = 0.35


class Likeness(Enum):
    ALIKE = auto()
    UNLIKE = auto()
    APART = auto()  # not unlike, but in different places of one frame
    UNKNOWN = auto()  # they do not overlap in time, or neither moves further than its noise


class _Pairs(NamedTuple):
    """The points of two bodies at the same moments."""

    moments: RealArray
    here: RealArray
    there: RealArray

    @property
    def distances(self) -> RealArray:
        return np.asarray(np.linalg.norm(self.here - self.there, axis=1))


def _error_of(body: Body) -> float:
    return float(np.hypot(2 * body.noise, _WANDER if body.geodetic else _STILL / 2))


def moves(body: Body) -> bool:
    """Whether it goes further than its noise explains."""
    points = body.finite.points[:, : 2 if body.geodetic else 3]
    return bool(len(points) and np.ptp(points, axis=0).max() > 3 * _error_of(body))


def _paired(body: Body, other: Body) -> _Pairs:
    """Interpolate the denser one. Stamps of different clocks, such as PX4's, give way to the receive times."""
    sparse, dense = sorted([body.finite, other.finite], key=len)
    if not len(sparse):
        return _Pairs(sparse.times, sparse.points, sparse.points)
    delays = [np.median(each.received - each.moments) for each in (sparse, dense)]
    clocks_differ = abs(delays[0] - delays[1]) > _SAME_CLOCK
    moments, dense_moments = (each.received if clocks_differ else each.moments for each in (sparse, dense))
    order = np.argsort(dense_moments, kind="stable")
    rows = np.flatnonzero((moments >= dense_moments.min()) & (moments <= dense_moments.max()))
    rows = rows[:: max(1, len(rows) // _SAMPLES)]
    there = np.column_stack([np.interp(moments[rows], dense_moments[order], axis) for axis in dense.points[order].T])
    axes = 2 if body.geodetic or other.geodetic else 3  # a fix's altitude is too poor
    return _Pairs(moments[rows], sparse.points[rows, :axes], there[:, :axes])


def coincide(body: Body, other: Body) -> bool:
    """Whether both are the very same track, as far as they overlap."""
    pairs = _paired(body, other)
    if len(pairs.moments) < 2:
        return False
    step = np.median(np.linalg.norm(np.diff(pairs.here, axis=0), axis=1))
    tolerance = 2e-7 if body.geodetic else max(0.02, step / 10)  # fixes are still in degrees
    return bool(np.quantile(pairs.distances, 0.98) <= tolerance)


def _are_apart(pairs: _Pairs, clearance: float) -> bool:
    """Estimates of one robot meet at some time, and drift apart by less than they travel."""
    extent = np.sqrt(pairs.here.var(axis=0).sum())
    return bool(pairs.distances.min() > clearance or np.median(pairs.distances) > clearance + extent / 2)


def _is_turned_copy(pairs: _Pairs) -> bool:
    """Whether two tracks of one shape are not parallel. Any two straight runs have one shape, so those do not count."""
    *_, width, length = np.linalg.eigvalsh(np.cov(pairs.here.T))
    return bool(width > _MISFIT * length and (pairs.here - pairs.there).var(axis=0).sum() > _MISFIT * length)


def _by_shape(pairs: _Pairs, error: float) -> Likeness:
    """Lay one track on the other, a window at a time. The windows in which either moves vote."""
    count = min(np.ptp(pairs.moments) // _WINDOW, len(pairs.moments) // 10)
    votes = []
    for rows in np.array_split(np.arange(len(pairs.moments)), max(1, int(count))):
        here, there = (points[rows] - points[rows].mean(axis=0) for points in (pairs.here, pairs.there))
        variance = ((here**2).sum() + (there**2).sum()) / len(rows)
        # What the best rotation leaves, as in the orthogonal Procrustes problem.
        misfit = variance - 2 * np.linalg.svd(here.T @ there, compute_uv=False).sum() / len(rows)
        if variance > error**2:
            votes.append(misfit < _MISFIT * variance / 2 + error**2)
    if not votes:
        return Likeness.UNKNOWN
    return Likeness.ALIKE if np.mean(votes) > 2 / 3 else Likeness.UNLIKE


def likeness_of(body: Body, other: Body) -> Likeness:
    """Compare two bodies whose points are in m."""
    pairs = _paired(body, other)
    if len(pairs.moments) < 3:
        return Likeness.UNKNOWN
    error = float(np.hypot(_error_of(body), _error_of(other)))
    by_shape = _by_shape(pairs, error)
    if by_shape is Likeness.UNLIKE or (body.frame, body.geodetic) != (other.frame, other.geodetic):
        return by_shape
    if by_shape is Likeness.ALIKE and body.frame.endswith("odom") and _is_turned_copy(pairs):
        return by_shape  # each estimator has its own frame of that name
    clearance = _CLEARANCE if body.kind == other.kind != "Odometry" else _LEVER_ARM
    return Likeness.APART if _are_apart(pairs, clearance + error) else by_shape
