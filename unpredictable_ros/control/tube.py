"""Constraints on a plan, tightened for the noise. A plan that is feasible once then stays feasible.

Parts of a model that nothing couples, such as the axes of a point mass in boxes, each have their own small program.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core.arrays import BoolArray, RealArray
from ..core.model import Model
from .endings import Braking, Settling
from .gains import Regulator
from .margins import Reach, margins_for
from .polytope import NEGLIGIBLE, Polytope, Projection

# An ending's choices move its rows this many times as cheaply as the inputs do. More is nearer to free, but less exact.
_CHEAP = 100
# Without a feasible plan, breaking a constraint on the state is this many times as dear as moving it by the inputs.
_DEAR = 100
_BREACH_AT_END = 0.1  # the share of that breach which may be left when the plan ends, so that the robot returns


@dataclass(frozen=True, eq=False)
class Planning:
    """The unknowns are the present state and the plan V, of `horizon` × inputs numbers.

    `steps`, of shape (horizon, states + inputs, unknowns), gives the state after each step and the input in it.
    A change of V costs ½ Vᵀ `hessian` V, and `regulator` steers after the plan.
    `surprises`, of shape (steps, states, inputs), is how a draw shows in the state: at once, or over several steps.
    """

    model: Model
    period: float
    steps: RealArray
    hessian: RealArray
    regulator: Regulator
    surprises: RealArray

    def on_two_axes(self) -> "Planning":
        """Of a planar robot's single axis: each entry becomes its x and its y."""

        def both(*matrices: RealArray) -> list[RealArray]:
            return [np.kron(matrix, np.eye(2)).astype(float) for matrix in matrices]

        model = Model(*both(self.model.A, self.model.B, self.model.C))
        steps, hessian, surprises = both(self.steps, self.hessian, self.surprises)
        return Planning(model, self.period, steps, hessian, Regulator(*both(*self.regulator)), surprises)

    def unknowns_of(self, entries: BoolArray) -> BoolArray:
        states, inputs = np.split(entries, [len(self.model.A)])
        return np.append(states, np.tile(inputs, len(self.steps)))

    def on(self, entries: BoolArray) -> "Planning":
        """For these `entries` of (state, input) alone."""
        states, inputs = np.split(entries, [len(self.model.A)])
        unknowns = self.unknowns_of(entries)
        plan = unknowns[len(states) :]
        (A, B, C), (K, P) = (self.model.A, self.model.B, self.model.C), self.regulator
        return Planning(
            Model(A[states][:, states], B[states][:, inputs], C[:, states]),
            self.period,
            self.steps[:, entries][:, :, unknowns],
            self.hessian[plan][:, plan],
            Regulator(K[inputs][:, states], P[states][:, states]),
            self.surprises[:, states][:, :, inputs],
        )


class Kept(NamedTuple):
    """For each robot: its first `inputs`, whether a constraint was `active`, and whether it `failed` to find a plan."""

    inputs: RealArray
    active: BoolArray
    failed: BoolArray


class Tube:
    """The constraints on one part, which has these `entries` of (state, input).

    A plan that breaks one is moved by the change that costs least: L⁻ᵀ z for the shortest z, where L Lᵀ is the Hessian.
    """

    def __init__(self, whole: Planning, limits: Polytope, reach: Reach, entries: BoolArray) -> None:
        self.inputs = np.flatnonzero(entries[len(whole.model.A) :])
        self._unknowns = np.flatnonzero(whole.unknowns_of(entries))
        part, limits = whole.on(entries), limits.on(entries)
        self._states = states = len(part.model.A)
        among_all = np.eye(whole.model.B.shape[1])[self.inputs]
        margins = margins_for(limits, part.model, part.surprises, lambda rows: reach(rows @ among_all), len(part.steps))
        self._ending = (
            Braking(limits, margins[-1], part.period)
            if Braking.suits(part.model, limits, part.period)
            else Settling(limits, margins[-1], part.model, part.regulator)
        )
        on_last_state, on_choices = np.hsplit(self._ending.rows, [states])
        self._rows = np.vstack([*(limits.rows @ part.steps), on_last_state @ part.steps[-1, :states]])
        self._bounds = np.append(limits.bounds - margins, self._ending.bounds)[:, None]

        inverse_root = np.linalg.inv(np.linalg.cholesky(part.hessian)).T
        on_change = self._rows[:, states:] @ inverse_root
        if on_choices.size:
            on_choices = on_choices * _CHEAP * np.abs(on_change[margins.size :]).max() / np.abs(on_choices).max()
        on_solution = np.hstack([on_change, np.pad(on_choices, ((margins.size, 0), (0, 0)))])
        self._projection, self._softened = Projection(on_solution), None
        if isinstance(self._ending, Settling):
            on_state = (np.abs(limits.rows[:, :states]) > NEGLIGIBLE).any(axis=1)
            breach = np.outer(np.linspace(1, _BREACH_AT_END, len(margins)), on_state).ravel()
            breach = np.pad(breach, (0, len(on_choices)), constant_values=_BREACH_AT_END)
            unit = np.abs(on_change[breach > 0]).max(initial=0.0) / _DEAR
            self._softened = Projection(np.column_stack([on_solution, -unit * breach]))
        self._first = part.steps[0, states:]
        self._first_by_change = self._first[:, states:] @ inverse_root

    def keep(self, all_unknowns: RealArray) -> Kept:
        """From the state and the unconstrained plan, with one column for each robot."""
        unknowns = all_unknowns[self._unknowns]
        inputs, rooms = self._first @ unknowns, self._bounds - self._rows @ unknowns
        active = ~(rooms.min(axis=0) >= 0)  # true for NaN too
        failed = np.zeros_like(active)
        if (outside := np.flatnonzero(active)).size:
            solution, size = self._projection.shortest(rooms[:, outside]), self._first_by_change.shape[1]
            change, choices = solution[:size], solution[size:]
            if choices.size:  # another rest alone leaves the plan as it was
                active[outside] = ~(np.abs(change).max(axis=0) < np.abs(choices).max(axis=0) / 10)
            failed[outside] = np.isnan(change[0])
            if self._softened and failed.any():
                change[:, failed[outside]] = self._softened.shortest(rooms[:, failed])[:size]
            inputs[:, outside] += self._first_by_change @ change
            if (unsolved := np.isnan(inputs[0])).any():
                inputs[:, unsolved] = self._ending.fallback(unknowns[: self._states, unsolved])
        return Kept(inputs, active, failed)


def tubes_for(planning: Planning, limits: Polytope, reach: Reach) -> list[Tube]:
    """One for each part that has constraints."""
    model, states = planning.model, len(planning.model.A)
    # The outputs' and velocities' weights couple the states that one row of C, or of C A, holds.
    together = np.vstack([limits.rows, np.pad(model.C, ((0, 0), (0, model.B.shape[1])))])
    moves = np.hstack([model.A, model.B])
    together = np.vstack([np.abs(together), np.abs(moves) + np.eye(*moves.shape)]) > NEGLIGIBLE
    count, labels = connected_components(together.T @ together, directed=False)
    parts = [labels == label for label in range(count)]
    if not all(part[:states].any() and part[states:].any() for part in parts):
        parts = [np.ones(len(labels), dtype=bool)]
    return [Tube(planning, limits, reach, part) for part in parts if limits.on(part).names]
