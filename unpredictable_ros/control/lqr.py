"""LQR along a route."""

from dataclasses import dataclass

import numpy as np

from .._base import Planar
from .._settings import setting
from ..model import Model
from .gains import riccati
from .route import Route


@dataclass(frozen=True)
class LqrSettings:
    position_weight: float = setting(1.0, "Weight of the position error.", low=1e-9)
    velocity_weight: float = setting(1.0, "Weight of the velocity error.", low=0)
    input_weight: float = setting(1.0, "Weight of the acceleration.", low=1e-9)


class Lqr:
    def __init__(self, settings: LqrSettings, period: float) -> None:
        axis = Model.double_integrator(period, 1)
        weights = np.diag([settings.position_weight, settings.velocity_weight])
        self.gain = riccati(axis.A, axis.B, weights, settings.input_weight)[0]

    def command(self, route: Route, time: float, position: Planar, velocity: Planar) -> Planar:
        target, pace = route.at(time)
        return self.gain[0] * (target - position) + self.gain[1] * (pace - velocity)
