"""Whether the pace must rest where the robot is, or is about to be."""

import cmath
import math
from collections.abc import Callable

import numpy as np

from ..control.state import Pose, Twist
from ..control.zones.area import Zones
from .reasons import Reason

# The way ahead is tried at points this far apart in m, and at no more than this many.
_SPACING, _MOST_POINTS = 0.2, 30


class Rest:
    """`locate` gives the robot's pose in the frame of the `zones` at a time, or None if that is not known."""

    def __init__(self, zones: Zones, locate: Callable[[float], Pose | None]) -> None:
        self._zones = zones
        self._locate = locate

    def reason(self, command: Twist, notice: float, now: float) -> Reason | None:
        """Why to rest, if the robot is in a zone or this `command` takes it into one within `notice` seconds."""
        pose = self._locate(now)
        if pose is None or not cmath.isfinite(pose.position + pose.heading):
            return Reason.PLACE_UNKNOWN
        count = min(math.ceil(abs(command.linear) * notice / _SPACING), _MOST_POINTS)
        way = [pose]
        for _ in range(count):
            way.append(way[-1].driven(command, notice / count))
        return Reason.REST_ZONE if self._zones.cover(np.array([each.position for each in way])).any() else None
