"""The formats that are known by their signatures. Each gives a table whose columns have their roles."""

from ....core.errors import UnpredictableError
from ...evidence import Flags
from ..delimited import Head
from ..layout import ordinary_table
from ..table import Table
from . import autopilots, motion_capture, ros_csv

# These have rows of their own above the headings. The others are ordinary tables, known by their columns.
_EXPORTS = (motion_capture.motive, motion_capture.vicon, motion_capture.qualisys)
_TABLES = (ros_csv.ros2_echo, ros_csv.rostopic, autopilots.px4, autopilots.ardupilot, autopilots.crazyflie)


def table_in(head: Head, flags: Flags) -> Table:
    """Find the table in delimited text. With `--columns`, a format that knows no position in it refuses nothing."""
    table = None
    try:
        if export := next(filter(None, (recognise(head) for recognise in _EXPORTS)), None):
            return export
        table = ordinary_table(head, timed=not flags.frame_rate)
        return next(filter(None, (recognise(table) for recognise in _TABLES)), table)
    except UnpredictableError:
        if not (flags.columns and head.lines):
            raise
        return table or ordinary_table(head, timed=not flags.frame_rate)
