"""What pace and lanes would do for a recorded robot. Their figures are certificates."""

import dataclasses

from ...core.errors import UnpredictableError
from ...design.lanes import MAX_STEPS_AHEAD, certify_lanes
from ...design.pace import default_period, design_pace
from ...design.pace_certificate import reach_bound
from ...noise.lane_chain import LaneChain
from ...noise.pace_request import best_mean_speed, default_min_speed
from ...safety.barriers import BarrierSettings
from ...sim.corridor import PERIOD
from .limits import ShownLimits
from .option import HELPS, Option

# m/s². Harder changes of the cap gain little, and shake a load.
_GENTLE = 1.0
# A design comes no nearer than this factor to its lower bound.
_ABOVE_BOUND = 1.2
# Steps of the chain within a lead. More protect slightly better, and take several times as long to design.
_STEPS_AHEAD = 15


def pace_option(limits: ShownLimits, lead: float, radius: float) -> Option | None:
    """On average in the middle of its speeds, which protects best. None where it cannot help."""
    top = limits.drive.max_speed
    accel = min(limits.drive.max_accel, max(_GENTLE, top))
    least = default_min_speed(top / 2)
    if top <= least or _ABOVE_BOUND * reach_bound(top - least, accel, lead, radius) > HELPS:
        return None
    period = max(default_period(top, accel, lead), round(round(lead / _STEPS_AHEAD / PERIOD) * PERIOD, 2))
    lag = BarrierSettings().lag + PERIOD / 2
    try:
        table = design_pace(
            max_speed=top,
            max_accel=accel,
            mean_speed=best_mean_speed(top),
            lead=lead,
            radius=radius,
            period=period,
            lag=lag,
        )
    except UnpredictableError:  # beyond the sizes that a table may have
        return None
    extra_time = limits.usual_speed / table.mean_speed - 1
    return Option("pace", table.certificate[0].hit_probability, extra_time, top, {"mode": "pace"}, table)


def lanes_option(limits: ShownLimits, lead: float, radius: float) -> Option | None:
    """With the default corridor, for the path. None where the radius covers too much of it."""
    lanes = LaneChain.shipped()
    settings = lanes.settings
    if radius / settings.corridor > HELPS:
        return None
    # The offset has long forgotten its past at the farthest distance that is worked out.
    distance = min(limits.usual_speed * lead, MAX_STEPS_AHEAD * settings.step)
    figure = certify_lanes(dataclasses.replace(settings, radius=radius), lanes.chain, distance).hit_probability
    return Option("lanes", figure, settings.extra_length, limits.drive.max_speed, {"corridor": settings.corridor})
