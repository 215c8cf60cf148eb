"""From a table's poses to tracks in seconds and metres on the ground, with what was assumed on the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import RealArray
from ...core.errors import UnpredictableError
from ...core.points import from_above
from ..bag.separation import least_hop
from ..evidence import Finding, Flags, asked_or_stated
from ..geodesy import east_north_up, on_earth
from ..ground_plane import Grounded, on_ground
from ..lengths import PER_METRE, assume_metres, vigour_of
from ..orientation import if_measured
from ..recording import Recording, Track
from .bodies import Body, Choice
from .cells import is_value, is_whole
from .clock import find_clock
from .columns import CHOOSE, Column, Role, listed
from .facing import headings_of
from .headings import Plainness
from .poses import Poses, poses_of
from .rows import Readings
from .table import Table

_ASSUMED = "assumed; --length-unit overrides"
# m. No two robots stay this near each other.
_SAME_PLACE = 0.1


def _length_unit(body: Body, table: Table, flags: Flags) -> Finding[str]:
    """The unit of the columns that have none of their own, or of all if the user overrules them."""
    if body.geographic:
        return Finding("m", "from degrees of latitude and longitude on WGS 84")
    stated = body.x.unit or body.y.unit or table.stated.length_unit
    return asked_or_stated(flags.length_unit, stated, "--length-unit", flags) or Finding("m", _ASSUMED)


def _units(body: Body, unit: str) -> list[str]:
    """Those of x, y and z. Each column keeps its own, unless the user overruled that of x."""
    overruled = not body.geographic and (body.x.unit or body.y.unit) not in ("", unit)
    return [column.unit if column and column.unit and not overruled else unit for column in (body.x, body.y, body.z)]


def _in_metres(poses: Poses, unit: str) -> Poses:
    """Scale the lengths. Degrees stay as they are."""
    return replace(poses, points=poses.points / [PER_METRE.get(own, 1.0) for own in _units(poses.body, unit)])


def _projected(points: RealArray, body: Body) -> RealArray:
    """Turn longitudes, latitudes and altitudes into metres."""
    degrees = np.degrees(points[:, :2]) if body.x.unit == "rad" else points[:, :2]
    # MAVLink and many receivers count in ten millionths of a degree.
    if is_whole(degrees) and np.abs(degrees).max() > 1e5:
        degrees = degrees / 1e7
    longitudes, latitudes = degrees.T
    if on_earth(latitudes, longitudes).mean() <= 0.5:
        raise UnpredictableError(f"{body.y} and {body.x} hold no latitude and longitude; give them in decimal degrees")
    return east_north_up(latitudes, longitudes, points[:, 2])


def _is_robot(poses: Poses, first: Poses) -> bool:
    """Whether a position beside the first is another robot's, and no estimate or goal. Numbered ones always are."""
    numbered = poses.body.x.owner[-1:].isdigit() and not poses.body.companion
    if poses.body is first.body or numbered:
        return True
    order = np.argsort(first.times, kind="stable")
    beside = np.column_stack([np.interp(poses.times, first.times[order], axis) for axis in first.points[order].T])
    apart = np.median(np.linalg.norm((poses.points - beside)[:, :2], axis=1)) > _SAME_PLACE
    # A goal changes now and then, and a robot all the while that the other does.
    own_moves, first_moves = (np.diff(each.points[:, :2], axis=0).any(axis=1).sum() for each in (poses, first))
    return bool(apart and (own_moves > first_moves / 10 or not poses.body.companion))


def _frame(table: Table, body: Body) -> str:
    """The frame's name: from a column of them, else as stated, else in the heading, as in x_ned."""
    named = [column for column in table.columns if column.words[-2:] == ("frame", "id") and "child" not in column.words]
    names = (cell for column in named for cell in table.cells_in(column.index) if not is_value(cell))
    return next(names, "") or table.stated.frame or body.x.text


def _grounded(robots: Sequence[Poses], table: Table, flags: Flags) -> Grounded:
    """Find the one plane that the robots of a file share."""
    body = robots[0].body
    points = np.concatenate([poses.points for poses in robots])
    turned = all(poses.facing.shape[1] == 4 for poses in robots)
    quaternions = np.concatenate([poses.facing for poses in robots]) if turned else None
    if body.geographic:
        ground = on_ground(_projected(points, body), quaternions, known_up="z")
        return replace(ground, plane="east-north, tangent at the first fix")
    if not body.z and flags.up and flags.up[-1] != "z":
        raise UnpredictableError(f"--up {flags.up} needs three coordinates, and only {body.x} and {body.y} are known")
    if not flags.up and (flags.columns or not (body.z or table.known_up)):
        return replace(on_ground(points, quaternions, known_up="z"), plane="x-y (as asked)" if flags.columns else "x-y")
    by_compass = table.headed and not table.kind and body.z and Plainness.COMPASS in (body.x.rank, body.z.rank)
    guessed = _z_is_a_guess(body, table)
    ground = on_ground(
        points,
        quaternions,
        known_up="z" if by_compass else table.known_up,
        usual_up=table.usual_up,
        frame=_frame(table, body),
        up=flags.up,
        # In space, a hit is the same whichever way is up.
        refuse=flags.axes == 2 and not guessed,
    )
    if ground.doubt and guessed and flags.axes == 2:
        return replace(
            ground, doubt=f"{body.z} was left out; if it is a direction on the ground, pass --up, such as -y"
        )
    return ground


