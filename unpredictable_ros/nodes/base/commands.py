"""What the nodes on the command path share: stamped and plain messages, a watchdog, and a last word."""

import time
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from geometry_msgs import msg as geometry
from rclpy.duration import Duration
from rclpy.publisher import Publisher

from ...control.state import PLAUSIBLE_COMMAND, Twist
from ...core.errors import UnpredictableError
from ...core.settings import fields, setting
from ...safety.reasons import Reason
from .accounts import Accountable
from .shell import Shell, set_stamp

# How many last zeros are sent, 20 ms apart. A node between us and the base may pass on an older command late.
_LAST_ZEROS, _LAST_ZEROS_PAST_A_NODE = 3, 15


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


Body: TypeAlias = geometry.Accel | geometry.Twist
Message: TypeAlias = Body | geometry.AccelStamped | geometry.TwistStamped


class Port(NamedTuple):
    """A command topic. `field` is where its stamped type keeps the plain one."""

    topic: str
    plain: type[Body]
    stamped: type[Message]
    field: str

    @classmethod
    def accelerations(cls, topic: str) -> "Port":
        return cls(topic, geometry.Accel, geometry.AccelStamped, "accel")

    @classmethod
    def twists(cls, topic: str) -> "Port":
        return cls(topic, geometry.Twist, geometry.TwistStamped, "twist")


def seed_of(node: Shell, settings: NoiseSettings) -> int | None:
    """The seed, or None for secret draws. A seed is told in the log, and in the node's accounts if it keeps any."""
    if settings.seed < 0:
        return None
    node.get_logger().warning(Reason.SEEDED.value)
    if isinstance(node, Accountable):
        node.reasons_so_far.add(Reason.SEEDED)
    return settings.seed


class OtherAxes(NamedTuple):
    """The parts of a command that leave the plane."""

    linear_z: float = 0.0
    angular_x: float = 0.0
    angular_y: float = 0.0


def speed_limit_topic(commands: str) -> str:
    """Where the injector states its max_speed to the adapter. It follows a remapping of their `commands` topic."""
    return f"{commands}/max_speed"


def odometry_delay_topic(commands: str) -> str:
    """Where the adapter tells the injector how late odometry really is."""
    return f"{commands}/odometry_delay"


class CommandNode(Accountable):
    newest_only = False

    def __init__(self, name: str, source: Port, sink: Port, **options: object) -> None:
        super().__init__(name, **options)
        settings = self.settings(CommandSettings)
        self.stamped, self.timeout, self.period = settings.stamped, settings.command_timeout, settings.period
        self.patience = max(self.patience, self.timeout)
        self._source, self._sink = source, sink
        self._kind = sink.stamped if self.stamped else sink.plain
        self.output = self.publisher(self._kind, sink.topic, watched=True)
        self._base_output: Publisher | None = None
        # Filled anew for each command, since making a message takes longer than filling it.
        self._message = self._kind()
        self.subscribe(
            source.stamped if self.stamped else source.plain, source.topic, self._receive, newest_only=self.newest_only
        )
        if self.resolve_topic_name(source.topic) == self.output.topic_name:
            raise UnpredictableError(
                f"{self.output.topic_name} is both input and output, so the node would feed itself"
            )

    def _receive(self, message: Message) -> None:
        body = getattr(message, self._source.field) if self.stamped else message
        linear, angular = body.linear, body.angular
        size = abs(linear.x) + abs(linear.y) + abs(linear.z) + abs(angular.x) + abs(angular.y) + abs(angular.z)
        if not size <= PLAUSIBLE_COMMAND:
            self.warn("dropped a command that is not finite or is far too large")
            return
        # The newest arrival rules. Behind a multiplexer each sender stamps by a clock of its own.
        self.command(message, body, self.now(message.header.stamp if self.stamped else None))

    def command(self, message: Message, body: Body, now: float) -> None:
        raise NotImplementedError

    def send(self, planar: Twist = Twist(), frame: str = "", other_axes: OtherAxes = OtherAxes()) -> None:
        message = body = self._message
        if self.stamped:
            header = message.header
            header.frame_id = frame
            set_stamp(header.stamp, self.now())
            body = getattr(message, self._sink.field)
        linear, angular = body.linear, body.angular
        linear.x, linear.y, angular.z = float(planar.linear.real), float(planar.linear.imag), float(planar.angular)
        linear.z, angular.x, angular.y = other_axes
        self.output.publish(message)

    def also_stop_on(self, topic: str) -> None:
        """Sends the last zero to the base's own `topic` too, since the node that passes our commands on may end first.

        The publisher is made now, so that the zero waits for no discovery.
        """
        self._base_output = self.publisher(self._kind, topic)

    def send_last_zero(self, frame: str = "") -> None:
        """Repeated for best-effort listeners, and then acknowledged by reliable ones."""
        base = self._base_output
        for _ in range(_LAST_ZEROS_PAST_A_NODE if base else _LAST_ZEROS):
            self.send(frame=frame)
            if base:
                base.publish(self._message)
            time.sleep(0.02)
        if base:
            base.wait_for_all_acked(Duration(seconds=1))
        self.flush()

    def flush(self) -> None:
        self.output.wait_for_all_acked(Duration(seconds=1))

    def state_limits(self, *settings: object, **heights: float) -> None:
        """So that a parameter file which did not arrive shows in the log."""
        if not self.lockstep:
            values = {name: getattr(part, name) for part in settings for name in fields(part)}
            in_force = {name: value for name, value in values.items() if value} | heights
            stated = ", ".join(f"{name} {value}" for name, value in in_force.items())
            self.get_logger().info(f"limits in force: {stated}")
