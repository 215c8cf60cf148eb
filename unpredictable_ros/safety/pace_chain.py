"""`cmd_vel_injector` in its pace mode: it slows the command along its own arc, to a random cap.

The pace ends at once for a command that must not wait, and smoothly in a rest zone or behind a base that something
else slows. It always begins at the speed that the robot has.
"""

import math

from ..control.drive import DriveSettings, ramp_time
from ..control.pace import Pace, lift_for
from ..control.state import Twist
from ..noise.pace_table import PaceTable
from ..noise.randomness import Uniform
from .barriers import BarrierSettings
from .output import Output
from .reasons import Reason, active
from .rest import Rest
from .retreat import Retreat
from .slowdown import Slowdown
from .surroundings import Surroundings
from .velocity_chain import Scene, VelocityChain

_ROUNDING = 1e-9
# A verdict of feedback may be wrong, so it is tried again after this long in s, and then after twice as long each time.
_FIRST_RETRIAL = 60.0
# A slowdown also looks like lag and like a wrong turn rate, which the judge forgets within this time, in s.
_AFTERMATH = 10.0
# With these verdicts odometry's speed does not tell how far our commands took the robot.
_UNREADABLE = (Reason.ODOMETRY_INCONSISTENT, Reason.BASE_MOVED)


class PaceChain(VelocityChain):
    """Slowing is safe whatever odometry says, so only a barrier needs it. With no reason, the certificate holds."""

    def __init__(
        self,
        table: PaceTable,
        docking_speed: float,
        drive: DriveSettings,
        limits: BarrierSettings,
        surroundings: Surroundings,
        uniform: Uniform,
        period: float,
    ) -> None:
        super().__init__(Output(drive, limits, period), drive, limits, surroundings)
        self.needs_odometry = limits.need_place
        # The rest zones, which may be replaced at any time.
        self.rest: Rest | None = None
        self._drive = drive
        self._docking_speed = docking_speed
        self._uniform = uniform
        self._period = period
        self._retreat = Retreat(holonomic=not drive.differential)
        self._slowdown = Slowdown()
        self._until_retrial = self._retrial_time = _FIRST_RETRIAL
        # Of the last command, the part that was let through. None if that command was not paced.
        self._share: float | None = None
        self.use_table(table)

    def use_table(self, table: PaceTable) -> None:
        """Paces by this table from the next command on."""
        self._pace = Pace(table, self._uniform, lift_for(table.request, self._drive))
        self._new_table = True

    def stop(self, now: float, *, forget: bool = False) -> None:
        self._share = None
        self._slowdown.forget()
        super().stop(now)

    def _stand_and_probe(self, nominal: Twist, now: float, step: float) -> set[Reason]:
        self._share = None
        return super()._stand_and_probe(nominal, now, step)

    def _bypass(self, nominal: Twist, scene: Scene, now: float, step: float) -> set[Reason]:
        self._slowdown.forget()
        if self._feedback.verdict:
            self._await_retrial(step)
        return self._let_through(nominal, scene, step)

    def _await_retrial(self, step: float) -> None:
        self._until_retrial -= step
        if self._until_retrial <= 0:
            self._retrial_time *= 2
            self._until_retrial = self._retrial_time
            self.try_again()

    def _protect(self, nominal: Twist, scene: Scene, now: float, step: float) -> set[Reason]:
        step = ramp_time(step, self._period)
        speed, share_before = abs(nominal.linear), self._share
        urgent = self._urgent(nominal, step)
        self._draw(self._drive.max_speed if urgent else self._commanded(nominal), step)
        trouble = self._trouble_with_base(now)
        if urgent:
            reasons = {urgent, *self._let_through(nominal, scene, step)}
        else:
            in_zone = self._in_zone(nominal, now)
            reasons = self._slow(nominal, scene, step, let_go=bool(in_zone) or self._slowdown.demands_way)
            reasons |= {in_zone} if in_zone else set()

        # Only a changing share is our doing, and a controller rightly slows down behind a base that is held.
        slowed_by = 0.0
        if share_before is not None and self._share is not None and trouble in (None, Reason.BASE_BEHIND):
            slowed_by = speed * (share_before - self._share)
        self._feedback.see_slowing(step, speed, slowed_by)
        return reasons | {trouble} if trouble else reasons

    def _commanded(self, nominal: Twist) -> float:
        return min(abs(nominal.linear), self._drive.max_speed)

    def _urgent(self, nominal: Twist, step: float) -> Reason | None:
        """Why this command must not be slowed at all, if it must not."""
        retreats = self._retreat.see(nominal.linear, step)
        if abs(nominal.linear) <= self._docking_speed:
            return Reason.DOCKING
        return Reason.RETREAT if retreats else None

    def _in_zone(self, nominal: Twist, now: float) -> Reason | None:
        """The cap is let go early enough for the robot to have its commanded speed at the zone."""
        if not self.rest:
            return None
        # While the cap rises from a stop, the robot averages half the commanded speed.
        notice = self._pace.run_up_time(self._commanded(nominal)) / 2 + self._limits.lag + self._period
        return self.rest.reason(nominal, notice, now)

    def _draw(self, commanded_speed: float, step: float) -> None:
        """Moves the chain on, with the progress that the robot has really made."""
        slowdown = self._slowdown
        if slowdown.slowed and not slowdown.stuck:
            self._pace.draw(step, self._judge.speed, commanded_speed, slowdown.carried_out)
        else:
            self._pace.draw(step, abs(self.twist.linear), commanded_speed)

    def _record(self, now: float) -> None:
        super()._record(now)
        judge = self._judge
        if judge.following and self._surroundings.own_is_fresh(now) and judge.doubt not in _UNREADABLE:
            longest_delay = judge.following.answer_time + judge.delay + judge.interval
            self._slowdown.see(now, abs(self.twist.linear), judge.speed, longest_delay)
        else:
            self._slowdown.forget()

    def _let_through(self, nominal: Twist, scene: Scene, step: float) -> set[Reason]:
        self._share = None
        return active(self._output.slow(nominal, 1.0, scene.pose.heading, scene.walls, step))

    def _slow(self, nominal: Twist, scene: Scene, step: float, *, let_go: bool) -> set[Reason]:
        """Sends the command at the cap. A cap that is `let_go` rises to the command, and then no longer applies."""
        pace, commanded = self._pace, self._commanded(nominal)
        if let_go and self._share is None:
            return self._let_through(nominal, scene, step)
        if self._share is None or self._new_table:
            self._new_table = False
            pace.begin_at(abs(self.twist.linear), commanded)
        # Our own change must keep the arc, so it is never so fast that the guard would hold back one part of the twist.
        curvature = abs(nominal.angular) / abs(nominal.linear)
        by_turn = self._drive.max_turn_accel / curvature if curvature else math.inf
        accel = min(self._drive.max_accel, by_turn)
        pace.move_cap(step, commanded, let_go=let_go, accel=accel)
        if let_go and not pace.easing:
            return self._let_through(nominal, scene, step)

        self._share = min(1.0, pace.cap / abs(nominal.linear))
        reasons = active(self._output.slow(nominal, self._share, scene.pose.heading, scene.walls, step))
        if pace.easing and accel < pace.accel(commanded):
            reasons.add(Reason.MAX_TURN_ACCEL if accel == by_turn else Reason.MAX_ACCEL)
        elif pace.easing:
            reasons.add(Reason.EASING)
        if abs(nominal.linear) < pace.cap - _ROUNDING and not pace.easing:
            reasons.add(Reason.BELOW_CAP)
        if pace.hurried and not (let_go or self._slowdown.slowed):
            reasons.add(Reason.HURRIED)
        return reasons

    def _trouble_with_base(self, now: float) -> Reason | None:
        """The true cause, if the base does not follow. One that moves at all is slowed, whatever the judge calls it."""
        following, slowdown = self._judge.following, self._slowdown
        if not (following and self._surroundings.own_is_fresh(now)):
            return None
        if following.verdict in _UNREADABLE:
            return following.verdict
        if slowdown.stands:
            return Reason.BASE_HELD
        verdict = following.verdict or (Reason.BASE_BEHIND if following.lags_more else None)
        if verdict is Reason.BASE_HELD or slowdown.slowed or (verdict and slowdown.slowed_since(now - _AFTERMATH)):
            return Reason.SLOWED
        return verdict
