"""Where a fleet under a known controller will be, if no further draw begins.

    x(k + 1) = A x(k) + B (command(k, x(k)) + draw(k))

A step k is one control period. The fleet's state x has the shape (states, *runs, robots), and is complex for planar
robots. A forecast gives the outputs at this step and the next ones: (steps + 1, outputs, *runs, robots).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..control.plant import Plant
from ..core.arrays import IntArray, RealArray
from ..core.points import Columns, times

# Bounds the matrices of `LinearForecast`: steps × (robots × states)². Beyond it, stepping is as quick.
_MOST_ENTRIES = 2_000_000
# Robots with different holds begin their draws in many patterns.
_REMEMBERED_PATTERNS = 64


@dataclass(frozen=True, eq=False)
class Loop:
    """`command(time, state)` is the controller. It is `linear` unless it keeps to constraints."""

    plant: Plant
    command: Callable[[float, Columns], Columns]
    linear: bool

    def advanced(self, step: int, state: Columns, draw: Columns | float) -> Columns:
        plant = self.plant
        command = self.command(step * plant.period, state)
        return times(plant.model.A, state) + times(plant.model.B, command + draw)


class SteppedForecast:
    def __init__(self, loop: Loop, steps: int) -> None:
        self._loop, self._steps = loop, steps

    def outputs(self, start: int, state: Columns, draw: Columns, waits: IntArray) -> Columns:
        """Each robot's running `draw` lasts for its `waits` more steps."""
        states = [state]
        for ahead in range(self._steps):
            states.append(self._loop.advanced(start + ahead, states[-1], draw * (ahead < waits)))
        return times(self._loop.plant.model.C, np.stack(states, axis=1)).swapaxes(0, 1)


def _by_run(columns: Columns) -> Columns:
    """(size, *runs, robots) as (size × robots, runs)."""
    return np.moveaxis(columns, -1, 1).reshape(len(columns) * columns.shape[-1], -1)


class LinearForecast:
    """The same in one product. With any motion x̄ that has no noise, and the closed loop Φ:

    x(k + j) = x̄(k + j) + Φʲ (x(k) − x̄(k)) + the running draws' effect
    """

    def __init__(self, loop: Loop, steps: int, start: int, state: Columns) -> None:
        self._loop, self._steps, self._start = loop, steps, start
        (size, *_, robots), model = state.shape, loop.plant.model
        self._free: list[Columns] = [state.reshape(size, -1, robots)[:, :1].copy()]  # x̄, from `_start` on
        self._free_outputs = [_by_run(times(model.C, self._free[0]))]
        units = np.eye(size * robots).reshape(size, robots, -1).swapaxes(1, 2).astype(state.dtype)
        closed = _by_run(loop.advanced(start, units, 0.0) - loop.advanced(start, 0 * units, 0.0)).real
        seen = [np.kron(model.C, np.eye(robots))]
        for _ in range(steps):
            seen.append(seen[-1] @ closed)
        self._of_state = np.array(seen)  # C Φʲ
        pushes = self._of_state @ np.kron(model.B, np.eye(robots))
        self._of_lasting_draw = np.cumsum(pushes, axis=0) - pushes
        self._matrix = lru_cache(_REMEMBERED_PATTERNS)(self._of_state_and_draw)

    def _of_state_and_draw(self, waits: tuple[int, ...]) -> RealArray:
        """A draw that ends is one that lasts, less one that begins then."""
        lasting = self._of_lasting_draw
        since_end = np.arange(self._steps + 1)[:, None, None] - np.tile(waits, self._loop.plant.inputs)
        of_draw = lasting - np.take_along_axis(lasting, np.maximum(since_end, 0), axis=0)
        matrix = np.concatenate([self._of_state, of_draw], axis=2)
        return matrix.reshape(-1, matrix.shape[2])

    def outputs(self, start: int, state: Columns, draw: Columns, waits: IntArray) -> Columns:
        free, free_outputs = self._free, self._free_outputs
        while (last := self._start + len(free) - 1) < start + self._steps:
            free.append(self._loop.advanced(last, free[-1], 0.0))
            free_outputs.append(_by_run(times(self._loop.plant.model.C, free[-1])))
        del free[: start - self._start], free_outputs[: start - self._start]
        self._start = start
        known = np.concatenate([_by_run(state) - _by_run(free[0]), _by_run(draw)])
        # Real and imaginary parts side by side, so that the matrix need not become complex.
        changes = (self._matrix(tuple(waits.tolist())) @ np.ascontiguousarray(known).view(float)).view(known.dtype)
        outputs = changes.reshape(len(free), -1, known.shape[1]) + np.array(free_outputs)
        by_robot = outputs.reshape(len(free), -1, state.shape[-1], *state.shape[1:-1])
        return np.moveaxis(by_robot, 2, -1)


def forecast_for(loop: Loop, steps: int, start: int, state: Columns) -> SteppedForecast | LinearForecast:
    """For `steps` ahead, from the step `start` with that `state` and from any later one."""
    if loop.linear and steps * (len(state) * state.shape[-1]) ** 2 <= _MOST_ENTRIES:
        return LinearForecast(loop, steps, start, state)
    return SteppedForecast(loop, steps)
