"""The roles of columns that have no headings, by their order and their numbers."""

from dataclasses import replace

import numpy as np

from ...core.errors import UnpredictableError
from .cells import is_whole, tidy
from .columns import AXES, CHOOSE, QUATERNION, Column, Role, listed
from .headings import is_other_quantity
from .table import Table


def _as_kitti(table: Table, numeric: list[Column]) -> Table | None:
    """Each row is a rotation beside a position. Some tools add the matrix's fourth row, or put a time first."""
    if len(numeric) not in (12, 13, 16, 17):
        return None
    timed = len(numeric) % 2
    matrix = numeric[timed : timed + 12]
    rotation = [column.playing(Role.MATRIX) for at, column in enumerate(matrix) if at % 4 < 3]
    rotations = table.numbers_in([column.index for column in rotation]).reshape(-1, 3, 3)
    errors = np.abs(rotations @ rotations.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    if (errors < 0.02).sum() <= 0.9 * len(errors):
        return None
    time = [column.playing(Role.TIME) for column in numeric[:timed]]
    position = map(Column.playing, matrix[3::4], AXES.values())
    return replace(table.with_roles([*time, *position, *rotation]), kind="KITTI poses", usual_up="-y")


def _starts_with_time(table: Table, numeric: list[Column], frame_rate: float | None) -> bool:
    """Whether the first column is a time or a frame's number. Only with a frame rate may it be x instead."""
    if not frame_rate or len(numeric) in (4, 8):
        return True
    first = table.numbers_in([numeric[0].index])[:, 0]
    steps = np.diff(first)
    if len(numeric) != 3 or (steps < 0).any() or (len(steps) and not steps.any()):
        return False
    if is_whole(first) or abs(np.median(steps if len(steps) else 0) * frame_rate - 1) < 0.05:
        return True
    raise UnpredictableError("there is no header, and column 1 may be a time or x; for x, pass --columns 1 2")


def _counts(table: Table, column: Column) -> bool:
    """Whether it holds whole numbers, which may be a height or the robots' numbers."""
    cells = table.cells_in(column.index)
    return all(tidy(cell).isdigit() for cell in cells) and set(cells) != {"0"}


def in_order(table: Table, frame_rate: float | None) -> Table:
    """Take the columns as a time, x and y, then z and a quaternion as in TUM files. One of text names the robots."""
    filled = [column for column in table.columns if table.cells_in(column.index)]
    numeric = [column for column in filled if table.holds_values(column.index)]
    if kitti := _as_kitti(table, numeric):
        return kitti
    text = [column.playing(Role.ROBOT) for column in filled if column not in numeric]
    timed = _starts_with_time(table, numeric, frame_rate)
    pose = numeric[timed:]
    if all(map(is_other_quantity, pose[:2])):
        raise UnpredictableError(f"there are no positions, but {listed(pose[:2])}; if the file has some, {CHOOSE}")
    unnamed = f"there are {len(filled)} columns that have no header"
    numbered = len(pose) == 3 and timed and any(_counts(table, column) for column in pose)
    if len(text) > 1 or len(pose) not in (2, 3, 7) or numbered:
        untimed = "; if the rows have no time, pass --frame-rate HZ" if timed and len(numeric) == 7 else ""
        raise UnpredictableError(f"{unnamed}; {CHOOSE}{untimed}")
    if len(pose) == 7 and not table.holds_quaternions([column.index for column in pose[3:]]):
        raise UnpredictableError(f"{unnamed}, and the last four are no quaternion, so this is no TUM file; {CHOOSE}")
    roles = [*AXES.values(), *QUATERNION.values()]
    if len(pose) == 3 and is_other_quantity(pose[2]):
        roles[2] = Role.YAW
    time = [column if column.role is Role.FRAME_NUMBER else column.playing(Role.TIME) for column in numeric[:timed]]
    return table.with_roles([*time, *map(Column.playing, pose, roles), *text])
