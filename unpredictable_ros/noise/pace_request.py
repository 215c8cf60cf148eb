"""What a pace table was asked to be, and the speed levels that follow from it."""

import math
from dataclasses import dataclass

from ..core.errors import UnpredictableError
from ..core.settings import real

# Nav2's default progress checker aborts unless the robot moves 0.5 m in 10 s. A fifth more covers bends and lag.
PROGRESS_DISTANCE, PROGRESS_TIME = 0.6, 10.0
PROGRESS_SPEED = PROGRESS_DISTANCE / PROGRESS_TIME
MAX_RADII, MAX_STEPS_AHEAD, MAX_LEVELS = 8, 200, 60
# More levels than this, or larger moves, gained nothing in trials and slow the design.
_ENOUGH_LEVELS, _LARGEST_MOVE = 10, 3
# Below this mean speed, in m/s, a chain that may stop would often have to hurry for Nav2's progress checker.
_MAY_STOP_FROM = 5 * PROGRESS_SPEED


def default_min_speed(mean_speed: float) -> float:
    return PROGRESS_SPEED if mean_speed < _MAY_STOP_FROM else 0.0


def best_mean_speed(max_speed: float, min_speed: float | None = None) -> float:
    """The mean speed that protects best: the middle of the range of speeds."""
    least = default_min_speed(max_speed / 2) if min_speed is None else min_speed
    return (least + max_speed) / 2


@dataclass(frozen=True)
class PaceRequest:
    """In SI units. The cap changes its acceleration once a `period` at most. `lag` is the base's time constant."""

    max_speed: float
    max_accel: float
    mean_speed: float
    lead: float
    radius: tuple[float, ...]
    min_speed: float
    period: float
    lag: float

    def __post_init__(self) -> None:
        real(self.max_speed, "the top speed", 1e-3, 100)
        real(self.max_accel, "the acceleration", 1e-3, 1000)
        real(self.min_speed, "the least speed", 0, 100)
        real(self.lead, "the lead", 1e-2, 600)
        real(self.period, "the period", 1e-2, 10)
        real(self.lag, "the lag", 0, 10)
        if not 1 <= len(self.radius) <= MAX_RADII:
            raise UnpredictableError(f"give 1 to {MAX_RADII} radii")
        for radius in self.radius:
            real(radius, "a radius", 1e-3, 1e3)
        self._check_speeds()
        if self.lead > MAX_STEPS_AHEAD * self.period or self.top_level > MAX_LEVELS:
            shortest = max(self.lead / MAX_STEPS_AHEAD, self.speed_range / self.max_accel / MAX_LEVELS)
            raise UnpredictableError(f"this lead and range of speeds need a period of {shortest:.3g} s or more")

    def _check_speeds(self) -> None:
        share = (real(self.mean_speed, "the mean speed") - self.min_speed) / max(self.speed_range, 1e-9)
        if self.speed_range <= 0 or not 0.02 <= share <= 0.98:
            raise UnpredictableError(
                f"the mean speed must lie well between the least and the top speed, {self.min_speed:g} and "
                f"{self.max_speed:g} m/s, not at {self.mean_speed:g}"
            )
        if self.mean_speed <= PROGRESS_SPEED:
            raise UnpredictableError(f"the mean speed must be above {PROGRESS_SPEED:g} m/s, or Nav2 sees no progress")

    @property
    def speed_range(self) -> float:
        return self.max_speed - self.min_speed

    @property
    def _steps_across(self) -> float:
        """How many periods the full acceleration takes from the least speed to the top."""
        return self.speed_range / (self.max_accel * self.period)

    @property
    def largest_move(self) -> int:
        """In levels. Where few periods cross the range, smaller accelerations fill the gaps."""
        return min(max(int(_ENOUGH_LEVELS / self._steps_across + 1e-9), 1), _LARGEST_MOVE)

    @property
    def top_level(self) -> int:
        return max(math.ceil(self.largest_move * self._steps_across - 1e-9), self.largest_move)

    @property
    def level_spacing(self) -> float:
        return self.speed_range / self.top_level

    def scale_for(self, commanded_speed: float) -> float:
        """The factor that shrinks the range of speeds, above the least, so that its top is the `commanded_speed`."""
        return min(max((commanded_speed - self.min_speed) / self.speed_range, 0.0), 1.0)

    def progress_steps(self, scale: float = 1.0, carried_out: float = 1.0) -> int:
        """The cap hurries while this many periods have covered under PROGRESS_DISTANCE. With 0, it never needs to.

        They leave enough of PROGRESS_TIME to cover that distance from a standstill, at this `scale` of the speeds, on
        a base that has `carried_out` this share of them.
        """
        if carried_out * self.min_speed >= PROGRESS_SPEED:
            return 0
        top_speed = carried_out * (self.min_speed + scale * self.speed_range)
        if top_speed * PROGRESS_TIME <= PROGRESS_DISTANCE or not scale:  # too slow even without a stop
            return 1
        accel = carried_out * scale * self.largest_move * self.level_spacing / self.period
        ramp_time = min(top_speed / accel, math.sqrt(2 * PROGRESS_DISTANCE / accel))
        run_up = ramp_time + (PROGRESS_DISTANCE - accel * ramp_time**2 / 2) / top_speed
        return max(int((PROGRESS_TIME - run_up) / self.period) - 1, 1)
