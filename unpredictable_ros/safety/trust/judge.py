"""The one place where odometry is judged, for every node.

A message passes three checks: it is in order (`stamps`), it is no spike or jump (`continuity`), and its twist agrees
with its pose (`motion`). A node that commands the base also tells the judge what it sent (`following`).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...control.state import Pose, State, States, Twist
from ...core.settings import setting
from ..reasons import Reason
from .continuity import Continuity, Event, Frames, Reading
from .following import Following
from .motion import Witnesses
from .stamps import LONGEST_DELAY, StampOrder, age_by_stamp

# Older stamps are a new timeline once the present one has been silent for this long, in s.
_PATIENCE = 0.2
# Stamps that advance this much more than our own clock were stepped, in s.
_CLOCK_STEP = 2.0


@dataclass(frozen=True)
class TrustSettings:
    max_correction: float = setting(
        0.25, "A step in the pose up to this is a correction, and a larger one a jump, in m and rad.", low=0
    )


class Estimate(NamedTuple):
    """The robot now: in the frame of routes and fences, and in one that never leaps.

    Where the commands are known, `smooth` has the twist that they should give, which is free of odometry's faults.
    """

    placed: State
    smooth: State


class OdometryJudge:
    """`stamp` is that of the newest good message, and `received` our clock when it came.

    `origin` is where odometry's frame lies in the common one. With a `lag`, commands are expected through `sent`.
    An `ideal` source is a simulator in lockstep, which is believed as it is. `place_only` saves the time of the third
    check, for whoever would not act on a `doubt`.
    """

    def __init__(
        self,
        settings: TrustSettings,
        origin: Pose = Pose(),
        *,
        lag: float | None = None,
        ideal: bool = False,
        place_only: bool = False,
    ) -> None:
        self._settings, self._origin, self._lag, self._ideal = settings, origin, lag, ideal
        self._place_only = place_only
        # What a node that commands the base has measured. Stamps can hide a delay from the others.
        self.known_delay = 0.0
        self._order = StampOrder(_PATIENCE)
        self._start()

    def _start(self) -> None:
        self._continuity, self._witnesses = Continuity(self._settings.max_correction), Witnesses()
        self.following = None if self._lag is None or self._ideal else Following(self._lag)
        self._reading = Reading(0.0, Pose(), Twist())
        self.stamp = self.received = self._last_stamp = self._last_arrival = -math.inf
        self._latest = -math.inf
        self._time = self._age = self.interval = 0.0

    def _follow_clock(self, now: float) -> None:
        """Our own clock runs backwards only when a simulated world is reset."""
        if now < self._latest and not self._ideal:
            self._start()
        self._latest = now

    def sent(self, now: float, twist: Twist) -> None:
        self._follow_clock(now)
        if self.following:
            self.following.log.record(now, twist)

    def see(self, pose: Pose, twist: Twist, stamp: float, now: float) -> bool:
        """Whether the message is taken. `pose` is in odometry's frame, and `twist` in the robot's."""
        self._follow_clock(now)
        if not self._order.accept(stamp, now):
            return False
        if self._ideal:
            self._reading, self.stamp, self.received = Reading(stamp, pose, twist), stamp, now
            return True
        reading = self._continuity.see(Reading(self._steady_time(stamp, now), pose, twist))
        if reading is None:
            return False
        self.interval = min(reading.time - self._reading.time, LONGEST_DELAY)
        self._reading, self.stamp, self.received, self._age = reading, stamp, now, age_by_stamp(stamp, now)
        if not self._place_only:
            self._cross_examine(reading._replace(pose=self.frames.smooth.then(reading.pose)), now)
        return True

    def _steady_time(self, stamp: float, now: float) -> float:
        if self._last_arrival > -math.inf:
            by_stamps, by_arrival = stamp - self._last_stamp, now - self._last_arrival
            self._time += by_stamps if 0 < by_stamps < by_arrival + _CLOCK_STEP else by_arrival
        self._last_stamp, self._last_arrival = stamp, now
        return self._time

    def _cross_examine(self, reading: Reading, now: float) -> None:
        motion = self._witnesses.see(reading, self._continuity)
        if not (self.following and motion):
            return
        if self.event not in (None, Event.SPIKE):
            self.following.frame_changed()
        self.following.see(motion, now, self._age)
        if self._witnesses.disagree:
            self.following.contradicted()

    @property
    def event(self) -> Event | None:
        return self._continuity.event

    @property
    def frames(self) -> Frames:
        return self._continuity.frames

    @property
    def sure(self) -> bool:
        """Whether the common frame is known."""
        return self.frames.sure

    @property
    def heard(self) -> bool:
        return self.stamp > -math.inf

    @property
    def leaps(self) -> int:
        return self._continuity.leaps

    @property
    def delay(self) -> float:
        """How old the newest message was when it came."""
        return self.following.delay if self.following else max(self._age, self.known_delay)

    @property
    def speed(self) -> float:
        """As the newest message gave it, in m/s."""
        return abs(self._reading.twist.linear)

    @property
    def doubt(self) -> Reason | None:
        """Why the motion that odometry shows is not to be steered by, if it is not."""
        if self.following:
            return self.following.verdict
        return Reason.ODOMETRY_INCONSISTENT if self._witnesses.disagree else None

    def fresh(self, now: float, timeout: float) -> bool:
        return 0 <= now - self.received <= timeout

    def place(self, pose: Pose) -> Pose:
        """A pose of odometry's present frame, in the common one."""
        return self._origin.then(self.frames.placed).then(pose)

    @property
    def reported(self) -> State:
        """As odometry gave it, in the common frame: without spikes, but with its jumps and its age."""
        return State.of(self._origin.then(self._reading.pose), self._reading.twist)

    def reported_point(self, look_ahead: float = 0.0) -> States:
        return self.reported.ahead(look_ahead)

    def point(self, now: float, look_ahead: float = 0.0, delay: float | None = None) -> States:
        """The estimate of the point that far in front of the centre, in the common frame."""
        return self.estimate(now, delay).placed.ahead(look_ahead)

    def estimate(self, now: float, delay: float | None = None) -> Estimate:
        """Brought up to date: by the commands where they are known, else by its twist. `delay` replaces our own."""
        pose = self._reading.pose
        twist = expected = self._reading.twist
        waited = min(max(now - self.received, 0.0), LONGEST_DELAY)
        age = waited + (self.delay if delay is None else delay)
        if self.following and self.received > -math.inf:
            log = self.following.log
            log.record(now)
            pose = log.drive(pose, now - age, now)
            expected = log.twist_at(now)
            twist = twist.plus(expected.minus(log.twist_at(now - age)))
        elif age:
            pose = pose.driven(twist, age)
        return Estimate(State.of(self.place(pose), twist), State.of(self.frames.smooth.then(pose), expected))
