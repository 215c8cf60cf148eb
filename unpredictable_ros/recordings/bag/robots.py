"""Decides which bodies are sources of one robot: by their frames, their namespaces and their motion."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from string import digits
from typing import NamedTuple

from .body import Body
from .likeness import Likeness, likeness_of, moves
from .names import (
    could_be_robot,
    differ_by_number,
    is_base_frame,
    is_motion_capture,
    listing,
    namespace_of,
    subject_of,
    words_of,
)
from .ranking import are_one_make, best_of, rank_of


class _Source(NamedTuple):
    """A body, and the name of its robot as far as names tell. It is empty outside all namespaces."""

    body: Body
    name: str


class _Bond(IntEnum):
    """How strongly two sources belong to one robot."""

    NEVER = -1
    NONE = 0
    NOTHING_AGAINST = 1
    MOTION = 2
    NAME = 3


def _frame_prefix(body: Body) -> str:
    """The robot that its frames name, as r1/base_link or r1/odom does."""
    if is_base_frame(body.child_frame) and "/" in body.child_frame:
        return body.child_frame.rpartition("/")[0]
    return body.frame.rpartition("/")[0] if body.frame.endswith("/odom") else ""


def _frames_differ(body: Body, other: Body) -> bool:
    prefixes = {_frame_prefix(body), _frame_prefix(other)} - {""}
    return len(prefixes) == 2


def _are_neighbours(body: Body, other: Body) -> bool:
    """Whether two topics of one namespace are of different bodies, as /mocap/ann and /mocap/bob may be."""
    subject = subject_of(body.topic)
    other_subject = subject_of(other.topic)
    if namespace_of(body.topic) != namespace_of(other.topic) or len({"", subject, other_subject}) < 3:
        return False
    if differ_by_number(subject, other_subject) and not subject.isdigit():
        return True
    # Estimates of one child frame may drift any way, unless they are held to a map.
    may_drift = body.child_frame and body.child_frame == other.child_frame and body.frame not in ("map", "world")
    if body.kind != other.kind or may_drift:
        return False
    # Estimators such as /orb_pose and /vins_pose may each have their own origin, in frames of one name.
    are_names = is_motion_capture(body.topic) or body.topic.lower().endswith(subject.lower())
    likeness = likeness_of(body, other)
    return likeness is Likeness.UNLIKE or (likeness is Likeness.APART and are_names)


def _name_of(body: Body, bodies: Sequence[Body]) -> str:
    namespace = namespace_of(body.topic)
    prefix = _frame_prefix(body)
    if body.in_array or sum(other.topic == body.topic for other in bodies) > 1:
        # A bare number, or a frame such as base_link, may recur on another robot's topic.
        name = prefix or body.label
        return name if name.startswith(namespace) or is_motion_capture(namespace) else f"{namespace}/{name}"
    if prefix and not namespace and (body.label or any(_frames_differ(body, other) for other in bodies)):
        return prefix
    return body.topic[1:] if any(_are_neighbours(body, other) for other in bodies) else namespace


def _layout(source: _Source) -> list[str]:
    """The words of its topic and frames, without its robot's name or number."""
    body = source.body
    words = words_of(f"{body.topic} {body.frame} {body.child_frame}")
    return [word.rstrip(digits) for word in words if word not in words_of(source.name)]


def _are_fleet(source: _Source, other: _Source) -> bool:
    """Whether two names are a fleet's: numbered, or on sources of one make. Its first robot may have no name."""
    if differ_by_number(source.name, other.name):
        return True
    named = (source.name and other.name) or (source.name + other.name)[-1].isdigit()
    return bool(named) and _layout(source) == _layout(other) and are_one_make(source.body, other.body)


def _may_be_accessory(source: _Source) -> bool:
    """Whether it is a fix, a point or a path that shows no sign of a robot of its own: a receiver, or a thing seen."""
    body = source.body
    of_a_thing = subject_of(body.topic) and not body.geodetic
    return not body.is_full_pose and not body.label and bool(not source.name or of_a_thing or not moves(body))


