"""From speed limits and a price in time to a certified pace table."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..core.errors import UnpredictableError
from ..core.settings import as_list, real
from ..core.threads import one_thread
from ..noise.chain import Chain, Ladder
from ..noise.pace_request import MAX_STEPS_AHEAD, PROGRESS_SPEED, PaceRequest, default_min_speed
from ..noise.pace_table import PaceGuarantee, PaceTable
from .evasion import PERSISTENCES, Game, Mean, best_chain
from .pace_certificate import certify_chain, hurried_share, lower_bound, move_weights

# The default period in s. It grows, in steps of a usual control period, until a lead has 40 and a ramp 20 at most.
_PERIOD, _PERIOD_STEP, _STEPS_AHEAD, _STEPS_ACROSS = 0.1, 0.05, 40, 20
# A chain that has to hurry for more than this share of the time is designed again, never to stop.
_RARELY = 0.005
# The weight of the worst state. Without any, a high mean speed is met by cruising unprotected for long stretches.
_CAUTION = 0.05
# A mean this far from the middle of the range is best met by rare, deep dips, which the usual starts do not find.
_LOPSIDED, _LONG_RUNS = 0.25, (6.0,)
MAX_RADII_TO_CERTIFY = 64


def default_period(speed_range: float, max_accel: float, lead: float) -> float:
    needed = max(_PERIOD, lead / _STEPS_AHEAD, speed_range / max_accel / _STEPS_ACROSS)
    return min(round(math.ceil(needed / _PERIOD_STEP - 1e-9) * _PERIOD_STEP, 2), 10.0)


def _best_chain_for(request: PaceRequest) -> Chain:
    span = request.speed_range * request.lead
    # A window wider than all that can be reached always hits, however wide it is.
    radii = [min(radius, span) for radius in request.radius]
    ladder = Ladder.free(request.top_level, request.largest_move)
    mean_share = (request.mean_speed - request.min_speed) / request.speed_range
    game = Game(
        ladder,
        move_weights(request, request.lead, request.lag, phase=0.5),
        span,
        radii,
        [lower_bound(request, request.lead, radius) for radius in radii],
        _CAUTION,
        Mean(np.multiply(ladder.levels, request.level_spacing, dtype=float), request.mean_speed - request.min_speed),
        _LONG_RUNS if abs(mean_share - 0.5) > _LOPSIDED else PERSISTENCES,
    )
    return best_chain(game)


@one_thread()
def design_pace(
    *,
    max_speed: float,
    max_accel: float,
    mean_speed: float,
    lead: float,
    radius: float | Sequence[float],
    min_speed: float | None = None,
    period: float | None = None,
    lag: float = 0.0,
) -> PaceTable:
    """The random speed cap that hides a robot's progress along a known route best, with its certificate.

    The cap stays from `min_speed` to `max_speed`, changes by `max_accel` at most, and averages `mean_speed`. Its
    acceleration changes once a `period` at most. The attacker predicts `lead` ahead and hits within `radius`; several
    radii give one table for all. `lag` is the base's time constant. All are in SI units.

    By default `min_speed` is 0, or 0.06 m/s where stops would often worry Nav2's progress checker. `period` is then
    0.1 s, or what a long lead needs.
    """
    max_speed, mean_speed = real(max_speed, "the top speed"), real(mean_speed, "the mean speed")
    max_accel, lead = real(max_accel, "the acceleration", 1e-3, 1000), real(lead, "the lead", 1e-2, 600)
    least = default_min_speed(mean_speed) if min_speed is None else real(min_speed, "the least speed")
    period = default_period(max_speed - least, max_accel, lead) if period is None else real(period, "the period")
    radii = tuple(real(each, "a radius") for each in as_list(radius))
    request = PaceRequest(max_speed, max_accel, mean_speed, lead, radii, least, period, real(lag, "the lag"))

    chain = _best_chain_for(request)
    if min_speed is None and hurried_share(request, chain) > _RARELY:
        request = dataclasses.replace(request, min_speed=PROGRESS_SPEED)
        chain = _best_chain_for(request)
    return PaceTable(request, chain, certify_chain(request, chain, lead, radii, request.lag))


@one_thread()
def certify_pace(
    table: PaceTable,
    radius: float | Sequence[float] | None = None,
    lead: float | None = None,
    lag: float | None = None,
) -> tuple[PaceGuarantee, ...]:
    """The certificate of `table`, worked out anew: for its own `radius`, `lead` and `lag` unless others are given."""
    request = table.request
    radii = request.radius if radius is None else [real(each, "a radius", 1e-3, 1e3) for each in as_list(radius)]
    if not 1 <= len(radii) <= MAX_RADII_TO_CERTIFY:
        raise UnpredictableError(f"give 1 to {MAX_RADII_TO_CERTIFY} radii")
    lead = request.lead if lead is None else real(lead, "the lead", 1e-2, MAX_STEPS_AHEAD * request.period)
    return certify_chain(request, table.chain, lead, radii, request.lag if lag is None else real(lag, "the lag", 0, 10))
