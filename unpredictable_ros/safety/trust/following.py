"""Whether odometry shows the base doing what it was told."""

from typing import NamedTuple

from ...control.plane import dot
from ...control.state import Twist
from ..reasons import Reason
from .commands import CommandLog, DelayEstimate
from .evidence import Creep, Drift, Envelope, Lasting, Proof
from .motion import SHORT_TOLERANCE, Motion
from .stamps import LONGEST_DELAY

# A base has answered a command after this long in s, plus this many lags: enough for twice the stated lag.
_ANSWER_TIME, _ANSWER_LAGS = 0.3, 3
# Until the delay has been measured it could be this much longer, in s.
_UNKNOWN_DELAY = 0.3
# Commands and odometry each take a control period or so to arrive. A longer delay is unexplained, in s.
_UNEXPLAINED_DELAY = 0.16
# Motion within this share of the expected, and this much more, marks a moment when all was still well.
_CLOSE_SHARE, _CLOSE = 0.15, Twist(0.03, 0.06)
# It must have been so for this long, in s: a mirrored turn looks right for a moment as it changes sign.
_SETTLED = 0.2
# A turn that a held base makes is someone else's from this rate on, in rad/s.
_FOREIGN_TURN = 0.15
# A turn that contradicts ours is doubted at least this long, in s: our turning back could match it by chance.
_LEAST_DOUBT = 2.0


class _Signals(NamedTuple):
    """One part of the twist at one reading. The expected values are those of the lagging base."""

    commands: Envelope
    by_pose: complex
    by_twist: complex
    expected_by_pose: complex
    expected_by_twist: complex
    pose_noise: float
    twist_noise: float


class _Part:
    """The linear or the angular part. It is `doubted` from a breach until both witnesses show it following."""

    def __init__(self, short_tolerance: float) -> None:
        self._short_tolerance = short_tolerance
        self.short, self.stray = Lasting(), Lasting()
        self._by_pose, self._by_twist = Proof(), Proof()
        self.doubted = self.proven = False

    @property
    def breached(self) -> bool:
        return self.short.confirmed or self.stray.confirmed

    def doubt(self) -> None:
        self.doubted, self.proven = True, False
        self._by_pose.reset()
        self._by_twist.reset()

    def see(self, seen: _Signals, stray_tolerance: float, passed: float) -> None:
        # Poses come soonest, and decide alone where their noise allows. Otherwise the twist must bear them out.
        noise = 3 * seen.pose_noise
        for breach, test, tolerance in (
            (self.short, seen.commands.falls_short, self._short_tolerance),
            (self.stray, seen.commands.strays, stray_tolerance),
        ):
            borne_out = test(seen.by_pose, tolerance - noise / 3) and test(seen.by_twist, tolerance + seen.twist_noise)
            breach.note(borne_out or test(seen.by_pose, tolerance + noise), passed)
        if self.breached:
            self.doubt()
            return
        self._by_pose.note(seen.by_pose, seen.expected_by_pose, seen.pose_noise)
        self._by_twist.note(seen.by_twist, seen.expected_by_twist, seen.twist_noise)
        too_noisy = seen.pose_noise > max(abs(seen.expected_by_twist) / 4, self._short_tolerance / 2)
        self.proven = self._by_twist.given and (self._by_pose.given or too_noisy)
        self.doubted = self.doubted and not self.proven


