"""The last step for every twist that leaves: it keeps the base's limits and the barriers."""

from enum import Enum, auto
from typing import NamedTuple

from ..control.drive import DriveSettings
from ..control.plane import TINY, dot
from ..control.state import Twist, Twists
from ..core.arrays import Real
from ..core.elementwise import clip, direction, magnitude, maximum, minimum, where
from .barriers import NO_WALLS, Walls
from .reasons import Acted, Reason

# A ratio that is above 1 by rounding alone is no limit at work.
_BEYOND = 1 + 1e-6


class Keep(Enum):
    """What the guard preserves of a twist that the base's limits do not allow."""

    # For a command. Both parts are cut alike, and the speed never waits for the turn, so no stop or retreat is delayed.
    ARC = auto()
    # For a steered point. Both parts are cut and ramped alike, so that it accelerates in the direction that was asked.
    DIRECTION = auto()
    # For a command with an offset. Each part keeps its own limits.
    NOTHING = auto()


class Guarded(NamedTuple):
    twist: Twists
    acted: Acted


def _cut(twist: Twists, linear_excess: Real, angular_excess: Real, *, alike: bool) -> Twists:
    """An excess is the ratio of a part to its limit."""
    if alike:
        linear_excess = angular_excess = maximum(linear_excess, angular_excess)
    return Twist(twist.linear / maximum(linear_excess, 1.0), twist.angular / maximum(angular_excess, 1.0))


def _slowing_for_walls(drive: DriveSettings, twist: Twists, walls: Walls, heading: Real) -> Real:
    """A turn can swing the robot towards a wall faster than it brakes, so the headings to come count too."""
    if not walls.allowed.size:
        return 1.0
    turn_while_braking = twist.angular * magnitude(twist.linear) / drive.max_accel
    now, half_way, at_rest = (
        walls.slowing(twist.linear * direction(heading + part * turn_while_braking)) for part in (0.0, 0.5, 1.0)
    )
    return minimum(now, minimum(half_way, at_rest))


def _ramp(drive: DriveSettings, previous: Twists, goal: Twists, step: float, *, alike: bool) -> Guarded:
    """As far from `previous` towards `goal` as the base's accelerations allow in one `step`."""
    change = goal.minus(previous)
    by_accel = magnitude(change.linear) / (drive.max_accel * step)
    by_turn_accel = magnitude(change.angular) / (drive.max_turn_accel * step)
    made = _cut(change, by_accel, by_turn_accel, alike=alike)
    acted: Acted = {Reason.MAX_ACCEL: by_accel > _BEYOND, Reason.MAX_TURN_ACCEL: by_turn_accel > _BEYOND}
    # Counted back from `goal`, so that a twist within the limits leaves to the last digit as it came.
    return Guarded(goal.minus(change.minus(made)), acted)


def _turn_on_the_arc(drive: DriveSettings, previous: Twists, goal: Twists, step: float) -> Twists:
    """`goal` with less turn, if the base is still speeding up along it and would otherwise drive a tighter arc."""
    reachable = magnitude(previous.linear) + drive.max_accel * step
    share = minimum(reachable / maximum(magnitude(goal.linear), TINY), 1.0)
    reverses = dot(previous.linear, goal.linear) < 0
    return Twist(goal.linear, goal.angular * where(reverses, 1.0, share))


def _within_turn_radius(drive: DriveSettings, twist: Twists) -> Twists:
    sharpest = magnitude(twist.linear) / drive.min_turn_radius
    return Twist(twist.linear, clip(twist.angular, -sharpest, sharpest))


def guard_twist(
    drive: DriveSettings,
    previous: Twists,
    wanted: Twists,
    step: float,
    walls: Walls = NO_WALLS,
    heading: Real = 0.0,
    *,
    keep: Keep = Keep.ARC,
) -> Guarded:
    """The twist to send `step` seconds after `previous`, for a robot that faces `heading` between `walls`.

    A wall leaves the turn, so that the robot can turn away from it.
    """
    by_speed = magnitude(wanted.linear) / drive.max_speed
    by_turn_rate = magnitude(wanted.angular) / drive.max_turn_rate
    allowed = _cut(wanted, by_speed, by_turn_rate, alike=keep is not Keep.NOTHING)
    slowing = _slowing_for_walls(drive, allowed, walls, heading)
    allowed = Twist(allowed.linear * slowing, allowed.angular)
    acted: Acted = {
        Reason.MAX_SPEED: by_speed > _BEYOND,
        Reason.MAX_TURN_RATE: by_turn_rate > _BEYOND,
        Reason.BARRIER: slowing < 1,
    }
    if drive.min_turn_radius:
        too_tight = magnitude(allowed.angular) * drive.min_turn_radius > magnitude(allowed.linear) * _BEYOND
        acted[Reason.MIN_TURN_RADIUS] = too_tight
        allowed = _within_turn_radius(drive, allowed)
        # A straight ramp from forwards to backwards would turn on the spot half way. Stop first.
        allowed = allowed.scaled(where(dot(previous.linear, allowed.linear) < -TINY, 0.0, 1.0))

    step = max(step, TINY)
    if keep is Keep.ARC:
        allowed = _turn_on_the_arc(drive, previous, allowed, step)
    twist, of_ramp = _ramp(drive, previous, allowed, step, alike=keep is Keep.DIRECTION)
    if drive.min_turn_radius:  # a car's turn rate falls with its speed, however low max_turn_accel is
        twist = _within_turn_radius(drive, twist)
    return Guarded(twist, acted | of_ramp)
