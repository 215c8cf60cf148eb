"""Velocity commands for differential, car-like and holonomic bases."""

from dataclasses import dataclass

from ..core.arrays import Planar, Real
from ..core.elementwise import direction
from ..core.errors import UnpredictableError
from ..core.settings import setting
from .state import Twist, Twists

DRIVES = ("differential", "holonomic")
# In real time a driver waits no longer than this for a command before it steers on, in s.
LONGEST_STEP = 0.1


def ramp_time(step: float, period: float) -> float:
    """How much of the `step` since the last twist counts towards a change of speed.

    Nothing was sent during a pause, so the base has not used it to speed up. It counts as one control `period`.
    """
    return step if step <= 2 * max(period, LONGEST_STEP) else period


@dataclass(frozen=True)
class DriveSettings:
    drive: str = setting("differential", "The kind of base.", choices=DRIVES)
    max_speed: float = setting(1.0, "The base's largest speed, in m/s.", low=1e-3, high=100)
    max_turn_rate: float = setting(2.0, "Its largest turn rate, in rad/s.", low=1e-3, high=100)
    max_accel: float = setting(2.5, "Its largest acceleration and braking, in m/s².", low=1e-3, high=1000)
    max_turn_accel: float = setting(6.0, "Its largest change of turn rate, in rad/s².", low=1e-3, high=1000)
    min_turn_radius: float = setting(0.0, "A car-like base's tightest turn, in m. With 0, none.", low=0, high=1000)

    def __post_init__(self) -> None:
        if self.min_turn_radius and not self.differential:
            raise UnpredictableError("min_turn_radius is for a car-like base, whose drive is differential")

    @property
    def differential(self) -> bool:
        return self.drive == "differential"


class SteeredPoint:
    """The point whose velocity a twist sets freely.

    A differential base cannot move its centre sideways, but it can the point `look_ahead` in front of it:
    velocity = (forward speed + i · look_ahead · turn rate) · exp(i · heading).
    """

    def __init__(self, settings: DriveSettings, look_ahead: float) -> None:
        if settings.differential and look_ahead <= 0:
            raise UnpredictableError("a differential base needs a look_ahead above 0")
        self.look_ahead = look_ahead if settings.differential else 0.0

    def velocity(self, twist: Twists, heading: Real) -> Planar:
        return (twist.linear + 1j * self.look_ahead * twist.angular) * direction(heading)

    def twist(self, velocity: Planar, heading: Real) -> Twists:
        own = velocity * direction(-heading)
        if self.look_ahead:
            return Twist(own.real + 0j, own.imag / self.look_ahead)
        return Twist(own, 0 * own.real)
