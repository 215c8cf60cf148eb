"""A random speed cap along the route. It only ever slows a robot on its own arc, so needs no room and no odometry.

Under a command v below the table's top speed, the table's cap c shrinks towards its least speed:

    cap = least + s (c − least),   s = (v − least) / (top − least).

Every unseen move then shifts the robot by s times as much, so the certificate at radius α is the table's at α / s.
"""

import math

from ..noise.pace_request import PaceRequest
from ..noise.pace_table import Caps, PaceTable
from ..noise.randomness import Uniform
from .drive import DriveSettings

# A car's steering centres at a twist of zero, and would leave the arc at each stop. So it keeps this speed, in m/s.
_CREEP = 0.02
_ROUNDING = 1e-6


def lift_for(request: PaceRequest, drive: DriveSettings) -> float:
    """What is added to every cap of a table on this base, in m/s. It counts as that much less command."""
    return max(_CREEP - request.min_speed, 0.0) if drive.min_turn_radius else 0.0


class Pace:
    """`cap` is the speed that may be commanded until the next step.

    It never changes faster than the table's acceleration, except with the command. So after `begin_at`, or when it
    is let go, it is `easing` towards the value that it should have.
    """

    def __init__(self, table: PaceTable, uniform: Uniform, lift: float = 0.0) -> None:
        self._caps = Caps(table, uniform)
        self._request = table.request
        self._lift = lift
        self._time = self._covered = 0.0
        # The c of the equation above.
        self._level = self._caps.start
        self.cap = self._level + lift
        self.easing = False

    @property
    def hurried(self) -> bool:
        return self._caps.hurried

    def _scale(self, commanded_speed: float) -> float:
        return self._request.scale_for(commanded_speed - self._lift)

    def accel(self, commanded_speed: float) -> float:
        """How fast the cap changes at most under this command, in m/s²."""
        return self._scale(commanded_speed) * self._request.max_accel

    def run_up_time(self, commanded_speed: float) -> float:
        """How long the cap needs to rise from its least to the command, in s."""
        request = self._request
        return (self._level_of(commanded_speed, commanded_speed) - request.min_speed) / request.max_accel

    def _level_of(self, speed: float, commanded_speed: float) -> float:
        """The level at which the cap is `speed`. It is above the table's top speed if that `speed` is."""
        least = self._request.min_speed
        if not (scale := self._scale(commanded_speed)):
            return self._request.max_speed
        return least + max(speed - self._lift - least, 0.0) / scale

    def begin_at(self, speed: float, commanded_speed: float) -> None:
        """Starts the cap from the `speed` that the robot has, so that it neither leaps nor brakes hard."""
        self._level = self._level_of(min(speed, commanded_speed), commanded_speed)

    def draw(self, passed: float, speed: float, commanded_speed: float = math.inf, carried_out: float = 1.0) -> None:
        """Moves the chain on by the time that has `passed`, in which the robot really drove at `speed`.

        The base has lately `carried_out` this share of what it was sent.
        """
        steps, self._time = divmod(self._time + passed, self._request.period)
        self._covered += speed * passed
        if steps:
            ahead = speed * self._time
            for _ in range(math.floor(steps)):
                self._caps.step((self._covered - ahead) / steps, self._scale(commanded_speed), carried_out)
            self._covered = ahead

    def move_cap(
        self, passed: float, commanded_speed: float = math.inf, *, let_go: bool = False, accel: float = math.inf
    ) -> None:
        """Moves the cap towards the drawn one or, if it is `let_go`, up to the command, with `accel` at most."""
        caps, request, scale = self._caps, self._request, self._scale(commanded_speed)
        drawn = caps.start + (caps.end - caps.start) * self._time / request.period
        goal = self._level_of(commanded_speed, commanded_speed) if let_go else drawn
        most = passed * min(request.max_accel, accel / scale if scale else math.inf)
        gap = goal - self._level
        self.easing = abs(gap) > most + _ROUNDING * request.max_accel * passed
        self._level = self._level + math.copysign(most, gap) if self.easing else goal
        self.cap = self._lift + request.min_speed + scale * (self._level - request.min_speed)

    def advance(self, passed: float, speed: float, commanded_speed: float = math.inf) -> None:
        """Both steps, for a robot that nothing else disturbs."""
        self.draw(passed, speed, commanded_speed)
        self.move_cap(passed, commanded_speed)
