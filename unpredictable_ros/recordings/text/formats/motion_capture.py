"""The exports of OptiTrack Motive, Vicon Tracker and Nexus, and Qualisys Track Manager."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ....core.errors import UnpredictableError
from ..cells import is_value, read_optional
from ..columns import AXES, QUATERNION, UNITS, Column, Role
from ..delimited import Head
from ..statements import Stated
from ..table import Table

_MOTIVE = re.compile(r'\s*"?Format Version"?\s*?([,;\t|])', re.I)
# Markers are tracks only where no rigid body was exported.
_MOTIVE_KINDS = ("rigid body", "marker", "rigid body marker", "bone", "bone marker")
_MOTIVE_ROLES = {"position": AXES, "rotation": QUATERNION}

_VICON = re.compile(r'\s*"?Frame"?\s*?([,;\t|])\s*"?Sub Frame', re.I)
_VICON_POSITIONS = re.compile(r'\s*"?(Objects|Segments|Trajectories)"?[\s,;|"]*$', re.I)
_VICON_OTHERS = re.compile(r'\s*"?(Devices|Joints|Model Outputs)"?[\s,;|"]*$', re.I)
_VICON_SECTION = re.compile(f"{_VICON_POSITIONS.pattern}|{_VICON_OTHERS.pattern}|\\s*Events", re.I)
_VICON_ROLES = AXES | {f"t{axis}": role for axis, role in AXES.items()}
_VICON_ROLES |= {f"r{axis}": role for axis, role in QUATERNION.items()}

_QUALISYS = re.compile(r'\s*"?(?:MARKER|BODY)_NAMES"?([,;\t|])')
_QUALISYS_BODY_WIDTH = 16  # a position, three angles, a residual and a matrix


def _signature(head: Head, pattern: re.Pattern[str]) -> tuple[int, str] | None:
    """The first line that matches, and its delimiter."""
    return next(((at, match[1]) for at, line in enumerate(head.lines) if (match := pattern.match(line))), None)


def _labelled(columns: Sequence[Column], unlabelled: str) -> list[Column]:
    """Pass over the bodies whose names start as `unlabelled`, if there are others."""
    known = [column for column in columns if not column.owner.startswith(unlabelled)]
    return known if any(column.role is Role.X for column in known) else list(columns)


def _rate_among(cells: Sequence[str]) -> Stated:
    """State the first of these cells that can be a frame rate."""
    return Stated(frame_rate=next((float(rate) for rate in read_optional(cells) if 0 < rate < 1e6), 0.0))


def motive(head: Head) -> Table | None:
    """A row of settings comes first, then rows of each column's type, name, quantity and axis."""
    if not (found := _signature(head, _MOTIVE)):
        return None
    start, delimiter = found
    rows = head.cells(delimiter)
    last = next((at for at in range(start, len(rows)) if rows[at][0].lower() == "frame"), None)
    if last is None:
        return None
    settings = dict(zip(map(str.lower, rows[start]), rows[start][1:], strict=False))
    unit = UNITS.get(settings.get("length units", "").lower(), "")
    axes = rows[last]
    described = [row + [""] * len(axes) for row in rows[start + 1 : last] if any(row)]
    # Older versions do not label these rows.
    types = next((at for at, row in enumerate(described[:-2]) if set(map(str.lower, row)) & set(_MOTIVE_KINDS)), None)
    if types is None:
        raise UnpredictableError("this Motive export names no rigid body or marker; export it with its header")
    kinds = [kind.lower() for kind in described[types]]
    columns = [Column.headed(0, axes[0]), Column.headed(1, axes[1]).playing(Role.TIME)]
    for index in range(2, len(axes)):
        owner = described[types + 1][index]
        quantity = described[-1][index].lower()
        axis = axes[index].lower()
        column = Column.headed(index, f"{owner} {quantity} {axis}".strip())
        role = _MOTIVE_ROLES.get(quantity, {}).get(axis)
        columns.append(replace(column, role=role, owner=owner, unit=unit if quantity == "position" else ""))
    placed = {kinds[column.index] for column in columns if column.role is Role.X}
    if not (kind := next((kind for kind in _MOTIVE_KINDS if kind in placed), None)):
        raise UnpredictableError("this Motive export has no positions; export rigid bodies or markers")
    table = Table(columns, rows[last + 1 :], head.rows(last + 1, delimiter), delimiter, "OptiTrack Motive export")
    chosen = _labelled([column for column in columns if kinds[column.index] == kind], "Unlabeled")
    return replace(table.with_roles([columns[1], *chosen]), usual_up="y")


