"""Works out the states that are not measured, such as a lag's, from the commands and from those that are.

With the measured states x₁ and the others x₂, each step predicts both by the model, and then corrects:

    surprise = x₁ − predicted x₁
    x₂ = predicted x₂ + G surprise

The controller is not told the draws, so each one shows as a fading series of surprises.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import RealArray
from ..core.errors import UnpredictableError
from ..core.model import Model
from ..core.points import Columns, times
from .gains import riccati
from .plant import Plant

_FADED = 1e-10  # the share of a draw that may stay unnoticed, as rounding
_MOST_SURPRISES = 500
_LEAST_DOUBT = 1e-12  # keeps the filter defined for states that no input moves, or that show nowhere


@dataclass(frozen=True, eq=False)
class Filter:
    """`gain` is G. `steady` gives x₂ from x₁ for a robot that rests or moves steadily.

    `surprises`, of shape (steps, states, inputs), is how far a draw moves the estimate at each step after it.
    """

    model: Model
    gain: RealArray
    steady: RealArray
    surprises: RealArray

    @classmethod
    def of(cls, plant: Plant) -> "Filter":
        model, measured, following = plant.model, plant.measured, plant.following.state
        shown, lasting = np.vsplit(model.A[:, measured:], [measured])
        pushed = model.B[measured:] / (np.abs(model.B[measured:]).max() or 1.0)
        # A Kalman filter that doubts a measurement as much as a draw. A quicker one would amplify odometry's noise.
        doubt = float(np.linalg.norm(shown @ pushed, 2)) ** 2 + _LEAST_DOUBT
        gain = riccati(lasting.T, shown.T, pushed @ pushed.T + _LEAST_DOUBT * np.eye(len(pushed)), doubt).gain.T
        steady = following[measured:] @ np.linalg.pinv(following[:measured])
        return cls(model, gain, steady, _surprises(model, gain))

    def guessed(self, measured: Columns) -> Columns:
        """The whole state, where nothing is known of the past."""
        return np.concatenate([measured, times(self.steady, measured)])


def _surprises(model: Model, gain: RealArray) -> RealArray:
    measured = gain.shape[1]
    unnoticed, surprises = model.B, []
    for _ in range(_MOST_SURPRISES):
        surprises.append(np.vstack([unnoticed[:measured], gain @ unnoticed[:measured]]))
        unnoticed = model.A @ (unnoticed - surprises[-1])
        if np.abs(unnoticed).max() <= _FADED * np.abs(model.B).max():
            return np.array(surprises)
    raise UnpredictableError("the states that are not measured show too slowly in the others; raise model.measured")


class Estimator:
    """Hands a law the whole state, one control step after another. Without a `filter`, it hands on what is measured.

    `predicted` is the state that it expects next, or None before the first step and after a gap.
    """

    def __init__(self, filter: Filter | None) -> None:
        self._filter = filter
        self.predicted: Columns | None = None

    def steer(self, law: Callable[[Columns], Columns], measured: Columns) -> Columns:
        """The commands that `law` gives for the estimate."""
        if self._filter is None:
            return law(measured)
        if self.predicted is None or not np.isfinite(self.predicted).all():
            state = self._filter.guessed(measured)
        else:
            expected, others = np.split(self.predicted, [len(measured)])
            state = np.concatenate([measured, others + times(self._filter.gain, measured - expected)])
        commands, model = law(state), self._filter.model
        self.predicted = times(model.A, state) + times(model.B, commands)
        return commands
