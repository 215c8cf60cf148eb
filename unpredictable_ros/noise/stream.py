"""Draws one at a time, and each kept for a hold."""

import math
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from ..core.arrays import Real
from .randomness import Uniform
from .table import Table, draw_inputs

# In holds. A command that comes later than this after the last has made a draw last longer than is certified.
LATE = 1.5
# A larger batch makes the mean draw cheaper, and the one that refills it slower.
_BATCH = 256
# Rounds a deadline to the nearest event. Just under a half, so that float error cannot decide a tie.
_NEAREST = 0.499
_Draw = TypeVar("_Draw")


def draws(table: Table, uniform: Uniform) -> Iterator[list[float]]:
    """Endless draws of u_e. They are made in batches, so that one costs little."""
    while True:
        yield from draw_inputs(table, uniform, _BATCH).tolist()


class Schedule:
    """Says which of a stream of events start a new slot. The first event starts the first.

    A slot lasts `period`: a hold, a control period, or the time between a camera's frames.
    """

    def __init__(self, period: float) -> None:
        self.period = period
        self.reset()

    def reset(self) -> None:
        self._last = math.inf
        self._deadline = -math.inf

    def due(self, now: float) -> bool:
        interval, self._last = now - self._last, now
        if interval < 0:  # the first event, or the clock jumped back
            self._deadline = now + self.period
            return True
        # The event nearest to the deadline counts: jitter must not stretch a slot by a whole interval.
        overdue = now + _NEAREST * min(interval, self.period) - self._deadline
        if overdue < 0:
            return False
        if self.period:
            missed_slots = overdue // self.period
            self._deadline += (missed_slots + 1) * self.period
        return True


def slot_of(step: Real, hold: Real) -> Real:
    """Which slot a `Schedule` is in at an evenly spaced `step`. `hold` is in steps, and at least 1."""
    return (step + _NEAREST) // hold


def slot_start(slot: Real, hold: Real) -> Real:
    """The first step of `slot`: the inverse of `slot_of`."""
    return np.ceil(slot * hold - _NEAREST).astype(int)


class Hold(Generic[_Draw]):
    """Keeps each result of `draw` for `hold` seconds, whatever the rate at which it is asked."""

    _held: _Draw

    def __init__(self, hold: float, draw: Callable[[], _Draw]) -> None:
        self.schedule = Schedule(hold)
        self._draw = draw

    def at(self, now: float) -> _Draw:
        if self.schedule.due(now):
            self._held = self._draw()
        return self._held
