"""Integrates a planar acceleration into a twist that never runs ahead of the base."""

import dataclasses

from ..control.drive import DriveSettings, SteeredPoint
from ..control.plane import dot
from ..control.state import States, Twist, Twists
from ..core.arrays import Planar, Real
from ..core.elementwise import magnitude, where
from .guard import Keep, guard_twist
from .reasons import Acted, Reason

# A base that follows is behind by its lag times the acceleration. This much more is allowed for noise, in m/s.
_SPARE_GAP = 0.15


class Adapter:
    """`twist` is the last result."""

    def __init__(self, drive: DriveSettings, look_ahead: float, lag: float) -> None:
        self._drive = self._own_drive = drive
        self._point = SteeredPoint(drive, look_ahead)
        self._widest_gap = _SPARE_GAP + lag * drive.max_accel
        self.twist: Twists = Twist()
        self._velocity: Planar = 0j

    def limit_speed(self, max_speed: float) -> None:
        """A limit that is stated earlier in the chain. With 0, the base's own holds alone."""
        own = self._own_drive
        self._drive = dataclasses.replace(own, max_speed=min(own.max_speed, max_speed or own.max_speed))

    def send(self, wanted: Twists, heading: Real, step: float, keep: Keep = Keep.ARC) -> Acted:
        self.twist, acted = guard_twist(self._drive, self.twist, wanted, step, keep=keep)
        # Remembering what was sent, not what was wanted, keeps a limit from winding up.
        self._velocity = self._point.velocity(self.twist, heading)
        return acted

    def accelerate(self, acceleration: Planar, centre: States, step: float) -> Acted:
        """`centre` is the measured state of the robot's centre."""
        gap = self._velocity - centre.ahead(self._point.look_ahead).velocity
        behind = (magnitude(gap) > self._widest_gap) & (dot(gap, acceleration) > 0)
        velocity = self._velocity + where(behind, 0j, acceleration * step)
        acted = self.send(self._point.twist(velocity, centre.heading), centre.heading, step, Keep.DIRECTION)
        return acted | {Reason.BASE_BEHIND: behind}
