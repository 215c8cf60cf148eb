"""Notices when one of Nav2's behaviours drives the robot in place of its controller."""

from functools import partial

from action_msgs.msg import GoalStatus, GoalStatusArray

from .shell import Shell

# The actions of Nav2's behavior_server that move the robot, by their stock names.
_ACTIONS = ("backup", "drive_on_heading", "spin", "assisted_teleop")
_UNDER_WAY = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING)


class Recoveries:
    def __init__(self, node: Shell) -> None:
        self._node = node
        self._running: set[str] = set()
        for action in _ACTIONS:
            topic = f"{action}/_action/status"
            node.subscribe(GoalStatusArray, topic, partial(self._see, topic), latched=True, watched=False)

    def _see(self, topic: str, goals: GoalStatusArray) -> None:
        self._running.discard(topic)
        if any(goal.status in _UNDER_WAY for goal in goals.status_list):
            self._running.add(topic)

    @property
    def running(self) -> bool:
        """A server that died in mid-action never says that it has ended, so it must still be there."""
        return any(self._node.count_publishers(topic) for topic in self._running)