def _z_is_a_guess(body: Body, table: Table) -> bool:
    """A fourth and last column without a name may as well be a heading or a speed."""
    return not (table.headed or table.kind or body.facing)


def _headings(poses: Poses, ground: Grounded, rows: slice) -> RealArray | None:
    if ground.headings is not None:
        return if_measured(ground.headings[rows])
    if poses.facing.shape[1] != 1 or ground.up not in ("z", "-z"):
        return None
    angles = poses.facing[:, 0]
    unit = poses.body.facing[0].unit
    if ground.up == "z":
        return headings_of(angles, ground.positions[rows], unit)
    # The angle runs from north to east, which have changed places.
    mirrored = headings_of(angles, 1j * ground.positions[rows].conj(), unit)
    return None if mirrored is None else np.pi / 2 - mirrored


def _doubt(track: Track, unit: Finding[str], flags: Flags) -> str:
    """Say what the numbers leave open. Refuse what they rule out, unless the user has settled it."""
    positions = from_above(track.positions)
    points = np.column_stack([positions.real, positions.imag])
    usable = points[np.argsort(track.times, kind="stable")]
    if least_hop(usable[(np.abs(usable) < 1e100).all(axis=1)]):
        doubt = f"{track.name} keeps leaping away and back, as if the rows were of several robots"
        if flags.columns:
            return doubt
        raise UnpredictableError(f"{doubt}; to name the column that tells them apart, or to go on, {CHOOSE}")
    if unit.reason != _ASSUMED:
        return ""
    if 1 < abs(positions[0]) < 202 and 0 < np.abs(positions - positions[0]).max() < 0.02:
        return f"{track.name} moves under 2 cm; if these are latitude and longitude, head them lat and lon"
    return assume_metres(track.name, vigour_of(track.times, points), _ASSUMED).doubt


def _columns_taken(body: Body, track: Track, table: Table, robot: Column | None) -> str:
    taken: dict[str, Sequence[Column | None]] = {
        "time": [body.time, body.nanoseconds],
        "longitude" if body.geographic else "x": [body.x],
        "latitude" if body.geographic else "y": [body.y],
        "z": [] if track.heights is None else [body.z],
        "robots": [robot],
        "headings": [] if track.headings is None else body.facing,
    }
    parts = "; ".join(f"{what} from {listed(filter(None, columns))}" for what, columns in taken.items() if any(columns))
    return f"{table.kind}: {parts}" if table.kind else parts


def _other_positions(table: Table, robots: Sequence[Poses], flags: Flags) -> str:
    taken = {poses.body.x.index for poses in robots}
    others = [
        column for column in table.columns if column.role in (Role.X, Role.LONGITUDE) and column.index not in taken
    ]
    companions = [poses.body.x for poses in robots if poses.body.companion]
    if companions:
        return f"{listed(companions)} was taken for another robot's position; --columns chooses one robot"
    if not others or flags.columns or table.kind:
        return ""
    return f"{listed(others)} may hold another position, and was left out; --columns chooses it"


def _track(poses: Poses, clock: Finding[float], ground: Grounded, rows: slice, table: Table, axes: int) -> Track:
    """Make one robot's track from its `rows` of the `ground`."""
    body = poses.body
    used = [column for column in (body.x, body.y, body.z)[: axes if ground.up[-1] == "z" else 3] if column]
    source = f"columns {listed(used[:-1])} and {used[-1]}".replace("column ", "")
    has_heights = body.z and not (axes == 2 and ground.up == "z" and _z_is_a_guess(body, table))
    return Track(
        poses.name,
        source,
        poses.times / clock.value,
        ground.positions[rows],
        headings=_headings(poses, ground, rows),
        heights=ground.heights[rows] if has_heights else None,
    )


def _units_taken(body: Body, unit: Finding[str]) -> str:
    units = [unit.value] if body.geographic else _units(body, unit.value)[: 3 if body.z else 2]
    return f"{', '.join(units) if len(set(units)) > 1 else units[0]} ({unit.reason})"


def to_recording(name: str, choice: Choice, readings: Readings, flags: Flags) -> Recording:
    """Make the tracks. A robot without a name of its own is called `name`."""
    table = choice.table
    robots, losses = poses_of(choice, readings, flags.axes)
    clock = find_clock(robots, table, readings, flags)
    unit = _length_unit(robots[0].body, table, flags)
    robots = [_in_metres(poses, unit.value) for poses in robots]
    robots = [poses for poses in robots if table.kind or _is_robot(poses, robots[0])]
    ground = _grounded(robots, table, flags)
    notes = [*table.notes, *readings.notes, *losses, _other_positions(table, robots, flags)]
    notes += [clock.doubt, unit.doubt, ground.doubt]
    if flags.frame_rate and not clock.reason.startswith("frames"):
        notes.append("--frame-rate was set aside, since the file has its own times")

    tracks: list[Track] = []
    rows = slice(0, 0)
    for poses in robots:
        rows = slice(rows.stop, rows.stop + len(poses.times))
        track = _track(poses, clock, ground, rows, table, flags.axes)
        track.name = track.name or name
        if any(other.name == track.name for other in tracks):
            track.name += f" ({len(tracks) + 1})"
        track.assumed = {
            "columns": _columns_taken(poses.body, track, table, choice.robot if readings.robots else None),
            "units": _units_taken(poses.body, unit),
            "plane": ground.plane,
            "time": clock.reason,
        }
        notes.append(_doubt(track, unit, flags))
        tracks.append(track)
    return Recording(name, tracks, list(filter(None, notes)))
