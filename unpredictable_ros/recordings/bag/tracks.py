"""From a body as it was recorded to a track in metres, seen from above, with all that was assumed on the way."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..evidence import AS_ASKED, Finding
from ..geodesy import east_north_up, on_earth
from ..ground_plane import Grounded, on_ground
from ..lengths import PER_METRE, assume_metres, vigour_of
from ..orientation import rotated
from ..recording import Track
from .body import Body
from .names import listing, words_of
from .ranking import has_heading

_LEAST_DROPOUT = 0.1  # m
_UNDER_FLOOR = 0.25  # m
_UPRIGHT = 0.9  # the cosine of 25 degrees
# m/s. A track that would be slower than this in millimetres may as well be in centimetres.
_CRAWL = 0.15


def on_tangent_plane(bodies: Sequence[Body]) -> list[Body]:
    """Turn satellite fixes into m. All share one plane, so that robots keep their places among each other."""
    origin = None
    placed = []
    for body in bodies:
        if body.geodetic:
            body = body.without(~on_earth(body.points[:, 0], body.points[:, 1]), "without a fix")
        if body.geodetic and len(body):
            latitudes, longitudes, altitudes = body.points.T
            origin = origin or (float(latitudes[0]), float(longitudes[0]))
            points = east_north_up(latitudes, longitudes, altitudes, origin)
            if np.isnan(points[:, 2]).all():
                points[:, 2] = 0
            plane = "east-north, tangent to WGS 84 at the first fix"
            body = replace(body, points=points, quaternions=None, frame="", plane=plane)
        placed.append(body)
    return placed


def without_dropouts(body: Body) -> Body:
    """Trackers give exactly 0, 0, 0 for a body that they lost. A robot that is really there did not leap there."""
    zero = np.asarray(~body.points.any(axis=1))
    if not zero.any() or zero.all():
        return body
    steps = np.linalg.norm(np.diff(body.points, axis=0), axis=1)
    moves = steps[~zero[1:] & ~zero[:-1] & np.isfinite(steps)]
    longest = max(_LEAST_DROPOUT, 5 * np.quantile(moves, 0.9) if len(moves) else np.inf)
    edges = np.diff(zero)
    runs = np.append(0, np.cumsum(edges))
    smooth = np.flatnonzero(edges & (steps <= longest))
    reached = np.isin(runs, [*runs[smooth], *runs[smooth + 1]])
    return body.without(zero & ~reached, "that leap to exactly 0, 0, 0, as those of a lost body do,")


def in_metres(body: Body, asked: str | None) -> Body:
    """Scale it by the unit that was `asked` for, or its type's, or else by millimetres if only those are possible."""
    if body.geodetic:
        return replace(body, unit="degrees of latitude and longitude, turned into m")
    if asked:
        unit = Finding(asked, AS_ASKED)
    elif body.unit:
        unit = Finding(body.unit, "as its type has it")
    else:
        in_m = vigour_of(body.moments, body.points)
        in_mm = in_m if in_m.is_possible else vigour_of(body.moments, body.points / PER_METRE["mm"])
        if in_m.is_possible or not in_mm.is_possible or in_mm.speed < _CRAWL:
            return body
        unit = Finding("mm", f"in m it would move at {in_m.speed:.0f} m/s")
        body = body.noting(f"it was read in {unit}; if its lengths are in another unit, pass --length-unit")
    return replace(body, points=body.points / PER_METRE[unit.value], unit=str(unit))


def _assumed_metres(body: Body, note: Callable[[str], None]) -> str:
    """Refuse what no robot can do. Odometry is in m by its type, so there a racing car's swerves are believed."""
    vigour = vigour_of(body.moments, body.points)
    if body.kind == "Odometry":
        vigour = vigour._replace(swerve=0.0)
    unit = assume_metres(listing([body.address]), vigour, "as in all of ROS")
    if unit.doubt:
        note(unit.doubt)
    return str(unit)


def _is_under_floor(body: Body) -> bool:
    """Whether it keeps its y, and goes below z = 0 more steeply than a ramp does, as in a tracker's frame with y up."""
    points = body.finite.points[:: max(1, len(body) // 50)]
    if len(points) < 5 or {"optical", "ned", "frd", "enu"} & {*words_of(body.frame)}:
        return False
    low, high = np.percentile(points, [2, 98], axis=0)
    _, y_range, z_range = high - low
    along_x, _, along_z = np.abs(np.diff(points, axis=0)).T
    steep = along_z[along_z > along_x / 2].sum() > along_z.sum() / 4
    return bool(low[2] < -_UNDER_FLOOR < low[1] and y_range < z_range / 10 and z_range > _UNDER_FLOOR and steep)


def _stays_upright(body: Body) -> bool:
    """Whether its orientation is measured, and keeps its own z along the frame's."""
    if body.quaternions is None or not has_heading(body):
        return False
    return bool(np.nanquantile(rotated(np.array([[0.0, 0.0, 1.0]]), body.quaternions)[:, 2], 0.1) > _UPRIGHT)


def _grounded(body: Body, up: str | None) -> Grounded:
    """See it from above, by the user's `up`, else its type and frame, else its motion."""
    seen_from = partial(on_ground, body.points, body.quaternions, frame=body.frame, refuse=False)
    if body.plane:
        return replace(seen_from(up="z"), plane=body.plane)
    grounded = seen_from(up=up)
    if up:
        return grounded
    doubt = "z was taken for up, though it moves in an upright plane; if another axis is up, pass --up"
    if body.kind == "Odometry":
        # A loop in the air also turns within an upright plane, but it does not go below the floor.
        if grounded.up != "z" and body.frame.endswith(("odom", "map", "world")) and not _is_under_floor(body):
            return replace(seen_from(up="z"), plane=f"x-y with z up (it is odometry in {body.frame})", doubt=doubt)
    elif _is_under_floor(body):
        if _stays_upright(body) and not body.in_array:
            return replace(grounded, doubt=doubt)
        doubt = "y was taken for up, as it keeps its y and goes below z = 0; if z is up, pass --up z"
        return replace(seen_from(up="y"), plane="x-z with y up (z goes below the floor)", doubt=doubt)
    return grounded


def track_of(name: str, body: Body, up: str | None, note: Callable[[str], None]) -> Track:
    """Make the track of a body that is in m, and `note` what the user should know of it. `up` is the user's."""
    units = body.unit or _assumed_metres(body, note)
    grounded = _grounded(body, up)
    for text in filter(None, (*body.notes, grounded.doubt)):
        note(f"{listing([body.address])}: {text}")
    return Track(
        name,
        body.source,
        body.times.copy(),
        grounded.positions,
        None if np.isnan(body.received).all() else body.received.copy(),
        frame=body.frame,
        headings=grounded.headings,
        heights=grounded.heights,
        assumed={"columns": body.fields, "units": units, "plane": grounded.plane, "time": body.clock},
    )
