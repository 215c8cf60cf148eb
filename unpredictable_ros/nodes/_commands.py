"""What the nodes on the command path share: stamped and plain messages, a watchdog, and a last word."""

import math
import time
from dataclasses import dataclass
from typing import Any

from rclpy.duration import Duration
from std_msgs.msg import Float64

from .._base import UnpredictableError
from .._settings import setting
from ..control.injection import LimitTime
from ..control.state import PLAUSIBLE_COMMAND, StampOrder
from ._shell import Shell, seconds, stamp_at

_LAST_WORDS = 3


@dataclass(frozen=True)
class CommandSettings:
    stamped: bool = setting(True, "Use AccelStamped and TwistStamped, not Accel and Twist.")
    command_timeout: float = setting(
        0.5, "Commands or odometry count as stopped after this silence, in s.", low=1e-3, high=1e3
    )
    period: float = setting(0.05, "The usual time between commands, in s.", low=1e-4, high=100)


@dataclass(frozen=True)
class NoiseSettings:
    enabled: bool = setting(True, "Add noise. If false, commands pass through the limits alone.", live=True)
    seed: int = setting(
        -1, "For experiments only: makes the draws repeatable. It always reads as -1.", low=-1, high=2**53
    )


class CommandNode(Shell):
    """`source` and `sink` are (topic, plain type, stamped type)."""

    newest_only = False

    def __init__(self, name: str, source: tuple[str, type, type], sink: tuple[str, type, type], **options: Any) -> None:
        super().__init__(name, **options)
        settings = self.settings(CommandSettings)
        self.stamped, self.timeout, self.period = settings.stamped, settings.command_timeout, settings.period
        self.patience = max(self.patience, self.timeout)
        self.limit_time = LimitTime()
        self._order = StampOrder(self.timeout, repeats=True)
        self._fields = source[1].__name__.lower(), sink[1].__name__.lower()
        self._kind = sink[2] if self.stamped else sink[1]
        self._reported = -math.inf
        self._share_output = self.publisher(Float64, "~/limited_share")
        self.output = self.publisher(self._kind, sink[0], watched=True)
        self.subscribe(source[2] if self.stamped else source[1], source[0], self._receive, newest_only=self.newest_only)
        if self.resolve_topic_name(source[0]) == self.output.topic_name:
            raise UnpredictableError(
                f"{self.output.topic_name} is both input and output, so the node would feed itself"
            )

    def seed(self, settings: NoiseSettings) -> int | None:
        if settings.seed < 0:
            return None
        self.get_logger().warning("a seed is set: whoever knows it can predict every draw")
        return settings.seed

    def _receive(self, message: Any) -> None:
        body = getattr(message, self._fields[0]) if self.stamped else message
        linear, angular = body.linear, body.angular
        size = abs(linear.x) + abs(linear.y) + abs(linear.z) + abs(angular.x) + abs(angular.y) + abs(angular.z)
        if not size <= PLAUSIBLE_COMMAND:
            self.warn("dropped a command that is not finite or is far too large")
            return
        stamp = message.header.stamp if self.stamped else None
        now = self.now(stamp)
        # Stamps only order commands. Their age is not judged, since the sender's clock may differ from ours.
        # A command to stop is obeyed even when late.
        if stamp is not None and (sent := seconds(stamp)) and not self._order.accept(sent, now) and size:
            self.warn("dropped a command that arrived out of order")
            return
        self.command(message, body, now)

    def command(self, message: Any, body: Any, now: float) -> None:
        raise NotImplementedError

    def send(self, linear: complex = 0j, angular: float = 0.0, frame: str = "") -> None:
        message = body = self._kind()
        if self.stamped:
            message.header.stamp, message.header.frame_id = stamp_at(self.now()), frame
            body = getattr(message, self._fields[1])
        body.linear.x, body.linear.y, body.angular.z = float(linear.real), float(linear.imag), float(angular)
        self.output.publish(message)

    def send_last_zero(self, frame: str = "") -> None:
        """Repeated for best-effort listeners, and then acknowledged by reliable ones."""
        for _ in range(_LAST_WORDS):
            self.send(frame=frame)
            time.sleep(0.02)
        self.flush()

    def flush(self) -> None:
        self.output.wait_for_all_acked(Duration(seconds=1))

    def publish_share(self, now: float) -> None:
        if not 0 <= now - self._reported < 1 - 1e-6:
            self._reported = now
            self._share_output.publish(Float64(data=self.limit_time.share))

    def status(self) -> dict[str, str]:
        return {"limited_share": f"{self.limit_time.share:.4f}"}
