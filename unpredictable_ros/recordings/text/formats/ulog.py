"""PX4's `.ulg`: its best topic of positions, as the table that `ulog2csv` would write."""

import contextlib
import io
from typing import BinaryIO

import numpy as np

from ....core.arrays import RealArray
from ....core.errors import UnpredictableError
from ...evidence import Flags
from ..headings import claims
from ..table import Row, Table
from .autopilots import PX4_FIELDS, px4_topic

MAGIC = b"ULog\x01\x12\x35"
# Best first: the estimator's own frame, then its place on Earth, then the bare receiver.
_TOPICS = (
    "vehicle_local_position",
    "vehicle_odometry",
    "vehicle_global_position",
    "vehicle_gps_position",
    "sensor_gps",
)
_Fields = dict[str, RealArray]


def _topics(file: BinaryIO, names: list[str]) -> tuple[dict[str, _Fields], bool]:
    """The fields of each topic's first instance, and whether the log is damaged."""
    from pyulog import ULog  # few recordings need it

    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints its warnings
            log = ULog(file, names)
    except Exception as error:  # which ones it raises for damage differs between its versions
        raise UnpredictableError("this PX4 log is too damaged to read; copy it from the vehicle again") from error
    instances = sorted(log.data_list, key=lambda topic: -topic.multi_id)
    return {topic.name: topic.data for topic in instances}, log.file_corruption


def _has_fix(fields: _Fields) -> bool:
    valid = fields["fix_type"] >= 2 if "fix_type" in fields else fields.get("xy_valid", np.ones(1))
    return bool(valid.any())


def table(file: BinaryIO, flags: Flags) -> Table:
    """Read the user's `--topic`, or else the best one in which the vehicle knew its position."""
    names = [topic.strip("/") for topic in flags.topics] or list(_TOPICS)
    if len(flags.topics) > 1:
        raise UnpredictableError("a PX4 log is of one vehicle; give one --topic")
    topics, damaged = _topics(file, names)
    present = [name for name in names if name in topics]
    if not present:
        raise UnpredictableError(f"this PX4 log has no {' or '.join(names)}; name a topic of positions with --topic")
    name = next((name for name in present if _has_fix(topics[name])), present[0])
    fields = {field: values for field, values in topics[name].items() if field in PX4_FIELDS or field in flags.columns}
    cells = zip(*(map(str, values.tolist()) for values in fields.values()), strict=True)
    others = ", ".join(other for other in present if other != name)
    notes = [f"chose {name}; also there: {others} (choose with --topic)"] if others else []
    notes += ["the log is damaged; all that is readable was used"] if damaged else []
    rows = map(Row._make, enumerate(cells, 1))
    return px4_topic(Table(claims(list(fields)), [], rows, kind=f"PX4 log, {name}", notes=notes))
