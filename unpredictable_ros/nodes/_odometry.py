"""Odometry inputs, checked and placed in the common frame."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array, UnpredictableError
from .._settings import Names, Reals, setting
from ..control.barriers import BarrierSettings
from ..control.state import StampOrder, State, heading_of, state_from_odometry
from ._shell import Shell, seconds

COMMON_FRAME = "world"
_PATIENCE = 0.2


@dataclass(frozen=True)
class OriginSettings:
    origin: Reals = setting((), "Where odometry's zero is in the common frame: x, y in m and heading in rad.", size=3)


@dataclass(frozen=True)
class PointSettings(OriginSettings):
    look_ahead: float = setting(0.0, "Work with the point this far ahead of the robot's centre, in m.", low=0)


@dataclass(frozen=True)
class OthersSettings:
    others: Names = setting((), "The namespaces of the robots to keep min_distance from.")
    other_origins: Reals = setting((), "The `origin` of each of them, if they have one.", group=3)


def _nothing() -> None:
    pass


class OdometryInput:
    """Keeps the newest good state. `time` is its stamp, and `received` the node's clock when it came."""

    def __init__(
        self,
        node: Shell,
        topic: str,
        on_state: Callable[[], None] = _nothing,
        origin: Reals = (),
        look_ahead: float = 0.0,
    ) -> None:
        from nav_msgs.msg import Odometry  # an injector without limits does without it

        self._node, self._on_state, self._origin, self._look_ahead = node, on_state, origin, look_ahead
        self._order = StampOrder(_PATIENCE, repeats=False)
        self.topic, self.frame, self.own_frame = topic, "", ""
        self.state = State(0j, 0j)
        self.time = self.received = -math.inf
        node.subscribe(Odometry, topic, self._receive, sensor=True, newest_only=not node.keeps_backlog)

    def _receive(self, message: Any) -> None:
        pose, twist = message.pose.pose, message.twist.twist
        turn = pose.orientation
        state = State(
            complex(pose.position.x, pose.position.y),
            complex(twist.linear.x, twist.linear.y),
            heading_of(turn.x, turn.y, turn.z, turn.w),
            twist.angular.z,
        )
        if not state.plausible():
            self._node.warn(f"dropped a message on {self.topic}: a value is unset, not finite or far too large")
            return
        now, time = self._node.now(message.header.stamp), seconds(message.header.stamp)
        if not time and not self._node.lockstep:  # the publisher does not stamp
            time = now
        if self._order.accept(time, now):
            self.state = state_from_odometry(state, self._origin).ahead(self._look_ahead)
            self.time, self.received = time, now
            self.own_frame = message.header.frame_id
            self.frame = COMMON_FRAME if self._origin else self.own_frame
            self._on_state()

    def fresh(self, now: float, timeout: float) -> bool:
        return 0 <= now - self.received <= timeout

    def position_at(self, now: float, longest: float) -> complex:
        """Carried forward by its age here, since the robots' clocks need not agree."""
        return self.state.position + self.state.velocity * min(max(now - self.received, 0.0), longest)


def robot_inputs(
    node: Shell, names: Names, origins: Reals, look_ahead: float, on_state: Callable[[], None]
) -> list[OdometryInput]:
    if origins and len(origins) != 3 * len(names):
        raise UnpredictableError(
            f"the origins of {', '.join(names) or 'other robots'} must have 3 numbers for each robot"
        )
    return [
        OdometryInput(node, f"/{name.strip('/')}/odom", on_state, origins[3 * number : 3 * number + 3], look_ahead)
        for number, name in enumerate(names)
    ]


class Surroundings:
    """What the safety limits need: the robot's own state, and the other robots' positions."""

    def __init__(
        self,
        node: Shell,
        limits: BarrierSettings,
        origin: Reals,
        look_ahead: float = 0.0,
        on_state: Callable[[], None] = _nothing,
    ) -> None:
        settings, self._lockstep = node.settings(OthersSettings), node.lockstep
        if limits.min_distance and not settings.others:
            raise UnpredictableError("min_distance needs 'others': the namespaces of the robots to keep it from")
        self._enough = all if limits.stop_for_silent else any
        self._own = OdometryInput(node, "odom", on_state, origin, look_ahead)
        self._others = robot_inputs(node, settings.others, settings.other_origins, look_ahead, on_state)

    def known(self, now: float, timeout: float) -> bool:
        """A robot that was never heard could be anywhere. If all fall silent, it is this one that was cut off."""
        if self._lockstep:
            return all(robot.time >= now for robot in (self._own, *self._others))
        in_touch = not self._others or self._enough(other.fresh(now, 2 * timeout) for other in self._others)
        return self._own.fresh(now, timeout) and in_touch and all(other.time > -math.inf for other in self._others)

    def at(self, now: float, timeout: float) -> tuple[State, Array]:
        state = dataclasses.replace(self._own.state, position=self._own.position_at(now, timeout))
        return state, np.array([other.position_at(now, timeout) for other in self._others], dtype=complex)
