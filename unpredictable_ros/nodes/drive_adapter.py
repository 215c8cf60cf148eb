"""cmd_accel_perturbed, odom → cmd_vel."""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Accel, AccelStamped

from .._settings import setting
from ..control.drive import Adapter, Twist
from ._driver import Driver
from ._odometry import OdometryInput, OriginSettings
from ._spin import serve


@dataclass(frozen=True)
class AdapterSettings(OriginSettings):
    look_ahead: float = setting(0.2, "How far ahead of a differential base's centre the steered point is, in m.", low=0)


class DriveAdapter(Driver):
    def __init__(self, **options: Any) -> None:
        super().__init__("drive_adapter", ("cmd_accel_perturbed", Accel, AccelStamped), **options)
        settings = self.settings(AdapterSettings)
        self._adapter = Adapter(self.drive, settings.look_ahead * self.drive.differential)
        self._acceleration, self._unanswered = 0j, False
        self._odometry = OdometryInput(self, "odom", self._answer, settings.origin)

    def command(self, message: Any, body: Any, now: float) -> None:
        acceleration = complex(body.linear.x, body.linear.y)
        # The injector ends with one zero when its commands stop. That must not pass for a sign of life.
        if acceleration or not self._acceleration or self.lockstep:
            self.heard = now
        self._acceleration, self._unanswered = acceleration, True
        self._answer()

    def _answer(self) -> None:
        if self._unanswered and (not self.lockstep or self._odometry.time >= self.heard):
            self._unanswered = False
            self.advance(self.now())

    def informed(self, now: float) -> bool:
        return self._odometry.fresh(now, self.timeout)

    def follow(self, now: float, step: float) -> tuple[Twist, bool]:
        limited = self._adapter.accelerate(self._acceleration, self._odometry.state.heading, step)
        return self._adapter.twist, bool(limited)

    def stop(self, step: float) -> Twist:
        self._adapter.brake(self._odometry.state.heading, step)
        return self._adapter.twist


def main() -> int:
    return serve(DriveAdapter)
