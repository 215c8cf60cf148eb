"""Finds the robot in the map's frame, as Nav2 does: by `tf`."""

from functools import partial
from typing import TYPE_CHECKING

from ...control.state import Pose, heading_of
from ...control.transforms import Transforms
from .odometry import OdometryInput
from .shell import Shell

if TYPE_CHECKING:
    from tf2_msgs.msg import TFMessage


class Locator:
    """Make it only when it is needed, since every message on `tf` costs time."""

    def __init__(self, node: Shell, base_frame: str, odometry: OdometryInput, timeout: float) -> None:
        self._node = node
        self._base_frame = base_frame
        self._odometry = odometry
        self._timeout = timeout
        self._transforms = Transforms()
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:  # ROS from pip, where odometry must do
            return
        node.subscribe(TFMessage, "tf", partial(self._see, static=False), sensor=True, watched=False)
        node.subscribe(TFMessage, "tf_static", partial(self._see, static=True), latched=True, watched=False)

    def _see(self, message: "TFMessage", *, static: bool) -> None:
        received = None if static else self._node.now()
        for stamped in message.transforms:
            place, turn = stamped.transform.translation, stamped.transform.rotation
            pose = Pose(complex(place.x, place.y), heading_of(turn.x, turn.y, turn.z, turn.w))
            self._transforms.see(stamped.header.frame_id, stamped.child_frame_id, pose, received)

    def pose_in(self, frame: str, now: float) -> Pose | None:
        """Odometry serves if it is in that very frame. None if the pose is not known."""
        judge = self._odometry.judge
        if self._odometry.frame == frame and judge.fresh(now, self._timeout):
            return Pose(judge.reported.position, judge.reported.heading)
        return self._transforms.pose_of(self._base_frame, frame, now)
