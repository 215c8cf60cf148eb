"""The robots of a scenario with a model of its own, one control step at a time, for many runs at once."""

from functools import partial

import numpy as np

from ..control.state import State
from ..core.points import Columns, Points, as_columns, as_points, times
from ..safety.acceleration import AccelLimiter
from ..safety.barriers import each_others
from ..scenario.scenario import Scenario
from .fleet import Step


class ModelFleet:
    """`state` has the shape (states, runs, robots). Each robot starts at rest, as near its start as it can be."""

    def __init__(self, scenario: Scenario, runs: int) -> None:
        self._scenario, self._plant = scenario, scenario.plant
        starts = as_columns(np.tile(scenario.starts, (runs, 1, 1)))
        self.state: Columns = times(self._plant.following.state[:, : self._plant.outputs], starts)
        self._estimator = scenario.estimator()
        self._limiter = AccelLimiter(scenario.limits, scenario.run.period) if scenario.limits else None

    @property
    def positions(self) -> Points:
        return as_points(times(self._plant.model.C, self.state))

    @property
    def velocities(self) -> Points:
        return as_points(times(self._scenario.velocity_output, self.state))

    def step(self, time: float, noise: Points) -> Step:
        scenario, model = self._scenario, self._plant.model
        command = self._estimator.steer(partial(scenario.steer, time), self.state[: self._plant.measured])
        push, added, limited = command + as_columns(noise), noise, scenario.constraint_active
        if scenario.limits and self._limiter:  # only a model that flies has limits
            seen = State(self.state[:3], self.state[3:6])
            others = each_others(seen.position) if scenario.limits.min_distance else None
            allowed, share, _ = self._limiter.apply(command, as_columns(noise), seen, others)
            push = np.asarray(allowed)
            added, limited = as_points(push - command), limited | (share < 1)
        self.state = times(model.A, self.state) + times(model.B, push)
        return Step(as_points(command), added, limited)
