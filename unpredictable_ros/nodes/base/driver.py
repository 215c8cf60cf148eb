"""What the nodes that command a base share: every fault ends in a stop."""

import math
from dataclasses import dataclass
from time import monotonic

from ...control.drive import LONGEST_STEP, DriveSettings
from ...control.state import Twist
from ...core.settings import setting
from ...safety.reasons import Reason
from .commands import CommandNode, OtherAxes, Port

# Zeros go on for this long, in case some are lost. Then silence lets a multiplexer hand the base to someone else.
_ZEROS = 1.0
# Commands that come back within this time of a timeout, in s, had not ended: they are too slow.
_SOON = 1.0


@dataclass(frozen=True)
class DriverSettings:
    stall_timeout: float = setting(2.0, "Stop if the clock stands still for this long, in s of wall time.", low=0.1)
    base_frame: str = setting("base_link", "The robot's own frame: of the stamped twists, and in tf.")


class Driver(CommandNode):
    """A subclass sets `heard` and calls `advance` when a command comes."""

    newest_only = True

    def __init__(self, name: str, source: Port, **options: object) -> None:
        super().__init__(name, source, Port.twists("cmd_vel"), **options)
        self.drive = self.settings(DriveSettings)
        settings = self.settings(DriverSettings)
        self.base_frame, self._stall_timeout = settings.base_frame, settings.stall_timeout
        # These leave with each twist.
        self.frame, self.other_axes = self.base_frame, OtherAxes()
        self._reading, self._read_at = -math.inf, monotonic()
        self.heard = -math.inf
        self._stepped = self._moved = -math.inf
        self._moving = False
        # When a moving base was last stopped for want of commands.
        self._timed_out = -math.inf

    def follow(self, now: float, step: float) -> tuple[Twist, set[Reason]]:
        """The next twist, and why it is not the one that was wanted."""
        raise NotImplementedError

    def stop(self, now: float, step: float, *, reset: bool) -> Twist:
        """The next twist when there is no command. After a `reset` nothing that was known still holds."""
        raise NotImplementedError

    def sent(self) -> None:
        """Called once each twist has left, for the work that it need not wait for."""

    def _stalled(self, now: float) -> bool:
        """Timeouts run on the node's clock, so a `/clock` that died while the base lives would disable them."""
        if now != self._reading:
            self._reading, self._read_at = now, monotonic()
        return not self.lockstep and monotonic() - self._read_at > self._stall_timeout

    def advance(self, now: float) -> None:
        step, self._stepped = now - self._stepped, now
        reasons: set[Reason] | None = None
        if self._stalled(now) or step < 0:  # a clock that jumps back means that the world was reset
            self.heard, self._moved = -math.inf, now
            twist = self.stop(now, math.inf, reset=True)
        elif 0 <= now - self.heard <= self.timeout:
            twist, reasons = self.follow(now, self.period if step > self.timeout else step)
            waits = Reason.ODOMETRY_SILENT in reasons and not any(twist)
            self._moved = self._moved if waits else now
        else:
            self._timed_out = now if self._moving else self._timed_out
            twist = self.stop(now, step, reset=False)
            self._moved = now if any(twist) else self._moved
            self.shares.pause()
        self.send(twist, self.frame, self.other_axes)
        self.sent()
        if reasons is not None:  # afterwards, so that the twist waits for no log and no other topic
            self.account(now, reasons)
            self._warn_of_slow_inputs(now, reasons)
        self._moving = any(twist)
        self.publish_share(now)

    def _warn_of_slow_inputs(self, now: float, reasons: set[Reason]) -> None:
        """An input that is only a little too slow stops the base at each gap, and is never silent for long."""
        remedy = f"send it faster, or raise command_timeout from {self.timeout:g} s"
        if self._moving and Reason.ODOMETRY_SILENT in reasons:
            self.warn(f"the base was stopped, since odometry came too late; {remedy}")
        if 0 <= now - self._timed_out < _SOON:
            self.warn(f"the base was stopped, since a command came too late; {remedy}")

    def tick(self) -> None:
        if self.lockstep or self._stepped == -math.inf:
            return
        now = self.now()
        busy = now - self._moved <= _ZEROS or self._moved == self._stepped
        if stalled := busy and self._stalled(now):
            self.warn("the clock stands still, so the base is held at zero; is /clock published?")
        if stalled or now < self._stepped or (busy and now - self._stepped >= min(1.5 * self.period, LONGEST_STEP)):
            self.advance(now)

    def halt(self) -> None:
        if self._stepped > -math.inf:
            self.send_last_zero(self.frame)