def _vicon_name(title: str) -> str:
    """Tracker calls the object cart "Global Angle cart:cart"."""
    subject, _, part = re.sub(r"^Global Angle (\(\w+\) )?", "", title).partition(":")
    return subject if part in ("", subject) else f"{subject}:{part}"


def vicon(head: Head) -> Table | None:
    """Each section has a title, a rate, names, axes, units and then the frames."""
    no_positions = UnpredictableError("this Vicon export has no positions; export objects, segments or trajectories")
    if any(map(_VICON_OTHERS.match, head.lines[:5])) and _signature(head, _VICON):
        head.skip_to(_VICON_POSITIONS)
        if not head.lines:
            raise no_positions
    if not (found := _signature(head, _VICON)):
        return None
    line, delimiter = found
    rows = head.cells(delimiter)
    axes = rows[line]
    blank = [""] * len(axes)
    above = [blank, *(row for row in rows[:line] if any(row))]
    titles = blank if above[-1][0] else above[-1] + blank
    last = next((at for at in range(line + 1, len(rows)) if any(rows[at])), line)
    last = line if rows[last][0].isdigit() else last  # there is no row of units
    units = blank if last == line else rows[last] + blank
    # For a level body the part about z is its heading, whether the angles are helical or Euler's.
    roles = _VICON_ROLES if "rw" in map(str.lower, axes) else _VICON_ROLES | {"rz": Role.YAW}
    columns = []
    owner = ""
    for index, (title, axis, unit) in enumerate(zip(titles, axes, units, strict=False)):
        owner = _vicon_name(title) or owner  # a name stands over the first of its columns only
        column = Column.headed(index, f"{owner} {axis}".strip() + (f" [{unit}]" if unit else ""))
        columns.append(column.playing(roles.get(axis.lower()) if index else Role.FRAME_NUMBER, owner=owner))
    if not any(column.role is Role.X for column in columns):
        raise no_positions
    stated = _rate_among([row[0] for row in reversed(above) if not any(row[1:])])
    frames = head.rows(last + 1, delimiter, _VICON_SECTION)
    table = Table(columns, rows[last + 1 :], frames, delimiter, "Vicon export", stated, usual_up="z")
    return table.with_roles(_labelled(columns, "*"))


def qualisys(head: Head) -> Table | None:
    """Rows of settings name the markers or bodies. The headings, and the frame and time, may be left out."""
    if not (found := _signature(head, _QUALISYS)):
        return None
    line, delimiter = found
    rows = head.cells(delimiter)
    settings = {row[0]: row[1:] for row in rows if not is_value(row[0])}
    names = [name for name in rows[line][1:] if name]
    is_data = [is_value(row[0]) or row[0].upper() == "NULL" for row in rows]
    first = next((at for at in range(line, len(rows)) if is_data[at]), len(rows))
    headings = next((row for row in rows[line + 1 : first] if any(cell.endswith(" X") for cell in row)), None)
    if headings:
        starts = [index for index, heading in enumerate(headings) if heading.split()[-1:] == ["X"]]
    else:
        filled = [index for row in rows[first : first + 1] for index, cell in enumerate(row) if cell]
        width = _QUALISYS_BODY_WIDTH if rows[line][0] == "BODY_NAMES" else 3
        starts = filled[len(filled) % width :: width]
    if len(starts) != len(names) or starts[:1] not in ([0], [2]):
        raise UnpredictableError("this Qualisys export is not clear; export 3D or 6D data with the column header")
    columns = [Column.headed(index, text) for index, text in enumerate(headings or [""] * len(rows[first]))]
    known = [columns[1].playing(Role.TIME, unit="s")] if starts[0] else []
    for name, start in zip(names, starts, strict=True):
        for column, role in zip(columns[start:], AXES.values(), strict=False):
            known.append(column.playing(role, unit="mm", owner=name))
    stated = _rate_among(settings.get("FREQUENCY", [])[:1])
    table = Table(columns, rows[first:], head.rows(first, delimiter), delimiter, "Qualisys export", stated)
    return replace(table.with_roles(known), usual_up="z", lost_at_origin=True)
