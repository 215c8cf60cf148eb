"""Noise budgets for a scenario: the least predictable that keep an error, or the paper's trade-off by weights."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base import Array, UnpredictableError
from ..design import tradeoff
from ..design.tables import design_table
from ..noise.table import Table
from .linear import ClosedLoop
from .monte_carlo import check_size
from .outcome import Outcome
from .scenario import Scenario

# Robots with similar budgets share a table, since each takes a while to design.
_MOST_TABLES = 6


@dataclass(frozen=True, eq=False)
class Tuning:
    """`curve` holds the error and the mean hit probability as all budgets are scaled together."""

    scenario: Scenario
    sigma: Array
    hit_probability: Array
    error: float
    error_without_noise: float
    curve: Array
    notes: list[str]


def _groups(values: Array) -> Array:
    """Splits the robots at the widest gaps between their values, and numbers the groups."""
    order = np.argsort(values)
    gaps = np.diff(np.log(np.maximum(values[order], 1e-300)))
    cuts = np.zeros(len(values), dtype=int)
    cuts[1:][[gap for gap in np.argsort(-gaps)[: _MOST_TABLES - 1] if gaps[gap] > 1e-3]] = 1
    return cuts.cumsum()[np.argsort(order)]


class Tuner:
    def __init__(self, scenario: Scenario, max_sigma: float = math.inf) -> None:
        check_size(scenario)
        self._scenario, self._largest = scenario, max_sigma
        self._loop = ClosedLoop(scenario)
        self._hold = scenario.hold_steps(scenario.tables[scenario.leader].period)
        # What each robot's variance, on both axes, adds to the mean square error.
        self._costs = 2 * self._loop.error().limit(self._hold)
        self._nominal = Outcome(scenario, self._loop).nominal[0]

    def present_error(self) -> float:
        loop = ClosedLoop(self._scenario.with_run(noise=True))
        return math.sqrt(self._nominal + loop.limit(loop.error()))

    def _notes(self) -> list[str]:
        if getattr(self._scenario.controller, "constrained", False):
            return ["The prediction leaves out the constraints; check it with 'unpredictable simulate'."]
        return []

    def by_error(self, error: float, *, worst: bool = False) -> Tuning:
        if (allowance := error**2 - self._nominal) <= 0:
            raise UnpredictableError(
                f"even without noise the {self._scenario.error_name.replace('_', ' ')} is "
                f"{math.sqrt(self._nominal):.3g} m; allow more than that, or raise the scenario's 'settle'"
            )
        exposure = np.ones(len(self._costs))
        groups = _groups(tradeoff.least_predictable(self._costs, exposure, allowance, self._largest, worst=worst))
        shared = np.bincount(groups, exposure) / (np.bincount(groups) if worst else 1)
        variances = tradeoff.least_predictable(
            np.bincount(groups, self._costs), shared, allowance, self._largest, worst=worst
        )
        return self._finish(np.sqrt(variances)[groups])

    def by_weights(self, weights: Sequence[float], *, reward_variance: bool = False) -> Tuning:
        """LQR: w₁ J_e − w₂ reward. Formation: w₁ ΔJ*_co + w₂ ½ Σ tr(Σ_u R) − w₃ reward."""
        scenario = self._scenario
        if len(weights) != (needed := 2 + scenario.cooperative):
            raise UnpredictableError(f"this scenario's trade-off has {needed} weights, not {len(weights)}")
        costs = weights[0] * self._loop.cost().limit(self._hold)
        if scenario.cooperative:
            costs = costs + weights[1] * np.ravel(scenario.controller.input_weight)[-1] / 2
        if (reward_variance or costs.min() <= 0) and math.isinf(self._largest):
            raise UnpredictableError("with this reward and these weights the noise has no limit; give --max-sigma")
        if reward_variance:  # Theorem 1: the attacker's mean squared error
            effect = (self._hold * scenario.run.period) ** 2 / 2
            sigma = tradeoff.all_or_nothing(costs, weights[-1] * effect**2, self._largest)
        else:
            sigma = tradeoff.sigma_by_weights(costs, weights[-1], self._largest)
        groups = _groups(sigma)
        # The QP's optimum for a shared budget is the harmonic mean of its members' optima.
        return self._finish(
            (np.bincount(groups) / np.bincount(groups, 1 / np.maximum(sigma, 1e-300)))[groups] * (sigma > 0)
        )

    def _table(self, sigma: float) -> Table:
        hold = self._hold * self._scenario.run.period
        bounds = self._scenario.tables[self._scenario.leader].request.max_input
        return design_table(period=hold, sigma=[sigma] * 2, radius=self._scenario.attacker.radius, max_input=bounds)

    def _finish(self, sigma: Array) -> Tuning:
        if not sigma.any():
            raise UnpredictableError("with these weights no noise is worth its cost; raise the last weight")
        made = {value: self._table(value or sigma.max()) for value in set(sigma)}
        robots = tuple(dataclasses.replace(r, noise=bool(s)) for r, s in zip(self._scenario.robots, sigma, strict=True))
        tuned = dataclasses.replace(
            self._scenario.with_run(noise=True), robots=robots, tables=tuple(made[s] for s in sigma)
        )
        _ = tuned.law  # the constraints must leave room for the new noise
        hits = np.array([made[value].certificate[0].hit_probability if value else 1.0 for value in sigma])
        loop, scales = ClosedLoop(tuned), np.geomspace(0.3, 3, 41)
        added = loop.limit(loop.error())
        estimates = np.where(sigma > 0, np.minimum(hits / scales[:, None] ** 2, 1.0), 1.0).mean(axis=1)
        curve = np.array([np.sqrt(self._nominal + added * scales**2), estimates])
        return Tuning(
            tuned, sigma, hits, math.sqrt(self._nominal + added), math.sqrt(self._nominal), curve, self._notes()
        )
