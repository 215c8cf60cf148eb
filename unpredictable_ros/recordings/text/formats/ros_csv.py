"""The tables that `ros2 topic echo --csv` and `rostopic echo -p` write."""

from dataclasses import replace

from ....core.errors import UnpredictableError
from ..cells import is_value, is_whole
from ..columns import AXES, CHOOSE, QUATERNION, Column, Role
from ..headings import names_position
from ..statements import Stated
from ..table import Table

# By whether a child frame follows the header, and by the number of fields. With --no-arr an array is one field.
_TYPES = {
    (True, 89): "Odometry",
    (True, 19): "Odometry",
    (True, 11): "TransformStamped",
    (False, 10): "PoseStamped",
    (False, 46): "PoseWithCovarianceStamped",
    (False, 11): "PoseWithCovarianceStamped",
    (False, 6): "PointStamped",
    (False, 18): "NavSatFix",
}


def _is_stamped(table: Table) -> bool:
    """Whether the rows start with seconds, nanoseconds and a frame's name."""
    if names_position(table.columns) or table.holds_values(2):
        return False
    stamps = table.numbers_in([0, 1])
    if not len(stamps) or not is_whole(stamps) or stamps.min() < 0:
        return False
    return bool(stamps[:, 1].max() == 0 or 1e4 < stamps[:, 1].max() < 1e9)


def ros2_echo(table: Table) -> Table | None:
    """A message's fields stand in order, without names, so their number tells the type."""
    row = sorted(table.sample, key=len)[len(table.sample) // 2]
    width = max(at for at, cell in enumerate(row, 1) if cell)
    if width < 6 or not _is_stamped(table):
        return None
    has_child = not is_value(row[3])
    kind = _TYPES.get((has_child, width))
    first = 3 + has_child
    turned = kind not in ("PointStamped", "NavSatFix")
    if not kind or (turned and not table.holds_quaternions(range(first + 3, first + 7))):
        raise UnpredictableError(
            f"this looks like ros2 topic echo --csv, but its {width} fields hold no positions as those of"
            f" {', '.join(dict.fromkeys(_TYPES.values()))} do; echo one of these, or {CHOOSE}"
        )
    known = [Column(0, unit="s", role=Role.TIME), Column(1, unit="ns")]
    if kind == "NavSatFix":
        known += [Column(3).flagging(-1), Column(5, role=Role.LATITUDE), Column(6, role=Role.LONGITUDE)]
        known += [Column(7, role=Role.Z)]
    else:
        known += [Column(index, unit="m", role=role) for index, role in enumerate(AXES.values(), first)]
        known += [Column(index, role=role) for index, role in enumerate(QUATERNION.values(), first + 3) if turned]
    if has_child or len({other[2] for other in table.sample if len(other) == len(row)}) > 1:
        known.append(Column(first - 1, role=Role.ROBOT))
    unnamed = replace(table, columns=list(map(Column, range(len(row)))), stated=Stated(frame=row[2]))
    return replace(unnamed.with_roles(known), kind=f"ros2 topic echo --csv of {kind}")


def rostopic(table: Table) -> Table | None:
    """The fields have names, and times count nanoseconds."""
    written = any(column.text.startswith(("%time", "field.")) for column in table.columns)
    return replace(table, usual_time_unit="ns") if written else None
