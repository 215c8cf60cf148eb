"""What the names of frames, types and fields say about a pose, and what that of a topic hints at."""

import re
from collections.abc import Iterable
from functools import lru_cache
from string import digits

_COMMAND = re.compile(
    r"goal|initial_?pose|set_?pose|setpoint|predict|waypoint|desired|reference|look_?ahead|carrot|clicked"
    r"|(?:^|_)(?:target|cmd|command|dock|home|origin|datum|ref)(?:_pose|_position|_point|_path|_fix)?s?(?:_stamped)?$"
    r"|(?:^|_)plan(?:s|ned)?(?:_|$)|^cmd_|^target_"
)
_COMMAND_NAMESPACE = re.compile(r"/(attacker|setpoint|fmu/in)[/_]|/(goal|waypoint)s?_?\d*/")
_THING = re.compile(r"(^|_)(marker|obstacle|landmark|detection|detected|link_state|unlabell?ed)s?\d*(_|$)")
_THING_NAMESPACE = re.compile(r"/(marker|obstacle)s?_?\d*/")
# Parts of a topic's name that tell how a pose was measured, and not whose it is.
_METHOD = re.compile(
    r"odom|pose|controller|locali[sz]ation|position|slam|ground_truth|mobile_base|diff_?drive|diff_cont|camera"
    r"|(?:^|_)(?:[eu]kf|amcl|gps|gnss|wheels?|[lv]io|imu|lidar|laser|platform|sensors|zed\w*|t265|rtabmap|mavros"
    r"|fmu|navsat|fix|rtk|ublox|novatel|septentrio|path|trajectory|transform|point|filtered|raw|truth|gt|estimated?)(?:_|$)"
)
_NOBODY = ("robot", "current", "stamped", "local", "global", "ground")
_MOTION_CAPTURE = re.compile(r"mocap|motion_capture|vicon|vrpn|optitrack|natnet|qualisys|qtm|rigid_?bod")


def listing(names: Iterable[str], most: int = 30) -> str:
    names = [" ".join(name.split())[:200] for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def words_of(name: str) -> list[str]:
    """Split a name in snake case or camel case into words in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*(?![a-z])|\d+", name)]


def _last_part(name: str) -> str:
    return "_".join(words_of(name.rpartition("/")[2]))


def is_command(name: str) -> bool:
    """Whether it is named like a goal, a setpoint or a plan."""
    return bool(_COMMAND.search(_last_part(name)) or _COMMAND_NAMESPACE.search(name))


def could_be_robot(name: str) -> bool:
    """Whether it is named like neither a command nor a thing, such as a marker."""
    return not (is_command(name) or _THING.search(_last_part(name)) or _THING_NAMESPACE.search(name))


def is_motion_capture(name: str) -> bool:
    return bool(_MOTION_CAPTURE.search(name.lower()))


def is_base_frame(frame: str) -> bool:
    return frame.endswith(("base_link", "base_footprint")) or frame.rpartition("/")[2] == "base"


def is_sensor_frame(frame: str) -> bool:
    return "optical" in frame or frame.endswith(("_link", "laser", "lidar", "velodyne"))


def is_world_frame(frame: str) -> bool:
    return frame.endswith(("map", "odom", "world", "earth", "init"))


@lru_cache(4096)
def namespace_of(topic: str) -> str:
    """The topic's namespace, up to the first part that tells how the pose was measured."""
    parts = topic.split("/")[1:-1]
    return "/".join(parts[: next((i for i, part in enumerate(parts) if _METHOD.search(part.lower())), len(parts))])


@lru_cache(4096)
def subject_of(topic: str) -> str:
    """The words within its namespace that may name a body: cart in /mocap/cart, or r1 in /slam/r1/pose."""
    namespace = namespace_of(topic)
    rest = topic.removeprefix("/" + namespace).lstrip("/")
    if is_motion_capture(namespace) and not re.search("pos|odom|transform|point|/", rest):
        return rest
    # Below a method, as in /fmu/out/, only a numbered word is a name.
    words = [word for word in words_of(rest) if "/" not in rest or word[-1].isdigit()]
    return "_".join(word for word in words if not _METHOD.search(word.rstrip(digits)) and word not in _NOBODY)


@lru_cache(4096)
def differ_by_number(name: str, other: str) -> bool:
    """Whether they are named as the members of a fleet are: r1 and r2."""
    return name != other and re.sub(r"\d+", "#", name) == re.sub(r"\d+", "#", other)
