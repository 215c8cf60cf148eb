"""A random offset on a velocity command, within a corridor around where the command alone would take the robot.

The offset heads for a random point on the corridor's rim, and gets a new one about when it is half way across.
That fills the disc nearly evenly and forgets within two holds.
"""

from dataclasses import dataclass

import numpy as np

from .._base import Array, Planar, Real, UnpredictableError
from .._settings import setting
from ..noise.randomness import Uniform
from .barriers import Barriers, BarrierSettings, Walls, clip_length, share_within, stopping_speed
from .drive import DriveSettings, Twist, limit_twist
from .state import State

# The extra speed as a share of the commanded one: never backwards, and a differential base turns by 45° at most.
_HOLONOMIC_SHARE, _DIFFERENTIAL_SHARE = 1.0, 0.7
_STEERING_TIME = 0.25
_STRAIGHT, _MOST_TURNED = 0.02, 1.1  # rad
_TIGHTEST_ARC = 0.1  # m: a creeping robot must not swing round on the spot
_APPROACH_TIME = 0.15
_OVERSHOOT = 0.3  # of the distance at full speed in one steering time; measured in simulation


@dataclass(frozen=True)
class WanderSettings:
    corridor: float = setting(0.5, "How far the robot may stray from its commanded motion, in m.", low=1e-3, high=1e3)
    corridor_margin: float = setting(0.03, "The part of the corridor that is kept for odometry errors, in m.", low=0)
    max_extra_speed: float = setting(0.4, "The offset's largest speed, in m/s.", low=1e-3, high=100)
    max_extra_accel: float = setting(1.0, "The offset's largest acceleration, in m/s².", low=1e-3, high=100)


def _wrapped(angle: Real) -> Real:
    return (angle + np.pi) % (2 * np.pi) - np.pi


