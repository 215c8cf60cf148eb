"""An odometry input, checked and placed in the common frame."""

import math
from collections.abc import Callable

from nav_msgs.msg import Odometry

from ..control.state import StampOrder, State, heading_of, state_from_odometry
from ._shell import Shell, seconds


class OdometryInput:
    """Keeps the newest good state. `time` is its stamp, and `received` the node's clock when it came."""

    def __init__(self, node: Shell, topic: str, on_state: Callable[[], None] = lambda: None) -> None:
        self._node, self._on_state = node, on_state
        self._order = StampOrder(repeats=False)
        self.topic, self.frame = topic, ""
        self.state = State(0j, 0j)
        self.time = self.received = -math.inf
        node.subscribe(Odometry, topic, self._receive, sensor=True)

    def _receive(self, message: Odometry) -> None:
        pose, twist = message.pose.pose, message.twist.twist
        turn = pose.orientation
        state = state_from_odometry(
            complex(pose.position.x, pose.position.y),
            heading_of(turn.x, turn.y, turn.z, turn.w),
            complex(twist.linear.x, twist.linear.y),
            twist.angular.z,
        )
        if not state.plausible():
            self._node.warn(f"dropped a message on {self.topic} with a value that is not finite or is far too large")
            return
        now, time = self._node.now(message.header.stamp), seconds(message.header.stamp)
        if not time and not self._node.lockstep:  # the publisher does not stamp
            time = now
        if self._order.accept(time):
            self.state, self.time, self.received, self.frame = state, time, now, message.header.frame_id
            self._on_state()

    def fresh(self, now: float, timeout: float) -> bool:
        return 0 <= now - self.received <= timeout
