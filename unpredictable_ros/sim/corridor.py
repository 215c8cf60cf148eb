"""What `cmd_vel_injector` does to an attacker, and to the trip, on a straight route along x."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from .._base import Array
from ..control.barriers import BarrierSettings
from ..control.drive import DriveSettings, Twist
from ..control.state import State
from ..control.wander import Wander, WanderSettings
from .plants import Base, PlantSettings

PERIOD = 0.05
_WARM_UP = 5.0, 9.0


@dataclass(frozen=True)
class CorridorFigures:
    """`hit_probability` has one value a lead. `deviation` is the farthest from the route, across it."""

    hit_probability: tuple[float, ...]
    deviation: float
    extra_travel_time: float
    limited_share: float


def _follower(state: State, speed: float, carrot: float, differential: bool) -> Twist:
    """Pure pursuit of the point `carrot` further along the route."""
    way = (carrot - 1j * state.position.imag) * np.exp(-1j * state.heading)
    if differential:
        return Twist(speed + 0 * way, 2 * speed * way.imag / np.abs(way) ** 2)
    return Twist(speed * way / np.abs(way), 0 * way.real)


def _best_aim_rate(futures: Array, radius: float) -> float:
    """The aim is chosen on half of the futures and judged on the rest, so luck does not count as skill."""
    search, judge = futures[::2], futures[1::2]
    cell = max(radius / 6, np.ptp(search.real) / 300, np.ptp(search.imag) / 300)
    edges = [np.arange(part.min() - cell, part.max() + 2 * cell, cell) for part in (search.real, search.imag)]
    reach = np.arange(-int(radius / cell), int(radius / cell) + 1) * cell
    covered = fftconvolve(
        np.histogram2d(search.real, search.imag, edges)[0], np.hypot(*np.ix_(reach, reach)) <= radius, "same"
    )
    row, column = np.unravel_index(covered.argmax(), covered.shape)
    return float(np.mean(np.abs(judge - complex(edges[0][row] + cell / 2, edges[1][column] + cell / 2)) <= radius))


def study_corridor(
    settings: WanderSettings,
    drive: DriveSettings,
    *,
    speed: float,
    leads: Sequence[float],
    radius: float,
    carrot: float = 0.0,
    plant: PlantSettings = PlantSettings(),  # noqa: B008
    states: int = 16,
    futures: int = 2000,
) -> CorridorFigures:
    """The attacker knows the whole state, the offset's present target included, and aims at the best point.

    Each of `states` runs splits into many `futures` at a random moment. With a `carrot`, a path follower pushes back.
    """
    random = np.random.default_rng(0)
    splits = (random.uniform(*_WARM_UP, states) / PERIOD).astype(int)
    step = 0

    def uniform(shape: tuple[int, ...]) -> Array:
        numbers = random.random(shape)
        return np.where(step <= splits[:, None], numbers[..., :1], numbers)

    base = Base(np.zeros((states, futures), dtype=complex), np.zeros(1), drive.differential, plant, uniform)
    wander = Wander(settings, drive, BarrierSettings(lag=plant.lag), uniform, PERIOD)
    moments = splits[:, None] + np.round(np.array(leads) / PERIOD).astype(int)
    rates, deviation, limited = np.zeros(moments.shape), 0.0, []
    for step in range(moments.max() + 1):
        for state, lead in np.argwhere(moments == step):
            rates[state, lead] = _best_aim_rate(base.state.position[state], radius)
        if step == splits.min():
            start = base.state.position.real.mean()
        seen = base.odometry()
        nominal = _follower(seen, speed, carrot, drive.differential) if carrot else Twist(speed + 0j, 0.0)
        limited.append(np.mean(wander.step(nominal, seen, PERIOD)))
        base.step(wander.twist, PERIOD)
        deviation = max(deviation, np.abs(base.state.position.imag).max())
    pace = (base.state.position.real.mean() - start) / ((step + 1 - splits.min()) * PERIOD)
    return CorridorFigures(
        tuple(rates.mean(axis=0).tolist()),
        float(deviation),
        float(speed / pace - 1),
        float(np.mean(limited[splits.min() :])),
    )
