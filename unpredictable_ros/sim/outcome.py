"""What the noise cost in runs of a scenario, beside what the closed form predicts."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..attack.scoring import student
from ..control.lqr import Lqr
from ..core.arrays import RealArray
from ..scenario.scenario import Scenario
from .breaches import states_and_inputs
from .linear import MAX_ROBOTS, ClosedLoop
from .results import ErrorFigures, ExtraCost, OutcomeMetrics
from .rollout import Rollouts, Trace

_BLOCKS = 10


def _mean_and_interval(blocks: RealArray) -> tuple[float, list[float] | None]:
    mean = float(blocks.mean())
    if len(blocks) < 2:
        return mean, None
    half = float(student(len(blocks)) * blocks.std(ddof=1) / math.sqrt(len(blocks)))
    return mean, [mean - half, mean + half]


class Nominal(NamedTuple):
    """Means over a run without noise."""

    square_error: float
    cost: float


class Outcome:
    """Errors and costs after the settling time. With few runs, intervals come from long blocks of each."""

    def __init__(self, scenario: Scenario, loop: ClosedLoop, runs: int = 1) -> None:
        self._scenario, self._loop = scenario, loop
        self._blocks = math.ceil(_BLOCKS / runs)
        self._squares: list[RealArray] = []
        self._costs: list[RealArray] = []
        self._broken = self._failed = 0
        self._calm: Trace | None = None

    def _by_block(self, times: RealArray, values: RealArray) -> RealArray:
        values = values[times >= min(self._scenario.run.settle, times[-1]) - 1e-9]
        parts = np.array_split(values, min(self._blocks, len(values)))
        return np.ravel([part.mean(axis=0) * len(part) * len(parts) / len(values) for part in parts])

    def _measure(self, trace: Trace) -> tuple[RealArray, RealArray]:
        squares = self._scenario.square_error(trace.times, trace.positions)
        costs = self._loop.measure_cost(trace.times, trace.positions, trace.velocities, trace.commands + trace.noise)
        return self._by_block(trace.times, squares), self._by_block(trace.times, costs)

    @cached_property
    def nominal(self) -> Nominal:
        squares, costs = self._measure(self._calm or Rollouts(self._scenario.with_run(noise=False), 0).run())
        return Nominal(float(squares.mean()), float(costs.mean()))

    def add(self, trace: Trace) -> None:
        self._calm = self._calm or trace.calm
        squares, costs = self._measure(trace)
        self._squares.append(squares)
        self._costs.append(costs)
        self._failed += trace.failed_solves
        if isinstance(law := self._scenario.law, Lqr) and law.limits:
            self._broken += law.limits.broken(states_and_inputs(self._scenario, trace))

    def summary(self) -> OutcomeMetrics:
        scenario, loop = self._scenario, self._loop
        square, square_interval = _mean_and_interval(np.concatenate(self._squares))
        cost, cost_interval = _mean_and_interval(np.concatenate(self._costs) - self.nominal.cost)
        drifts = len(scenario.robots) == 1 and not scenario.pinned
        has_closed_form = len(scenario.robots) <= MAX_ROBOTS and not drifts
        error = ErrorFigures(
            measured=math.sqrt(square),
            interval=square_interval and [math.sqrt(max(end, 0.0)) for end in square_interval],
            without_noise=math.sqrt(self.nominal.square_error),
            predicted=math.sqrt(self.nominal.square_error + loop.limit(loop.error())) if has_closed_form else None,
        )
        metrics = error.as_metrics(scenario.error_name)
        metrics["extra_cost"] = ExtraCost(
            name=loop.cost_name,
            measured=cost,
            interval=cost_interval,
            predicted=loop.limit(loop.cost()) if has_closed_form else None,
        )
        if scenario.constrained:
            metrics["broken_constraints"] = self._broken
            metrics["failed_solves"] = self._failed
        return metrics
