"""Reads the chosen columns of all rows as numbers, in the file's own units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from statistics import median_high

import numpy as np

from ...core.arrays import IntArray, RealArray
from ...core.errors import UnpredictableError
from ..evidence import Flags
from .bodies import Body, Choice
from .cells import Numbers, is_value, read_dates, read_optional
from .columns import CHOOSE, Column, Role
from .dates import TIME_OF_DAY
from .table import Row, Table

MAX_ROBOTS = 1000
_Values = dict[int, RealArray]  # by the columns' indices
_BATCH = 5000
_MARKS = {"point": ".", "comma": ","}
_UNSEEN = re.compile(r"[\x00-\x08\x0e-\x1f\u200b\ufeff\ufffd]")


@dataclass(frozen=True, eq=False)
class Readings:
    """The `numbers` of each chosen column, by its index, with NaN where a row has none.

    `owners` gives each row's place in `robots`, or -1 if it names none. `first_time` cites the first stamp.
    """

    lines: IntArray
    numbers: dict[int, RealArray]
    robots: list[str]
    owners: IntArray
    first_time: str
    dated: bool
    notes: list[str]


@dataclass(frozen=True)
class _Batch:
    lines: Sequence[int]
    cells: dict[int, Sequence[str]]


def whole_rows(table: Table, needed: Sequence[Column]) -> Iterator[Row]:
    """Give each row a cell for every column. One that ends before the `needed` columns do is left blank."""
    width = len(table.columns)
    blank = [""] * width
    reach = max(column.index for column in needed)
    # Between spaces a missing value shifts the rest, so only whole rows will do.
    least = max(2, reach + 1, median_high(map(len, table.sample)) if table.delimiter == " " else 0)
    first = needed[0].index
    heading = needed[0].text.lstrip("# ").split(" [")[0]
    repeatable = bool(heading) and not is_value(heading)  # files that were joined repeat their header
    for row in table.rows:
        cells = row.cells
        if len(cells) < least or not cells[reach]:
            yield Row(row.line, blank)
        elif repeatable and heading in cells[first] and cells[first].lstrip("\ufeff# ").startswith(heading):
            continue
        elif len(cells) > width and "".join(cells[width:]).strip():
            raise UnpredictableError(
                f"line {row.line} has {len(cells)} values for {width} columns ({table.delimiter.join(cells)[:60]!r});"
                " name every column, and save with semicolons if numbers or dates hold commas"
            )
        else:
            yield row if len(cells) >= width else Row(row.line, [*cells, *blank])


def _batches(rows: Iterator[Row], indices: Sequence[int]) -> Iterator[_Batch]:
    pick = itemgetter(*indices)
    while batch := list(islice(rows, _BATCH)):
        columns = zip(*(pick(row.cells) for row in batch), strict=True)
        yield _Batch([row.line for row in batch], dict(zip(indices, columns, strict=True)))


def _owners(cells: Sequence[str], robots: dict[str, int], column: Column) -> IntArray:
    """Each cell's place among the `robots`, to which new names are added."""
    names = {cell: " ".join(_UNSEEN.sub("", cell).split()) for cell in set(cells)}
    owners = [robots.setdefault(names[cell], len(robots)) if names[cell] else -1 for cell in cells]
    if len(robots) > MAX_ROBOTS:
        raise UnpredictableError(f"{column} names more robots than the limit of {MAX_ROBOTS}; {CHOOSE}")
    return np.array(owners, np.int64)


def _names_robots(cells: Sequence[str]) -> bool:
    """Whether a column is neither empty nor a number for each row."""
    filled = [cell for cell in cells if cell.strip()]
    return len(set(filled)) < len(filled)


def _strict_columns(bodies: Sequence[Body], axes: int) -> list[Column]:
    """The times and positions, in which a bad value is refused. Elsewhere it counts as missing, and costs no pose."""
    parts = ((body.time, body.nanoseconds, body.x, body.y, body.z)[: 2 + axes] for body in bodies)
    return list(dict.fromkeys(column for columns in parts for column in columns if column))


def _first_time(batch: _Batch, column: Column | None) -> Row:
    """The first line that has a time, with that cell alone."""
    stamps = zip(batch.lines, batch.cells[column.index] if column else (), strict=False)
    return next((Row(line, [cell]) for line, cell in stamps if is_value(cell)), Row(batch.lines[0], [""]))


def _values(batch: _Batch, indices: set[int], strict: list[Column], dated: bool, numbers: Numbers) -> _Values:
    """Read one batch. If it is `dated`, the first of the `strict` columns holds dates, as may other times."""
    dates = [column for column in strict if dated and (column is strict[0] or column.role is Role.TIME)]
    numeric = [column for column in strict if column not in dates]
    numbers.learn([batch.cells[column.index] for column in numeric], batch.lines)
    values = {column.index: read_dates(batch.cells[column.index], batch.lines) for column in dates}
    values |= {column.index: numbers.read(batch.cells[column.index], batch.lines, column) for column in numeric}
    return values | {index: read_optional(batch.cells[index]) for index in indices - set(values)}


def read_rows(choice: Choice, flags: Flags) -> Readings:
    """Read all rows, a batch at a time, so that their text is never in memory at once."""
    if len(choice.bodies) > MAX_ROBOTS:
        raise UnpredictableError(f"there are more robots than the limit of {MAX_ROBOTS}; {CHOOSE}")
    table = choice.table
    robot = choice.robot
    bodies = [body for body in choice.bodies if not body.companion]
    strict = _strict_columns(bodies, flags.axes)
    used = {column.index for body in choice.bodies for column in body.columns}
    # Where robots stand side by side, a row may lack any one of them.
    rows = whole_rows(table, strict if len(bodies) == 1 else strict[:1])
    batches = _batches(rows, sorted(used | ({robot.index} if robot else set())))
    if (opening := next(batches, None)) is None:
        raise UnpredictableError("there is no row of poses; give a recording of a moving robot")
    if robot and not flags.columns and not _names_robots(opening.cells[robot.index]):
        robot = None
    line, (stamp,) = _first_time(opening, bodies[0].time)
    dated = bool(TIME_OF_DAY.search(stamp))

    numbers = Numbers(_MARKS.get(flags.decimal or "") if table.delimiter else ".", table.delimiter)
    robots: dict[str, int] = {}
    values: list[_Values] = []
    owners: list[IntArray] = []
    lines: list[IntArray] = []
    for batch in chain([opening], batches):
        values.append(_values(batch, used, strict, dated, numbers))
        lines.append(np.array(batch.lines))
        owners.append(_owners(batch.cells[robot.index], robots, robot) if robot else np.zeros_like(lines[-1]))
    unproven = numbers.mark == "," or numbers.assumed
    return Readings(
        lines=np.concatenate(lines),
        numbers={index: np.concatenate([part.pop(index) for part in values]) for index in used},
        robots=list(robots),
        owners=np.concatenate(owners),
        first_time=f"line {line}: the time {stamp.strip()[:40]!r}",
        dated=dated,
        notes=[f"{numbers.mark!r} was taken as the decimal mark; --decimal overrides"] if unproven else [],
    )