def _bond(source: _Source, other: _Source) -> _Bond:
    """Weigh their frames, names and motion. `other` has at least as good a type."""
    if source.body.topic == other.body.topic or (source.name != other.name and _frames_differ(source.body, other.body)):
        return _Bond.NEVER
    # A tracker may put its own namespace before the robot's.
    if source.name == other.name or source.name.endswith(f"/{other.name}") or other.name.endswith(f"/{source.name}"):
        return _Bond.NAME
    if _are_fleet(source, other):
        return _Bond.NEVER
    likeness = likeness_of(source.body, other.body)
    if likeness is Likeness.ALIKE:
        return _Bond.MOTION
    # A total station follows a prism on the robot, from an origin of its own.
    is_prism = likeness is Likeness.APART and source.body.quaternions is None and not source.body.geodetic
    if other.body.is_full_pose and (is_prism or _may_be_accessory(source)):
        return _Bond.NOTHING_AGAINST
    if likeness is Likeness.UNKNOWN and not (source.name and other.name and source.body.is_full_pose):
        return _Bond.NOTHING_AGAINST
    return _Bond.NEVER if likeness is Likeness.APART and source.body.kind == other.body.kind else _Bond.NONE


def _bond_with(source: _Source, robot: Sequence[_Source]) -> _Bond:
    # A robot may carry several receivers, each in a namespace of its own.
    bonds = [_bond(source, member) for member in robot if not member.body.geodetic or member is robot[0]]
    return _Bond.NEVER if _Bond.NEVER in bonds and bonds[0] is not _Bond.NAME else max(bonds)


def _candidates(bodies: Sequence[Body]) -> list[Body]:
    """Beside a body that moves, those of an array that never do are scenery."""
    bodies = [body for body in bodies if len(body) and not body.doubt and could_be_robot(body.label)]
    moving = {body for body in bodies if body.in_array and moves(body)}
    lively = {body.topic for body in moving}
    return [body for body in bodies if body in moving or body.topic not in lively]


def _grouped(bodies: Sequence[Body]) -> list[list[_Source]]:
    """Each body in turn, best type first, joins the robot to which it is bound most strongly, or else founds one."""
    robots: list[list[_Source]] = []
    for body in sorted(bodies, key=lambda body: (rank_of(body), body.topic)):
        source = _Source(body, _name_of(body, bodies))
        bonds = [_bond_with(source, robot) for robot in robots]
        if max(bonds, default=_Bond.NONE) > _Bond.NONE:
            robots[bonds.index(max(bonds))].append(source)
        else:
            robots.append([source])
    return sorted(robots, key=lambda robot: robot[0].body.topic)


def _doubts(best: Body, robot: Sequence[_Source], others: Sequence[Body]) -> Iterator[str]:
    """Tell where the motion suggests another reading, of this robot's sources or of the `others` chosen before it."""
    for body in (source.body for source in robot if source.body is not best and source.body.is_full_pose):
        likeness = likeness_of(best, body)
        if likeness is Likeness.UNLIKE or (likeness is Likeness.APART and body.kind == best.kind):
            how = "moves otherwise" if likeness is Likeness.UNLIKE else "keeps apart"
            yield f"{listing([body.address])} {how}; if that is another robot, name both with --topic"
    for body in others[-1:]:
        clearly_two = body.topic == best.topic or differ_by_number(body.topic, best.topic) or _frames_differ(body, best)
        if not clearly_two and moves(best) and likeness_of(best, body) in (Likeness.ALIKE, Likeness.APART):
            yield f"{listing([body.address])} moves alike; if it is the same robot, name one with --topic"


def choose_robots(bodies: Sequence[Body]) -> dict[str, Body]:
    """By name, the best source of each robot. The robot outside all namespaces has an empty name."""
    chosen: dict[str, Body] = {}
    for robot in _grouped(_candidates(bodies)):
        best = best_of([source.body for source in robot])
        name = next(source.name for source in robot if source.body is best)
        name = best.address if name in chosen else name
        chosen[name] = best.noting(*_doubts(best, robot, list(chosen.values())))
    return chosen
