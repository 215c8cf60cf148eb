"""The twist that leaves `cmd_vel_injector`, beside the one that would have left without our change."""

from ..control.drive import DriveSettings, ramp_time
from ..control.state import Twist, Twists
from ..core.arrays import Flag, Real
from ..core.elementwise import where
from .barriers import Barriers, BarrierSettings, Walls
from .guard import Keep, guard_twist
from .reasons import Acted

# Barriers count on this many times the lag and the control period to react, which covers a base twice as slow.
_REACTION = 3


def moves(twist: Twists) -> Flag:
    return (twist.linear != 0) | (twist.angular != 0)


def _stopped_with(nominal: Twists, twist: Twists) -> Twists:
    """A command to stand still is passed on at once."""
    moving = moves(nominal)
    return Twist(where(moving, twist.linear, 0 * twist.linear), where(moving, twist.angular, 0 * twist.angular))


class Output:
    """`twist` is the last result, and `plain` is the command alone. Both have passed the guard."""

    twist: Twists
    plain: Twists

    def __init__(self, drive: DriveSettings, limits: BarrierSettings, period: float) -> None:
        self._drive = drive
        self._period = period
        self.barriers = Barriers(limits, _REACTION * (limits.lag + period), drive.max_accel)
        self.halt()

    def halt(self) -> None:
        self.twist = self.plain = Twist()

    def pass_through(self, nominal: Twists, heading: float, walls: Walls, step: float, turn_rate: float = 0.0) -> Acted:
        """The command alone, but for an added `turn_rate`. What was changed before fades within the limits."""
        acted = self._limit_command(nominal, walls, heading, step)
        self._send(Twist(self.plain.linear, self.plain.angular + turn_rate), nominal, walls, heading, step)
        return acted if moves(nominal) else {}

    def slow(self, nominal: Twist, share: float, heading: float, walls: Walls, step: float) -> Acted:
        """The command's own arc, at a `share` of its speed."""
        self._limit_command(nominal, walls, heading, step)
        acted = self._send(nominal.scaled(share), nominal, walls, heading, step, keep=Keep.ARC)
        return acted if moves(nominal) else {}

    def _limit_command(self, nominal: Twists, walls: Walls, heading: Real, step: float) -> Acted:
        plain, acted = guard_twist(self._drive, self.plain, nominal, ramp_time(step, self._period), walls, heading)
        self.plain = _stopped_with(nominal, plain)
        return acted

    def _send(
        self, wanted: Twists, nominal: Twists, walls: Walls, heading: Real, step: float, *, keep: Keep = Keep.NOTHING
    ) -> Acted:
        step = ramp_time(step, self._period)
        twist, acted = guard_twist(self._drive, self.twist, wanted, step, walls, heading, keep=keep)
        self.twist = _stopped_with(nominal, twist)
        return acted
