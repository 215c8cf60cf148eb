"""Which way is up in a recording, and its poses as seen from there."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import ComplexArray, RealArray
from ..core.errors import UnpredictableError
from .evidence import AS_ASKED, AS_STATED
from .orientation import if_measured, rotated, yaw_of

# For each way up, the axes that become x and y. They keep the frame right-handed, so a left turn stays one.
_GROUND = {"z": ("x", "y"), "-z": ("y", "x"), "y": ("x", "-z"), "-y": ("x", "z"), "x": ("y", "z"), "-x": ("z", "y")}
_SAMPLES = 2000
# A spread under this share of another is flat beside it.
_FLAT = 0.2
# m. Less than this along z may be noise, or a mast that sways.
_LEAST_RISE = 0.25
# m. A straight run along z that is longer than this is as likely a road in a camera's frame as a climb.
_TALLEST_LIFT = 30.0
# How far the mean of a unit vector falls short of 1 when it swings by about 25 degrees: more than a drone leans.
_TURNED = 0.1
# Cosines: a plane within 5 degrees of an axis is that axis's, and one within 25 degrees of level is a hill.
_ALIGNED, _HILL = 0.996, 0.9
# The steepest slope that a ground robot keeps up: 35 degrees.
_GRADE = 0.7


@dataclass(frozen=True, eq=False)
class Grounded:
    """Poses seen from above. `plane` says which plane that is, and why; `up` is the file's axis for it.

    A `doubt` tells the user of another plane that fits as well.
    """

    positions: ComplexArray
    heights: RealArray
    headings: RealArray | None
    plane: str
    up: str = "z"
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class _Plane:
    """`normal` is the true way up, where it is tilted from the axis `up`."""

    up: str
    reason: str
    normal: RealArray | None = None
    doubt: str = ""

    def __str__(self) -> str:
        ground = "-".join(sorted(axis[-1] for axis in _GROUND[self.up]))
        tilt = "" if self.normal is None else f", tilted by {np.degrees(np.arccos(self.normal @ _unit(self.up))):.0f}°"
        return f"{ground} with {self.up} up{tilt} ({self.reason})"

    def levelled(self, vectors: RealArray) -> tuple[ComplexArray, RealArray]:
        """Their parts on the ground, and their heights."""
        if self.normal is not None:
            onto_axis = np.append(np.cross(self.normal, _unit(self.up)), 1 + self.normal @ _unit(self.up))
            vectors = rotated(vectors, onto_axis[None])
        x, y, heights = (_along(vectors, axis) for axis in (*_GROUND[self.up], self.up))
        ground = x.astype(complex)
        ground.imag = y
        return ground, heights


def _along(vectors: RealArray, axis: str) -> RealArray:
    return vectors[:, "xyz".index(axis[-1])] * (-1.0 if axis[0] == "-" else 1.0)


def _unit(axis: str) -> RealArray:
    return _along(np.eye(3), axis)


def _spread(values: RealArray) -> RealArray:
    low, high = np.percentile(values, [2, 98], axis=0)
    return np.asarray(high - low)


def _sample(rows: RealArray) -> RealArray:
    rows = rows[:: max(1, len(rows) // _SAMPLES)]
    return np.asarray(rows[(np.abs(rows) < 1e100).all(axis=1)])


def _principal(points: RealArray) -> tuple[RealArray, RealArray]:
    """The spreads along the principal axes, widest first, and those axes as rows."""
    axes = np.linalg.eigh(np.cov(points.T))[1].T[::-1]
    return _spread(points @ axes.T), axes


def _mean_rotation(quaternions: RealArray | None) -> RealArray | None:
    """As a matrix, which shrinks every direction but the one that the body turns about. None if it was not measured."""
    if quaternions is None:
        return None
    known = _sample(quaternions)
    known = known[(known**2).sum(axis=1) > 1e-6]
    if len(known) < 3 or np.ptp(known, axis=0).max() < 1e-9:
        return None
    return np.column_stack([rotated(np.tile(axis, (len(known), 1)), known).mean(axis=0) for axis in np.eye(3)])


def _turning_axis(mean_rotation: RealArray | None) -> RealArray | None:
    if mean_rotation is None:
        return None
    axes, kept, _ = np.linalg.svd(mean_rotation)
    return axes[:, 0] if 1 - kept[1] > max(_TURNED, 3 * (1 - kept[0])) else None


def _across(normal: RealArray, reason: str, ups: tuple[str, str, str] = ("x", "-y", "-z")) -> _Plane:
    """The plane with this normal. Motion cannot tell up from down, so `ups` gives the signs: a camera's by default."""
    up = ups[int(np.argmax(np.abs(normal)))]
    cosine = float(normal @ _unit(up))
    return _Plane(up, reason, None if abs(cosine) > _ALIGNED else normal * np.sign(cosine))


