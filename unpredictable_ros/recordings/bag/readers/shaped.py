"""Reads any type in which `shapes` found a position: a satellite fix, a maker's pose, or an array of bodies."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from operator import attrgetter

import numpy as np

from ...orientation import composed
from ..body import Body
from ..decoding import Budget, Rows
from ..definitions import Definition
from ..separation import MAX_BODIES, by_frames
from ..shapes import Shape

_NO_FIX = -1  # of NavSatStatus. Below it is "unknown", which drivers that never set the status leave beside a good fix.
_NED_TO_ENU = np.array([[0.5**0.5, 0.5**0.5, 0.0, 0.0]])
_at = cache(attrgetter)


def _is_valid(body: object, shape: Shape) -> bool:
    lost = any(getattr(body, flag) for flag in shape.invalid)
    no_fix = shape.fix_status and _at(shape.fix_status)(body) == _NO_FIX
    return all(getattr(body, flag) for flag in shape.valid) and not lost and not no_fix


def _pose(body: object, shape: Shape) -> list[float]:
    """Its x, y, z and quaternion."""
    x, y, z = (*_at(*shape.position)(body), 0.0)[:3]
    if shape.px4 and not getattr(body, "alt_valid" if shape.geodetic else "z_valid", True):
        z = math.nan
    if shape.quaternion:
        turn = _at(*shape.quaternion)(body)
        return [x, y, z, *turn[1:], turn[0]] if shape.px4 else [x, y, z, *turn]
    half_turn = _at(shape.yaw)(body) / 2 if shape.yaw else math.nan
    return [x, y, z, 0, 0, math.sin(half_turn), math.cos(half_turn)]


def _from_px4(body: Body) -> Body:
    body = replace(body, clock="PX4's timestamps, in µs")
    if body.geodetic:
        return body
    north, east, down = body.points.T
    return replace(
        body,
        points=np.column_stack([east, north, -down]),
        quaternions=None if body.quaternions is None else composed(_NED_TO_ENU, body.quaternions),
        plane="east-north, from PX4's north-east-down",
    )


class ShapedReader:
    def __init__(self, topic: str, definition: Definition, shape: Shape, budget: Budget) -> None:
        self._topic = topic
        self._kind = definition.kind.rpartition("/")[2]
        self._decode = definition.decoder()
        self._shape = shape
        # By label in an array. A lone body's label tells robots apart only as a frame's name does.
        self._rows: dict[str, Rows] = defaultdict(lambda: Rows(budget))
        self._invalid: Counter[str] = Counter()
        self._counts: set[int] = set()  # of the bodies in the messages that do not name them
        self._unusable = ""

    def add(self, received: int, data: bytes) -> None:
        if self._unusable:
            return
        try:
            message = self._decode(data)
            for label, body in self._labelled(message):
                self._add_body(label.lstrip("/"), body, message, received * 1e-9)
        except (AttributeError, TypeError) as error:  # a damaged definition
            raise ValueError(error) from error
        if len(self._rows) > MAX_BODIES:
            self._unusable = f"it has over {MAX_BODIES} bodies"
        elif len(self._counts) > 1:
            self._unusable = "its bodies have no names, and their number changes"

    def _labelled(self, message: object) -> list[tuple[str, object]]:
        shape = self._shape
        if not shape.array:
            return [("", message)]
        bodies = _at(shape.array)(message)
        if shape.names:
            return list(zip(_at(shape.names)(message), bodies, strict=True))
        labels = [str(_at(shape.label)(body)) if shape.label else "" for body in bodies]
        if len(set(labels) - {""}) < len(bodies):
            labels = [str(index) for index in range(len(bodies))]
            self._counts.add(len(bodies))
        return list(zip(labels, bodies, strict=True))

    def _add_body(self, label: str, body: object, message: object, received: float) -> None:
        shape = self._shape
        rows = self._rows[label]
        if not _is_valid(body, shape):
            self._invalid[label] += 1
            return
        header = _at(shape.header)(body) if shape.header else None
        if shape.array_header and not (header and (header.stamp.sec or header.stamp.nanosec)):
            header = _at(shape.array_header)(message)
        stamp = header.stamp.sec + header.stamp.nanosec * 1e-9 if header else received
        if shape.px4:
            stamp = (getattr(body, "timestamp_sample", 0) or _at("timestamp")(body)) * 1e-6
        child = str(_at(shape.label)(body)) if shape.label and not shape.array else ""
        frame = header.frame_id if header else ""
        rows.append([stamp, received, *_pose(body, shape)], frame.lstrip("/"), child.lstrip("/"))

    def _body(self, label: str) -> Body:
        shape = self._shape
        fields = ", ".join(shape.position) + (f" of {shape.array}" if shape.array else "")
        table = self._rows[label].table
        body = Body.of(self._topic, self._kind, fields, table if shape.quaternion or shape.yaw else table[:, :5])
        body = replace(body, label=label, in_array=bool(shape.array), unit=shape.unit, geodetic=shape.geodetic)
        if not (shape.header or shape.array_header):
            body = replace(body, clock="receive times, as it has no header")
        if count := self._invalid[label]:
            body = body.noting(
                f"{count} pose(s) {'without a fix' if shape.geodetic else 'marked invalid'} were left out"
            )
        return _from_px4(body) if shape.px4 else body

    def bodies(self) -> list[Body]:
        if self._unusable:
            return [self._body("").emptied(self._unusable)]
        return [part for label, rows in self._rows.items() for part in by_frames(self._body(label), rows.by_frames())]
