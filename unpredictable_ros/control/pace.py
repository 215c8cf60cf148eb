"""A random speed cap along the route. It only ever slows a robot on its own arc, so needs no room and no odometry.

Under a command v below the table's top speed, the table's cap c shrinks towards its least speed:

    cap = least + s (c − least),   s = (v − least) / (top − least).

Every unseen move then shifts the robot by s times as much, so the certificate at radius α is the table's at α / s.
"""

import math

from ..noise.pace_table import Caps, PaceTable
from ..noise.randomness import Uniform


class Pace:
    """`cap` is the speed that may be commanded until the next step."""

    def __init__(self, table: PaceTable, uniform: Uniform) -> None:
        self._caps, self._request = Caps(table, uniform), table.request
        self._time = self._covered = 0.0
        self.cap = self._caps.start

    @property
    def hurried(self) -> bool:
        return self._caps.hurried

    def advance(self, passed: float, speed: float, commanded_speed: float = math.inf) -> None:
        """Moves the cap on by the time that has `passed`, in which the robot was sent at `speed`."""
        caps, request = self._caps, self._request
        scale = request.scale_for(commanded_speed)
        steps, self._time = divmod(self._time + passed + 1e-9, request.period)
        self._covered += speed * passed
        if steps:
            ahead = speed * self._time
            for _ in range(math.floor(steps)):
                caps.step((self._covered - ahead) / steps, scale)
            self._covered = ahead
        table_cap = caps.start + (caps.end - caps.start) * self._time / request.period
        self.cap = request.min_speed + scale * (table_cap - request.min_speed)
