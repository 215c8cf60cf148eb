"""odom, goal_pose → cmd_accel, by LQR."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..control.estimator import Estimator
from ..control.lqr import Lqr, LqrSettings
from ..control.plant import Plant
from ..control.route import Route
from ..control.space_route import SpaceRoute
from ..core.arrays import Planar
from ..core.errors import UnpredictableError
from ..core.settings import Names, setting
from ..noise.table import Table
from ..safety.reasons import Reason
from ..scenario.base import BaseSettings, axis_model
from .base.axes import refuse_in_space
from .base.controller import Controller
from .base.spin import serve

# In control periods. After a longer gap in odometry, the last command says nothing of the lag's state.
_LONGEST_STEP = 2.5


@dataclass(frozen=True)
class RoomSettings:
    tables: Names = setting((), "Table files or shipped names. The constraints leave room for a draw from any of them.")
    base_lag: float = setting(
        -1.0, "The `lag` of the base behind `drive_adapter`, in s. With -1, the robot is a point mass.", low=-1, high=10
    )

    def load(self, inputs: int) -> list[Table]:
        tables = [Table.load(name) for name in self.tables]
        for name, table in zip(self.tables, tables, strict=True):
            if len(table.to_input) != inputs:
                raise UnpredictableError(f"the table {name} has {len(table.to_input)} inputs, but must have {inputs}")
        return tables


class LqrController(Controller):
    def __init__(self, **options: object) -> None:
        super().__init__("lqr_controller", **options)
        room = self.settings(RoomSettings)
        tables = room.load(self.axes)
        base = BaseSettings(lag=room.base_lag) if room.base_lag >= 0 else None
        refuse_in_space(self.axes, base_lag=base is not None)
        if self.axes == 2:
            plant = Plant.planar(self.period, axis_model(self.period, base))
            self._lqr = Lqr(self.settings(LqrSettings), plant, tables)
        else:
            settings = self.settings(LqrSettings.sized(states=6, inputs=3, outputs=3))
            self._lqr = Lqr(settings, self.plant, tables, velocity=np.eye(3, 6, 3))
        self._estimator = Estimator(self._lqr.filter)
        if cause := self._lqr.lag_left_out:
            self.get_logger().warning(
                f"the constraints may be passed, since the plan cannot allow for the lag: {cause}"
            )

    def command(self, route: Route | SpaceRoute, time: float) -> Planar:
        if not 0 < self.passed <= _LONGEST_STEP * self.period:
            self._estimator.predicted = None
        measured = np.append(self.state.position, self.state.velocity)
        inputs = self._estimator.steer(partial(self._lqr.steer, route, time), measured)
        if not self._lqr.has_plan:
            self.warn("braking: no plan keeps the constraints from this state")
        if self._lqr.constraint_active:
            self.reasons.add(Reason.CONSTRAINT)
        return complex(inputs[0]) if self.axes == 2 else np.asarray(inputs, dtype=float)


def main() -> int:
    return serve(LqrController)
