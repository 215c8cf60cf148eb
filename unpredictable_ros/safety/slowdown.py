"""Measures how much of its commanded speed a base carries out, as when a collision monitor slows it."""

import math
from bisect import bisect_left
from typing import NamedTuple

from ..noise.pace_request import PROGRESS_TIME

# Distances are compared over this long, in s.
_WINDOW = 1.5
# In m: what odometry may miss within a window, and the least commanded distance that says anything.
_ERROR, _TELLING = 0.02, 0.08
# The base may be late by any time up to its longest delay. These shares of that are tried.
_DELAYS = (0.0, 0.25, 0.5, 0.75, 1.0)
# Below the first share of its commands a base voids the certificate, and below the second the pace gives way.
_SLOWED, _MUCH_SLOWED = 0.9, 0.7


class _Odometers(NamedTuple):
    """The distances so far, in m."""

    time: float
    sent: float
    measured: float


class Slowdown:
    """`carried_out` is the share of its commanded speed that the base has lately made.

    A late base makes a distance between the least and the greatest that the commands gave at any delay. So each
    window bounds the share from both sides, and the estimate moves only as far as those bounds force it.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._past: list[_Odometers] = []
        self._sent_speed = 0.0
        self.carried_out = 1.0
        self._stands_since = math.inf
        self._last_slowed = -math.inf

    def see(self, now: float, sent_speed: float, measured_speed: float, longest_delay: float) -> None:
        """Notes a speed that has just been sent. Odometry shows a command within `longest_delay` seconds."""
        if self._past and not 0 <= now - self._past[-1].time < _WINDOW:
            self.forget()
        last = self._past[-1] if self._past else _Odometers(now, 0.0, 0.0)
        passed = now - last.time
        sent = last.sent + self._sent_speed * passed
        self._past.append(_Odometers(now, sent, last.measured + measured_speed * passed))
        self._sent_speed = sent_speed
        del self._past[: max(self._index(now - _WINDOW - longest_delay) - 1, 0)]
        self._compare(now, longest_delay)

    def _index(self, time: float) -> int:
        return min(bisect_left(self._past, time, key=lambda reading: reading.time), len(self._past) - 1)

    def _window(self, end: float) -> _Odometers:
        """The distances within the window that ends then."""
        first, last = self._past[self._index(end - _WINDOW)], self._past[self._index(end)]
        return _Odometers(end, last.sent - first.sent, last.measured - first.measured)

    def _compare(self, now: float, longest_delay: float) -> None:
        measured = self._window(now).measured
        sent = [self._window(now - share * longest_delay).sent for share in _DELAYS]
        if max(sent) > _TELLING:
            self.carried_out = max(self.carried_out, min(measured / max(sent), 1.0))
        if min(sent) > _TELLING:
            self.carried_out = min(self.carried_out, (measured + _ERROR) / min(sent))
        if measured > _ERROR:
            self._stands_since = math.inf
        elif min(sent) > _TELLING:
            self._stands_since = min(self._stands_since, now)
        if self.slowed:
            self._last_slowed = now

    @property
    def slowed(self) -> bool:
        return self.carried_out < _SLOWED

    def slowed_since(self, time: float) -> bool:
        return self._last_slowed >= time

    @property
    def stands(self) -> bool:
        """Whether the base has not moved at all since it was last told to."""
        return self._stands_since < math.inf

    @property
    def stuck(self) -> bool:
        """Whether it has stood for longer than any trip survives. Its odometry may be dead, so the pace goes on."""
        return self.stands and self._past[-1].time - self._stands_since > PROGRESS_TIME

    @property
    def demands_way(self) -> bool:
        """Whether the pace must add no slowing of its own."""
        return self.carried_out < _MUCH_SLOWED and not self.stuck
