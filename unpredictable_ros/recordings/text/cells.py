"""Values out of a table's cells, however they were written."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ...core.arrays import RealArray
from ...core.errors import UnpredictableError
from .dates import TIME_OF_DAY, seconds_of

SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_MISSING = {"", "-", "--", "?", "na", "n/a", "null", "none", "nat", ".nan", *SHEET_ERRORS}
_NUMBER = re.compile(r"[-+]?[.,]?\d+(?:[.,]\d+)*\.?(?:e[-+]?\d+)?|[-+]?(?:nan|inf)", re.I)
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[\s'\u2019]\d{3})+(?:[.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MARKED = {mark: re.compile(rf"[-+]?(?:\d[\d{other}]*)?[{mark}]\d+(?:[eE][-+]?\d+)?") for mark, other in (".,", ",.")}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{by}]\d{{3}})+(?:[{mark}]\d*)?") for mark, by in (".,", ",.")}


def tidy(cell: str) -> str:
    """Take off quotes, a typeset minus and the spaces between thousands."""
    cell = cell.strip().strip("'\"\u200b\ufeff").removeprefix('="').replace("\u2212", "-")
    return re.sub(r"[\s'\u2019]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_value(cell: str) -> bool:
    """Whether it is a number or a time."""
    cell = tidy(cell)
    return bool(_NUMBER.fullmatch(cell) or TIME_OF_DAY.search(cell[:60]))


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        try:
            return 0.0 if cell.strip().lower() == "false" else float(tidy(cell).replace(",", ".").rstrip("°"))
        except ValueError:
            return math.nan


def read_optional(cells: Sequence[str]) -> RealArray:
    """NaN where a value is unreadable."""
    try:
        return np.array(list(map(float, cells)))
    except ValueError:
        return np.array(list(map(_number, cells)))


class Numbers:
    """Reads cells with one decimal mark for the whole file: the one given, else the first that a value proves."""

    def __init__(self, mark: str | None, delimiter: str) -> None:
        self.mark = mark
        self._given = mark is not None
        self._delimiter = delimiter
        self._grouping = self._given
        self.assumed = False

    def learn(self, columns: Sequence[Sequence[str]], lines: Sequence[int]) -> None:
        """Look for a value that proves the mark."""
        if self.mark:
            return
        doubt = None
        for line, *cells in zip(lines, *columns, strict=True):
            for cell in map(tidy, cells):
                for mark, pattern in _MARKED.items():
                    if pattern.fullmatch(cell) and not _EITHER.fullmatch(cell):
                        self.mark = mark
                        return
                if not doubt and _NUMBER.fullmatch(cell) and re.search(r"[.,]\d", cell):
                    doubt = line, cell
        if doubt and ("," in doubt[1] or self._delimiter == ";" or doubt[1].count(".") > 1):
            raise self._unclear(*doubt)
        if doubt:
            self.mark = "."
            self.assumed = True

    @staticmethod
    def _unclear(line: int, cell: str) -> UnpredictableError:
        return UnpredictableError(
            f"line {line}: {cell[:40]!r} may have a decimal mark or a thousands separator;"
            " pass --decimal point or --decimal comma"
        )

    def read(self, cells: Sequence[str], lines: Sequence[int], what: object) -> RealArray:
        """NaN where a value is missing."""
        mark, other = ",." if self.mark == "," else ".,"
        joined = "\0".join(cells)
        if other not in joined and "_" not in joined:
            try:
                return np.array(list(map(float, joined.replace(",", ".").split("\0") if mark == "," else cells)))
            except ValueError:
                pass
        cells, values = list(map(tidy, cells)), []
        grouped = _GROUPED[mark].fullmatch
        self._grouping = self._grouping or any(grouped(cell) and not _EITHER.fullmatch(cell) for cell in cells)
        for line, cell in zip(lines, cells, strict=True):
            if cell.lower() in _MISSING:
                values.append(math.nan)
                continue
            if not _NUMBER.fullmatch(cell):
                fix = "write times as 2024-01-31T12:00:00.5 or in seconds" if ":" in cell else "correct or empty it"
                raise UnpredictableError(f"line {line}: {cell[:40]!r} in {what} is not a number; {fix}")
            if cell.count(mark) > 1 or (other in cell and not grouped(cell)):
                raise UnpredictableError(
                    f"line {line}: {cell[:40]!r} in {what} does not fit the decimal mark {mark!r};"
                    f" {'check --decimal' if self._given else 'use one mark throughout'}"
                )
            if other in cell and not self._grouping:
                raise self._unclear(line, cell)
            values.append(float(cell.replace(other, "").replace(",", ".")))
        return np.array(values)


def read_dates(cells: Sequence[str], lines: Sequence[int]) -> RealArray:
    """In s since 1970, and NaN where a date is missing."""
    values = []
    for line, cell in zip(lines, cells, strict=True):
        cell = cell.strip(" \t'\"")
        try:
            values.append(math.nan if cell.lower() in _MISSING or cell.lower() == "nan" else seconds_of(cell))
        except (ValueError, OverflowError):
            raise UnpredictableError(
                f"line {line}: the date or time {cell[:40]!r} is not clear;"
                " write all as 2024-01-31T12:00:00.5, or with the month's English name"
            ) from None
    return np.array(values)


def is_whole(values: RealArray) -> bool:
    return bool((values == np.floor(values)).all())
