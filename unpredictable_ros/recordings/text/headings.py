"""The role that a column claims by its own heading."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import IntEnum

from .columns import AXES, PER_SECOND, QUATERNION, Column, Role

_TIME = {"t", "ts", "time", "times", "timestamp", "timestamps", "stamp", "datetime", "elapsed", "epoch"}
_FRAME_NUMBER = re.compile(r"(frame|step|sample|image|img)s?(n[or]|num|number|id|idx|index|count)?|timestep")
_AXIS = re.compile(r"(?:p|t|pos|position)?([xyz])(?:pos)?")
_POSITION = {"p", "pos", "position", "translation", "location", "coordinate", "coord"}
_PLACE = {"pose", "field", "odom", "robot", "world", "map", "global", "local", "gt", "point", "utm", "t"}
_COMPASS = {"easting": Role.X, "east": Role.X, "northing": Role.Y, "north": Role.Y}
_COMPASS |= dict.fromkeys(("height", "altitude", "alt", "elevation", "ele", "up"), Role.Z)
_GEOGRAPHIC = dict.fromkeys(("lat", "latitude"), Role.LATITUDE)
_GEOGRAPHIC |= dict.fromkeys(("lon", "long", "lng", "longitude"), Role.LONGITUDE)
_ANGLE = {"yaw", "theta", "heading", "psi", "θ"}
_ROTATION = {"q", "quat", "quaternion", "orientation", "rotation", "rot"}
_ROBOT = re.compile(r"(robot|agent|vehicle|drone|uav|track|rigidbody)(name|id)?|.*childframeid")
_FIX = re.compile(r"(gps|gnss)?fix(type|quality)?|gpsqual(ity)?")
# A rate, an error or a wish: the column is about a position or an angle, and is none itself.
_DERIVED = re.compile(
    r"vel.*|speed|twist|linear|angular|acc.*|cov.*|std.*|var|variance|sigma|err.*|goal|target|cmd|desired|setpoint"
    r"|d?dot|delta"
)
_SYMBOL = re.compile(r"[vaw]|orient.*|quat.*")
_OTHER_QUANTITY = re.compile(
    r"[vagwm][xyz]|d[xyz]|[xyz]d?dot|rate|omega|gyr.*|mag|magnet.*|imu|force|torque|thrust|range|bearing|angle"
    r"|roll|pitch|yaw|theta|heading|ticks?|encoders?|rpm|bias"
)
# These name one of a robot's estimates or aims, or a pixel, and not a robot.
_ESTIMATE = re.compile(
    r"ref.*|est.*|gt|true|truth|raw|filt.*|smooth.*|pred.*|meas.*|odom.*|gps|ekf|min|max|mean|left|right|u|pixel|px"
    r"|des|sp|rel|wp|waypoint|obstacle"
)


class Plainness(IntEnum):
    """The ranks of headings that claim to be a position."""

    OWNED = 0  # alice_x, x2
    COMPASS = 1  # easting, altitude
    OWNED_POSITION = 2  # alice_pos_x
    PLACED = 3  # odom_x
    BARE = 4  # x, pos_x


def _any(pattern: re.Pattern[str], words: Iterable[str]) -> bool:
    return any(map(pattern.fullmatch, words))


def _parts(column: Column) -> list[str]:
    """Its words, with numbers set apart: x2 is x and 2."""
    return re.findall(r"[^\W\d]+|\d+", " ".join(column.words))


def _owner(column: Column, role_words: Iterable[str]) -> str:
    """What is left of a heading without the words that give its role."""
    ignored = {*role_words, *_POSITION, "pose"}
    return re.sub(r"_(?=\d)", "", "_".join(part for part in _parts(column) if part not in ignored))


def is_other_quantity(column: Column) -> bool:
    """Whether its name or its unit says that it is no position."""
    named = any(_any(pattern, column.words) for pattern in (_DERIVED, _SYMBOL, _OTHER_QUANTITY))
    return named or bool(_ROTATION.intersection(column.words)) or not column.may_be_length


def _as_time(column: Column) -> Column | None:
    """The pose's own stamp beats the time at which it was received."""
    words = set(column.words)
    if {"header", "stamp"} <= words:
        rank = 4
    elif words and words <= _TIME:
        rank = 3
    elif words & (_TIME - {"t"}):
        rank = 2
    elif not words and column.unit in PER_SECOND:
        rank = 1
    elif column.unit in ("frame", "frames") or (not column.unit and _FRAME_NUMBER.fullmatch("".join(column.words))):
        return column.playing(Role.FRAME_NUMBER)
    elif _TIME.intersection(_parts(column)):
        rank = 0
    else:
        return None
    role = Role.FRAME_NUMBER if column.unit in ("frame", "frames") else Role.TIME
    return column.playing(role, owner=_owner(column, _TIME), rank=rank)


