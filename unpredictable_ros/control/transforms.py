"""Where one frame lies in another, from the newest planar transforms. tf2's own buffer is not in ROS's wheels."""

from typing import NamedTuple

from .state import Pose

# A transform that changes counts for this long after it came, in s. Localisation sends its own with every scan.
_LASTS = 1.0


class _Link(NamedTuple):
    parent: str
    pose: Pose
    # None if it never changes.
    received: float | None


class Transforms:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def see(self, parent: str, child: str, pose: Pose, received: float | None) -> None:
        """Notes the `pose` of `child` in `parent`. A static transform has no time at which it was `received`."""
        self._links[child.lstrip("/")] = _Link(parent.lstrip("/"), pose, received)

    def _in_ancestors(self, frame: str, now: float) -> dict[str, Pose]:
        """The pose of `frame` in itself and in each frame above it, as far up as the transforms are fresh."""
        poses = {frame: Pose()}
        while (link := self._links.get(frame)) and link.parent not in poses:
            if link.received is not None and not 0 <= now - link.received <= _LASTS:
                break
            poses[link.parent] = link.pose.then(poses[frame])
            frame = link.parent
        return poses

    def pose_of(self, frame: str, seen_from: str, now: float) -> Pose | None:
        """None if no fresh transforms join the two."""
        observer = self._in_ancestors(seen_from.lstrip("/"), now)
        for ancestor, pose in self._in_ancestors(frame.lstrip("/"), now).items():
            if ancestor in observer:
                return pose.seen_from(observer[ancestor])
        return None
