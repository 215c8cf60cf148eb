"""A robot's measured state, and the checks that keep bad measurements out."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from .._base import Planar, Real
from .._settings import Reals

# No robot reports or is sent anything larger, in SI units; map projections reach 10,000 km.
PLAUSIBLE_COMMAND = 1e6
_PLAUSIBLE_POSITION = 1e8
_PLAUSIBLE_SPEED = 1e3
_NEW_TIMELINE = 3


def _turning(angle: Real) -> Planar:
    return cmath.rect(1, angle) if isinstance(angle, float) else np.exp(1j * angle)


@dataclass(slots=True)
class State:
    """In the common frame."""

    position: Planar
    velocity: Planar
    heading: Real = 0.0
    turn_rate: Real = 0.0

    def ahead(self, distance: float) -> "State":
        """The state of the point that far in front of the robot."""
        if not distance:
            return self
        arm = distance * _turning(self.heading)
        return State(self.position + arm, self.velocity + 1j * self.turn_rate * arm, self.heading, self.turn_rate)

    def plausible(self) -> bool:
        """False for NaN too."""
        sizes = (self.velocity.real, self.velocity.imag, self.heading, self.turn_rate)
        place = abs(self.position.real) + abs(self.position.imag)
        return place <= _PLAUSIBLE_POSITION and all(abs(size) <= _PLAUSIBLE_SPEED for size in sizes)


def state_from_odometry(raw: State, origin: Reals = ()) -> State:
    """Odometry gives velocity in the robot's own frame, and poses from an `origin` (x, y, heading) of its own."""
    x, y, turn = origin or (0.0, 0.0, 0.0)
    heading = raw.heading + turn
    return State(
        complex(x, y) + raw.position * _turning(turn), raw.velocity * _turning(heading), heading, raw.turn_rate
    )


def heading_of(x: float, y: float, z: float, w: float) -> float:
    """The yaw of a quaternion, which need not have length 1. NaN if it was never filled in."""
    if x * x + y * y + z * z + w * w < 1e-6:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class StampOrder:
    """Rejects stamps that arrive late, yet follows a clock that was reset or a lone stamp from the far future.

    Older stamps count as a new timeline only after the present one has been silent for `patience`.
    """

    def __init__(self, patience: float, *, repeats: bool) -> None:
        self._patience, self._repeats = patience, repeats
        self._newest = self._straggler = self._accepted = -math.inf
        self._stragglers = 0

    def accept(self, stamp: float, now: float) -> bool:
        if stamp == self._newest and not self._repeats:
            return False
        if stamp < self._newest:
            self._stragglers = self._stragglers + 1 if stamp >= self._straggler else 1
            self._straggler = stamp
            if self._stragglers < _NEW_TIMELINE or 0 <= now - self._accepted <= self._patience:
                return False
        self._newest, self._accepted, self._stragglers = stamp, now, 0
        return True
