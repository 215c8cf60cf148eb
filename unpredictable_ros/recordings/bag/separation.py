"""Tells apart the robots that share a topic: by the names of their frames, or else by their places."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ...core.arrays import IntArray, RealArray
from ...core.errors import UnpredictableError
from ...core.points import lengths
from .body import Body
from .likeness import coincide
from .names import listing

MAX_BODIES = 500
_MOST_UNNAMED = 16
_LEAST_POSES = 5
_LEAST_HOP = 0.1  # m
_LONGEST_TURN = 2.0  # s for which one publisher may be heard alone, of two that run at once
_MEMORY = 64  # poses, within which a robot is heard again
_SAMPLES = 2000


def _run_at_once(body: Body, rows: IntArray, other_rows: IntArray) -> bool:
    both = np.sort(np.concatenate([rows, other_rows]))
    changes = both[1:][np.diff(np.isin(both, rows))]
    if len(changes) < 4:
        return False
    # The briefer one's turns: the other's are long where it publishes much more often.
    turns = np.abs(np.diff(body.moments[changes]))
    brief = min(np.median(turns[::2]), np.median(turns[1::2])) <= _LONGEST_TURN
    return bool(brief or np.median(np.diff(np.searchsorted(both, changes))) <= 2)


def by_frames(body: Body, rows: dict[tuple[str, str], IntArray]) -> list[Body]:
    """Split a body by the `rows` of each frame and child frame. Names that follow one another are one robot's."""
    frame, child = max(rows, key=lambda frames: rows[frames][-1], default=("", ""))
    whole = replace(body, frame=frame, child_frame=child)
    rows = {frames: own for frames, own in rows.items() if len(own) > 1}
    commonest = sorted(rows.values(), key=len, reverse=True)[:8]
    if len(rows) > MAX_BODIES or not any(
        _run_at_once(body, one, other) and not coincide(body.only(one), body.only(other))
        for one, other in combinations(commonest, 2)
    ):
        return [whole]
    parents, children = zip(*rows, strict=True)
    pairs = tuple(f"{child}@{parent}" for parent, child in rows)
    labels = next(names for names in (children, parents, pairs) if len(set(names)) == len(rows))
    return [
        replace(body.only(own), frame=parent, child_frame=child, label=label or "unnamed")
        for ((parent, child), own), label in zip(rows.items(), labels, strict=True)
    ]


def _step_back(points: RealArray, rows: IntArray, hops: RealArray) -> RealArray:
    """For each row, the distance to the latest pose before it that is within a third of its hop; else infinity."""
    earlier = rows[:, None] - np.arange(1, _MEMORY + 1)
    distances = np.where(earlier >= 0, lengths(points[rows, None] - points[np.maximum(earlier, 0)]), np.inf)
    near = distances < hops[:, None] / 3
    return np.where(near.any(axis=1), distances[np.arange(len(rows)), near.argmax(axis=1)], np.inf)


def least_hop(points: RealArray) -> float | None:
    """The distance between separate tracks among which the poses alternate. None for one track, however noisy."""
    moves = np.diff(points, axis=0)
    steps = lengths(moves)
    rows = 2 + np.flatnonzero((steps[1:] > _LEAST_HOP) & (lengths(np.diff(moves, axis=0)) > steps[1:] / 2))
    if len(rows) < max(10, len(points) / 200):
        return None
    every = max(1, len(rows) // _SAMPLES)
    rows = rows[::every]
    hops = steps[rows - 1]
    # A hop between two tracks continues one, and leaves another that was itself continued.
    arriving, leaving = _step_back(points, rows, hops), _step_back(points, rows - 1, hops)
    shares, returns = np.maximum(arriving, leaving) / hops, np.isfinite(arriving)
    if returns.sum() * every < max(10, len(points) / 200):
        return None
    # A position that flickers between the cells of a grid comes back exactly.
    clear = np.median(shares[returns]) < 0.15 and (shares[returns] > 0).mean() > 0.25
    in_turn = any(
        np.median(lengths(points[robots:] - points[:-robots])) < np.median(steps) / 2 for robots in range(2, 5)
    )
    return float(np.quantile(hops[returns], 0.05)) if clear or in_turn else None


def _follow(points: RealArray, hop: float) -> IntArray | None:
    """The track of each pose. None if one could belong to two."""
    ends, tracks = points[:1].copy(), np.zeros(len(points), int)
    for row, point in enumerate(points):
        distances = lengths(ends - point)
        track = int(distances.argmin())
        if distances[track] > 0.75 * hop and len(ends) < _MOST_UNNAMED:
            track, ends = len(ends), np.vstack([ends, point])
        elif distances[track] > hop / 2 or (distances <= max(2 * distances[track], _LEAST_HOP / 2)).sum() > 1:
            return None
        ends[track], tracks[row] = point, track
    return tracks


def by_places(body: Body) -> list[Body]:
    """The body itself, unless its poses, which are in m, alternate between separate tracks."""
    usable = body.finite
    if (hop := least_hop(usable.points)) is None:
        return [body]
    tracks = _follow(usable.points, hop)
    parts = [] if tracks is None else [usable.only(tracks == track) for track in range(tracks.max() + 1)]
    if len(parts) < 2 or any(len(part) < _LEAST_POSES or least_hop(part.points) for part in parts):
        raise UnpredictableError(
            f"the poses on {listing([body.address])} alternate between separate tracks that cannot be told apart;"
            " give each robot its own topic or child_frame_id, or choose another --topic"
        )
    note = f"its poses alternate between {len(parts)} separate tracks, which were taken for as many robots"
    parts[0] = parts[0].noting(note)
    return [replace(part, label=f"{body.label}#{number}") for number, part in enumerate(parts, 1)]
