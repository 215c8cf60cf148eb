"""Rows of cells out of delimited lines."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice, takewhile

from ...core.errors import UnpredictableError
from .cells import SHEET_ERRORS
from .table import SAMPLE_ROWS, Row

COMMENT = re.compile(rf'\s*"?(?!{"|".join(map(re.escape, SHEET_ERRORS))})#', re.I)


def _split(lines: Iterable[str], delimiter: str, before: int) -> Iterator[Row]:
    """Number each row by its first line. A space stands for any run of white space."""
    if delimiter == " ":
        yield from map(Row._make, enumerate(map(str.split, lines), before + 1))
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = before + 1
    try:
        for cells in reader:
            last = before + reader.line_num
            # A cell may hold a line break, but not whole rows.
            if last > number and any(cell.partition("\n")[2].count(delimiter) > 1 for cell in cells):
                raise csv.Error
            yield Row(number, cells)
            number = last + 1
    except csv.Error:
        raise UnpredictableError(f"line {number} opens a quote that it does not close; remove the quote") from None


def cells_of(line: str, delimiter: str) -> list[str]:
    rows = _split([line.rstrip("\n")], delimiter, 0)
    return [cell.strip() for row in rows for cell in row.cells] or [""]


def _was_cut(last_rows: Sequence[Row]) -> bool:
    """Whether the last row is short, or its last value is broken off or lacks digits that all its neighbours have."""
    *others, last = (row.cells for row in last_rows)
    if others and len(last) < len(others[-1]):
        return True
    *usual, decimals = (len(re.sub(r"^[^.,]*", "", cells[-1])) for cells in (*others, last))
    lacks_digits = len(usual) >= 5 and len(set(usual)) == 1 and decimals < usual[0] and usual[0] > 3
    return lacks_digits or bool(re.fullmatch(r"[-+]|[-+\d.,]+[eE][-+]?", last[-1]))


class Head:
    """The first `lines` of a file, by which its layout is found."""

    def __init__(self, lines: Iterator[str]) -> None:
        self.lines = [line.lstrip("\ufeff") for line in islice(lines, SAMPLE_ROWS)]
        self._rest = lines
        self._passed = 0
        self._last_line = "\n"

    def skip_to(self, start: re.Pattern[str]) -> None:
        """Make the head begin at the first line that matches. Without one, no `lines` are left."""
        numbered = enumerate(chain(self.lines, self._rest), self._passed)
        found = list(islice(dropwhile(lambda line: not start.match(line[1]), numbered), SAMPLE_ROWS))
        self._passed = found[0][0] if found else 0
        self.lines = [line for _, line in found]

    def cells(self, delimiter: str) -> list[list[str]]:
        return [cells_of(line, delimiter) for line in self.lines]

    def rows(self, skip: int, delimiter: str, end: re.Pattern[str] | None = None) -> Iterator[Row]:
        """Give the filled rows after the first `skip` lines, up to a line that matches `end`."""
        lines: Iterator[str] = chain(self.lines[skip:], self._rest)
        if end:
            lines = takewhile(lambda line: line[0].isdigit() or not end.match(line), lines)
        recent: deque[Row] = deque(maxlen=20)
        for row in _split(self._uncommented(lines, delimiter), delimiter, self._passed + skip):
            if "".join(row.cells).strip():
                if recent:
                    yield recent[-1]
                recent.append(row)
        if recent:
            last = recent[-1]
            unfinished = self._last_line.strip() and not self._last_line.endswith("\n")
            yield Row(last.line, [*last.cells[:-1], "?"]) if unfinished and _was_cut(recent) else last

    def _uncommented(self, lines: Iterator[str], delimiter: str) -> Iterator[str]:
        for line in lines:
            if "#" in line and (delimiter == " " or COMMENT.match(line)):
                line = line.partition("#")[0].strip('"') + "\n"
            self._last_line = line
            yield line
