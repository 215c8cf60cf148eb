"""Names what is wrong with a node's topics, in the log and on /diagnostics."""

import math
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, QoSProfile, qos_check_compatible

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events

_REPEAT = 5.0


def type_name(kind: type) -> str:
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"


def _mismatch(own: Any, peers: list[Any], sends: bool) -> str | None:
    for peer in peers:
        who = f"{peer.node_namespace.rstrip('/')}/{peer.node_name}"
        if (theirs := peer.topic_type) != (ours := type_name(own.msg_type)):
            remedy = "; set 'stamped' to match" * (theirs.removesuffix("Stamped") == ours.removesuffix("Stamped"))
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
        self._publisher: Any = None
        self.inputs: dict[str, Any] = {}
        self.outputs: list[Any] = []
        self.heard: set[str] = set()
        self._last_heard: dict[str, float] = {}
        self._warned: dict[str, float] = {}
        self._standing: set[str] = set()

    def warn(self, text: str) -> None:
        if monotonic() - self._warned.get(text, -math.inf) > _REPEAT:
            self._warned[text] = monotonic()
            self._node.get_logger().warning(text)

    def _problems(self, patience: float) -> dict[str, bytes]:
        now, node, problems = monotonic(), self._node, {}
        self._last_heard |= dict.fromkeys(self.heard, now)
        self.heard.clear()
        for topic, own in self.inputs.items():
            if now - self._last_heard.setdefault(topic, now) > patience:
                peers = node.get_publishers_info_by_topic(own.topic_name)
                if mismatch := _mismatch(own, peers, sends=False):
                    problems[mismatch] = DiagnosticStatus.ERROR
                else:
                    problems[f"{own.topic_name} is silent{'' if peers else ' and has no publisher'}"] = (
                        DiagnosticStatus.WARN
                    )
        for own in self.outputs:
            if mismatch := _mismatch(own, node.get_subscriptions_info_by_topic(own.topic_name), sends=True):
                problems[mismatch] = DiagnosticStatus.ERROR
        return problems

    def report(self, values: dict[str, str], patience: float) -> None:
        problems = self._problems(patience)
        for text in problems.keys() - self._standing:
            self._node.get_logger().warning(text)
        self._standing = set(problems)
        problems |= {
            text: DiagnosticStatus.WARN for text, when in self._warned.items() if monotonic() - when <= _REPEAT
        }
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
