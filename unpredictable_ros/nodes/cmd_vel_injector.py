"""cmd_vel_nominal, odom → cmd_vel: a random offset within a corridor."""

import math
from typing import Any

from geometry_msgs.msg import Twist as TwistMessage
from geometry_msgs.msg import TwistStamped

from ..control.barriers import BarrierSettings
from ..control.drive import Twist
from ..control.wander import Wander, WanderSettings
from ..noise.randomness import uniform_source
from ._commands import NoiseSettings
from ._driver import Driver
from ._odometry import OriginSettings, Surroundings
from ._spin import serve


class CmdVelInjector(Driver):
    def __init__(self, **options: Any) -> None:
        super().__init__("cmd_vel_injector", ("cmd_vel_nominal", TwistMessage, TwistStamped), **options)
        self._noise, limits = self.settings(NoiseSettings), self.settings(BarrierSettings)
        uniform = uniform_source(self.seed(self._noise))
        self._wander = Wander(self.settings(WanderSettings), self.drive, limits, uniform, self.period)
        self._surroundings = Surroundings(self, limits, self.settings(OriginSettings).origin)
        self._nominal = Twist()
        self.allow_changes(self._noise, lambda noise, _: setattr(self, "_noise", noise))

    def command(self, message: Any, body: Any, now: float) -> None:
        self._nominal, self.heard = Twist(complex(body.linear.x, body.linear.y), body.angular.z), now
        self.advance(now)

    def informed(self, now: float) -> bool:
        return self._surroundings.known(now, self.timeout)

    def follow(self, now: float, step: float) -> tuple[Twist, bool]:
        state, others = self._surroundings.at(now, self.timeout)
        limited = self._wander.step(self._nominal, state, step, others, enabled=self._noise.enabled)
        return self._wander.twist, bool(limited)

    def stop(self, step: float) -> Twist:
        self._wander.halt(forget=step == math.inf)
        return self._wander.twist

    def status(self) -> dict[str, str]:
        return {**super().status(), "enabled": str(self._noise.enabled)}


def main() -> int:
    return serve(CmdVelInjector)
