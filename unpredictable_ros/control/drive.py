"""Velocity commands for differential and holonomic bases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base import Planar, Real, UnpredictableError
from .._settings import setting

DRIVES = ("differential", "holonomic")


class Twist(NamedTuple):
    """In the robot's own frame: forward + i left, and the turn rate."""

    linear: Planar = 0j
    angular: Real = 0.0


@dataclass(frozen=True)
class DriveSettings:
    drive: str = setting("differential", "The kind of base.", choices=DRIVES)
    max_speed: float = setting(1.0, "The base's largest speed, in m/s.", low=1e-3, high=100)
    max_turn_rate: float = setting(2.0, "Its largest turn rate, in rad/s.", low=1e-3, high=100)
    max_accel: float = setting(2.5, "Its largest acceleration and braking, in m/s².", low=1e-3, high=1000)
    max_turn_accel: float = setting(6.0, "Its largest change of turn rate, in rad/s².", low=1e-3, high=1000)

    @property
    def differential(self) -> bool:
        return self.drive == "differential"


def _excess(twist: Twist, linear: float, angular: float) -> Real:
    return np.maximum(np.maximum(np.abs(twist.linear) / linear, np.abs(twist.angular) / angular), 1.0)


def limit_twist(settings: DriveSettings, previous: Twist, wanted: Twist, step: float) -> tuple[Twist, Real]:
    """The twist to send `step` seconds after `previous`, and whether a limit changed it.

    Both parts are scaled alike, which keeps the path's curvature.
    """
    fast = _excess(wanted, settings.max_speed, settings.max_turn_rate)
    change = Twist(wanted.linear / fast - previous.linear, wanted.angular / fast - previous.angular)
    step = max(step, 1e-12)
    sharp = _excess(change, settings.max_accel * step, settings.max_turn_accel * step)
    twist = Twist(previous.linear + change.linear / sharp, previous.angular + change.angular / sharp)
    return twist, np.maximum(fast, sharp) > 1 + 1e-9


class Adapter:
    """Integrates a planar acceleration into a twist.

    A differential base cannot move its centre sideways, so the point `look_ahead` in front of it is steered.
    """

    def __init__(self, settings: DriveSettings, look_ahead: float) -> None:
        if settings.differential and look_ahead <= 0:
            raise UnpredictableError("a differential base needs a look_ahead above 0")
        self._settings, self._look_ahead = settings, look_ahead
        self.twist = Twist()
        self._velocity: Planar = 0j

    def _send(self, wanted: Twist, heading: Real, step: float) -> Real:
        self.twist, limited = limit_twist(self._settings, self.twist, wanted, step)
        # Remembering what was sent, not what was wanted, keeps a limit from winding up.
        self._velocity = (self.twist.linear + 1j * self._look_ahead * self.twist.angular) * np.exp(1j * heading)
        return limited

    def accelerate(self, acceleration: Planar, heading: Real, step: float) -> Real:
        """Updates `twist`, and returns whether a limit acted."""
        wanted = (self._velocity + acceleration * step) * np.exp(-1j * heading)
        if self._settings.differential:
            return self._send(Twist(wanted.real + 0j, wanted.imag / self._look_ahead), heading, step)
        return self._send(Twist(wanted, 0 * wanted.real), heading, step)

    def brake(self, heading: Real, step: float) -> None:
        self._send(Twist(), heading, step)
