"""Finds where a message type keeps a position, and what it says about it, by the names and types of its fields."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from .definitions import Definition
from .names import could_be_robot, words_of

_PLACE = re.compile(r"(pose|pos|position|translation|transform|point|location|odom|odometry|fix)\d?")
_NOT_A_PLACE = re.compile(r"vel|velocity|twist|accel|acceleration|error|covariance|variance|std|offset|size|scale")
# Each is x, y and z, the last of which may be missing.
_PLAIN = ("x", "y", "z")
_GEODETIC = (("latitude", "longitude", "altitude"), ("lat", "lon", "alt"))
_MILLIMETRES = (("x_trans", "y_trans", "z_trans"), ("x_mm", "y_mm", "z_mm"))  # the first as Vicon's DataStream has it
_SPELLINGS = (
    _PLAIN,
    *_MILLIMETRES,
    ("pos_x", "pos_y", "pos_z"),
    ("position_x", "position_y", "position_z"),
    *_GEODETIC,
)
_QUATERNIONS = (("qx", "qy", "qz", "qw"), ("x_rot", "y_rot", "z_rot", "w"), ("x", "y", "z", "w"))
_LABELS = ("name", "rigid_body_name", "body_name", "subject_name", "child_frame_id", "label")
_NUMBERS = ("id", "rigid_body_id", "body_id", "robot_id", "streaming_id")
_VALID = re.compile(r"(?i)(is_)?((tracking|pose|position|xy|lat_lon)_?)?(valid|tracked|tracking|visible)")
_INVALID = re.compile(r"(?i)(is_)?(tracking_)?(occluded|lost|invalid)")
_FLOATS = ("float32", "float64")


@dataclass(frozen=True)
class Shape:
    """Dotted paths from one body. `position` and `quaternion` name their numbers, or one array that holds them."""

    position: tuple[str, ...]
    unit: str | None
    geodetic: bool
    quaternion: tuple[str, ...]
    yaw: str
    label: str
    header: str
    valid: tuple[str, ...]
    invalid: tuple[str, ...]
    fix_status: str
    # PX4 has north, east and down, timestamps in µs in place of a header, and quaternions that begin with w.
    px4: bool
    # Paths from a message that has an `array` of bodies. `names` is an array that runs beside it.
    array: str = ""
    names: str = ""
    array_header: str = ""


def is_px4_estimate(kind: str) -> bool:
    return bool(re.search(r"px4.*(LocalPosition|GlobalPosition|Odometry)(Groundtruth)?(V\d+)?$", kind))


def _names_a_place(name: str) -> bool:
    return any(map(_PLACE.fullmatch, words_of(name)))


def _may_hold_place(name: str) -> bool:
    """Goals, velocities and the like do not."""
    return could_be_robot(name) and not any(map(_NOT_A_PLACE.fullmatch, words_of(name)))


def _is_body(kind: str) -> bool:
    name = kind.rpartition("/")[2]
    return (_names_a_place(name) or bool({"body", "subject", "robot"} & {*words_of(name)})) and _may_hold_place(name)


def _first(paths: Iterable[str]) -> str:
    return next(iter(paths), "")


def _header(fields: dict[str, str]) -> str:
    headers = (path for path, kind in fields.items() if kind == "std_msgs/msg/Header")
    return _first(path for path in headers if {f"{path}.stamp", f"{path}.frame_id"} <= fields.keys())


def _position(fields: dict[str, str], is_body: bool) -> tuple[str, ...]:
    """Plain x and y may as well be a velocity or a force, so they count only in what is named as a place."""
    for path, kind in fields.items():
        *outer, name = path.split(".")
        if name in ("position", "pos", "translation") and kind in ("float32[3]", "float64[3]"):
            return (path,)
        is_place = _names_a_place(outer[-1]) if outer else is_body
        for spelling in _SPELLINGS:
            paths = tuple(path.removesuffix(name) + each for each in spelling)
            if name == spelling[0] and kind in _FLOATS and paths[1] in fields and (is_place or spelling != _PLAIN):
                return paths if paths[2] in fields else paths[:2]
    return ()


def _body_shape(definition: Definition, kind: str) -> Shape | None:
    every = definition.fields(kind)
    fields = {path: inner for path, inner in every.items() if all(map(_may_hold_place, path.split(".")[:-1]))}
    if not (position := _position(fields, _is_body(kind))):
        return None
    first = position[0].rpartition(".")[2]
    geodetic = any(first == names[0] for names in _GEODETIC)
    in_mm = any(first == names[0] for names in _MILLIMETRES) or "mm" in words_of(position[0])
    px4 = is_px4_estimate(kind) and "timestamp" in fields and "header" not in fields
    floats = [path for path, inner in fields.items() if inner in _FLOATS]
    prefixes = dict.fromkeys(re.sub(r"\w+$", "", path) for path in floats)
    quaternions = (tuple(prefix + name for name in names) for prefix in prefixes for names in _QUATERNIONS)
    quaternion = next((paths for paths in quaternions if {*paths} <= {*floats}), ())
    flags = [path for path, inner in fields.items() if inner == "bool"]
    return Shape(
        position,
        "mm" if in_mm else "m" if geodetic or px4 else None,
        geodetic,
        quaternion=("q",) if px4 and fields.get("q") == "float32[4]" else quaternion,
        yaw=_first(path for path in floats if path.rpartition(".")[2] in (("heading", "yaw") if px4 else ("theta",))),
        label=_first(name for name in _LABELS + _NUMBERS if re.fullmatch(r"string|u?int\d+", fields.get(name, ""))),
        header=_header(fields),
        valid=tuple(filter(_VALID.fullmatch, flags)),
        invalid=tuple(filter(_INVALID.fullmatch, flags)),
        fix_status="status.status" if geodetic and "status.status" in fields else "",
        px4=px4,
    )


def shape_of(definition: Definition) -> Shape | None:
    """Find the body that a message is, or else its first array of bodies."""
    if shape := _body_shape(definition, definition.kind):
        return shape
    fields = definition.fields(definition.kind)
    names = _first(name for name in ("name", "names") if fields.get(name) == "string[]")
    for path, kind in fields.items():
        element, bracket, _ = kind.partition("[")
        may_be_bodies = bracket and element in definition.types and "." not in path and _may_hold_place(path)
        if may_be_bodies and (shape := _body_shape(definition, element)):
            return replace(shape, array=path, names=names, array_header=_header(fields))
    return None
