"""Finds the delimiter, the headings and the first row of an ordinary table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from statistics import median_high

from ...core.errors import UnpredictableError
from .cells import is_value
from .columns import UNITS, Role
from .delimited import COMMENT, Head, cells_of
from .headings import claims
from .statements import stated_in
from .table import Table

# A comma may be a decimal mark, so it comes last.
_DELIMITERS = "\t;| ,"
_COMMENT_MARK = re.compile(r'^\s*"?(#+|%+(?= )|//) *([\w ]+: +)?')
_SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[\[(])")
_PROSE = {"and", "of", "in", "the", "is", "are", "was", "with", "for", "from", "at", "to", "on", "by", "since"}
_ESSENTIALS = ((Role.TIME, Role.FRAME_NUMBER), (Role.X, Role.LONGITUDE), (Role.Y, Role.LATITUDE))
_MESSAGE_PARTS = re.compile(
    r"header|stamp|pose|position|point|transform|translation|orientation|rotation|twist|linear|angular"
)


@dataclass(frozen=True)
class _Header:
    """A line that may hold the headings. Its `merit` is 0 for a comment that only describes the columns in order."""

    at: int
    names: list[str]
    merit: int


@dataclass(frozen=True)
class _Layout:
    """The rows follow the first `skip` lines, and `sample` is their start."""

    delimiter: str
    header: _Header | None
    skip: int
    sample: list[list[str]]

    @property
    def merit(self) -> tuple[int, int, int]:
        """The most rows of numbers win, then the plainest headings, then the delimiter that leaves dates whole."""
        named = self.header.merit if self.header and self.header.merit > 1 else 0
        words = sum(not is_value(cell) for row in self.sample[:1] for cell in row if cell)
        return len(self.sample), named, -words


def _typed_cells(comment: str, width: int) -> list[str] | None:
    """Split a comment into `width` cells. It is typed by hand, so it may be parted otherwise than the values."""
    attempts = (
        re.split(r"[,;|](?![^\[(]*[\])])", comment),
        re.split(r"\t|\s{2,}", comment),
        _SPACE_BEFORE_UNIT.sub("", comment).split(),
        re.split(r"(?<=[\])])\s", comment),
    )
    filled = ([cell for cell in cells if cell.strip()] for cells in attempts)
    return next((cells for cells in filled if len(cells) == width), None)


def _names(line: str, delimiter: str, width: int) -> list[str]:
    text, commented = _COMMENT_MARK.subn("", line.rstrip("\n"))
    cells = cells_of(_SPACE_BEFORE_UNIT.sub("", text.replace(",", " ")) if delimiter == " " else text, delimiter)
    if commented and (len(cells) != width or not all(cells)):
        cells = _typed_cells(text, width) or cells
    return [" ".join(cell.strip("'\" ").split()) for cell in cells]


def _as_header(at: int, line: str, delimiter: str, width: int, least: int) -> _Header | None:
    """None for a line of values, a title or a sentence."""
    names = _names(line, delimiter, width)
    filled = [name for name in names if name]
    if len(filled) < least or 2 * sum(map(is_value, filled)) > len(filled):
        return None
    columns = claims(names)
    xs = [column for column in columns if column.role is Role.X]
    side_by_side = len(xs) > 1 or any(column.owner[-1:].isdigit() for column in xs)
    known = sum(any(one.role in roles and (one.rank or side_by_side) for one in columns) for roles in _ESSENTIALS)
    fits = len(names) == width
    if _PROSE.intersection(name.lower() for name in names) and not (known == 3 and fits):
        return None
    if not _COMMENT_MARK.match(line):
        merit = 2 * known + fits if known > 1 else int(fits or delimiter != " ")
        return _Header(at, names, merit) if merit else None
    if known >= least and (fits or delimiter != " "):
        return _Header(at, names, 2 * known + fits)
    # A sentence may have as many words as there are columns, but it neither starts with a time nor gives units.
    describes = columns[0].role in _ESSENTIALS[0] or all(column.unit for column in columns[1:3])
    return _Header(at, names, 0) if fits and describes and not any(map(is_value, names)) else None


def _with_units(header: _Header, at: int, cells: Sequence[str]) -> _Header | None:
    """Add a row of units to the headings above it. None for any other row."""
    units = [cell.strip("[]()-") for cell in cells] + [""] * len(header.names)
    filled = [cell.strip("[]()").lower() for cell in cells if cell]
    if len(filled) < 2 or not all(cell in UNITS or cell == "-" for cell in filled[:3]):
        return None
    names = [f"{name} [{unit}]" if unit else name for name, unit in zip(header.names, units, strict=False)]
    return replace(header, at=at, names=names)


def _layout(lines: Sequence[str], delimiter: str, least: int) -> _Layout:
    """Take the lines to be parted by `delimiter`. A row of data has at `least` so many values."""
    rows = [cells_of(line.partition("#")[0] if delimiter == " " else line, delimiter) for line in lines]
    data = [at for at, row in enumerate(rows) if sum(map(is_value, row)) >= least and not COMMENT.match(lines[at])]
    if not data:
        return _Layout(delimiter, None, 0, [])
    width = median_high(len(rows[at]) for at in data)
    # A title may hold numbers too, but it is not shaped like the rows, or starts with a word where they do not.
    starts_with_value = Counter(is_value(rows[at][0]) for at in data).most_common(1)[0][0]
    shaped = [at for at in data if len(rows[at]) == width]
    first = next((at for at in shaped if is_value(rows[at][0]) or not starts_with_value), shaped[0])
    best = None
    for at, line in enumerate(lines[:first]):
        if best and (with_units := _with_units(best, at, _names(line, delimiter, width))):
            best = with_units
        elif (header := _as_header(at, line, delimiter, width, least)) and (not best or header.merit >= best.merit):
            best = header
    skip = min(at for at in data if at == first or is_value(rows[at][0]))
    if best and best.merit:
        skip = best.at + 1
    return _Layout(delimiter, best, skip, [rows[at] for at in data if at >= skip])


def _nested(names: list[str], sample: Sequence[Sequence[str]]) -> list[str]:
    """Spell out the headings of a flattened message, where an empty column "position" precedes x, y and z."""
    if "nsecs" not in names and names.count("x") < 2:
        return names
    spelled = []
    part = ""
    for index, name in enumerate(names):
        opens_part = _MESSAGE_PARTS.fullmatch(name) and not any("".join(row[index : index + 1]) for row in sample)
        part = name if opens_part else part
        spelled.append("" if opens_part else f"{part}.{name}".lstrip("."))
    return spelled


def ordinary_table(head: Head, *, timed: bool) -> Table:
    """Read the head as a table of at least a time, an x and a y, or without the time if it is not `timed`."""
    lines = head.lines or [""]
    declared = re.match(r'"?sep=(.)', lines[0], re.I)
    layouts = (_layout(lines, delimiter, 2 + timed) for delimiter in (declared[1] if declared else _DELIMITERS))
    layout = max(layouts, key=lambda layout: layout.merit)
    if not layout.sample:
        wanted = "a time, an x and a y" if timed else "an x and a y"
        remedy = "a CSV or TUM trajectory, or --frame-rate HZ if the rows have no time" if timed else "waypoints"
        raise UnpredictableError(
            f"no row in the first {len(lines)} line(s) has {wanted} (the last is {lines[-1].strip()[:60]!r});"
            f" give {remedy}"
        )
    header = layout.header
    names = _nested(header.names, layout.sample) if header else [""] * median_high(map(len, layout.sample))
    if layout.delimiter == " " and len(names) > max(map(len, layout.sample)):
        raise UnpredictableError(
            f"line {layout.skip} has {len(names)} headings, more than the rows have values;"
            " take the spaces out of the headings, or delete the line"
        )
    above = [line for at, line in enumerate(lines[: layout.skip]) if not header or at != header.at]
    return Table(
        claims(names),
        layout.sample,
        head.rows(layout.skip, layout.delimiter),
        layout.delimiter,
        stated=stated_in([*above, *takewhile(COMMENT.match, lines[layout.skip :])]),
        headed=bool(header and header.merit),
    )
