"""What a column of times counts: seconds, a part of them, days or frames."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import RealArray
from ...core.errors import UnpredictableError
from ..evidence import AS_ASKED, AS_STATED, Finding, Flags, asked_or_stated
from .bodies import Choice
from .cells import is_whole
from .columns import CHOOSE, PER_SECOND, Column, Role
from .poses import Poses
from .rows import Readings

# Fewer whole numbers than this say nothing of what they count.
_LEAST_FRAMES = 10
# Steps without a unit. As seconds, longer ones are too rare and shorter ones too frequent for a robot's poses.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 5e-4, 2.0
_SHORTEST_NANOSECONDS, _LONGEST_NANOSECONDS = 5e6, 2e9


def _in_unit(unit: str, reason: str, doubt: str = "") -> Finding[float]:
    return Finding(PER_SECOND[unit], f"in {unit} ({reason})", doubt)


def _in_frames(choice: Choice, flags: Flags, refusal: str) -> Finding[float]:
    rate = asked_or_stated(flags.frame_rate, choice.table.stated.frame_rate, "--frame-rate", flags)
    if not rate:
        raise UnpredictableError(refusal)
    return Finding(rate.value, f"frames at {rate.value:g} Hz ({rate.reason})", rate.doubt)


def _counted_from_1970(times: RealArray, step: float) -> str | None:
    """The unit in which these are dates from 2000 to 2100. A simulation's clock gets there too, in steps of hours."""
    size = float(np.median(times))
    for unit in ("s", "ms", "us", "ns"):
        if 9.4e8 < size / PER_SECOND[unit] < 4.2e9 and step / PER_SECOND[unit] <= 120:
            return unit
    return None


def _by_steps(times: RealArray, step: float, column: Column, usual_unit: str) -> Finding[float] | None:
    """The one unit in which a robot's poses could follow each other at such steps."""
    reason = f"assumed from steps of {step:.3g}; --time-unit overrides"
    if 0 < step < _SHORTEST_SECONDS and 3e4 < np.median(times) < 3e6:  # a spreadsheet's dates, or Julian days
        return _in_unit("days", reason)
    if step <= _LONGEST_SECONDS:
        # Tools without a clock write the frame's number where TUM files have the "timestamp".
        vague = not column.text or "step" in column.words or (column.words == ("timestamp",) and times.min() <= 1)
        doubt = f"{column} holds whole numbers, which were taken as seconds; if they count frames, pass --frame-rate HZ"
        return _in_unit("s", reason, doubt if vague and len(times) >= _LEAST_FRAMES and is_whole(times) else "")
    if _SHORTEST_NANOSECONDS <= step <= _LONGEST_NANOSECONDS:
        return _in_unit("ns", reason)
    return _in_unit(usual_unit, "as usual in such a file") if usual_unit else None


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


def find_clock(robots: Sequence[Poses], choice: Choice, readings: Readings, flags: Flags) -> Finding[float]:
    """Decide how many of the times' units make a second."""
    table = choice.table
    column = robots[0].body.time
    if column is None:
        return _in_frames(
            choice, flags, f"the rows{table.kind and f' of {table.kind}'} have no time; pass --frame-rate HZ"
        )
    for poses in robots:
        _refuse_shared_stamps(poses, flags.axes, readings.first_time)
    if readings.dated or robots[0].body.nanoseconds:
        return Finding(1.0, "dates and times of day" if readings.dated else "in s and ns")
    times = np.concatenate([poses.times for poses in robots])
    steps = np.concatenate([np.diff(poses.times) for poses in robots])
    if not (flags.columns or table.headed) and (steps < 0).sum() > max(2, 0.2 * len(steps)) and (steps > 0).any():
        raise UnpredictableError(
            f"there is no header, and {column} does not rise as a time would; {CHOOSE};"
            " if the rows have no time, pass --frame-rate HZ"
        )
    step = float(np.median(np.abs(steps[steps != 0]))) if steps.any() else 0.0
    dated = _counted_from_1970(times, step)
    unitless = column.unit in ("", "utc", "unix", "epoch")
    may_count = (unitless or column.role is Role.FRAME_NUMBER) and is_whole(times) and not dated
    counts_frames = may_count and column.role is Role.FRAME_NUMBER
    if flags.time_unit and not (counts_frames and table.stated.frame_rate):
        return _in_unit(flags.time_unit, AS_ASKED)
    stated_unit = table.stated.time_unit if unitless and not counts_frames else column.unit
    if stated_unit in PER_SECOND and dated in (None, stated_unit):
        return _in_unit(stated_unit, AS_STATED)
    if unitless and dated:
        return _in_unit(dated, "counted from 1970")
    has_rate = flags.frame_rate or (table.stated.frame_rate and not column.text and step <= _LONGEST_SECONDS)
    if counts_frames or (may_count and has_rate and not table.usual_time_unit):
        refusal = f"{readings.first_time} in {column} is a frame's number; pass --frame-rate HZ, or --time-unit s"
        return _in_frames(choice, flags, refusal)
    if unitless and (clock := _by_steps(times, step, column, table.usual_time_unit)):
        return clock
    raise UnpredictableError(
        f"{readings.first_time} in {column}, with steps of {step:.6g}, has no clear unit;"
        " pass --time-unit s, ms, us or ns, or --frame-rate HZ if it counts frames"
    )
