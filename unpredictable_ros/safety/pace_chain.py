"""`cmd_vel_injector` in its pace mode: it slows the command along its own arc, to a random cap."""

from ..control.drive import DriveSettings
from ..control.pace import Pace
from ..control.state import Twist
from ..noise.pace_table import PaceTable
from ..noise.randomness import Uniform
from .barriers import BarrierSettings
from .output import Output
from .reasons import Reason, active
from .surroundings import Surroundings
from .velocity_chain import Scene, VelocityChain

_ROUNDING = 1e-9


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
        self._pace, self._docking_speed = Pace(table, uniform), docking_speed
        self._max_speed = drive.max_speed
        # Of the last command, the part that was let through. None if that command was not paced.
        self._share: float | None = None

    def _protect(self, nominal: Twist, scene: Scene, now: float, step: float) -> set[Reason]:
        pace, speed = self._pace, abs(nominal.linear)
        docking = speed <= self._docking_speed
        pace.advance(step, abs(self.twist.linear), self._max_speed if docking else min(speed, self._max_speed))
        share = 1.0 if docking else min(1.0, pace.cap / speed)
        reasons = active(self._output.slow(nominal, share, scene.pose.heading, scene.walls, step))
        if docking:
            reasons.add(Reason.DOCKING)
        elif speed < pace.cap - _ROUNDING:
            reasons.add(Reason.BELOW_CAP)
        if pace.hurried and not docking:
            reasons.add(Reason.HURRIED)
        trouble = self._trouble_with_base(now)
        # A controller rightly slows down behind a base that is held.
        follows = trouble in (None, Reason.BASE_BEHIND)
        # Only a changing share is our doing. A command that falls by itself slows the robot too.
        slowed_by = 0.0 if docking or self._share is None else speed * (self._share - share)
        self._share = None if docking else share
        self._feedback.see_slowing(step, speed, slowed_by if follows else 0.0)
        return reasons | {trouble} if trouble else reasons

    def _trouble_with_base(self, now: float) -> Reason | None:
        following = self._judge.following
        if not (following and self._surroundings.own_is_fresh(now)):
            return None
        return following.verdict or (Reason.BASE_BEHIND if following.lags_more else None)
