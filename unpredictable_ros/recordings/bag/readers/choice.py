"""Picks the reader for a topic, by its type's name or else by its shape."""

import re
from functools import lru_cache

from ..body import Body
from ..decoding import POSE, Budget, Rows
from ..definitions import Definition, definition_of
from ..names import could_be_robot, is_motion_capture
from ..separation import by_frames
from ..shapes import is_px4_estimate, shape_of
from ..storage import Topic
from .path import PathReader
from .shaped import ShapedReader

_STAMPED = {
    "Odometry": "pose.pose",
    "PoseStamped": "pose",
    "PoseWithCovarianceStamped": "pose.pose",
    "TransformStamped": "transform",
    "PointStamped": "point",
}
# Of these packages only the types in `_SHAPED` are worth a look.
_COMMON = re.compile(
    r"(std|geometry|nav|nav2|sensor|visualization|diagnostic|trajectory|shape|action|actionlib|rosgraph|tf2|map"
    r"|lifecycle|statistics|control|vision|move_base|moveit)_msgs|(rcl|rosbag2|builtin)_interfaces|tf"
)
_SHAPED = ("NavSatFix", "Pose", "Pose2D", "PoseWithCovariance", "PoseArray", "Point", "Transform")
# Parsing a definition is slow, and one without such a field has no position.
_COORDINATE = re.compile(r"^[^#]*(float|double)[^#]*\s(x|x_\w+|\w+_x|lat|latitude|pos|position|translation)\b")


class StampedReader:
    """Reads the standard types that are a header and one pose, without building the messages."""

    def __init__(self, topic: Topic, budget: Budget) -> None:
        self._topic = topic
        self._rows = Rows(budget, "3d" if topic.kind == "PointStamped" else POSE)
        self.add = self._rows.sink(topic)

    def bodies(self) -> list[Body]:
        body = Body.of(self._topic.name, self._topic.kind, _STAMPED[self._topic.kind], self._rows.table)
        return by_frames(body, self._rows.by_frames())


Reader = StampedReader | PathReader | ShapedReader


@lru_cache(256)
def _definition(topic: Topic) -> Definition | None:
    if _COMMON.fullmatch(topic.package):
        return definition_of(topic.full_kind, "", topic.ros1) if topic.kind.rpartition("/")[2] in _SHAPED else None
    if topic.package == "px4_msgs" and not is_px4_estimate(topic.kind):
        return None
    text = topic.definition
    may_have_position = any(_COORDINATE.match(line[:200]) for line in text.splitlines()) or "geometry_msgs" in text
    return definition_of(topic.full_kind, text, topic.ros1) if may_have_position else None


def reader_for(topic: Topic, budget: Budget) -> Reader | None:
    """None if its type holds no position."""
    if topic.kind in _STAMPED:
        return StampedReader(topic, budget)
    if topic.kind == "Path":
        return PathReader(topic, budget)
    if (definition := _definition(topic)) and (shape := shape_of(definition)):
        return ShapedReader(topic.name, definition, shape, budget)
    return None


def is_likely_robot(topic: Topic) -> bool:
    """Whether to read it first. An array without names may be particles, and a bare Point anything at all."""
    if not (could_be_robot(topic.kind) and could_be_robot(topic.name)):
        return False
    if is_motion_capture(topic.name + topic.kind):
        return True
    if topic.kind == "Point":
        return "pos" in topic.name.lower()
    definition = _definition(topic)
    shape = definition and shape_of(definition)
    return not (shape and shape.array and not shape.names and not shape.label)


def is_second_choice(topic: Topic) -> bool:
    """Whether it is unlikely to be a robot's, though its type allows it."""
    return could_be_robot(topic.kind) and not is_likely_robot(topic)


def is_undefined(topic: Topic) -> bool:
    """Whether it has a maker's own type, for which the bag has no definition."""
    return not topic.definition and not _COMMON.fullmatch(topic.package)
