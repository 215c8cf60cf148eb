"""A robot that was held up, or starts far from its place, returns there gently."""

from .plane import clip_length

# Below this speed in m/s, for this long in s, a robot stands. A base that tests its odometry is slower, and noise
# does not keep one so slow for so long.
_STANDING_SPEED, _STANDING_TIME = 0.06, 0.5
# Nor does it turn faster than this, in rad/s. Noise often turns a differential base on the spot.
_STANDING_TURN_RATE = 0.22
# The distance that a standing robot answers, in m: enough to get it going, and too little to make it hurry.
_STANDING_GAP = 0.3


class Standstill:
    def __init__(self) -> None:
        self._time = 0.0

    def note(self, velocity: complex, passed: float, turn_rate: float = 0.0) -> None:
        stands = abs(velocity) < _STANDING_SPEED and abs(turn_rate) < _STANDING_TURN_RATE
        self._time = self._time + passed if stands else 0.0

    @property
    def held(self) -> bool:
        return self._time > _STANDING_TIME


class Slack:
    """The part of a robot's distance from its place that its controller does not see. It is taken in at `speed`.

    There is none while the robot moves and is within `longest_gap`, so ordinary feedback is as designed.
    """

    def __init__(self, longest_gap: float, speed: float) -> None:
        self._longest_gap, self._speed = longest_gap, speed
        self.hidden = 0j

    def ease(self, gap: complex, passed: float, *, held: bool) -> complex:
        """The gap that the controller should answer."""
        self.hidden -= clip_length(self.hidden, self._speed * passed)
        self.hidden = clip_length(self.hidden, abs(gap))
        seen = gap - self.hidden
        if abs(seen) > (_STANDING_GAP if held else self._longest_gap):
            seen = clip_length(gap, _STANDING_GAP)
            self.hidden = gap - seen
        return seen
