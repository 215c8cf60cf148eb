"""Sorts a table's numbers into each robot's poses, and counts the rows that are left out."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import BoolArray, RealArray
from ...core.errors import UnpredictableError
from .bodies import Body, Choice
from .columns import CHOOSE, Column, Role, listed
from .facing import quaternions_of
from .rows import Readings

_DAY = 86400.0  # s


@dataclass(frozen=True, eq=False)
class Poses:
    """`points` have three columns, the last NaN where there is no z. `facing` has quaternions, angles or no column."""

    name: str
    body: Body
    times: RealArray
    points: RealArray
    facing: RealArray


def _past_midnight(times: RealArray) -> RealArray:
    """Add a day to times of day whenever they start again."""
    known = np.isfinite(times)
    if (times[known] > _DAY).any():  # they have dates
        return times
    days = np.zeros(len(times))
    days[np.flatnonzero(known)[1:]] = np.cumsum(np.diff(times[known]) < -_DAY / 2)
    return times + _DAY * days


def _times(body: Body, choice: Choice, readings: Readings) -> RealArray:
    if body.time is None:  # a row that was lost took its time too
        return np.arange(len(readings.lines), dtype=float)
    times = readings.numbers[body.time.index]
    if readings.dated or choice.table.times_of_day:
        return _past_midnight(times)
    if not body.nanoseconds:
        return times
    fraction = readings.numbers[body.nanoseconds.index] / 1e9
    # Otherwise the second column is the whole time again.
    return np.where((fraction < 1) & (times == np.floor(times)), times + fraction, times + 0 * fraction)


def _flagged(validity: Column, readings: Readings) -> BoolArray:
    return np.isin(readings.numbers[validity.index], validity.invalid)


def _points(body: Body, readings: Readings) -> RealArray:
    missing = np.full(len(readings.lines), np.nan)
    points = np.column_stack([readings.numbers[axis.index] if axis else missing for axis in (body.x, body.y, body.z)])
    for validity in body.validities:
        if validity.role is Role.Z_VALIDITY:
            points[_flagged(validity, readings), 2] = np.nan
    return points


def _exclusions(body: Body, points: RealArray, choice: Choice, readings: Readings) -> dict[str, BoolArray]:
    """The rows that the file itself disowns, by the words for them."""
    validities = [column for column in body.validities if column.role is Role.VALIDITY]
    exclusions = {f"that {column} calls invalid": _flagged(column, readings) for column in validities}
    if body.geographic:
        exclusions["without a fix"] = np.asarray(~points[:, :2].any(axis=1))
    if choice.table.lost_at_origin:
        exclusions[f"in which {body.name} was lost"] = np.asarray(~points.any(axis=1))
    return exclusions


def poses_of(choice: Choice, readings: Readings, axes: int) -> tuple[list[Poses], list[str]]:
    """Give the poses of each robot that has any, and notes on the rows that were left out."""
    found, notes = [], []
    alone = sum(not body.companion for body in choice.bodies) == 1
    for body in choice.bodies:
        times = _times(body, choice, readings)
        points = _points(body, readings)
        allowed = np.ones(len(times), bool)
        for words, rows in _exclusions(body, points, choice, readings).items():
            if count := (allowed & rows).sum():
                notes.append(f"{count} row(s) {words} were left out")
            allowed &= ~rows
        complete = np.isfinite(times) & ~np.isnan(points[:, :axes]).any(axis=1) & (readings.owners >= 0)
        lost = readings.lines[allowed & ~complete]
        if len(lost) and not alone:
            notes.append(f"{body.name} has no position in {len(lost)} of {len(times)} row(s)")
        elif len(lost) and not body.companion:
            notes.append(f"{len(lost)} row(s) cut short or missing a value were left out, the first on line {lost[0]}")
        facing = np.reshape([readings.numbers[column.index] for column in body.facing], (-1, len(times))).T
        facing = quaternions_of(facing) if len(body.facing) == 9 else facing
        for index, name in enumerate(readings.robots or [body.name]):
            if (rows := allowed & complete & (readings.owners == index)).any():
                stamps = times[rows] if body.time or len(readings.robots) < 2 else np.arange(rows.sum(), dtype=float)
                found.append(Poses(name, body, stamps, points[rows], facing[rows]))
    if not found or found[0].body.companion:
        body = choice.bodies[0]
        needed = listed(column for column in (body.time, body.x, body.y, body.z)[: 1 + axes] if column)
        remedy = "" if choice.table.kind else f"; {CHOOSE}"
        raise UnpredictableError("; ".join([f"no row has values in all of {needed}", *notes]) + remedy)
    return found, notes
