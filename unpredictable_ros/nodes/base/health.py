"""Names what is wrong with a node's topics, in the log and on /diagnostics."""

import math
from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSCompatibility, QoSProfile, qos_check_compatible
from rclpy.subscription import Subscription

try:
    from rclpy.endpoint_info import TopicEndpointInfo
except ImportError:  # before Lyrical
    from rclpy.topic_endpoint_info import TopicEndpointInfo

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events

# A warning stands for this long after its last occurrence. One that comes back later is a new episode.
_LINGER = 5.0
# Discovery tells of an endpoint before it tells whose it is, and forgets the name first.
_UNNAMED = "_NODE_NAME_UNKNOWN_"
_WAIT_FOR_NAME = 3.0
# However slowly a simulator runs or starts, an input that is silent for this long on the wall clock is reported.
_LONGEST_SILENCE = 30.0


class _Moment(NamedTuple):
    wall: float
    clock: float


def type_name(kind: type) -> str:
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"


def _owner(endpoint: TopicEndpointInfo) -> str:
    if endpoint.node_name == _UNNAMED:
        return "an unnamed node"
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def _mismatch(own: Publisher | Subscription, peers: list[TopicEndpointInfo], sends: bool) -> str | None:
    for peer in peers:
        who = _owner(peer)
        if (theirs := peer.topic_type) != (ours := type_name(own.msg_type)):
            only_stamp_differs = theirs.removesuffix("Stamped") == ours.removesuffix("Stamped")
            remedy = "; set 'stamped' to match" if only_stamp_differs else ""
            return f"type mismatch on {own.topic_name}: {who} uses {theirs}, not {ours}{remedy}"
        # Only these two policies: discovery reports an unset duration as infinite, which reads as a mismatch.
        pair = [
            QoSProfile(depth=1, reliability=end.qos_profile.reliability, durability=end.qos_profile.durability)
            for end in (own, peer)
        ]
        verdict, reason = qos_check_compatible(*(pair if sends else pair[::-1]))
        if verdict == QoSCompatibility.ERROR:
            return f"QoS mismatch on {own.topic_name} with {who}: {reason.removeprefix('ERROR: ').rstrip(';')}"
    return None


class Health:
    """`heard` collects the subscriptions that delivered since the last report."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher: Publisher | None = None
        self.inputs: dict[str, Subscription] = {}
        self.outputs: list[Publisher] = []
        self.heard: set[str] = set()
        self._last_heard: dict[str, _Moment] = {}
        self._clock_reading = self._clock_run = 0.0
        self._warned_until: dict[str, float] = {}
        self._unnamed_since: dict[bytes, float] = {}
        self._standing: set[str] = set()

    def warn(self, text: str, lasting: bool) -> None:
        if text not in self._warned_until:
            self._node.get_logger().warning(text)
        self._warned_until[text] = math.inf if lasting else monotonic() + _LINGER

    def forget_old_warnings(self) -> None:
        now = monotonic()
        self._warned_until = {text: end for text, end in self._warned_until.items() if end > now}

    def _settled(self, endpoints: list[TopicEndpointInfo]) -> list[TopicEndpointInfo]:
        """Without those whose name may still come, so that no problem is logged under two names."""
        now, settled = monotonic(), []
        for endpoint in endpoints:
            identity = bytes(endpoint.endpoint_gid)
            if endpoint.node_name != _UNNAMED:
                self._unnamed_since.pop(identity, None)
                settled.append(endpoint)
            elif now - self._unnamed_since.setdefault(identity, now) > _WAIT_FOR_NAME:
                settled.append(endpoint)
        return settled

    def _now(self) -> _Moment:
        """Its `clock` is how long the node's clock has run, without a jump back or the jump at the first /clock."""
        last, self._clock_reading = self._clock_reading, self._node.get_clock().now().nanoseconds * 1e-9
        if last:
            self._clock_run += max(0.0, self._clock_reading - last)
        return _Moment(monotonic(), self._clock_run)

    def _input_problems(self, patience: float) -> Iterator[tuple[str, bytes]]:
        now = self._now()
        self._last_heard |= dict.fromkeys(self.heard, now)
        self.heard.clear()
        for topic, own in self.inputs.items():
            last = self._last_heard.setdefault(topic, now)
            if now.wall - last.wall <= patience:
                continue
            # rclpy remaps the name that it is asked about, so it must be the one from before remapping.
            peers = self._node.get_publishers_info_by_topic(own.topic)
            if mismatch := _mismatch(own, self._settled(peers), sends=False):
                yield mismatch, DiagnosticStatus.ERROR
            elif now.clock - last.clock > patience or now.wall - last.wall > max(patience, _LONGEST_SILENCE):
                yield f"{own.topic_name} is silent{'' if peers else ' and has no publisher'}", DiagnosticStatus.WARN

    def _other_publishers(self, topic: str) -> list[str]:
        owners = [_owner(endpoint) for endpoint in self._settled(self._node.get_publishers_info_by_topic(topic))]
        if (own_name := self._node.get_fully_qualified_name()) in owners:
            owners.remove(own_name)  # only once: a node that was started twice has its name twice
        return sorted(owners)

    def _output_problems(self) -> Iterator[tuple[str, bytes]]:
        for own in self.outputs:
            topic = own.topic_name
            listeners = self._settled(self._node.get_subscriptions_info_by_topic(own.topic))
            if mismatch := _mismatch(own, listeners, sends=True):
                yield mismatch, DiagnosticStatus.ERROR
            for other in self._other_publishers(own.topic):
                yield f"{other} also publishes on {topic}, so its commands bypass this node", DiagnosticStatus.WARN

    def report(self, values: dict[str, str], patience: float) -> None:
        problems = dict([*self._input_problems(patience), *self._output_problems()])
        for text in problems.keys() - self._standing:
            self._node.get_logger().warning(text)
        self._standing = set(problems)
        problems |= dict.fromkeys(self._warned_until, DiagnosticStatus.WARN)
        status = DiagnosticStatus(
            level=max(problems.values(), default=DiagnosticStatus.OK),
            name=self._node.get_fully_qualified_name(),
            message="; ".join(problems) or "OK",
            hardware_id=self._node.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        no_events = events.PublisherEventCallbacks(use_default_callbacks=False)
        self._publisher = self._publisher or self._node.create_publisher(
            DiagnosticArray, "/diagnostics", 10, event_callbacks=no_events
        )
        self._publisher.publish(message)