def _may_be_climb(points: RealArray, mean_rotation: RealArray | None, up: str) -> bool:
    """Whether a ground robot on hills or a drone could move so, with `up` up."""
    points = np.column_stack([_along(points, axis) for axis in (*_GROUND[up], up)])
    x, y, z = _spread(points)
    if z < _LEAST_RISE or min(x, y) > _FLAT * z:
        return True
    (length, width, depth), axes = _principal(points)
    if width < _FLAT * length / 4:  # a straight run
        return bool(z < max(_TALLEST_LIFT, x, y))
    if depth > _FLAT * width or abs(axes[2, 2]) > _HILL:
        return True
    # A ground robot that had driven this curve would have turned. This body stayed upright.
    if mean_rotation is not None and np.linalg.norm(_unit(up) @ mean_rotation) > 1 - _TURNED / 2:
        return True
    # It travels nearly level, whatever it climbs on the spot.
    moves = np.diff(points[:: max(1, len(points) // 100)], axis=0)
    travel = np.hypot(moves[:, 0], moves[:, 1])
    return bool(travel[np.abs(moves[:, 2]) < _GRADE * travel].sum() > 0.9 * travel.sum())


def _from_motion(points: RealArray, mean_rotation: RealArray | None, usual_up: str | None, refuse: bool) -> _Plane:
    """Test the `usual_up` of the format, or z. Where another plane fits as well, refuse or give a doubt."""
    up = usual_up or "z"
    usual = _Plane(up, f"{'as usual in such a file' if usual_up else 'assumed'}; --up overrides")
    if len(points) < 5:
        return usual
    heights = _along(points, up)
    if (axis := _turning_axis(mean_rotation)) is not None:
        if abs(axis @ _unit(up)) > _HILL:
            return _Plane(up, f"it turns about {up[-1]}")
        if _spread(points @ axis) < _FLAT * _spread(heights):
            reason = "it moves in that plane and turns within it; --up overrides"
            return _across(axis, reason, ("x", "y", "z")) if usual_up else _across(axis, reason)
    if _may_be_climb(points, mean_rotation, up):
        return usual
    x, y, z = _spread(points)
    spans = f"the track spans {x:.3g} m in x, {y:.3g} m in y and {z:.3g} m in z"
    # No flight goes far below the floor, so the usual axis is then the less likely one.
    if refuse and np.percentile(heights, 2) < -_LEAST_RISE:
        raise UnpredictableError(
            f"{spans}, so it is unclear which way is up;"
            " pass --up z if z is the height, --up -y for a camera's frame, or another axis"
        )
    return replace(usual, doubt=f"{spans}, and {up} was taken as up; if it is not, pass --up, such as -y for a camera")


def _in_camera(points: RealArray, frame: str) -> _Plane:
    """A camera may look ahead, down from the ceiling, or anywhere between."""
    if len(points) >= 5:
        (length, width, depth), axes = _principal(points)
        if width > max(_LEAST_RISE, _FLAT * length / 4) and depth < _FLAT * width / 2:
            return _across(axes[2], f"it moves in that plane of the camera's frame {frame}")
    return _Plane("-y", f"{frame} is a camera's frame")


def _points_up(quaternions: RealArray) -> bool:
    """Whether the body's x axis mostly does, as that of a sensor mounted on its side."""
    heights = rotated(np.tile(_unit("x"), (len(quaternions), 1)), quaternions)[:, 2]
    return bool(2 * (np.abs(heights) > np.sqrt(0.75)).sum() > len(heights))


def _headings(plane: _Plane, quaternions: RealArray) -> RealArray | None:
    yaws = yaw_of(*quaternions.T)
    # Where x is within 60 degrees of level, as it nearly always is, the yaw is the heading.
    if plane.up == "z" and not _points_up(_sample(quaternions)):
        return if_measured(yaws)
    # A camera looks along its z, and other bodies along their x. An axis that points up gives no heading.
    for forward in ("z", "x", "y") if plane.up == "-y" else ("x", "z", "y"):
        with np.errstate(all="ignore"):
            ahead, _ = plane.levelled(rotated(np.tile(_unit(forward), (len(yaws), 1)), quaternions))
        if 2 * (np.abs(ahead[np.isfinite(yaws)]) > 0.5).sum() > len(yaws):
            return if_measured(np.where(np.isfinite(yaws), np.angle(ahead), np.nan))
    return None


def on_ground(
    positions: RealArray,
    quaternions: RealArray | None = None,
    *,
    known_up: str | None = None,
    usual_up: str | None = None,
    frame: str = "",
    up: str | None = None,
    refuse: bool = True,
) -> Grounded:
    """Lay poses on the ground. `positions` are (n, 3) in m, and `quaternions` (n, 4) as x, y, z, w.

    The user's `up` comes first, then the `known_up` of the file's format, then the name of the positions' `frame`, and
    last the motion, which tests the format's `usual_up`, or z. A track that belies it is an error, if `refuse`.
    """
    if up not in (None, *_GROUND):
        raise UnpredictableError(f"--up takes one of {', '.join(_GROUND)}")
    words = re.findall(r"[a-z]+", frame.lower())
    if up or known_up:
        plane = _Plane(up or known_up or "z", AS_ASKED if up else AS_STATED)
    elif "optical" in words:
        plane = _in_camera(_sample(positions), frame)
    elif {"ned", "frd"}.intersection(words):
        plane = _Plane("-z", f"z points down in {frame}")
    elif "enu" in words:
        plane = _Plane("z", f"z points up in {frame}")
    else:
        # ROS puts z up in these frames, so only clear evidence overrules it.
        by_convention = bool({"map", "odom"}.intersection(words))
        plane = _from_motion(_sample(positions), _mean_rotation(quaternions), usual_up, refuse and not by_convention)
        plane = replace(plane, doubt="") if by_convention else plane
    ground, heights = plane.levelled(positions)
    headings = None if quaternions is None else _headings(plane, quaternions)
    return Grounded(ground, heights, headings, str(plane), plane.up, plane.doubt)
