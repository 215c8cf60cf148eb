"""Chooses the columns of each moving body, from the user's flags or else from the columns' roles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...core.errors import UnpredictableError
from ...core.settings import suggestion
from ..evidence import Flags
from ..lengths import PER_METRE
from .columns import CHOOSE, QUATERNION, Column, Role, listed
from .dates import TIME_OF_DAY
from .headings import Plainness
from .table import Table
from .unnamed import in_order

# A detector gives the corners of its boxes as x1, y1, x2, y2.
_BOX = {"w", "h", "width", "conf", "confidence", "score", "class"}
_CALLED = {
    Role.TIME: "the time",
    Role.X: "the x position",
    Role.Y: "the y position",
    Role.Z: "the height z",
    Role.LONGITUDE: "the longitude",
    Role.LATITUDE: "the latitude",
    Role.ROBOT: "the robot",
}


@dataclass(frozen=True)
class Body:
    """The columns of one moving thing. Without a `time`, each row is a frame.

    `facing` is an angle, a quaternion or a rotation matrix. A `companion` may be a start or an estimate of the first
    body, and is a robot only if its numbers say so.
    """

    time: Column | None
    x: Column
    y: Column
    z: Column | None = None
    nanoseconds: Column | None = None
    facing: Sequence[Column] = ()
    validities: Sequence[Column] = ()
    companion: bool = False

    @property
    def geographic(self) -> bool:
        """Whether x is the longitude, and y the latitude."""
        return self.x.role is Role.LONGITUDE

    @property
    def name(self) -> str:
        return f"robot{self.x.owner}" if self.x.owner.isdigit() else self.x.owner

    @property
    def columns(self) -> list[Column]:
        parts = (self.time, self.nanoseconds, self.x, self.y, self.z, *self.facing, *self.validities)
        return [column for column in parts if column]


@dataclass(frozen=True)
class Choice:
    """The `bodies` stand side by side in each row of the `table`. The column `robot` names those that take turns."""

    table: Table
    bodies: Sequence[Body]
    robot: Column | None


def _best(columns: Sequence[Column], role: Role, owner: str = "") -> list[Column]:
    """The columns with the best claim to a role. Among equals, the `owner`'s come first."""
    claimants = [column for column in columns if column.role is role and (column.rank or column.owner == owner)]
    top = max(((column.rank, column.owner == owner) for column in claimants), default=None)
    return [column for column in claimants if (column.rank, column.owner == owner) == top]


def _only(columns: Sequence[Column], role: Role, owner: str = "") -> Column:
    """The one column that plays a role."""
    best = _best(columns, role, owner)
    if len(best) == 1:
        return best[0]
    if best:
        raise UnpredictableError(f"{_CALLED[role]} could be any of {listed(best)}; {CHOOSE}")
    named = listed(column for column in columns if column.text)
    untimed = "; if the rows have no time, pass --frame-rate HZ" if role is Role.TIME else ""
    raise UnpredictableError(f"no column is named like {_CALLED[role]} among {named}; {CHOOSE}{untimed}")


def _nanoseconds(columns: Sequence[Column], seconds: Column | None) -> Column | None:
    if not seconds or seconds.unit != "s":
        return None
    return next((other for other in columns if other.unit == "ns" and other.words == seconds.words), None)


def _time(table: Table, owner: str, flags: Flags) -> Column | None:
    """The body's own time, else the table's, else the frame's number, else a column of dates."""
    fractions = {part.index for column in table.columns if (part := _nanoseconds(table.columns, column))}
    columns = [column for column in table.columns if column.index not in fractions]
    own = [column for column in columns if owner and column.owner == owner]
    for candidates in (own, columns):
        if _best(candidates, Role.TIME, owner):
            return _only(candidates, Role.TIME, owner)
    dated = (column for column in columns if any(map(TIME_OF_DAY.search, table.cells_in(column.index)[:1])))
    found = _best(columns, Role.FRAME_NUMBER) or ([] if flags.frame_rate else list(dated))
    if found or flags.frame_rate or table.kind:
        return found[0] if found else None
    return _only(columns, Role.TIME)


