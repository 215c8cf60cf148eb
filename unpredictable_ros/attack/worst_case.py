"""The attacker that the certificate is about: it knows everything but the draws that have not begun."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base import Array, Planar
from ..noise.stream import slot_of, slot_start
from .predictor import Briefing, Observation

_REFINEMENTS = 8


@dataclass(frozen=True, eq=False)
class Insider:
    """A whole fleet's secrets. Time 0 is its first control step, and `holds` are in control steps.

    `command(time, positions, velocities)` is the controller, and `aims(waits, lead)` each robot's best aim from the
    mean when its next draw begins after `waits` steps. `watched` selects the robots to predict.
    """

    period: float
    holds: Array
    command: Callable[[float, Planar, Planar], Planar]
    aims: Callable[[Array, float], Array]
    watched: int | slice


class WorstCase:
    """Infers each running draw from the exact motion, runs the closed loop ahead, and aims at the best point."""

    def __init__(self, briefing: Briefing, insider: Insider) -> None:
        self._leads, self._insider = briefing.leads, insider
        self._step: int | None = None
        self._draw: Planar = 0j

    def _roll(self, step: int, end: int, switch: Array, before: Planar, after: Planar) -> list[tuple[Array, Array]]:
        """The fleet's states from the last one seen, at `step`, until `end`. The noise changes at `switch`."""
        period, states = self._insider.period, [self._fleet]
        for now in range(step, end):
            position, velocity = states[-1]
            push = self._insider.command(now * period, position, velocity) + np.where(now < switch, before, after)
            states.append((position + period * (velocity + period / 2 * push), velocity + period * push))
        return states

    def observe(self, observation: Observation) -> None:
        self._now = observation.time
        if observation.position is None or observation.fleet is None:
            return
        step = round(observation.time / self._insider.period)
        if self._step is not None and step > self._step:
            self._infer(self._step, step, observation.fleet)
        self._step = step
        self._fleet: tuple[Array, Array] = observation.fleet

    def _infer(self, start: int, end: int, seen: tuple[Array, Array]) -> None:
        """Position and velocity determine two draws, so one change of draw between samples is no obstacle."""
        holds, period = self._insider.holds, self._insider.period
        switch = np.maximum(slot_start(slot_of(end - 1, holds), holds), start)
        early, late = (switch - start) * period, (end - switch) * period
        older = newer = self._draw
        for _ in range(1 if end - start == 1 else _REFINEMENTS):
            position, velocity = self._roll(start, end, switch, older, newer)[-1]
            gained, moved = seen[1] - velocity, seen[0] - position
            early_gain = (early > 0) * (2 * moved - gained * late) / (early + late)
            older, newer = older + early_gain / np.maximum(early, period), newer + (gained - early_gain) / late
        self._draw = newer

    def predict(self) -> Array:
        insider, step = self._insider, self._step or 0
        next_draw = slot_start(slot_of(step - 1, insider.holds) + 1, insider.holds)
        ahead = (self._now + self._leads) / insider.period - step
        states = self._roll(step, step + math.ceil(ahead.max() - 1e-6), next_draw, self._draw, 0j)
        aims = []
        for lead, steps in zip(self._leads.tolist(), ahead.tolist(), strict=True):
            after = max(math.ceil(steps - 1e-6), 1)
            mean = states[after][0] + (steps - after) * (states[after][0] - states[after - 1][0])
            aims.append(mean + insider.aims(next_draw - step, lead))
        return np.array(aims)[..., insider.watched]
