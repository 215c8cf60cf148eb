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
from .bodies import Choice
from .cells import Numbers, is_value, read_dates, read_optional
from .columns import CHOOSE, Column
from .dates import TIME_OF_DAY
from .table import Row, Table

MAX_ROBOTS = 1000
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


def read_rows(choice: Choice, flags: Flags) -> Readings:
    """A bad time or position is refused. In any other column it counts as missing, and costs no pose."""
    if len(choice.bodies) > MAX_ROBOTS:
        raise UnpredictableError(f"there are more robots than the limit of {MAX_ROBOTS}; {CHOOSE}")
    first = choice.bodies[0]
    sure = [body for body in choice.bodies if not body.companion]
    times = {column.index: column for body in sure for column in (body.time, body.nanoseconds) if column}
    axes = {column.index: column for body in sure for column in (body.x, body.y, body.z)[: flags.axes] if column}
    strict = times | axes
    used = {column.index for body in choice.bodies for column in body.columns}
    rows = whole_rows(choice.table, list(strict.values())[: None if len(sure) == 1 else 1])
    batches = _batches(rows, sorted(used | ({choice.robot.index} if choice.robot else set())))
    if (opening := next(batches, None)) is None:
        raise UnpredictableError("there is no row of poses; give a recording of a moving robot")

    stamps = zip(opening.lines, opening.cells[first.time.index] if first.time else (), strict=False)
    line, stamp = next((pair for pair in stamps if is_value(pair[1])), (opening.lines[0], ""))
    dates = set(times) if TIME_OF_DAY.search(stamp) else set()
    robot = choice.robot
    if robot and not flags.columns and not _names_robots(opening.cells[robot.index]):
        robot = None
    numbers = Numbers(_MARKS.get(flags.decimal or "") if choice.table.delimiter else ".", choice.table.delimiter)
    robots: dict[str, int] = {}
    parts: dict[int, list[RealArray]] = {index: [] for index in used}
    owners, lines = [], []
    for batch in chain([opening], batches):
        numbers.learn([batch.cells[index] for index in strict if index not in dates], batch.lines)
        for index, part in parts.items():
            cells = batch.cells[index]
            if index in dates:
                part.append(read_dates(cells, batch.lines))
            else:
                part.append(
                    numbers.read(cells, batch.lines, strict[index]) if index in strict else read_optional(cells)
                )
        lines.append(np.array(batch.lines))
        owners.append(
            _owners(batch.cells[robot.index], robots, robot) if robot else np.zeros(len(batch.lines), np.int64)
        )

    unproven = numbers.mark == "," or numbers.assumed
    return Readings(
        lines=np.concatenate(lines),
        numbers={index: np.concatenate(parts.pop(index)) for index in used},
        robots=list(robots),
        owners=np.concatenate(owners),
        first_time=f"line {line}: the time {stamp.strip()[:40]!r}",
        dated=bool(dates),
        notes=[f"{numbers.mark!r} was taken as the decimal mark; --decimal overrides"] if unproven else [],
    )