def _facing(columns: Sequence[Column], owner: str) -> list[Column]:
    """A quaternion, else a matrix, else one angle, else nothing."""
    parts = [_best(columns, role, owner) for role in QUATERNION.values()]
    if all(len(found) == 1 for found in parts):
        return [found[0] for found in parts]
    angles = _best(columns, Role.YAW, owner)
    return _best(columns, Role.MATRIX) or (angles if len(angles) == 1 else [])


def check_units(x: Column, y: Column) -> None:
    """Refuse two coordinates whose units are no lengths, or unclear."""
    for axis in (x, y):
        if axis.role in (Role.LONGITUDE, Role.LATITUDE) or axis.unit == "deg":
            raise UnpredictableError(f"{axis} is a latitude or longitude; give both, headed lat and lon")
        if not axis.may_be_length:
            raise UnpredictableError(f"the unit of {axis} is unknown; head it with one of {', '.join(PER_METRE)}")
    if bool(x.unit) != bool(y.unit) and (x.unit or y.unit) != "m":
        raise UnpredictableError(f"only one of {x} and {y} has a unit; put one in both headings")


def _completed(body: Body, columns: Sequence[Column], table: Table, flags: Flags) -> Body:
    """Add what the other `columns` tell of the body. In the plane a doubtful height is left out, not refused."""
    owner = body.x.owner
    unused = [column for column in columns if column not in body.columns]
    if not body.geographic:
        check_units(body.x, body.y)
    heights = _best(unused, Role.Z, owner)
    if flags.axes == 3 and not (body.z or heights or (table.headed and not table.kind)):
        raise UnpredictableError("there are an x and a y, but no height; leave out --axes 3")
    z: Column | None
    if flags.axes == 3:
        z = body.z or _only(unused, Role.Z, owner)
        check_units(z if body.geographic else body.x, z)
    else:
        z = next((column for column in heights if column.may_be_length), None)
    # A receiver's flag says nothing of an x and a y beside it.
    flagged = body.geographic or (table.kind and not flags.columns)
    validities = [column for column in unused if column.invalid] if flagged else []
    nanoseconds = _nanoseconds(table.columns, body.time)
    return replace(body, z=z, nanoseconds=nanoseconds, facing=_facing(unused, owner), validities=validities)


def _named(columns: Sequence[Column], name: str) -> Column:
    """The column that the user means by a name or a number."""
    if re.fullmatch(r"[0-9]{1,6}", name):
        if not 1 <= int(name) <= len(columns):
            raise UnpredictableError(f"--columns asks for column {name}; give a number from 1 to {len(columns)}")
        return columns[int(name) - 1]
    wanted = Column.headed(0, name)

    def likeness(column: Column) -> int:
        alike = bool(wanted.words) and column.words == wanted.words and wanted.unit in ("", column.unit)
        return (column.text == name) + (column.text.lower() == name.lstrip("# ").lower()) + alike

    if not (top := max(map(likeness, columns))):
        known = [" ".join(column.text.split())[:60] for column in columns if column.text]
        remedy = suggestion(name, known) if known else "there is no header, so give numbers"
        raise UnpredictableError(f"--columns names {name[:60]!r}, which is not a column; {remedy}")
    found = [column for column in columns if likeness(column) == top]
    if len(found) > 1:
        raise UnpredictableError(f"{name!r} could be any of {listed(found)}; {CHOOSE}")
    return found[0]


def _as_asked(table: Table, flags: Flags) -> Choice:
    chosen = [_named(table.columns, name) for name in flags.columns]
    if len(chosen) - flags.axes not in ((0, 1, 2) if flags.frame_rate else (1, 2)) or len(set(chosen)) < len(chosen):
        raise UnpredictableError(
            "--columns takes three or four different columns: TIME X Y [ROBOT];"
            " with --axes 3 it takes four or five: TIME X Y Z [ROBOT]"
        )
    time = chosen.pop(0) if len(chosen) > flags.axes else None
    robot = chosen.pop() if len(chosen) > flags.axes else None
    if robot and flags.axes == 2 and robot.role is Role.Z and robot.text:
        raise UnpredictableError(f"--columns takes {robot} for the robots' names; add --axes 3 if it is the height")
    x, y, *z = chosen
    if x.role is Role.LATITUDE:
        x, y = y, x
    if (x.role is Role.LONGITUDE) != (y.role is Role.LATITUDE):
        check_units(x, y)
    body = Body(time, x if table.kind else replace(x, owner=""), y, z[0] if z else None)
    others = [column for column in table.columns if column not in (x, robot)]
    return Choice(table, [_completed(body, others, table, flags)], robot)


