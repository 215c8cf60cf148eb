"""The speeds and accelerations that a recording shows. The base can do at least as much."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...control.drive import DriveSettings
from ...core.arrays import RealArray
from ...core.points import from_above
from ...core.settings import Plain
from ..cleaning import Motion

# s. Rates are means over this time, or over longer where the poses' noise would pass for an acceleration.
_SHORTEST_WINDOW, _LONGEST_WINDOW = 0.25, 1.0
_NOISE_ALLOWED = 0.05  # m/s²
# The top speed is one that the robot holds. The other limits are reached only now and then, but not by one outlier.
_HELD, _RARE = 0.9, 0.998
# A steady or straight drive shows nothing of these limits. Below this, in SI units, they are left to their defaults.
_LEAST_TURN = 0.1
_SLOWEST_START = 4.0  # s to the top speed
_FEWEST_WINDOWS = 4
# m/s. Settings are suggested for usual speeds between these.
_SLOWEST, FASTEST = 0.01, 30.0
_TOP_SPEED = 60.0


class _Rates(NamedTuple):
    """Sizes, one for each window of time."""

    speed: RealArray
    accel: RealArray
    turn_rate: RealArray
    turn_accel: RealArray


@dataclass(frozen=True)
class ShownLimits:
    """`parameters` are those of `DriveSettings` that the recording shows."""

    usual_speed: float
    parameters: dict[str, Plain]

    @property
    def drive(self) -> DriveSettings:
        return DriveSettings(**self.parameters)  # type: ignore[arg-type]

    def scaled(self, factor: float) -> "ShownLimits":
        """Of a robot that makes the same moves in the same time, `factor` times as large."""
        larger: dict[str, Plain] = {"max_speed": rounded(min(factor * self.drive.max_speed, _TOP_SPEED))}
        if "max_accel" in self.parameters:
            larger["max_accel"] = rounded(factor * self.drive.max_accel)
        return ShownLimits(factor * self.usual_speed, self.parameters | larger)


def rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _rates(motion: Motion) -> Iterator[_Rates]:
    """For each stretch. Without headings the robot is taken to face the way it moves, forwards or back."""
    noisy = math.sqrt(math.sqrt(6) * motion.jitter / _NOISE_ALLOWED)  # a second difference has √6 times the noise
    window = max(min(noisy, _LONGEST_WINDOW), _SHORTEST_WINDOW, float(np.median(np.diff(motion.times))))
    positions, headings = from_above(motion.positions), motion.track.headings
    for stretch in motion.stretches:
        times = motion.times[stretch]
        if len(grid := np.arange(times[0], times[-1], window)) < _FEWEST_WINDOWS:
            continue
        velocities = np.diff(np.interp(grid, times, positions[stretch])) / window
        moving = ~motion.standing(grid[1:])
        facing = None if headings is None else headings[motion.rows[stretch]]
        if facing is not None and np.isfinite(facing).all():
            turn_rates = np.diff(np.interp(grid, times, np.unwrap(facing))) / window
            turn_accels = np.diff(turn_rates) / window
        else:
            turns = np.angle((velocities[1:] * velocities[:-1].conjugate()) ** 2) / 2
            brisk = np.abs(velocities) > np.abs(velocities).max() / 4  # the way of a slow robot is mostly noise
            turn_rates = np.where(moving[1:] & brisk[1:] & brisk[:-1], turns / window, np.nan)
            turn_accels = np.diff(turn_rates) / window if noisy < _SHORTEST_WINDOW else np.zeros(0)  # or it is noise
        speeds = np.abs(velocities)
        yield _Rates(speeds[moving], np.abs(np.diff(speeds)) / window, np.abs(turn_rates), np.abs(turn_accels))


def _highest(sizes: RealArray) -> float:
    known = sizes[np.isfinite(sizes)]
    return rounded(min(float(np.quantile(known, _RARE)), 100)) if known.size else 0.0


def shown_limits(motions: list[Motion]) -> ShownLimits | None:
    """None if the robots hardly moved."""
    each = [rates for motion in motions for rates in _rates(motion)]
    if not each:
        return None
    rates = _Rates(*map(np.concatenate, zip(*each, strict=True)))
    if len(rates.speed) < _FEWEST_WINDOWS or not _SLOWEST < (usual := float(np.median(rates.speed))) < FASTEST:
        return None
    top = rounded(min(float(np.quantile(rates.speed, _HELD)), _TOP_SPEED))
    parameters: dict[str, Plain] = {"drive": "differential", "max_speed": top}
    if (accel := _highest(rates.accel)) >= top / _SLOWEST_START:
        parameters["max_accel"] = accel
    if (turn_rate := _highest(rates.turn_rate)) >= _LEAST_TURN:
        parameters["max_turn_rate"] = turn_rate
    if (turn_accel := _highest(rates.turn_accel)) >= _LEAST_TURN:
        parameters["max_turn_accel"] = turn_accel
    return ShownLimits(usual, parameters)
