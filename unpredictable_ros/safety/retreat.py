"""Tells a robot that gives way from one that travels."""

import math

from ..control.plane import dot, unit

# A holonomic base gives way if it moves more than 60° from the direction in which it has been travelling.
_LEAST_COSINE = 0.5
# That direction is the mean over about this distance, in m. A new one is adopted after 2.1 m at most.
_MEMORY = 3.0


class Retreat:
    """A base that steers retreats whenever it reverses. A holonomic one may travel in any direction of its body."""

    def __init__(self, *, holonomic: bool) -> None:
        self._holonomic = holonomic
        self._travel = 1 + 0j

    def see(self, velocity: complex, step: float) -> bool:
        """Whether this commanded `velocity`, in the robot's frame, is a retreat."""
        if not self._holonomic:
            return velocity.real < 0
        kept = math.exp(-abs(velocity) * step / _MEMORY)
        self._travel = kept * self._travel + (1 - kept) * unit(velocity)
        return dot(unit(velocity), unit(self._travel)) < _LEAST_COSINE
