"""What the nodes that command a base share: every fault ends in a stop."""

import math
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist as TwistMessage
from geometry_msgs.msg import TwistStamped

from .._settings import setting
from ..control.drive import DriveSettings, Twist
from ._commands import CommandNode

# Zeros go on for this long, in case some are lost. Then silence lets a multiplexer hand the base to someone else.
_ZEROS = 1.0


@dataclass(frozen=True)
class FrameSettings:
    base_frame: str = setting("base_link", "The frame_id of the stamped twists.")


class Driver(CommandNode):
    """A subclass sets `heard` and calls `advance` when a command comes."""

    def __init__(self, name: str, source: tuple[str, type, type], **options: Any) -> None:
        super().__init__(name, source, ("cmd_vel", TwistMessage, TwistStamped), **options)
        self.drive = self.settings(DriveSettings)
        self._frame = self.settings(FrameSettings).base_frame
        self.heard = -math.inf
        self._stepped = self._moved = -math.inf

    def informed(self, now: float) -> bool:
        """Whether the odometry is good enough to move on."""
        raise NotImplementedError

    def follow(self, now: float, step: float) -> tuple[Twist, bool]:
        """The next twist, and whether a limit acted."""
        raise NotImplementedError

    def stop(self, step: float) -> Twist:
        raise NotImplementedError

    def advance(self, now: float) -> None:
        step, self._stepped = now - self._stepped, now
        if step < 0:  # the clock jumped back: the world was reset, and nothing remembered is true
            self.heard, self._moved = -math.inf, now
            twist = self.stop(math.inf)
        elif 0 <= now - self.heard <= self.timeout and self.informed(now):
            twist, limited = self.follow(now, self.period if step > self.timeout else step)
            self._moved = now
            self.limit_time.note(now, limited)
        else:
            twist = self.stop(step)
            self._moved = now if any(twist) else self._moved
            self.limit_time.pause()
        self.send(complex(twist.linear), twist.angular, self._frame)
        self.publish_share(now)

    def tick(self) -> None:
        if self.lockstep or self._stepped == -math.inf:
            return
        now = self.now()
        busy = now - self._moved <= _ZEROS or self._moved == self._stepped
        if now < self._stepped or (busy and now - self._stepped >= min(1.5 * self.period, 0.1)):
            self.advance(now)

    def halt(self) -> None:
        if self._stepped > -math.inf:
            self.send_last_zero(self._frame)
