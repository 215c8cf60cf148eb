"""The exact hit probability under a pace chain. It needs numpy alone, so a robot can work it out for its own lag.

A move of the chain ramps the cap by one level over one period. The base follows with a first-order lag, so the move
shifts the robot's progress at the lead by a weight that depends only on how long before that moment it begins.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import RealArray
from ..noise.chain import Chain
from ..noise.pace_request import PROGRESS_DISTANCE, PaceRequest
from ..noise.pace_table import PaceGuarantee

# An attacker who hits this often is right more often than wrong.
UNPROTECTED = 0.5
# A step's very start, where the worst moment lies, and then the moments within it over which the mean is taken.
PHASES = (0.0, *((np.arange(6) + 0.5) / 6).tolist())


class Grid(NamedTuple):
    """Progress is counted in cells: a window has `window_cells`, or fewer if the span would pass `most_cells`.

    Only every `stride`-th window is weighed, and is widened to cover those between.
    """

    window_cells: int = 1200
    most_cells: int = 16_000
    stride: int = 1


FINE = Grid()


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


class _Fork(NamedTuple):
    """The `states` that share their `successors`, with the `chances` of each, of shape (states, successors)."""

    states: list[int]
    successors: list[int]
    chances: RealArray


class _Outcomes(NamedTuple):
    """Where one state's moves lead: the `masses` of the cells from `first` on."""

    first: int
    masses: RealArray


def _forks(chain: Chain) -> list[_Fork]:
    states_by_successors: dict[tuple[int, ...], list[int]] = {}
    for state, row in enumerate(chain.transitions):
        states_by_successors.setdefault(tuple(np.flatnonzero(row).tolist()), []).append(state)
    return [
        _Fork(states, list(successors), chain.transitions[np.ix_(states, successors)])
        for successors, states in states_by_successors.items()
    ]


def _outcomes(chain: Chain, shifts: Sequence[int]) -> list[_Outcomes]:
    """The distribution of Σ shift × move from each state. Only the cells that a state can reach are worked on."""
    moves: list[int] = chain.ladder.moves.tolist()
    forks, outcomes = _forks(chain), [_Outcomes(0, np.ones(1))] * len(moves)
    for shift in reversed(shifts):
        later = [_Outcomes(one.first + move * shift, one.masses) for one, move in zip(outcomes, moves, strict=True)]
        for fork in forks:
            branches = [later[successor] for successor in fork.successors]
            first = min(branch.first for branch in branches)
            end = max(branch.first + len(branch.masses) for branch in branches)
            aligned = np.zeros((len(branches), end - first))
            for row, branch in enumerate(branches):
                start = branch.first - first
                aligned[row, start : start + len(branch.masses)] = branch.masses
            for state, masses in zip(fork.states, fork.chances @ aligned, strict=True):
                outcomes[state] = _Outcomes(first, masses)
    return outcomes


def _heaviest_windows(masses: RealArray, widths: Sequence[int], stride: int) -> list[float]:
    """The most mass within each of the `widths`, in cells."""
    running = np.cumsum(np.add.reduceat(masses, np.arange(0, len(masses), stride)))
    running = np.append(0.0, running)
    counts = (min(math.ceil((width + stride - 1) / stride), len(running) - 1) for width in widths)
    return [(running[count:] - running[:-count]).max() for count in counts]


def state_hits(chain: Chain, weights: RealArray, span: float, radii: Sequence[float], grid: Grid = FINE) -> RealArray:
    """The mass of the heaviest window, of shape (radii, states). It is never below the true one, on any `grid`.

    The weights are rounded to the grid, and the window is widened by all that the rounding could have moved.
    """
    cell = max(2 * min(radii) / grid.window_cells, span / grid.most_cells)
    shifts = np.round(weights / cell).astype(int)
    rounding = float(np.abs(weights / cell - shifts).sum() * np.abs(chain.ladder.moves).max())
    widths = [int(2 * min(radius, span) / cell + 2 * rounding + 1e-6) + 1 for radius in radii]
    by_state = [_heaviest_windows(one.masses, widths, grid.stride) for one in _outcomes(chain, shifts.tolist())]
    return np.minimum(np.transpose(by_state), 1.0)


def reach(speed_range: float, max_accel: float, lead: float) -> float:
    """The length of road on which the robot can be after the `lead`, in m.

    It is longest from the middle speed: the lead times the range, less what the two ramps lose.
    """
    ramp_time = min(speed_range / 2 / max_accel, lead)
    return max_accel * ramp_time * (2 * lead - ramp_time)


def lower_bound(request: PaceRequest, lead: float, radius: float) -> float:
    """An attacker who spreads its aim over all the road that can be reached hits at least this often."""
    return 1 / max(math.ceil(reach(request.speed_range, request.max_accel, lead) / (2 * radius) - 1e-9), 1)


def certify_chain(
    request: PaceRequest, chain: Chain, lead: float, radii: Sequence[float], lag: float, grid: Grid = FINE
) -> tuple[PaceGuarantee, ...]:
    span = request.speed_range * lead
    hits = np.array([state_hits(chain, move_weights(request, lead, lag, at), span, radii, grid) for at in PHASES])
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
