"""From a corridor, a curvature and a price in length to a certified chain of offsets."""

import math

import numpy as np

from ..core.arrays import RealArray
from ..core.errors import UnpredictableError
from ..noise.chain import Chain
from ..noise.lane_chain import LaneChain, LaneSettings
from .evasion import Game, Mean, best_chain
from .pace_certificate import PHASES

MAX_STEPS_AHEAD = 60
# A follower cuts the bends, which packs the robot's offsets closer than the path's. So a radius this much wider is
# designed for too.
_CUT_BENDS = 1.35
_CAUTION = 0.05
# A path has to turn at the corridor's sides, so it gets only about this share of its steepest slope's extra length.
_REACHABLE = 0.5
_UNFOLDING_STEPS = 2
# m. Outcomes that lie exactly a window apart must both count.
_ROUNDING = 1e-9


def move_weights(settings: LaneSettings, distance: float, phase: float) -> RealArray:
    """What each unseen move of one level adds to the offset `distance` ahead, in m. It unfolds over two steps."""
    ahead = distance / settings.step
    begun = np.minimum(ahead - (np.arange(1, ahead + 2) - phase), 2.0)
    begun = begun[begun > 1e-9]
    return settings.spacing * np.where(begun <= 1, begun**2 / 2, 1 - (2 - begun) ** 2 / 2)


def check_size(settings: LaneSettings) -> None:
    if settings.lead_distance > MAX_STEPS_AHEAD * settings.step:
        raise UnpredictableError(f"lead_distance is at most {MAX_STEPS_AHEAD * settings.step:.3g} m with this corridor")


def _state_hits(chain: Chain, weights: RealArray, radius: float) -> RealArray:
    """The mass of the heaviest window from each state, exactly.

    All moves but the last two have unfolded, so they count only by the level that they reach. That leaves few outcomes.
    """
    ladder, unfolded = chain.ladder, max(len(weights) - _UNFOLDING_STEPS, 0)
    masses = np.linalg.matrix_power(chain.transitions, unfolded)
    states = np.arange(len(ladder.levels))
    offsets = ladder.levels * weights[0] if unfolded else np.zeros(len(states))
    for weight in weights[unfolded:]:
        outcomes, choices = np.nonzero(ladder.open[states])
        masses = masses[:, outcomes] * chain.probabilities[states[outcomes], choices]
        states = ladder.successors[states[outcomes], choices]
        offsets = offsets[outcomes] + weight * ladder.moves[states]
    order = np.argsort(offsets)
    running = np.cumsum(np.pad(masses[:, order], ((0, 0), (1, 0))), axis=1)
    ends = np.searchsorted(offsets[order], offsets[order] + 2 * radius + _ROUNDING, side="right")
    return np.minimum((running[:, ends] - running[:, :-1]).max(axis=1), 1.0)


def certify_lanes(settings: LaneSettings, chain: Chain, distance: float) -> LaneChain:
    hits = np.array([_state_hits(chain, move_weights(settings, distance, at), settings.radius) for at in PHASES])
    mean = min(float(hits[1:].mean(axis=0) @ chain.stationary), 1.0)
    return LaneChain(
        settings, chain, mean, float(hits.max()), 1 / math.ceil(settings.corridor / settings.radius - 1e-9)
    )


def design_lanes(settings: LaneSettings) -> LaneChain:
    check_size(settings)
    ladder, width = settings.ladder(), 2 * settings.corridor
    extra_lengths = np.hypot(1, ladder.moves * settings.spacing / settings.step) - 1
    radii = [min(factor * settings.radius, width) for factor in (1, _CUT_BENDS)]
    game = Game(
        ladder,
        move_weights(settings, settings.lead_distance, phase=0.5),
        width,
        radii,
        [min(2 * radius / width, 1.0) for radius in radii],
        _CAUTION,
        Mean(extra_lengths, min(settings.extra_length, _REACHABLE * float(extra_lengths.max()))),
    )
    return certify_lanes(settings, best_chain(game), settings.lead_distance)