class Following:
    """`verdict` is None while the base follows. `since` is when it last did, on the clock of the commands."""

    def __init__(self, lag: float) -> None:
        self._lag = lag
        # How long the base may take to answer a command, in s.
        self.answer_time = _ANSWER_TIME + _ANSWER_LAGS * lag
        self.log = CommandLog(lag, memory=2 * LONGEST_DELAY + self.answer_time)
        self._estimate = DelayEstimate()
        self._linear, self._angular = _Part(SHORT_TOLERANCE.linear), _Part(SHORT_TOLERANCE.angular)
        self._foreign_turn, self._drift, self._creep = Lasting(), Drift(), Creep()
        self._delay_known = False
        self._verdict_time, self._well_for = 0.0, _SETTLED
        self.verdict: Reason | None = None
        self.delay = self.since = 0.0
        # From when on it has turned as told.
        self.turning_since = 0.0
        # The share of its commands that the base carries out.
        self.carried_out = 1.0
        # Whether it has been seen to drive as told since it last stood.
        self.under_way = False

    @property
    def proven(self) -> bool:
        """Stricter than having no verdict: every part that failed has been seen to work again."""
        return not (self.verdict or self._linear.doubted or self._angular.doubted)

    @property
    def lags_more(self) -> bool:
        """Whether it answers later than its stated lag and the stamps explain. Odometry may hide a delay too."""
        return self._estimate.delay(0.0) > _UNEXPLAINED_DELAY

    def contradicted(self) -> None:
        """The witnesses disagree, which standing still does not mend."""
        self._linear.doubt()
        self._angular.doubt()
        self.verdict = Reason.ODOMETRY_INCONSISTENT

    def frame_changed(self) -> None:
        """Odometry that was restarted or mended deserves a new trial."""
        if self.verdict is Reason.ODOMETRY_CONTRARY:
            self.verdict = None

    def see(self, motion: Motion, now: float, age_by_stamp: float) -> None:
        self.log.record(now)
        if self.verdict is not Reason.ODOMETRY_CONTRARY:
            self._estimate.learn(self.log, motion, now, age_by_stamp)
        self.delay = self._estimate.delay(age_by_stamp)
        then = now - self.delay
        answer_time = self.answer_time + motion.span + (0.0 if self._delay_known else _UNKNOWN_DELAY)
        sent = self.log.sent_since(then - answer_time)
        mean, momentary = self.log.mean_twist(then - motion.span, then), self.log.twist_at(then)
        commands = [Envelope.around(part) for part in zip(*sent, strict=True)]
        linear, angular = map(
            _Signals, commands, motion.by_pose, motion.by_twist, mean, momentary, motion.pose_noise, motion.twist_noise
        )
        self._linear.see(linear, motion.stray_tolerance.linear, motion.passed)
        self._angular.see(angular, motion.stray_tolerance.angular, motion.passed)
        self._watch_drift(motion, mean.angular)
        self._watch_creep(motion, mean.linear)

        drives = abs(momentary.linear) > SHORT_TOLERANCE.linear
        self.under_way = drives and not self._linear.doubted and (self.under_way or self._linear.proven)
        self._delay_known = self._delay_known or self.under_way
        self.carried_out = self._share_carried_out(linear) if drives else 0.0
        turns_as_told = self._close(angular, _CLOSE.angular)
        if not turns_as_told:
            self.turning_since = then - motion.span / 2 - self._lag
        if self.verdict is None:
            all_well = turns_as_told and self._close(linear, _CLOSE.linear)
            self._well_for = self._well_for + motion.passed if all_well else 0.0
            settled = self._well_for >= _SETTLED
            self.since = then - motion.span / 2 if settled else max(self.since, then - 2 * answer_time)
        self._verdict_time = self._verdict_time + motion.passed if self.verdict else 0.0
        self.verdict = self._mirrored(linear, motion) or self._judge(angular, drives, motion.passed)

    def _watch_creep(self, motion: Motion, expected: complex) -> None:
        noise = motion.pose_noise.linear * motion.span
        if self._creep.unanswered(motion.by_pose.linear, expected, noise, motion.passed):
            self._linear.short.confirm()
            self._linear.doubt()

    def _watch_drift(self, motion: Motion, expected: float) -> None:
        if not self.under_way or self.verdict not in (None, Reason.ODOMETRY_CONTRARY):
            self._drift.reset()
            return
        tolerance, noise = motion.stray_tolerance.angular, motion.pose_noise.angular * motion.span
        if self._drift.exceeds(motion.by_pose.angular, expected, tolerance, noise, min(motion.passed, motion.span)):
            self._drift.reset()
            self._angular.stray.confirm()
            self._angular.doubt()

    @staticmethod
    def _close(seen: _Signals, tolerance: float) -> bool:
        error = abs(seen.by_pose - seen.expected_by_pose)
        return error <= _CLOSE_SHARE * abs(seen.expected_by_pose) + tolerance + 2 * seen.pose_noise

    @staticmethod
    def _share_carried_out(linear: _Signals) -> float:
        if abs(linear.by_twist) <= 3 * linear.twist_noise:
            return 0.0
        return min(max(dot(linear.by_twist, linear.expected_by_twist) / abs(linear.expected_by_twist) ** 2, 0.0), 1.0)

    def _mirrored(self, linear: _Signals, motion: Motion) -> Reason | None:
        """A base that steps aside never turns for us, so a mirror shows in its sideways speed instead."""
        if not self._linear.stray.confirmed or self.verdict not in (None, Reason.ODOMETRY_CONTRARY):
            return None
        if linear.commands.strays(linear.by_pose.conjugate(), motion.stray_tolerance.linear):
            return None
        self._angular.doubt()
        return Reason.ODOMETRY_CONTRARY

    def _judge(self, turn: _Signals, drives: bool, passed: float) -> Reason | None:
        linear, angular, verdict = self._linear, self._angular, self.verdict
        if verdict is Reason.ODOMETRY_INCONSISTENT:
            return verdict if linear.doubted else None
        told_to_turn = turn.commands.largest > SHORT_TOLERANCE.angular
        # Once a held base has come to rest, it turns with our commands or not at all.
        at_rest = verdict is Reason.BASE_HELD and self._verdict_time > _ANSWER_LAGS * self._lag
        ours = Envelope.around([turn.expected_by_pose])
        foreign = at_rest and ours.strays(turn.by_pose, _FOREIGN_TURN + 2 * turn.pose_noise)
        if self._foreign_turn.note(foreign, passed) or linear.stray.confirmed:
            return Reason.BASE_MOVED
        if linear.short.confirmed:
            return verdict if verdict is Reason.BASE_MOVED else Reason.BASE_HELD
        if angular.breached and told_to_turn and self.under_way and verdict in (None, Reason.ODOMETRY_CONTRARY):
            return Reason.ODOMETRY_CONTRARY
        if angular.stray.confirmed and not (told_to_turn and verdict):
            return Reason.BASE_MOVED
        if verdict is Reason.ODOMETRY_CONTRARY:
            return verdict if angular.doubted or self._verdict_time < _LEAST_DOUBT else None
        if angular.breached:
            return verdict or Reason.BASE_HELD
        # A base that stands when told to proves nothing, unless the trouble was that it did not stand.
        follows = linear.proven if drives else angular.proven or verdict is Reason.BASE_MOVED
        return None if follows else verdict
