"""What a column of times counts: seconds, a part of them, days or frames."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import RealArray
from ...core.errors import UnpredictableError
from ..evidence import AS_ASKED, AS_STATED, Finding, Flags, asked_or_stated
from .cells import is_whole
from .columns import CHOOSE, PER_SECOND, Column, Role
from .poses import Poses
from .rows import Readings
from .table import Table

# Fewer whole numbers than this say nothing of what they count.
_LEAST_FRAMES = 10
# Steps without a unit. As seconds, longer ones are too rare and shorter ones too frequent for a robot's poses.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 5e-4, 2.0
_SHORTEST_NANOSECONDS, _LONGEST_NANOSECONDS = 5e6, 2e9


class _Stamps(NamedTuple):
    """The `times` in a `column`, and their usual `step`, in the file's unit."""

    column: Column
    times: RealArray
    step: float


def _in_unit(unit: str, reason: str, doubt: str = "") -> Finding[float]:
    return Finding(PER_SECOND[unit], f"in {unit} ({reason})", doubt)


def _in_frames(table: Table, flags: Flags) -> Finding[float] | None:
    """None if neither the user nor the file gives a frame rate."""
    rate = asked_or_stated(flags.frame_rate, table.stated.frame_rate, "--frame-rate", flags)
    return rate and Finding(rate.value, f"frames at {rate.value:g} Hz ({rate.reason})", rate.doubt)


def _counted_from_1970(stamps: _Stamps) -> str | None:
    """The unit in which these are dates from 2000 to 2100. A simulation's clock gets there too, in steps of hours."""
    size = float(np.median(stamps.times))
    for unit in ("s", "ms", "us", "ns"):
        if 9.4e8 < size / PER_SECOND[unit] < 4.2e9 and stamps.step / PER_SECOND[unit] <= 120:
            return unit
    return None


def _may_count_frames(stamps: _Stamps) -> bool:
    """Tools without a clock write the frame's number where TUM files have the "timestamp"."""
    words = stamps.column.words
    vague = not words or "step" in words or (words == ("timestamp",) and stamps.times.min() <= 1)
    return vague and len(stamps.times) >= _LEAST_FRAMES and is_whole(stamps.times) and stamps.step <= _LONGEST_SECONDS


def _by_steps(stamps: _Stamps, table: Table) -> Finding[float] | None:
    """The one unit in which a robot's poses could follow each other at such steps."""
    reason = f"assumed from steps of {stamps.step:.3g}; --time-unit overrides"
    if 0 < stamps.step < _SHORTEST_SECONDS and 3e4 < np.median(stamps.times) < 3e6:  # a spreadsheet's or Julian dates
        return _in_unit("days", reason)
    if _may_count_frames(stamps):
        doubt = f"the whole numbers in {stamps.column} were taken as seconds; if they count frames, pass --frame-rate"
        return _in_unit("s", reason, doubt)
    if stamps.step <= _LONGEST_SECONDS:
        return _in_unit("s", reason)
    if _SHORTEST_NANOSECONDS <= stamps.step <= _LONGEST_NANOSECONDS:
        return _in_unit("ns", reason)
    return _in_unit(table.usual_time_unit, "as usual in such a file") if table.usual_time_unit else None


def _refuse_shared_stamps(poses: Poses, axes: int, shown: str) -> None:
    rounded = "e+" in shown.lower()
    same = np.diff(poses.times) == 0
    moved = (poses.points[1:, :axes] != poses.points[:-1, :axes]).any(axis=1)
    clashes = int((same if rounded else same & moved).sum())
    if clashes >= max(0.45 * len(poses.times), 1 if rounded else 3):
        raise UnpredictableError(
            f"{shown} is one of {clashes} stamps that different poses share; if they were rounded, export them again"
            f" with all their digits; if there are several robots or another clock, {CHOOSE}"
        )


def _refuse_disorder(steps: RealArray, column: Column) -> None:
    if (steps < 0).sum() > max(2, 0.2 * len(steps)) and (steps > 0).any():
        raise UnpredictableError(
            f"there is no header, and {column} does not rise as a time would; {CHOOSE};"
            " if the rows have no time, pass --frame-rate HZ"
        )


def _refuse_clock_face(stamps: _Stamps) -> None:
    """Refuse times such as 095959 and 100000, which leap by 40 at each minute and never show 60 to 99."""
    excess = np.round(np.diff(stamps.times) - stamps.step)
    leaps = stamps.step <= _LONGEST_SECONDS and np.isin(excess, (40, 4040)).any()
    if leaps and (stamps.times % 100 < 60).all() and stamps.times.min() > 100:
        raise UnpredictableError(
            f"{stamps.column} seems to hold hours, minutes and seconds in one number;"
            " write them as 09:59:50, or pass --time-unit s"
        )


def _by_evidence(stamps: _Stamps, table: Table, flags: Flags) -> Finding[float] | None:
    """Ask the flags, then what the file states, then the numbers. None if nothing speaks."""
    column = stamps.column
    dated_unit = _counted_from_1970(stamps)
    could_count = is_whole(stamps.times) and not dated_unit
    if column.role is Role.FRAME_NUMBER and could_count:
        if flags.time_unit and not table.stated.frame_rate:
            return _in_unit(flags.time_unit, AS_ASKED)
        return _in_frames(table, flags)
    if flags.time_unit:
        return _in_unit(flags.time_unit, AS_ASKED)
    has_unit = column.unit not in ("", "utc", "unix", "epoch")
    stated_unit = column.unit if has_unit else table.stated.time_unit
    if stated_unit in PER_SECOND and dated_unit in (None, stated_unit):
        return _in_unit(stated_unit, AS_STATED)
    if has_unit:
        return None
    _refuse_clock_face(stamps)
    if dated_unit:
        return _in_unit(dated_unit, "counted from 1970")
    if could_count and not table.usual_time_unit and (flags.frame_rate or _may_count_frames(stamps)):
        return _in_frames(table, flags) or _by_steps(stamps, table)
    return _by_steps(stamps, table)


def find_clock(robots: Sequence[Poses], table: Table, readings: Readings, flags: Flags) -> Finding[float]:
    """Decide how many of the times' units make a second."""
    column = robots[0].body.time
    if column is None:
        if clock := _in_frames(table, flags):
            return clock
        raise UnpredictableError(f"the rows of {table.kind or 'this table'} have no time; pass --frame-rate HZ")
    for poses in robots:
        _refuse_shared_stamps(poses, flags.axes, readings.first_time)
    if readings.dated or robots[0].body.nanoseconds:
        return Finding(1.0, "dates and times of day" if readings.dated else "in s and ns")
    steps = np.concatenate([np.diff(poses.times) for poses in robots])
    if not (flags.columns or table.headed):
        _refuse_disorder(steps, column)
    step = float(np.median(np.abs(steps[steps != 0]))) if steps.any() else 0.0
    if clock := _by_evidence(_Stamps(column, np.concatenate([poses.times for poses in robots]), step), table, flags):
        return clock
    raise UnpredictableError(
        f"{readings.first_time} in {column}, with steps of {step:.6g}, has no clear unit;"
        " pass --time-unit s, ms, us or ns, or --frame-rate HZ if it counts frames"
    )
