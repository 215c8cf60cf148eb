"""What pace and lanes would do for a recorded robot. Their figures are certificates."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator

from ...core.errors import UnpredictableError
from ...design.lanes import MAX_STEPS_AHEAD, certify_lanes
from ...design.pace import certify_pace
from ...design.pace_certificate import lower_bound
from ...design.pace_stock import STEPS_ACROSS, stock_chain
from ...noise.lane_chain import LaneChain
from ...noise.pace_request import PROGRESS_SPEED, PaceRequest, best_mean_speed
from ...noise.pace_table import PaceTable
from ...safety.barriers import BarrierSettings
from ...sim.corridor import PERIOD
from .gain import Stakes
from .limits import ShownLimits
from .option import HOPELESS, Option

# m/s². Harder changes of the cap gain little, and shake a load.
_GENTLE = 1.0
# Steps of the chain within a lead, and the shortest step in s. More steps protect only slightly better.
_STEPS_AHEAD, _SHORTEST_PERIOD = 15, 0.1
# m/s. The default lanes bend so sharply that a faster robot would swerve at over a third of gravity.
_FASTEST_IN_LANES = 2.0


def _pace_requests(limits: ShownLimits, stakes: Stakes) -> Iterator[PaceRequest]:
    """Ever wider ranges below the top speed, which protect more and cost more.

    Each has its mean in the middle, which protects best. None is so slow that it must hurry for Nav2, and void its
    certificate.
    """
    top = limits.drive.max_speed
    accel = min(limits.drive.max_accel, max(_GENTLE, top))
    period = max(_SHORTEST_PERIOD, round(round(stakes.lead / _STEPS_AHEAD / PERIOD) * PERIOD, 2))
    for steps_across in STEPS_ACROSS:
        ramp_time = steps_across * period
        least = max(math.ceil(1000 * (top - accel * ramp_time) - 1e-6) / 1000, PROGRESS_SPEED)
        with contextlib.suppress(UnpredictableError):  # the robot is too slow for any pace
            yield PaceRequest(
                max_speed=top,
                max_accel=(top - least) / ramp_time,
                mean_speed=best_mean_speed(top, least),
                lead=stakes.lead,
                radius=(stakes.radius,),
                min_speed=least,
                period=period,
                lag=BarrierSettings().lag + PERIOD / 2,
            )
        if least == PROGRESS_SPEED:
            return


def _estimated_pace(limits: ShownLimits, request: PaceRequest) -> Option:
    chain, estimate = stock_chain(request)
    table = PaceTable(request, chain, certificate=())
    extra_time = limits.usual_speed / table.mean_speed - 1
    return Option("pace", estimate, extra_time, request.max_speed, {"mode": "pace"}, table)


def pace_option(limits: ShownLimits, stakes: Stakes) -> Option | None:
    """The range of speeds that is best for these `stakes`, with its certified table. None where it cannot help."""
    candidates = [
        _estimated_pace(limits, request)
        for request in _pace_requests(limits, stakes)
        if lower_bound(request, stakes.lead, stakes.radius) < HOPELESS
    ]
    if not ((best := stakes.best_of(candidates)) and best.table):
        return None
    table = dataclasses.replace(best.table, certificate=certify_pace(best.table))
    return dataclasses.replace(best, hit_probability=table.certificate[0].hit_probability, table=table)


def lanes_option(limits: ShownLimits, lead: float, radius: float) -> Option | None:
    """With the default corridor, for the path. None if the radius covers too much of it, or the robot is too fast."""
    lanes = LaneChain.shipped()
    settings = lanes.settings
    if radius / settings.corridor >= HOPELESS or limits.usual_speed > _FASTEST_IN_LANES:
        return None
    # The offset has long forgotten its past at the farthest distance that is worked out.
    distance = min(limits.usual_speed * lead, MAX_STEPS_AHEAD * settings.step)
    figure = certify_lanes(dataclasses.replace(settings, radius=radius), lanes.chain, distance).hit_probability
    return Option("lanes", figure, settings.extra_length, limits.drive.max_speed, {"corridor": settings.corridor})


def chain_options(limits: ShownLimits, stakes: Stakes) -> list[Option]:
    tried = [pace_option(limits, stakes), lanes_option(limits, stakes.lead, stakes.radius)]
    return [option for option in tried if option]
