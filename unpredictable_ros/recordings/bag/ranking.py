"""Chooses the best of one robot's sources, by what each is."""

import math
from collections.abc import Callable, Sequence

from ..orientation import if_measured, yaw_of
from .body import Body
from .likeness import moves

_SPARSE = 0.55  # s between poses
_BRISK = 0.25  # s between poses, beyond which low noise does not make up for the missed motion
_QUIET = 0.001  # m of noise, below which less is no better


def rank_of(body: Body) -> int:
    """Its type's place: odometry, other poses, a frame of tf, bare points and paths, and last satellite fixes."""
    if body.is_full_pose:
        return 0 if body.kind == "Odometry" else 2 if body.kind.startswith("in ") else 1
    return 4 if body.geodetic else 3


def is_ample(body: Body) -> bool:
    """Whether it is a full pose, and comes often enough to show the motion."""
    return body.is_full_pose and body.interval < _SPARSE


def has_heading(body: Body) -> bool:
    return body.quaternions is not None and if_measured(yaw_of(*body.quaternions.T)) is not None


def _time_covered(body: Body) -> float:
    return len(body.finite) * body.interval if math.isfinite(body.interval) else 0.0


def _quietness(body: Body) -> float:
    return 1 / max(body.noise, _QUIET)


def _leading(sources: Sequence[Body], merit: Callable[[Body], float], share: float = 1.0) -> Sequence[Body]:
    """Those with at least this `share` of the greatest merit, so that a small lead decides nothing."""
    if len(sources) == 1:
        return sources
    enough = share * max(map(merit, sources))
    return [body for body in sources if merit(body) >= enough] or sources


def are_one_make(body: Body, other: Body) -> bool:
    """Whether they have one type, and much the same rate and noise."""
    close_in_rate = _leading([body, other], lambda each: each.interval, 0.6)
    return body.kind == other.kind and len(_leading(close_in_rate, _quietness, 0.1)) == 2


def best_of(sources: Sequence[Body]) -> Body:
    """Narrow them down, a merit at a time. Among equals the shortest topic wins, since variants add to a name."""
    sources = _leading(sources, is_ample)
    sources = _leading(sources, _time_covered, 0.5)
    # A type gives way to the next only if that comes ten times as often.
    best_rank = min(map(rank_of, _leading(sources, len, 0.1)))
    sources = [body for body in sources if rank_of(body) == best_rank]
    sources = _leading(sources, moves)
    sources = _leading(sources, has_heading)
    sources = _leading(sources, lambda body: body.interval < _BRISK)
    sources = _leading(sources, _quietness, 0.1)
    sources = _leading(sources, len, 0.1)
    sources = _leading(sources, _quietness, 0.5)
    sources = _leading(sources, lambda body: "filtered" in body.topic)
    sources = _leading(sources, len, 0.8)
    return min(sources, key=lambda body: (len(body.topic), body.topic))
