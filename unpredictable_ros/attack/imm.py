"""Interacting multiple models: cruising, manoeuvring, accelerating and turning.

Each model's state is position, velocity and acceleration as complex numbers, with one real covariance for both axes.
The turning model reads its rate from the state, and borrows the accelerating model's covariance update.
"""

import math
from functools import lru_cache

import numpy as np

from .._base import Array
from .kalman import UNKNOWN_SPEED_VARIANCE
from .predictor import Briefing, Observation

_CRUISING, _MANOEUVRING, _ACCELERATING, _TURNING = range(4)
# Of the briefing's process noise: acceleration in the first two models, and jerk, per second squared, in the others.
_NOISE_SHARES = np.array([1e-3, 1.0, 3.0, 1e-2])
_SOJOURN = 3.0
_VARIANCE_FLOOR = 1e-9
_CREEP = 1e-4  # m²/s²: below this speed a turn rate means nothing


@lru_cache(maxsize=64)
def _dynamics(step: float) -> tuple[Array, Array, Array]:
    """For each model, the map of the flattened covariance and the unit noise. Then the chances of switching."""
    moves = np.array([[[1, step, step**2 / 2], [0, 1, step], [0, 0, 1]]] * 4)
    moves[:_ACCELERATING, :, 2] = 0
    powers = np.add.outer([2, 1, 0], [2, 1, 0]) + 1
    jerk = step**powers / powers / np.outer([2, 1, 1], [2, 1, 1])
    push = np.zeros((3, 3))
    push[:2, :2], push[2, 2] = jerk[1:, 1:], 1.0  # an acceleration that may begin at any time
    stay = math.exp(-step / _SOJOURN)
    noise = np.array([push, push, jerk, jerk]).reshape(4, 9, 1) * _NOISE_SHARES[:, None, None]
    return np.einsum("mai,mbj->mabij", moves, moves).reshape(4, 9, 9), noise, stay * np.eye(4) + (1 - stay) / 4


def _turn_rate(state: Array) -> Array:
    return (state[2] * state[1].conj()).imag / (np.abs(state[1]) ** 2 + _CREEP)


def _travel(states: Array, rate: Array, time: Array | float) -> list[Array]:
    """Each model's displacement after `time`."""
    half = rate * time / 2 + 1e-300
    straight = [states[model, 1] * time for model in range(4)]
    return [
        straight[_CRUISING],
        straight[_MANOEUVRING],
        straight[_ACCELERATING] + states[_ACCELERATING, 2] * (time * time / 2),
        straight[_TURNING] * np.exp(1j * half) * (np.sin(half) / half),
    ]


def _outer(states: Array) -> Array:
    return (states[:, :, None] * states[:, None].conj()).real.reshape(4, 9, -1) / 2


class Imm:
    """Arrays are (model, state, robot). Positions count from the last measurement, which keeps them small."""

    def __init__(self, briefing: Briefing) -> None:
        self._leads, self._noise = briefing.leads[:, None], briefing.process_noise
        self._variance = briefing.measurement_variance + _VARIANCE_FLOOR
        self._time: float | None = None
        self._now = 0.0

    def observe(self, observation: Observation) -> None:
        self._now = observation.time
        if observation.position is None:
            return
        measured = np.ravel(observation.position)
        if self._time is None:
            self._shape = np.shape(observation.position)
            self._states = np.zeros((4, 3, len(measured)), dtype=complex)
            start = np.diag([self._variance, UNKNOWN_SPEED_VARIANCE, 1.0]).reshape(9, 1)
            self._covariances = np.tile(start, (4, 1, len(measured)))
            self._chances = np.full((4, len(measured)), 0.25)
        else:
            self._advance(observation.time - self._time)
            self._correct(measured - self._origin)
        self._origin: Array = measured
        self._time = observation.time

    def _advance(self, step: float) -> None:
        moves, noise, switches = _dynamics(round(step, 5) or step)

        def mixed(values: Array) -> Array:
            weighted = (values * self._chances[:, None]).reshape(4, -1)
            return (switches @ weighted).reshape(values.shape) / chances[:, None]

        chances = switches @ self._chances
        spread = self._states - self._states[0]
        shift = mixed(spread)
        self._covariances = moves @ (mixed(self._covariances + _outer(spread)) - _outer(shift)) + self._noise * noise
        states = self._states[0] + shift
        rate = _turn_rate(states[_TURNING])
        states[:, 0] += _travel(states, rate, step)
        states[:_ACCELERATING, 2] = 0
        states[_ACCELERATING, 1] += states[_ACCELERATING, 2] * step
        states[_TURNING, 1] *= np.exp(1j * step * rate)
        states[_TURNING, 2] = 1j * rate * states[_TURNING, 1]
        self._states, self._chances = states, chances

    def _correct(self, measured: Array) -> None:
        innovation, column = measured - self._states[:, 0], self._covariances[:, :3]
        spread = np.maximum(column[:, 0], 0) + self._variance
        gain = column / spread[:, None]
        self._states += gain * innovation[:, None]
        self._states[:, 0] -= measured
        self._covariances = self._covariances - (gain[:, :, None] * column[:, None]).reshape(4, 9, -1)
        surprise = np.abs(innovation) ** 2 / (2 * spread)
        chances = self._chances * np.exp(surprise.min(axis=0) - surprise) / spread
        self._chances = chances / chances.sum(axis=0)

    def predict(self) -> Array:
        ahead = self._leads + (self._now - (self._time or 0.0))
        travel = np.array(_travel(self._states, _turn_rate(self._states[_TURNING]), ahead))
        aims = self._origin + ((travel + self._states[:, :1]) * self._chances[:, None]).sum(axis=0)
        return aims.reshape(len(ahead), *self._shape)