def _owned_bodies(table: Table, flags: Flags) -> list[Body]:
    """One body for each name that has an x and a y of its own."""
    owned: dict[str, list[Column]] = {}
    for column in table.columns:
        if column.role and column.owner:
            owned.setdefault(column.owner, []).append(column)
    bodies = []
    for owner, columns in owned.items():
        xs, ys = (_best(columns, role, owner) for role in (Role.X, Role.Y))
        if xs and ys:
            bodies.append(_completed(Body(_time(table, owner, flags), xs[0], ys[0]), columns, table, flags))
    return bodies


def _plainest_body(table: Table, flags: Flags) -> Body:
    geographic = not _best(table.columns, Role.X) and _best(table.columns, Role.LATITUDE)
    x = _only(table.columns, Role.LONGITUDE if geographic else Role.X)
    y = _only(table.columns, Role.LATITUDE if geographic else Role.Y, x.owner)
    body = Body(_time(table, "", flags), replace(x, owner=""), y)
    return _completed(body, [column for column in table.columns if column != x], table, flags)


def _side_by_side(table: Table, flags: Flags) -> list[Body]:
    """The bodies with names of their own, in a table of no known format."""
    bodies = _owned_bodies(table, flags)
    are_corners = len(bodies) > 1 and any(_BOX.intersection(column.words[:1]) for column in table.columns)
    return [] if are_corners else bodies


def _companions(table: Table, flags: Flags) -> list[Body]:
    """Beside a plain x, x2 or bob_pos_x may be a second robot. x0 is a start, and lighthouse.x an estimate."""
    try:
        others = _side_by_side(table, flags)
    except UnpredictableError:  # no other column may cost the plain one
        return []
    return [
        replace(body, companion=True)
        for body in others
        if body.x.rank == Plainness.OWNED_POSITION or re.fullmatch(r"robot[1-9]\d*", body.name)
    ]


def _by_roles(table: Table, flags: Flags) -> list[Body]:
    """The plainest x wins. Where there is none, robots stand side by side."""
    if table.kind:
        return _owned_bodies(table, flags) or [_plainest_body(table, flags)]
    plainest = _best(table.columns, Role.X) or _best(table.columns, Role.LONGITUDE)
    if len(plainest) != 1 and all(column.owner for column in plainest):
        bodies = _side_by_side(table, flags)
        if len(bodies) > 1 or (bodies and bodies[0].name[-1].isdigit()):
            return bodies
    body = _plainest_body(table, flags)
    return [body, *(_companions(table, flags) if body.x.rank >= Plainness.PLACED else [])]


def _with_bare_quaternion(table: Table) -> Table:
    """Beside another position, x, y, z and w of length 1 are its orientation."""
    if sum(column.role in (Role.X, Role.LONGITUDE) for column in table.columns) < 2:
        return table
    for start in range(len(table.columns) - 3):
        four = table.columns[start : start + 4]
        letters = ["".join(column.words)[-1:] for column in four]
        indices = range(start, start + 4)
        spells_quaternion = "".join(letters) in ("xyzw", "wxyz")
        if spells_quaternion and table.holds_quaternions(indices) and table.numbers_in(indices).any():
            turned = [column.playing(QUATERNION[letter]) for column, letter in zip(four, letters, strict=True)]
            return table.with_roles([*table.columns, *turned])
    return table


def choose(table: Table, flags: Flags) -> Choice:
    """Find the bodies: by the user's `--columns`, else by the format or the headings, else by the columns' order."""
    table = _with_bare_quaternion(table)
    if not table.headed and not table.kind:
        try:
            table = in_order(table, flags.frame_rate)
        except UnpredictableError:
            if not flags.columns:  # with them, the order only tells of the height and the orientation
                raise
    if flags.columns:
        return _as_asked(table, flags)
    bodies = _by_roles(table, flags)
    by_rows = len(bodies) == 1 or bodies[1].companion
    robot = _only(table.columns, Role.ROBOT) if by_rows and _best(table.columns, Role.ROBOT) else None
    return Choice(table, bodies[:1] if robot else bodies, robot)
