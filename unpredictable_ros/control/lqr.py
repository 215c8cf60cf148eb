"""Constrained LQR in receding horizon: minimise Σ ½ eᵀQ_k e + qᵀx + ½ R_k |d|² for any linear plant.

e and d are how far the state and the input are from those that follow the route. The last weights continue for ever, so
without active constraints this is the usual LQR, with the gain K.

The plan V holds the inputs of `horizon` steps as u_k = −K x_k + v_k, which keeps an unstable plant's numbers small.
Step k's state and input are F_k x + G_k V, where x is the present state. With their targets r_k and their weights
W_k = diag(Q_k, R_k), the cost is least at

    H = Σ G_kᵀ W_k G_k
    V = H⁻¹ Σ G_kᵀ (W_k (r_k − F_k x) − q)

The cost and the gain know only the measured states. Constraints on the state are kept on the whole model, lag included.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from ..core.arrays import Flag, RealArray
from ..core.errors import UnpredictableError
from ..core.model import Model
from ..core.points import Columns, as_columns
from ..core.settings import Reals, points, resized, setting
from ..noise.table import Table
from .estimator import Filter
from .gains import Regulator, riccati
from .margins import Reach
from .plant import Plant
from .polytope import Polytope
from .route import Route
from .space_route import SpaceRoute
from .tube import Planning, Tube, tubes_for

_CONSTRAINTS = ("position_box", "velocity_box", "input_box", "position_polytope", "state_polytope", "input_polytope")
_MAX_PLAN = 3000  # horizon × (states + inputs)
_MAX_FACES = 100
_REMEMBERED_TIMES = 256  # of the route: memory against working its pull out again


@dataclass(frozen=True)
class LqrSettings:
    position_weight: Reals = setting((1.0,), "Weight of the position error, or one for each step ahead.", low=1e-9)
    velocity_weight: Reals = setting((1.0,), "Weight of the velocity error, or one for each step ahead.", low=0)
    input_weight: Reals = setting((1.0,), "Weight of the acceleration, or one for each step ahead.", low=1e-9)
    linear_cost: Reals = setting((), "The vector q of the cost qᵀx, on x, y, vx, vy.", size=4)
    horizon: int = setting(20, "How many steps are planned.", low=3, high=200)
    position_box: Reals = setting((), "Least and greatest x, then y, in m.", size=4)
    velocity_box: Reals = setting((), "Least and greatest vx, then vy, in m/s.", size=4)
    input_box: Reals = setting((), "Least and greatest ax, then ay, noise included, in m/s².", size=4)
    noise_bound: Reals = setting(
        (), "The largest noise on each axis, in m/s², if the tables do not cover it.", size=2, low=0
    )
    position_polytope: Reals = setting((), "Rows a, b that each say a · (x, y) ≤ b.", group=3)
    state_polytope: Reals = setting((), "Rows a, b that each say a · (x, y, vx, vy) ≤ b.", group=5)
    input_polytope: Reals = setting((), "Rows a, b that each say a · (ax, ay) ≤ b, noise included.", group=3)

    def __post_init__(self) -> None:
        for name in ("position_weight", "velocity_weight", "input_weight"):
            if not 1 <= len(getattr(self, name)) <= self.horizon:
                raise UnpredictableError(f"{name} must have from 1 to {self.horizon} values, the length of the horizon")

    @staticmethod
    def sized(states: int, inputs: int, outputs: int) -> type["LqrSettings"]:
        """For a model with that many measured `states`. Its outputs are the position."""
        return resized(
            LqrSettings,
            linear_cost=states,
            position_box=2 * outputs,
            velocity_box=2 * outputs,
            input_box=2 * inputs,
            noise_bound=inputs,
            position_polytope=outputs + 1,
            state_polytope=states + 1,
            input_polytope=inputs + 1,
        )

    @property
    def constrained(self) -> bool:
        return any(getattr(self, name) for name in _CONSTRAINTS)

    def unconstrained(self) -> "LqrSettings":
        return dataclasses.replace(self, **dict.fromkeys(_CONSTRAINTS, ()))  # type: ignore[arg-type]  # all are lists


def _limits(settings: LqrSettings, model: Model, velocity: RealArray) -> Polytope:
    states, inputs = np.vsplit(np.eye(sum(model.B.shape)), [len(model.A)])
    limits = Polytope.common(
        [
            Polytope.of_box("position_box", settings.position_box, model.C @ states),
            Polytope.of_box("velocity_box", settings.velocity_box, velocity @ states),
            Polytope.of_box("input_box", settings.input_box, inputs),
            Polytope.of_faces("position_polytope", settings.position_polytope, model.C @ states),
            Polytope.of_faces("state_polytope", settings.state_polytope, states),
            Polytope.of_faces("input_polytope", settings.input_polytope, inputs),
        ]
    )
    if len(limits.names) > _MAX_FACES:
        raise UnpredictableError(f"boxes and polytopes are limited to {_MAX_FACES} faces together")
    return limits


def _reach(bound: Reals, tables: Sequence[Table]) -> Reach:
    """Of a draw from any of `tables`, or from the box `bound`."""

    def reach(rows: RealArray) -> RealArray:
        in_box = np.abs(rows) @ bound if bound else np.zeros(len(rows))
        return np.max([in_box, *(table.distribution.bound_along(rows @ table.to_input) for table in tables)], axis=0)

    return reach


def _steps(model: Model, gain: RealArray, horizon: int) -> RealArray:
    """[F_k G_k] for each step k, of shape (horizon, states + inputs, states + horizon × inputs)."""
    states, inputs = model.B.shape
    state, steps = np.eye(states, states + horizon * inputs), []
    for step in range(horizon):
        this_input = np.eye(inputs, state.shape[1], states + step * inputs) - gain @ state
        state = model.A @ state + model.B @ this_input
        steps.append(np.vstack([state, this_input]))
    return np.array(steps)


def _weights(settings: LqrSettings, plant: Plant) -> RealArray:
    """W_k for each step k."""
    given = (settings.position_weight, settings.velocity_weight, settings.input_weight)
    by_step = np.column_stack([np.pad(weights, (0, settings.horizon - len(weights)), mode="edge") for weights in given])
    no_states, no_inputs = plant.state_weights(0, 0), np.zeros((plant.inputs, plant.inputs))
    units = [
        block_diag(plant.state_weights(1, 0), no_inputs),
        block_diag(plant.state_weights(0, 1), no_inputs),
        block_diag(no_states, np.eye(plant.inputs)),
    ]
    return np.tensordot(by_step, units, 1)


def _with_lag(ideal: Planning, plant: Plant, surprises: RealArray) -> Planning:
    """The same plans at the same cost, as they move the whole model."""
    model, gain = plant.model, plant.padded(ideal.regulator.gain)
    if np.abs(np.linalg.eigvals(model.A - model.B @ gain)).max() >= 1:
        raise UnpredictableError("the last weights are unstable with it; raise input_weight")
    regulator = Regulator(gain, plant.padded(plant.padded(ideal.regulator.cost_to_go).T))
    return Planning(model, plant.period, _steps(model, gain, len(ideal.steps)), ideal.hessian, regulator, surprises)


class Lqr:
    """`gain` lists K of the unconstrained law u = −K x by rows. `limits` are on (measured state, input).

    `constraint_active` tells for each robot whether a constraint changed the plan of the last command, and `has_plan`
    whether there was a feasible one. `failures` counts how often a robot, or an axis that is planned alone, had none.

    With a `filter`, the constraints need the whole state, which an `Estimator` gives. Where they need it but cannot
    allow for it, `lag_left_out` names the cause and the remedy, and they are not guaranteed.
    """

    def __init__(
        self, settings: LqrSettings, plant: Plant, tables: Sequence[Table] = (), velocity: RealArray | None = None
    ) -> None:
        """The constraints leave room for draws from `tables`. `velocity` (outputs, measured) replaces the plant's."""
        model, horizon, states = plant.ideal, settings.horizon, plant.measured
        if horizon * (states + plant.inputs) > _MAX_PLAN:
            raise UnpredictableError(f"horizon × (states + inputs) is limited to {_MAX_PLAN}; lower horizon")
        self.failures = 0
        self.constraint_active: Flag = False
        self.has_plan: Flag = True
        self._plant, self._times = plant, plant.period * np.arange(horizon + 1, dtype=float)
        # The worst-case attacker asks about the same moments again and again.
        self._pull_at = lru_cache(maxsize=_REMEMBERED_TIMES)(self._pull)

        # The last step stands for all later ones, which the usual LQR steers.
        weights = _weights(settings, plant)
        tail = riccati(model.A, model.B, weights[-1, :states, :states], weights[-1, -1, -1])
        weights[-1, :states, :states] = tail.cost_to_go
        tail_sum = np.linalg.inv(np.eye(states) - (model.A - model.B @ tail.gain).T)  # the series of q over those steps
        steps = _steps(model, tail.gain, horizon)
        free, forced = steps[:, :, :states], steps[:, :, states:]  # F and G

        # The unconstrained plan is linear in the targets, the state and q.
        pull = (weights @ forced).reshape(-1, forced.shape[-1]).T
        hessian = pull @ forced.reshape(pull.T.shape)
        from_targets = np.linalg.solve(hessian, pull).astype(float)
        self._from_state = -from_targets @ free.reshape(-1, states)
        self._from_route = self._by_route(from_targets.reshape(len(hessian), horizon, -1))
        self._from_offset = self._from_route.reshape(len(hessian), 2, plant.outputs, -1)[:, 0].sum(axis=-1)
        q = np.array(points(settings.linear_cost) if plant.in_plane else settings.linear_cost)
        q_pull = forced[:-1, :states].sum(axis=0).T + forced[-1, :states].T @ tail_sum
        self._from_q = -np.linalg.solve(hessian, q_pull @ (q if q.size else np.zeros(states)))
        self._K = tail.gain - self._from_state[: plant.inputs]
        self.gain: Reals = tuple(self._K.ravel().tolist())

        self._tubes: list[Tube] = []
        self.limits: Polytope | None = None
        self.limits_state = False
        self.filter: Filter | None = None
        self.lag_left_out = ""
        if settings.constrained:
            planning = Planning(model, plant.period, steps, hessian, tail, model.B[None])
            self._constrain(settings, planning, _reach(settings.noise_bound, tables), velocity)

    def _constrain(self, settings: LqrSettings, ideal: Planning, reach: Reach, velocity: RealArray | None) -> None:
        """Makes the tubes: on the whole model where that is needed and possible, and else on the measured states."""
        plant = self._plant

        def real(planning: Planning) -> Planning:
            return planning.on_two_axes() if plant.in_plane else planning

        measured = real(ideal)
        states = len(measured.model.A)
        if plant.in_plane:
            velocity = np.eye(2, 4, 2)
        self.limits = _limits(settings, measured.model, plant.velocity if velocity is None else velocity)
        self.limits_state = bool(self.limits.rows[:, :states].any())
        if self.limits_state and len(plant.model.A) > plant.measured:
            try:
                lag_filter = Filter.of(plant)
                whole = real(_with_lag(ideal, plant, lag_filter.surprises))
                self._tubes = tubes_for(whole, self.limits.with_more_states(states, len(whole.model.A) - states), reach)
                self.filter = lag_filter
            except UnpredictableError as error:  # no fault while the robot stays clear of its constraints
                self.lag_left_out = str(error)
        self._tubes = self._tubes or tubes_for(measured, self.limits, reach)

    def _by_route(self, from_targets: RealArray) -> RealArray:
        """The plan from the route's positions and velocities, of shape (2 outputs, times) and flattened."""
        plant = self._plant
        of_states, of_inputs = np.split(from_targets, [plant.measured], axis=-1)
        by_time = np.zeros((len(from_targets), len(self._times), 2 * plant.outputs))
        by_time[:, 1:] += of_states @ plant.following.state[: plant.measured]  # where a step ends
        by_time[:, :-1] += of_inputs @ plant.following.input  # where it begins
        return by_time.swapaxes(1, 2).reshape(len(by_time), -1)

    def _pull(self, route: Route | SpaceRoute, time: float) -> Columns:
        """The part of the plan that all robots share, as one column."""
        ahead = np.concatenate([as_columns(np.asarray(part)) for part in route.at(time + self._times)])
        return np.asarray(self._from_route @ ahead.ravel() + self._from_q)[:, None]

    def steer(self, route: Route | SpaceRoute, time: float, state: Columns, offsets: Columns | None = None) -> Columns:
        """The first input of each plan for following `route`, at `offsets` (outputs, robots) from it.

        From the `state` (states, *runs, robots) to the commands (inputs, *runs, robots). If it has only the measured
        states, the others are taken to be steady.
        """
        inputs, batch = self._plant.inputs, state.shape[1:]
        known = state.reshape(len(state), -1)
        state = known[: self._plant.measured]
        planned = slice(None if self._tubes else inputs)
        shared = self._pull_at(route, time)[planned]
        if offsets is not None:
            shared = shared + self._from_offset[planned] @ offsets

        def plus_shared(plans: Columns) -> Columns:
            return np.asarray(plans.reshape(len(plans), -1, shared.shape[1]) + shared[:, None]).reshape(plans.shape)

        if not self._tubes:
            return plus_shared(-self._K @ state).reshape(inputs, *batch)
        plans = plus_shared(self._from_state @ state)
        commands = plans[:inputs] - (self._K + self._from_state[:inputs]) @ state
        if self.filter:
            state = known if len(known) > len(state) else self.filter.guessed(state)
        return self._kept(np.concatenate([state, plans]), commands, batch).reshape(inputs, *batch)

    def _kept(self, unknowns: Columns, commands: Columns, batch: tuple[int, ...]) -> Columns:
        in_plane = self._plant.in_plane
        real_unknowns, real_commands = _x_and_y(unknowns, in_plane), _x_and_y(commands, in_plane)
        active, failed = np.zeros((2, commands.shape[1]), dtype=bool)
        for tube in self._tubes:
            kept = tube.keep(real_unknowns)
            real_commands[tube.inputs] = kept.inputs
            active |= kept.active
            failed |= kept.failed
            self.failures += int(np.count_nonzero(kept.failed))
        self.constraint_active = active.reshape(batch)
        self.has_plan = ~failed.reshape(batch)
        return real_commands[:1] + 1j * real_commands[1:] if in_plane else real_commands


def _x_and_y(columns: Columns, in_plane: bool) -> RealArray:
    """A planar row becomes two real ones."""
    if not in_plane:
        return np.asarray(columns, dtype=float)
    rows = np.empty((2 * len(columns), columns.shape[1]))
    rows[0::2], rows[1::2] = columns.real, columns.imag
    return rows
