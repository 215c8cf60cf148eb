"""The exact hit probability under a pace chain. It needs numpy alone, so a robot can work it out for its own lag.

A move of the chain ramps the cap by one level over one period. The base follows with a first-order lag, so the move
shifts the robot's progress at the lead by a weight that depends only on how long before that moment it begins.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import RealArray
from ..noise.chain import Chain
from ..noise.pace_request import PROGRESS_DISTANCE, PaceRequest
from ..noise.pace_table import PaceGuarantee

# An attacker who hits this often is right more often than wrong.
UNPROTECTED = 0.5
# A step's very start, where the worst moment lies, and then the moments within it over which the mean is taken.
PHASES = (0.0, *((np.arange(6) + 0.5) / 6).tolist())
# Progress is counted in cells, of which a window has at least this many and the whole grid at most that many.
_WINDOW_CELLS, _MOST_CELLS = 1200, 16_000


def move_weights(request: PaceRequest, lead: float, lag: float, phase: float) -> RealArray:
    """What each unseen move of one level adds to the progress, in m, for an attacker `phase` of a step into it."""
    period = request.period
    remaining = lead - period * (np.arange(1, lead / period + 2) - phase)
    remaining = remaining[remaining > 1e-9]

    def ramp_progress(time: RealArray) -> RealArray:
        """Of a lagging base whose command rises at 1 m/s² from time 0."""
        settling = lag**2 * -np.expm1(-time / lag) if lag else 0.0
        return time**2 / 2 - lag * time + settling

    ramp = ramp_progress(remaining) - ramp_progress(np.maximum(remaining - period, 0.0))
    return request.level_spacing / period * ramp


def state_hits(chain: Chain, weights: RealArray, span: float, radii: Sequence[float], stride: int = 1) -> RealArray:
    """The mass of the heaviest window, of shape (radii, states). It is never below the true one.

    The weights are rounded to a grid, and the window is widened by all that the rounding could have moved. Only every
    `stride`-th window is weighed, and is widened to cover those between.
    """
    moves = chain.ladder.moves
    cell = max(2 * min(radii) / _WINDOW_CELLS, span / _MOST_CELLS)
    shifts = np.round(weights / cell).astype(int)
    rounding = float(np.abs(weights / cell - shifts).sum() * np.abs(moves).max())
    widths = [int(2 * min(radius, span) / cell + 2 * rounding + 1e-6) + 1 for radius in radii]
    # Each state's outcomes lie within the span, so they can wrap round a circle that is a window longer.
    masses = np.zeros((len(moves), int(span / cell + 2 * rounding) + max(widths) + 2))
    masses[:, 0] = 1
    for shift in shifts[::-1]:
        for state, move in enumerate(moves):
            if move:
                masses[state] = np.roll(masses[state], move * shift)
        masses = chain.transitions @ masses
    wrapped = np.hstack([masses, masses[:, : max(widths) + 2 * (stride - 1)]])
    running = np.cumsum(wrapped, axis=1)[:, ::stride].copy()
    strides = [math.ceil((width + stride - 1) / stride) for width in widths]
    return np.minimum([(running[:, count:] - running[:, :-count]).max(axis=1) for count in strides], 1.0)


def reach_bound(speed_range: float, max_accel: float, lead: float, radius: float) -> float:
    """An attacker who spreads its aim over all the road that can be reached hits at least this often.

    That stretch is longest from the middle speed: the lead times the range, less what the two ramps lose.
    """
    ramp_time = min(speed_range / 2 / max_accel, lead)
    stretch = max_accel * ramp_time * (2 * lead - ramp_time)
    return 1 / max(math.ceil(stretch / (2 * radius) - 1e-9), 1)


def lower_bound(request: PaceRequest, lead: float, radius: float) -> float:
    return reach_bound(request.speed_range, request.max_accel, lead, radius)


def certify_chain(
    request: PaceRequest, chain: Chain, lead: float, radii: Sequence[float], lag: float, stride: int = 1
) -> tuple[PaceGuarantee, ...]:
    span = request.speed_range * lead
    hits = np.array([state_hits(chain, move_weights(request, lead, lag, at), span, radii, stride) for at in PHASES])
    means, worst = np.minimum(hits[1:].mean(axis=0) @ chain.stationary, 1.0), hits.max(axis=(0, 2))
    return tuple(
        PaceGuarantee(radius, float(mean), float(highest), lower_bound(request, lead, radius))
        for radius, mean, highest in zip(radii, means, worst, strict=True)
    )


def hurried_share(request: PaceRequest, chain: Chain) -> float:
    """How often the chain alone covers too little for the progress checker. The cap hurries at most about so often."""
    steps, ladder = request.progress_steps(), chain.ladder
    if not steps:
        return 0.0
    # A step from level a to level b covers a + b of these cells, beyond what the least speed covers.
    cell = request.level_spacing * request.period / 2
    cells = math.ceil((PROGRESS_DISTANCE - steps * request.min_speed * request.period) / cell)
    short = np.zeros((len(ladder.levels), cells))
    short[:, 0] = chain.stationary
    for _ in range(steps):
        arriving, short = chain.transitions.T @ short, np.zeros_like(short)
        for state, covered in enumerate(np.minimum(2 * ladder.levels - ladder.moves, cells)):
            short[state, covered:] = arriving[state, : cells - covered]
    return float(short.sum())
