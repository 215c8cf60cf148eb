"""Simulated robots. States are arrays, so one plant moves any number of robots and runs."""

import numpy as np

from .._base import Array, Planar
from ..control.state import State


class PointMass:
    """The exact double integrator."""

    def __init__(self, start: Array) -> None:
        zero = np.zeros(start.shape)
        self.state = State(start, zero + 0j, zero, zero)

    def step(self, acceleration: Planar, period: float) -> None:
        now = self.state
        position = now.position + period * (now.velocity + period / 2 * acceleration)
        self.state = State(position, now.velocity + period * acceleration, now.heading, now.turn_rate)
