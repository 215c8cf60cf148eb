"""What `cmd_vel_injector` does to an attacker, and to the trip, on a straight route along x."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import fft

from ..control.drive import DriveSettings
from ..control.state import StateArrays, Twist, Twists
from ..control.wander import WanderSettings
from ..core.arrays import BoolArray, ComplexArray, Flag, RealArray
from ..noise.randomness import Uniform
from ..safety.barriers import BarrierSettings
from ..safety.reasons import any_limit
from ..safety.wandering import Wandering
from ..scenario.base import PlantSettings
from .plants import Base

PERIOD = 0.05
_TRIP = 100, 900  # steps
_WARM_UP = 5.0, 9.0


@dataclass(frozen=True)
class CorridorFigures:
    """`hit_probability` has one value a lead. `deviation` is the farthest from the route, across it."""

    hit_probability: tuple[float, ...]
    deviation: float
    extra_travel_time: float
    limited_share: float


def _follower(state: StateArrays, speed: float, carrot: float, differential: bool) -> Twists:
    """Pure pursuit of the point `carrot` further along the route."""
    way = (carrot - 1j * state.position.imag) * np.exp(-1j * state.heading)
    if differential:
        return Twist(speed + 0 * way, 2 * speed * way.imag / np.abs(way) ** 2)
    return Twist(speed * way / np.abs(way), 0 * way.real)


def _convolved(counts: RealArray, disc: BoolArray) -> RealArray:
    """The sum of the `counts` under the `disc` around each cell. scipy.signal has this, and is slow to import."""
    shape = [fft.next_fast_len(size + len(disc), real=True) for size in counts.shape]
    whole, margin = fft.irfft2(fft.rfft2(counts, shape) * fft.rfft2(disc, shape), shape), len(disc) // 2
    return np.asarray(whole[margin : margin + counts.shape[0], margin : margin + counts.shape[1]])


def _best_aim_rate(futures: ComplexArray, radius: float) -> float:
    """The aim is chosen on half of the futures and judged on the rest, so luck does not count as skill."""
    search, judge = futures[::2], futures[1::2]
    cell = max(radius / 6, np.ptp(search.real) / 300, np.ptp(search.imag) / 300)
    edges = [np.arange(part.min() - cell, part.max() + 2 * cell, cell) for part in (search.real, search.imag)]
    reach = np.arange(-int(radius / cell), int(radius / cell) + 1) * cell
    covered = _convolved(np.histogram2d(search.real, search.imag, edges)[0], np.hypot(*np.ix_(reach, reach)) <= radius)
    row, column = np.unravel_index(covered.argmax(), covered.shape)
    return float(np.mean(np.abs(judge - complex(edges[0][row] + cell / 2, edges[1][column] + cell / 2)) <= radius))


def drive_straight(
    settings: WanderSettings,
    drive: DriveSettings,
    speed: float,
    carrot: float,
    uniform: Uniform,
    shape: tuple[int, ...],
) -> Iterator[tuple[StateArrays, Flag]]:
    """Each step's states, and where a limit acted. With a `carrot`, a path follower pushes back."""
    plant = PlantSettings()
    base = Base(np.zeros(shape, dtype=complex), np.zeros(1), drive.differential, plant, uniform)
    wander = Wandering(settings, drive, BarrierSettings(lag=plant.lag), uniform, PERIOD)
    while True:
        seen = base.odometry()
        nominal = _follower(seen, speed, carrot, drive.differential) if carrot else Twist(speed + 0j, 0.0)
        yield base.state, any_limit(wander.step(nominal, seen, PERIOD))
        base.step(wander.twist, PERIOD)


def study_corridor(
    settings: WanderSettings,
    drive: DriveSettings,
    *,
    speed: float,
    leads: Sequence[float],
    radius: float,
    carrot: float = 0.0,
    states: int = 16,
    futures: int = 2000,
) -> CorridorFigures:
    """The attacker knows the whole state, the offset's present target included, and aims at the best point.

    Each of `states` runs splits into many `futures` at a random moment.
    """
    random = np.random.default_rng(0)
    splits = (random.uniform(*_WARM_UP, states) / PERIOD).astype(int)
    step = 0

    def uniform(shape: tuple[int, ...]) -> RealArray:
        numbers = random.random(shape)
        return np.where(step <= splits[:, None], numbers[..., :1], numbers)

    steps = drive_straight(settings, drive, speed, carrot, uniform, (states, futures))
    moments = splits[:, None] + np.round(np.array(leads) / PERIOD).astype(int)
    rates, deviation, limited = np.zeros(moments.shape), 0.0, []
    for step, (now, active) in zip(range(moments.max() + 1), steps, strict=False):
        positions = np.asarray(now.position)
        for state, lead in np.argwhere(moments == step):
            rates[state, lead] = _best_aim_rate(positions[state], radius)
        limited.append(np.mean(active))
        deviation = max(deviation, np.abs(positions.imag).max())
    # A long trip, so that where the offset happens to end hardly matters.
    trip = drive_straight(settings, drive, speed, carrot, random.random, (200,))
    start, end = (np.mean(now.position.real) for now, _ in islice(trip, _TRIP[0], _TRIP[1] + 1, _TRIP[1] - _TRIP[0]))
    extra_time = speed * (_TRIP[1] - _TRIP[0]) * PERIOD / (end - start) - 1
    return CorridorFigures(
        tuple(rates.mean(axis=0).tolist()), float(deviation), float(extra_time), float(np.mean(limited[splits.min() :]))
    )
