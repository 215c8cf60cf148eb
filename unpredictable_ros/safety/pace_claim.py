"""What a pace can claim at the speed that is really commanded."""

import math
from bisect import bisect_right
from collections import deque
from typing import NamedTuple

import numpy as np

from ..design.pace_certificate import Grid, certify_chain
from ..noise.pace_table import PaceTable

# Figures are worked out for these scales of the table's speeds, which are 4 % apart. A speed is rounded down to one.
_SCALES = np.geomspace(0.1, 1, 60).tolist()
# Weighing only every so many windows keeps a node's start quick, and raises a figure by a hundredth of itself at most.
_GRID = Grid(stride=6)
# A table fits commands that reach its top speed to within this share.
_FITS = 0.15
# A figure is news once it has risen or fallen by this much. Erring high keeps the log both short and honest.
_RISE, _FALL = 0.02, 0.1
# A command is reviewed after this many leads: one to get up to speed, and one to measure it.
_LEADS_TO_SETTLE = 2


def fits(table: PaceTable, commanded_speed: float) -> bool:
    """Whether the table was designed for about this speed."""
    return abs(commanded_speed / table.request.max_speed - 1) <= _FITS


class _Command(NamedTuple):
    time: float
    speed: float


class Review(NamedTuple):
    """The speed in force and its figure. They are `news` if the figure is not the one that was last told.

    `at_best` is the figure for the fastest command within the last lead.
    """

    speed: float
    hit_probability: float
    news: bool
    at_best: float


class PaceClaim:
    """The hit probability at the table's lead and first radius, for a base with this `lag` and `lift_for`.

    The *speed in force* is the slowest command within the last lead, since a slower command hides less.
    """

    def __init__(self, table: PaceTable, lag: float, max_speed: float, lift: float = 0.0) -> None:
        request = self._request = table.request
        self._lift = lift
        radii = [request.radius[0] / scale for scale in _SCALES]
        entries = certify_chain(request, table.chain, request.lead, radii, lag, _GRID)
        self._figures = [entry.hit_probability for entry in entries]
        self._max_speed = max_speed
        self._recent: deque[_Command] = deque()
        self._certified = False
        self._next_review = math.inf
        self._told = self.figure_at(max_speed)
        self.fastest_command = 0.0

    def figure_at(self, speed: float) -> float:
        """The hit probability under a steady command of this `speed`."""
        above = bisect_right(_SCALES, self._request.scale_for(speed - self._lift) + 1e-6)
        return self._figures[above - 1] if above else 1.0

    def see(self, now: float, speed: float, *, certified: bool) -> None:
        """Notes a command that was paced. It is `certified` unless something voids the certificate."""
        recent, lead = self._recent, self._request.lead
        if not recent or now < recent[-1].time:
            recent.clear()
            self._next_review = now + _LEADS_TO_SETTLE * lead
        recent.append(_Command(now, min(speed, self._max_speed)))
        while recent[0].time < now - lead:
            recent.popleft()
        self._certified = certified
        self.fastest_command = max(self.fastest_command, recent[-1].speed)

    def rest(self) -> None:
        """Notes that nothing is paced: the robot stands or docks, or the pace is off."""
        self._recent.clear()
        self._certified = False
        self._next_review = math.inf

    @property
    def speed_in_force(self) -> float:
        return min((command.speed for command in self._recent), default=0.0)

    @property
    def hit_probability(self) -> float:
        """The figure for the speed in force, or 1 while the certificate does not hold."""
        return self.figure_at(self.speed_in_force) if self._certified else 1.0

    def review(self, now: float) -> Review | None:
        """The figure, each time that the robot has been paced for long enough to tell."""
        if now < self._next_review:
            return None
        self._next_review = now + _LEADS_TO_SETTLE * self._request.lead
        speed = self.speed_in_force
        figure = self.figure_at(speed)
        news = not -_FALL <= figure - self._told <= _RISE
        if news:
            self._told = figure
        return Review(speed, figure, news, self.figure_at(max(command.speed for command in self._recent)))
