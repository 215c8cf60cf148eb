"""A table, as every format gives it: columns with their roles, rows of cells, and what the file says of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import RealArray
from .cells import is_value, read_optional
from .columns import Column
from .statements import Stated

SAMPLE_ROWS = 200


class Row(NamedTuple):
    line: int
    cells: Sequence[str]


@dataclass(frozen=True)
class Table:
    """`sample` is the start of the `rows`, which can be read once. `kind` names the format, if it is a known one."""

    columns: list[Column]
    sample: Sequence[Sequence[str]]
    rows: Iterator[Row]
    delimiter: str = ""
    kind: str = ""
    stated: Stated = field(default_factory=Stated)
    # Whether there is a row of headings. A commented one may name the columns in words that mean nothing to us.
    headed: bool = True
    # What the format does as a rule, which the numbers can overrule.
    usual_time_unit: str = ""
    usual_up: str | None = None
    known_up: str | None = None
    # Whether the format writes 0, 0, 0 for a body that it has lost.
    lost_at_origin: bool = False
    # Whether its times are seconds since midnight.
    times_of_day: bool = False
    notes: Sequence[str] = ()

    def with_roles(self, columns: Sequence[Column]) -> "Table":
        """Give these columns their roles, and take the roles of all others."""
        known = {column.index: column for column in columns}
        return replace(self, columns=[known.get(other.index) or other.playing(None) for other in self.columns])

    def cells_in(self, index: int) -> list[str]:
        """The sample's cells in a column, where they are filled."""
        return [row[index] for row in self.sample if index < len(row) and row[index].strip()]

    def holds_values(self, index: int) -> bool:
        return any(map(is_value, self.cells_in(index)))

    def numbers_in(self, indices: Sequence[int]) -> RealArray:
        """The sample's numbers in these columns, from the rows that have them all."""
        rows = [read_optional([row[at] for at in indices]) for row in self.sample if len(row) > max(indices)]
        values = np.reshape(rows, (-1, len(indices)))
        return np.asarray(values[(np.abs(values) < 1e100).all(axis=1)])

    def holds_quaternions(self, indices: Sequence[int]) -> bool:
        """Whether most have length 1, or were left at 0."""
        lengths = np.linalg.norm(self.numbers_in(indices), axis=1)
        return bool(((np.abs(lengths - 1) < 0.02) | (lengths == 0)).sum() >= 0.9 * len(lengths))
