"""A scenario's robots without ROS: the chain that the nodes run, one control step at a time, for many runs at once."""

import copy
import dataclasses
from functools import partial
from typing import NamedTuple

import numpy as np

from ..control.state import State, StateArrays, Twist
from ..core.arrays import Flag, Planar
from ..core.points import Points, as_planes
from ..noise.randomness import Uniform
from ..safety.acceleration import AccelLimiter
from ..safety.adapter import Adapter
from ..safety.barriers import each_others
from ..safety.reasons import any_limit
from ..scenario.scenario import Scenario
from .plants import Base, PointMass


class Step(NamedTuple):
    """`added` is what the limits left of the noise, and any change that they made to the `command`."""

    command: Planar
    added: Planar
    limited: Flag


class SimulatedFleet:
    """Arrays have the shape (runs, robots)."""

    def __init__(self, scenario: Scenario, runs: int, odometry_noise: Uniform) -> None:
        self._scenario = scenario
        starts, base, limits = np.tile(as_planes(scenario.starts), (runs, 1)), scenario.base, scenario.limits
        self._plant: PointMass | Base = PointMass(starts)
        self._adapter = None
        if base:
            self._plant = Base(starts, scenario.headings, base.differential, base, odometry_noise)
            self._adapter = Adapter(base, scenario.look_ahead, base.lag)
            self._adapter.limit_speed(limits.max_speed if limits else 0.0)
        self._estimator = scenario.estimator()
        self._limiter = AccelLimiter(limits, scenario.run.period, scenario.look_ahead) if limits else None

    @property
    def centres(self) -> StateArrays:
        return self._plant.state

    def fork(self, runs: int) -> "SimulatedFleet":
        """The first run, as `runs` runs that go on from the same state."""

        def repeated(value: object) -> object:
            if isinstance(value, State):
                return State(*(repeated(getattr(value, field.name)) for field in dataclasses.fields(value)))  # type: ignore[type-var]
            if isinstance(value, Twist):
                return Twist(*map(repeated, value))  # type: ignore[type-var]
            return np.repeat(value[:1], runs, axis=0) if isinstance(value, np.ndarray) and value.ndim == 2 else value

        forked = copy.copy(self)
        forked._plant, forked._adapter = copy.copy(self._plant), copy.copy(self._adapter)
        for part in filter(None, (forked._plant, forked._adapter)):
            vars(part).update({name: repeated(value) for name, value in vars(part).items()})
        forked._estimator = copy.copy(self._estimator)
        if (predicted := self._estimator.predicted) is not None:
            forked._estimator.predicted = np.repeat(predicted[:, :1], runs, axis=1)
        return forked

    def step(self, time: float, noise: Points) -> Step:
        scenario, period = self._scenario, self._scenario.run.period
        centre = self._plant.odometry()
        seen = centre.ahead(scenario.look_ahead)
        command = self._estimator.steer(partial(scenario.steer, time), np.array([seen.position, seen.velocity]))[0]
        limited = scenario.constraint_active
        push: Planar = command + noise
        added: Planar = noise
        if scenario.limits and self._limiter:
            others = each_others(seen.position) if scenario.limits.min_distance else None
            push, share, _ = self._limiter.apply(command, noise, seen, others)
            added, limited = push - command, limited | (share < 1)
        if isinstance(self._plant, PointMass):
            self._plant.step(push, period)
        elif self._adapter:
            limited = limited | any_limit(self._adapter.accelerate(push, centre, period))
            self._plant.step(self._adapter.twist, period)
        return Step(command, added, limited)
