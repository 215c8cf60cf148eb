"""A random offset on a velocity command, within a corridor around where the command alone would take the robot.

The *ghost* is the robot as the commands alone would drive it, and the *offset* is the real robot's place less the
ghost's. The offset heads for a random point on the corridor's rim, and gets a new one about when it is half way
across. That fills the disc nearly evenly and forgets within two holds.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, overload

import numpy as np

from ..core.arrays import Flag, Planar, Real
from ..core.elementwise import angle_of, anywhere, clip, direction, magnitude, maximum, minimum, where
from ..core.errors import UnpredictableError
from ..core.settings import setting
from ..noise.randomness import Uniform
from .drive import DriveSettings
from .plane import TINY, clip_length, share_within, stopping_speed, unit, wrapped
from .state import Pose, Poses, Twist, Twists

# The extra speed as a share of the commanded one: never backwards, and a differential base turns by 45° at most.
_HOLONOMIC_SHARE, _DIFFERENTIAL_SHARE = 1.0, 0.7
_MOST_TURNED = math.asin(_DIFFERENTIAL_SHARE)
# Time constants of the heading and of the approach to a target, in s: the shortest that did not ring in simulation.
_STEERING_TIME, _APPROACH_TIME = 0.25, 0.15
# Approaches are planned with this share of an acceleration, which leaves the rest for corrections.
_PLANNED_SHARE = 0.7
# An added turn rate is one that the base can shed in this time, in s. Any longer and the Husky left its corridor.
_CANCEL_TIME = 0.22
# With less turn rate than this to spare, in rad/s, a base is turned aside that much less, or it could not get back.
_STEERING_RATE = 1.0
# A slow robot must not swing round on the spot, in m.
_TIGHTEST_ARC = 0.1
# A differential base that is turned aside, and is then told to speed up or reverse, overshoots the rim by this share
# of what it covers at full speed while it steers. Measured on random commands; so were the factors beside it.
_OVERSHOOT = 0.27
# Nav2's docking server approaches at 0.15 m/s. A slow robot's cruising speed must stay above the default.
_DOCKING_SPEED, _DOCKING_SHARE = 0.15, 0.25


@dataclass(frozen=True)
class WanderSettings:
    corridor: float = setting(0.5, "How far the robot may stray from its commanded motion, in m.", low=1e-3, high=1e3)
    corridor_margin: float = setting(0.03, "The part of the corridor that is kept for odometry errors, in m.", low=0)
    max_extra_speed: float = setting(0.4, "The offset's largest speed, in m/s.", low=1e-3, high=100)
    max_extra_accel: float = setting(1.0, "The offset's largest acceleration, in m/s².", low=1e-3, high=100)
    docking_speed: float = setting(
        0.0, "Commands up to this speed are left alone, in m/s. With 0: 0.15, or a quarter of max_speed if less.", low=0
    )

    def docking_limit(self, drive: DriveSettings) -> float:
        return self.docking_speed or min(_DOCKING_SPEED, _DOCKING_SHARE * drive.max_speed)


class Room(Protocol):
    def share(self, nominal: Planar, noise: Planar) -> Real:
        """The largest s in [0, 1] for which the velocity nominal + s noise is allowed."""


class Proposal(NamedTuple):
    """The twist that the offset asks for, and why it may be less than the offset wanted."""

    twist: Twists
    cramped: Flag
    docking: Flag


class Wander:
    """`ghost` is None until the first step. Whoever knows that the base did not do as it was told may move it."""

    def __init__(self, settings: WanderSettings, drive: DriveSettings, uniform: Uniform, period: float) -> None:
        self._settings, self._drive, self._uniform = settings, drive, uniform
        self._docking_speed = settings.docking_limit(drive)
        self._speed_share = _DIFFERENTIAL_SHARE if drive.differential else _HOLONOMIC_SHARE
        self._steering_time = max(_STEERING_TIME, 2 * period)
        self._reaction = max(_APPROACH_TIME, 2 * period)
        overshoot = 0.0
        if drive.differential:
            sluggishness = max(self._swing_time() - _STEERING_TIME, 0.0)
            self._reaction += 1.5 * _STEERING_TIME + 2 * sluggishness
            steering_distance = drive.max_speed * (self._steering_time + 1.5 * sluggishness)
            overshoot = _OVERSHOOT * max(steering_distance, 2 * _TIGHTEST_ARC)
        self._radius = settings.corridor - settings.corridor_margin - overshoot
        if self._radius <= 0:
            raise UnpredictableError(
                f"this base needs a corridor above {settings.corridor - self._radius:.2g} m; "
                "widen it, or lower corridor_margin or max_speed"
            )
        self.ghost: Poses | None = None
        self._target: Planar = 0j
        self._hold_used: Real = math.inf
        self.pause()

    def _swing_time(self) -> float:
        """The time constant that the base's own limits put on steering: a third of the time to turn back from 45°."""
        drive = self._drive
        by_turn_accel = 2 * math.sqrt(_MOST_TURNED / drive.max_turn_accel)
        by_turn_rate = _MOST_TURNED / drive.max_turn_rate
        return max(by_turn_accel, by_turn_rate) / 3

    def pause(self) -> None:
        """The commands or the offset have stopped. The ghost waits where it is."""
        self._ghost_twist: Twists = Twist()
        self._extra: Planar = 0j

    def move_ghost(self, pose: Poses, step: float) -> Poses:
        """By the last command. `pose` is the robot's, with its lag taken out."""
        if self.ghost is None:
            self.ghost = pose
            return pose
        ghost = self.ghost.driven(self._ghost_twist, step)
        # A base that slips falls behind for ever. The ghost waits for it along its way, which leaves the way in place.
        way = direction(ghost.heading + angle_of(self._ghost_twist.linear))
        offset, corridor = (pose.position - ghost.position) / way, self._settings.corridor
        kept = clip(offset.real, -corridor, corridor) + 1j * clip(offset.imag, -2 * corridor, 2 * corridor)
        # We never turn a holonomic base, so any turn of it is the ghost's too.
        self.ghost = Pose(pose.position - kept * way, ghost.heading if self._drive.differential else pose.heading)
        return self.ghost

    def step(
        self, plain: Twists, ghost: Poses, pose: Poses, room: Room, step: float, *, ready: bool = True
    ) -> Proposal:
        """`plain` is what would be sent without us. Unless `ready`, the base is only turned back, as for docking."""
        forward = direction(ghost.heading)
        velocity, speed = plain.linear * forward, magnitude(plain.linear)
        speeding_up = (plain.linear - self._ghost_twist.linear) * forward
        self._ghost_twist = plain

        docking = speed <= self._docking_speed
        top_speed = minimum(self._settings.max_extra_speed, self._speed_share * speed)
        if self._drive.differential:
            spare_turn_rate = self._drive.max_turn_rate - magnitude(plain.angular)
            top_speed = top_speed * clip(spare_turn_rate / _STEERING_RATE, 0.0, 1.0)
        # It fades in over as much speed again, or it would keep a slowing robot from its goal.
        top_speed = top_speed * clip(speed / self._docking_speed - 1, 0.0, 1.0)
        top_speed = top_speed if ready else 0.0 * top_speed
        wanted = self._velocity_to_target(pose.position - ghost.position, top_speed, step)

        # The command has first call on the base's acceleration, on its speed and on the room around it.
        change = clip_length(wanted - self._extra, self._settings.max_extra_accel * step)
        accel_share = share_within(speeding_up, change, self._drive.max_accel * step * (1 + 1e-9))
        extra = clip_length(self._extra + accel_share * change, top_speed)
        speed_share = minimum(room.share(velocity, extra), share_within(velocity, extra, self._drive.max_speed))
        self._extra = extra * speed_share

        if self._drive.differential:
            twist = self._steer(plain, velocity + self._extra, ghost, pose)
        else:
            twist = Twist(plain.linear + self._extra / forward, plain.angular)
        return Proposal(twist, (accel_share < 1) | (speed_share < 1), docking)

    def _velocity_to_target(self, offset: Planar, top_speed: Real, step: float) -> Planar:
        radius, accel = self._radius, self._settings.max_extra_accel
        speed = minimum(top_speed, math.sqrt(radius * accel))
        # A hold is the time to cover one radius, with speeding up and reacting.
        hold_distance = radius + speed * (0.5 * speed / accel + self._reaction)
        self._hold_used = self._hold_used + step * speed / hold_distance
        due = self._hold_used >= 1
        if anywhere(due):
            turns = self._uniform(np.shape(offset))
            self._target = where(due, radius * direction(math.tau * turns[()]), self._target)
            self._hold_used = where(due, 0.0, self._hold_used)
        way = self._target - offset
        return unit(way) * minimum(top_speed, stopping_speed(magnitude(way), _PLANNED_SHARE * accel, self._reaction))

    def _steer(self, plain: Twists, velocity: Planar, ghost: Poses, pose: Poses) -> Twists:
        """A differential base turns towards `velocity`, and drives the part of it that lies ahead."""
        seen_by_ghost = velocity / direction(ghost.heading)
        course = ghost.heading + angle_of(where(plain.linear.real < 0, -seen_by_ghost, seen_by_ghost))
        turn_rate = self.turn_rate_to(wrapped(course - pose.heading), plain.linear.real, magnitude(velocity))
        ahead = (velocity / direction(pose.heading)).real
        return Twist(ahead + 0j, plain.angular + turn_rate)

    @overload
    def turn_rate_to(self, turn: float, commanded_speed: float, speed: float) -> float: ...
    @overload
    def turn_rate_to(self, turn: Real, commanded_speed: Real, speed: Real) -> Real: ...
    def turn_rate_to(self, turn: Real, commanded_speed: Real, speed: Real) -> Real:
        """What to add to the turn rate so as to turn by `turn`, and to end there."""
        can_stop = (2 * _PLANNED_SHARE * self._drive.max_turn_accel * magnitude(turn)) ** 0.5
        # The command may take all of the base's turn acceleration next, and our part then stays as it is.
        can_cancel = self._drive.max_turn_accel * _CANCEL_TIME
        by_accel = self._settings.max_extra_accel / maximum(speed, TINY)
        by_arc = magnitude(commanded_speed) / _TIGHTEST_ARC
        sharpest = minimum(minimum(can_stop, can_cancel), minimum(by_accel, by_arc))
        return clip(turn / self._steering_time, -sharpest, sharpest)
