"""What all our nodes share: checked parameters, quality of service, and a clock."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from builtin_interfaces.msg import Time
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from ...core.errors import UnpredictableError
from ...core.settings import changed, fields, parse, setting, suggestion
from .health import Health, events
from .sim_clock import NeverWaitedFor, deliver_newest, sets_the_clock

LOCKSTEP_TOPIC = "/lockstep"
_Settings = TypeVar("_Settings")
_Message = TypeVar("_Message")
# Late joiners get the history, so a simulation can start before discovery ends and lose nothing.
_LOCKSTEP_DEPTH = 200
_DEPTH = 50


@dataclass(frozen=True)
class ShellSettings:
    lockstep: bool = setting(False, "Run in step with the built-in simulator: stamps are the clock. Not for robots.")


def seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def set_stamp(stamp: Time, time: float) -> None:
    sec, stamp.nanosec = divmod(round(time * 1e9), 10**9)
    stamp.sec = min(max(sec, 0), 2**31 - 1)


def stamp_at(time: float) -> Time:
    set_stamp(stamp := Time(), time)
    return stamp


def _descriptor(field: dataclasses.Field[object]) -> ParameterDescriptor:
    rules = field.metadata
    # Typed dynamically, so that 1 may stand for 1.0. `parse` does the checking.
    descriptor = ParameterDescriptor(description=rules["description"], dynamic_typing=True, read_only=not rules["live"])
    if field.type is float:
        descriptor.floating_point_range = [
            FloatingPointRange(from_value=float(rules["low"]), to_value=float(rules["high"]))
        ]
    elif field.type is int:
        descriptor.integer_range = [IntegerRange(from_value=int(rules["low"]), to_value=int(rules["high"]))]
    elif rules["choices"]:
        descriptor.additional_constraints = f"One of: {', '.join(rules['choices'])}"
    return descriptor


def _unset(value: object, field: dataclasses.Field[object]) -> bool:
    """An empty list is a parameter without a value. `ros2 param dump` writes that as null, which ROS reads as text."""
    return value is None or (isinstance(field.default, tuple) and value in ("null", "~"))


class Shell(Node):
    """`options` are those of `rclpy.node.Node`."""

    # True for nodes that observe rather than steer: they want every message, even late, and finish them at the end.
    keeps_backlog = False

    def __init__(self, name: str, **options: object) -> None:
        self._clock_input: Subscription | None = None
        super().__init__(name, **options)
        self.finished = False
        # What `subscribe` has made.
        self.inputs: list[Subscription] = []
        # Read before they are declared: our errors name the cause, and a declared seed would be published.
        self._given = {key: parameter.value for key, parameter in self._parameter_overrides.items()}
        self._known = {"use_sim_time"}
        self._time = self.get_clock()
        self._lockstep_time = 0.0
        self.lockstep = self.settings(ShellSettings).lockstep
        # How long an input may be silent before that is reported, in seconds of wall time.
        self.patience = 1.5
        self._health = Health(self)

    def create_subscription(
        self,
        msg_type: type,
        topic: str,
        callback: Callable[..., object],
        qos_profile: QoSProfile | int,
        **options: object,
    ) -> Subscription:
        """Keeps rclpy's own subscription to /clock, made whenever `use_sim_time` is set, for `update_clock`."""
        if not sets_the_clock(callback):
            return super().create_subscription(msg_type, topic, callback, qos_profile, **options)
        options["callback_group"] = NeverWaitedFor()
        options["event_callbacks"] = events.SubscriptionEventCallbacks(use_default_callbacks=False)
        self._clock_input = super().create_subscription(msg_type, topic, callback, qos_profile, **options)
        return self._clock_input

    def update_clock(self) -> None:
        """Called before each message and each tick, so simulated time is fresh and stands still within a callback."""
        if self._clock_input is not None:
            deliver_newest(self._clock_input)

    def settings(self, kind: type[_Settings], prefix: str = "") -> _Settings:
        """Declare the fields of `kind` as parameters, and return their checked values."""
        given = {name: self._given.get(prefix + name) for name in fields(kind)}
        given = {name: value for name, value in given.items() if not _unset(value, fields(kind)[name])}
        values = parse(kind, given, "the parameters", prefix)
        for name, field in fields(kind).items():
            value = field.default if name == "seed" else getattr(values, name)
            value = (list(value) or None) if isinstance(value, tuple) else value
            self.declare_parameter(prefix + name, value, _descriptor(field), ignore_override=True)
            self._known.add(prefix + name)
        return values

    def warn_of_unknown_parameters(self) -> None:
        """Only a warning, since a parameter file may address several nodes at once."""
        for name in sorted(set(self._given) - self._known):
            if self.has_parameter(name) or name.startswith("start_type_description"):
                continue
            if name.startswith("qos_overrides."):
                advice = "this node has no such topic or policy, or keeps its QoS; name a topic in full, as remapped"
                self.warn(f"ignoring '{name}': {advice}", lasting=True)
            else:
                advice = suggestion(name, sorted(self._known))
                self.warn(f"ignoring the unknown parameter '{name}'; {advice}", lasting=True)

    def allow_changes(self, current: _Settings, apply: Callable[[_Settings, tuple[str, ...]], None]) -> None:
        """Pass new settings and the changed names to `apply`, which may refuse by raising before it alters any."""

        def on_set(parameters: list[Parameter]) -> SetParametersResult:
            nonlocal current
            if changes := {p.name: p.value for p in parameters if p.name in fields(current)}:
                try:
                    candidate = parse(type(current), {**changed(current), **changes}, "the parameters")
                    apply(candidate, tuple(changes))
                except UnpredictableError as error:
                    self.get_logger().warning(f"kept the old setting: {error}")
                    return SetParametersResult(successful=False, reason=str(error))
                current = candidate
            return SetParametersResult(successful=True)

        self.add_on_set_parameters_callback(on_set)

    def _qos(self, *, latched: bool, sensor: bool = False, newest_only: bool = False) -> QoSProfile:
        depth = 1 if newest_only else _DEPTH
        if latched:
            return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        if self.lockstep:
            return QoSProfile(depth=_LOCKSTEP_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        # A best-effort subscription hears both kinds of publisher.
        reliability = ReliabilityPolicy.BEST_EFFORT if sensor else ReliabilityPolicy.RELIABLE
        return QoSProfile(depth=depth, reliability=reliability)

    def _qos_overrides(self, topic: str, role: str) -> QoSOverridingOptions:
        """The policies that the user has set for this end of a topic, in ROS's `qos_overrides` parameters."""
        prefix = f"qos_overrides.{self.resolve_topic_name(topic)}.{role}."
        policies = QoSPolicyKind.__members__.items()
        return QoSOverridingOptions([policy for name, policy in policies if prefix + name.lower() in self._given])

    def publisher(self, kind: type, topic: str, *, watched: bool = False, latched: bool = False) -> Publisher:
        """A `watched` topic is checked for mismatched listeners and for other publishers.

        A `latched` topic keeps its last message for listeners that come later.
        """
        qos = self._qos(latched=latched, newest_only=latched)
        publisher = self.create_publisher(
            kind,
            topic,
            qos,
            event_callbacks=events.PublisherEventCallbacks(use_default_callbacks=False),
            qos_overriding_options=self._qos_overrides(topic, "publisher"),
        )
        if watched:
            self._health.outputs.append(publisher)
        return publisher

    def subscribe(
        self,
        kind: type[_Message],
        topic: str,
        callback: Callable[[_Message], None],
        *,
        sensor: bool = False,
        raw: bool = False,
        newest_only: bool = False,
        watched: bool = True,
        latched: bool = False,
    ) -> None:
        """With `newest_only`, a backlog after a stall is never played out.

        A `latched` topic gives its last message at once, and counts as silent only until the first one.
        """
        qos = self._qos(latched=latched, sensor=sensor, newest_only=newest_only)
        heard = self._health.heard

        def deliver(message: _Message) -> None:
            heard.add(topic)
            if latched:
                self._health.inputs.pop(topic, None)
            self.update_clock()
            callback(message)

        # rclpy's own mismatch events would slow every wait, and Health reports the same.
        no_events = events.SubscriptionEventCallbacks(use_default_callbacks=False)
        overrides = self._qos_overrides(topic, "subscription")
        subscription = self.create_subscription(
            kind, topic, deliver, qos, raw=raw, event_callbacks=no_events, qos_overriding_options=overrides
        )
        self.inputs.append(subscription)
        if watched:
            self._health.inputs[topic] = subscription

    def now(self, stamp: Time | None = None) -> float:
        """The node's clock. In lockstep that is the `stamp` of the newest message, which `/clock` could lag."""
        if not self.lockstep:
            return self._time.now().nanoseconds * 1e-9
        if stamp is not None:
            self._lockstep_time = max(self._lockstep_time, seconds(stamp))
        return self._lockstep_time

    def warn(self, text: str, *, lasting: bool = False) -> None:
        """Call it whenever a condition occurs, with the same `text`.

        It is logged once, and stands on /diagnostics until 5 s after the last call, or for good if `lasting`.
        """
        self._health.warn(text, lasting)

    def status(self) -> dict[str, str]:
        """Values for /diagnostics. Never anything about a draw."""
        return {}

    def report_health(self) -> None:
        self._health.forget_old_warnings()
        if not self.lockstep:
            self._health.report(self.status(), self.patience)

    def tick(self) -> None:
        """Called about every 20 ms of wall time (an observer's, 100 ms), whatever the node's clock does."""

    def halt(self) -> None:
        """Called once at the end, while messages can still be sent."""
