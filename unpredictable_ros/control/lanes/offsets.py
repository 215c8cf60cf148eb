"""A path of the chain that stays within the room, and the smooth offset that it gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import BoolArray, IntArray, RealArray
from ...noise.chain import NOWHERE
from ...noise.lane_chain import LaneChain
from ...noise.randomness import Uniform
from .room import Room

# This many control points shape each point of the path.
_SHAPING = 3


class Offset(NamedTuple):
    """At each point: to the left in m, its slope, and the width within which it could have been."""

    size: RealArray
    slope: RealArray
    freedom: RealArray


@dataclass(frozen=True)
class _Draws:
    """The chain's states at the control points from number `first` on. Number n lies n steps into the trip."""

    first: int
    states: list[int]

    def at(self, number: int) -> int:
        return self.states[number - self.first] if 0 <= number - self.first < len(self.states) else NOWHERE


class Offsets:
    """What was drawn for a stretch is kept for as long as there is room for it."""

    def __init__(self, lanes: LaneChain, uniform: Uniform) -> None:
        self._ladder, self._settings, self._uniform = lanes.chain.ladder, lanes.settings, uniform
        self._successors: list[list[int]] = self._ladder.successors.tolist()
        self._chances: list[list[float]] = lanes.chain.probabilities.tolist()
        self.forget()

    def forget(self) -> None:
        self._draws = _Draws(0, [])
        self._keeps_ahead = True

    def redraw(self) -> None:
        """The next path goes on from the offset where it starts, and is drawn anew from there."""
        self._keeps_ahead = False

    def along(self, stations: RealArray, room: Room) -> Offset:
        # Each point lies within half a step of a control point, and is shaped by that one and its two neighbours.
        exact = stations / self._settings.step
        nearest = np.floor(exact + 0.5).astype(np.int64)
        first, middle, within = int(nearest[0]) - 1, nearest - nearest[0] + 1, exact - nearest
        viable = self._viable(*(self._levels_free(side, middle) for side in room))
        self._draws = self._draw(first, viable)
        self._keeps_ahead = True

        heights = self._ladder.levels[self._draws.states] * self._settings.spacing
        before, here, after = heights[middle - 1], heights[middle], heights[middle + 1]
        rise, bend = (after - before) / 2, after - 2 * here + before
        size = here + bend / 8 + rise * within + bend / 2 * within**2
        possible = np.where(viable, self._ladder.levels, 0)
        freedom = (possible.max(axis=1) - possible.min(axis=1)) * self._settings.spacing
        return Offset(size, (rise + bend * within) / self._settings.step, freedom[middle])

    def _levels_free(self, side: RealArray, middle: IntArray) -> RealArray:
        """For each control point, the least room of all the points that it shapes. A stretch with no point has none."""
        own = np.full(middle[-1] + 2, np.inf)
        np.minimum.at(own, middle, side / self._settings.spacing + 1e-9)
        own[1:-1][np.isinf(own[1:-1])] = 0.0
        return np.minimum(own, np.minimum(np.append(np.inf, own[:-1]), np.append(own[1:], np.inf)))

    def _viable(self, left: RealArray, right: RealArray) -> BoolArray:
        """(control points, states): whether the path can go on from there to its end, always within the room."""
        ladder = self._ladder
        viable = np.zeros((len(left), len(ladder.levels) + 1), dtype=bool)  # the last column stands for NOWHERE
        viable[:, :-1] = (ladder.levels <= left[:, None]) & (-ladder.levels <= right[:, None])
        down, straight, up = ladder.successors.T
        for number in reversed(range(len(left) - 1)):
            following = viable[number + 1]
            viable[number, :-1] &= following[down] | following[straight] | following[up]
        return viable[:, :-1]

    def _draw(self, first: int, viable: BoolArray) -> _Draws:
        old, numbers = self._draws, self._uniform((len(viable),)).tolist()
        states = [self._nearest_viable(old.at(first), viable[0])]
        for index in range(1, len(viable)):
            state, kept = states[-1], old.at(first + index)
            follows_on = kept != NOWHERE and state == old.at(first + index - 1) and viable[index, kept]
            if follows_on and (self._keeps_ahead or index < _SHAPING):
                states.append(kept)
            else:
                states.append(self._choose(state, viable[index], numbers[index]))
        return _Draws(first, states)

    def _nearest_viable(self, state: int, viable: BoolArray) -> int:
        """If the room has just closed on the robot, the path jumps aside. Staying on the route is always viable."""
        ladder = self._ladder
        level, move = (0, 0) if state == NOWHERE else (ladder.levels[state], ladder.moves[state])
        distances = np.abs(ladder.levels - level) + np.abs(ladder.moves - move)
        return int(np.where(viable, distances, np.inf).argmin())

    def _choose(self, state: int, viable: BoolArray, number: float) -> int:
        choices = zip(self._successors[state], self._chances[state], strict=True)
        possible = [(successor, chance) for successor, chance in choices if successor != NOWHERE and viable[successor]]
        left = number * sum(chance for _, chance in possible)
        for successor, chance in possible:
            if (left := left - chance) < 0:
                return successor
        return possible[-1][0]