class Wander:
    """The ghost is the robot as the commands alone would drive it. `twist` is the last result."""

    def __init__(
        self, settings: WanderSettings, drive: DriveSettings, limits: BarrierSettings, uniform: Uniform, period: float
    ) -> None:
        self._settings, self._drive, self._uniform, self._lag = settings, drive, uniform, limits.lag
        self._barriers = Barriers(limits, 3 * (limits.lag + period), drive.max_accel)
        self._reaction = max(_APPROACH_TIME, 2 * period) + drive.differential * 2 * _STEERING_TIME
        self._steering = max(_STEERING_TIME, 2 * period)
        # A differential base that is turned aside, and is then told to speed up or reverse, overshoots the rim.
        overshoot = drive.differential * _OVERSHOOT * drive.max_speed * self._steering
        self._radius = settings.corridor - settings.corridor_margin - overshoot
        if self._radius <= 0:
            raise UnpredictableError(
                f"this base needs a corridor above {settings.corridor - self._radius:.2g} m; "
                "widen it, or lower corridor_margin or max_speed"
            )
        self.halt(forget=True)

    def halt(self, *, forget: bool = False) -> None:
        """The ghost waits where it is, so that a base which was turned aside turns back when it moves on."""
        self._ghost_twist = self._plain = self.twist = Twist()
        self._extra: Planar = 0j
        if forget:
            self.ghost: Planar = None
            self._ghost_heading: Real = 0.0
            self._aside: Real = False
            self._target: Planar = 0j
            self._held: Real = np.inf

    def _follow(self, state: State, step: float, enabled: bool) -> tuple[Planar, Real, Real]:
        """Moves the ghost. Returns the offset, the heading, and whether the ghost had to be pulled along."""
        # Under a first-order lag, this point and this heading follow the command at once.
        point, heading = state.position + self._lag * state.velocity, state.heading + self._lag * state.turn_rate
        if self.ghost is None:
            self.ghost, self._ghost_heading = point, heading
            return 0 * point, heading, False
        turn = self._ghost_twist.angular * step
        self.ghost = self.ghost + self._ghost_twist.linear * np.exp(1j * (self._ghost_heading + turn / 2)) * step
        turned = _wrapped(heading - self._ghost_heading - turn)
        # With the noise off, the base is steered back once and then left alone. A larger turn is not of our making.
        self._aside = enabled | (self._aside & (np.abs(turned) > _STRAIGHT))
        self._ghost_heading = heading - turned * (
            self._aside & (np.abs(turned) < _MOST_TURNED) & self._drive.differential
        )
        if not enabled:
            self.ghost = point
        # A robot that was held back, by a collision monitor say, must not chase a ghost that ran on.
        pulled = np.abs(point - self.ghost) > self._settings.corridor
        offset = clip_length(point - self.ghost, self._settings.corridor)
        self.ghost = point - offset
        return offset, heading, pulled

    def _wanted_extra(self, offset: Planar, fastest: Real, step: float) -> Planar:
        settings = self._settings
        radius, accel = self._radius, settings.max_extra_accel
        speed = np.minimum(fastest, np.sqrt(radius * accel))
        self._held = self._held + step * speed / (radius + speed * (0.5 * speed / accel + self._reaction))
        due = self._held >= 1
        self._target = np.where(due, radius * np.exp(2j * np.pi * self._uniform(np.shape(offset))), self._target)
        self._held = np.where(due, 0.0, self._held)
        way = self._target - offset
        return np.minimum(fastest, stopping_speed(np.abs(way), 0.7 * accel, self._reaction)) * np.exp(
            1j * np.angle(way)
        )

    def _share(self, walls: Walls, nominal: Planar, extra: Planar) -> Real:
        return np.minimum(walls.share(nominal, extra), share_within(nominal, extra, self._drive.max_speed))

    def _steer(self, plain: Twist, velocity: Planar, heading: Real, walls: Walls) -> tuple[Twist, Real]:
        """A differential base turns towards `velocity`, and drives the part of it that lies ahead."""
        forward, speed = np.exp(1j * heading), plain.linear.real
        course = self._ghost_heading + np.angle(velocity * np.exp(-1j * self._ghost_heading) * np.sign(speed))
        sharpest = np.minimum(
            self._settings.max_extra_accel / np.maximum(np.abs(velocity), 1e-9), np.abs(speed) / _TIGHTEST_ARC
        )
        wanted = np.clip(_wrapped(course - heading) / self._steering, -sharpest, sharpest)
        room = self._drive.max_turn_rate
        turn_rate = np.clip(plain.angular + wanted, -room, room)
        ahead = (velocity / forward).real
        slowing = walls.slowing(ahead * forward)
        return Twist(ahead * slowing + 0j, turn_rate), (slowing < 1) | (turn_rate != plain.angular + wanted)

    def step(
        self, nominal: Twist, state: State, step: float, others: Array | None = None, *, enabled: bool = True
    ) -> Real:
        """Updates `twist`, and returns whether a limit acted."""
        settings, drive = self._settings, self._drive
        offset, heading, limited = self._follow(state, step, enabled)
        if drive.differential:
            nominal = Twist(nominal.linear.real + 0j, nominal.angular)
        moving = (nominal.linear != 0) | (nominal.angular != 0)
        before = self._plain
        plain, ramped = limit_twist(drive, before, nominal, step)
        self._plain = plain = Twist(plain.linear * moving, plain.angular * moving)

        walls, frame = self._barriers.walls(state.position, others), np.exp(1j * self._ghost_heading)
        slowing = walls.slowing(plain.linear * frame)
        self._ghost_twist = plain = Twist(plain.linear * slowing, plain.angular)
        share = _DIFFERENTIAL_SHARE if drive.differential else _HOLONOMIC_SHARE
        fastest = np.minimum(settings.max_extra_speed, share * np.abs(plain.linear))
        aim = self._wanted_extra(offset, fastest, step) * enabled
        change = clip_length(aim - self._extra, settings.max_extra_accel * step)
        smoothly = share_within(
            (self._plain.linear - before.linear) * frame, change, drive.max_accel * step * (1 + 1e-9)
        )
        extra = clip_length(self._extra + smoothly * change, fastest)
        left = self._share(walls, plain.linear * frame, extra)
        self._extra = extra * left

        velocity = plain.linear * frame + self._extra
        wanted, held = (
            self._steer(plain, velocity, heading, walls)
            if drive.differential
            else (Twist(velocity / frame, plain.angular), False)
        )
        if drive.differential:  # the turn that is added may use only what the command leaves of the turn's ramp
            reach = drive.max_turn_accel * step
            wanted = Twist(
                wanted.linear, np.clip(wanted.angular, self.twist.angular - reach, self.twist.angular + reach)
            )
        twist, clipped = limit_twist(drive, self.twist, wanted, step)
        # A command to stand still is passed on at once.
        self.twist = Twist(twist.linear * moving, twist.angular * moving)
        return (limited | ramped | held | clipped | (slowing < 1) | (smoothly < 1) | (left < 1)) & moving