def _as_position(column: Column, *, a_is_robot: bool) -> Column | None:
    words = set(column.words) - {"a"} if a_is_robot else set(column.words)
    if re.search(r"[/^]", column.unit) or _any(_DERIVED, words) or _any(_SYMBOL, words) or words & _ROTATION:
        return None
    if len(name := words - {"field", "gps", "utm"}) == 1 and (role := _COMPASS.get(name.pop())):
        return column.playing(role, rank=Plainness.COMPASS)
    axes = [match for match in map(_AXIS.fullmatch, _parts(column)) if match]
    if len(axes) != 1:
        return None
    role = AXES[axes[0][1]]
    others = set(_parts(column)) - {axes[0][0]}
    if others <= _POSITION or (others <= _POSITION | _PLACE and axes[0][0] == axes[0][1]):
        return column.playing(role, rank=Plainness.BARE if others <= _POSITION else Plainness.PLACED)
    names_robot = column.may_be_length and not (_any(_ESTIMATE, others) or _any(_OTHER_QUANTITY, others))
    owner = _owner(column, [axes[0][0]]) if names_robot else ""
    if others & _POSITION:
        return column.playing(role, owner=owner, rank=Plainness.OWNED_POSITION)
    return column.playing(role, owner=owner, rank=Plainness.OWNED) if owner else None


def _as_geographic(column: Column) -> Column | None:
    words = set(column.words)
    if words & {"ref", "home", "origin"} or _any(_DERIVED, words) or _any(_SYMBOL, words):
        return None
    role = next((_GEOGRAPHIC[word] for word in column.words if word in _GEOGRAPHIC), None)
    in_degrees = column.unit in ("", "deg", "rad", "dege7")
    return column.playing(role, rank=1 + (len(words) == 1)) if role and in_degrees else None


def _as_orientation(column: Column) -> Column | None:
    parts = set(_parts(column))
    if _any(_DERIVED, parts) or "rate" in parts:
        return None
    for axis, role in QUATERNION.items():
        if f"q{axis}" in parts or (axis in parts and parts & _ROTATION):
            owner = _owner(column, [axis, f"q{axis}", *_ROTATION])
            return column.playing(role, owner=owner, rank=1 if owner else 2)
    if parts & _ANGLE and column.unit in ("", "rad", "radians", "deg"):
        owner = _owner(column, _ANGLE)
        return column.playing(Role.YAW, owner=owner, rank=1 if owner else 2)
    return None


def _as_label(column: Column) -> Column | None:
    name = "".join(column.words)
    if _FIX.fullmatch(name):
        return column.flagging(0)
    if name.endswith("statusstatus"):  # of a NavSatFix
        return column.flagging(-1)
    rank = 3 if _ROBOT.fullmatch(name) else {"name": 2, "id": 1}.get(name)
    return column.playing(Role.ROBOT, rank=rank) if rank else None


def claims(names: Sequence[str]) -> list[Column]:
    """Make the columns for these headings, each with the role that it claims."""
    columns = [Column.headed(index, name) for index, name in enumerate(names)]
    a_is_robot = any({"b", "x"} <= set(column.words) for column in columns)  # and no acceleration
    words = {word for column in columns for word in column.words}
    if words & set(_GEOGRAPHIC) and words & {"speed", "groundspeed", "gs", "velocity"}:  # there a track is a course
        columns = [replace(column, words=("course",)) if column.words == ("track",) else column for column in columns]
    return [
        _as_position(column, a_is_robot=a_is_robot)
        or _as_geographic(column)
        or _as_orientation(column)
        or _as_time(column)
        or _as_label(column)
        or replace(column, rank=0)
        for column in columns
    ]


def names_position(columns: Sequence[Column]) -> bool:
    """Whether a heading plainly names a position."""
    return any(column.role in (Role.X, Role.LONGITUDE) and column.rank for column in columns)
