"""Makes a behaviour tree of Nav2's hand each plan to lanes, and changes nothing else that the tree does."""

import copy
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ...core.errors import UnpredictableError
from ...core.files import read_text

_PLANNERS = ("ComputePathToPose", "ComputePathThroughPoses")
_SERVER = "shift_path"
# The planner's own path, which is never followed unless lanes fails.
_PLAN = "{lanes_plan}"
# In ms. Nav2's own 20 ms to accept a request are too short for a Python server.
_TIME_TO_ACCEPT, _TIME_TO_ANSWER = "500", "1500"
# In m: Nav2's default distance at which a pose counts as passed, and how far a controller strays from its path.
_PASSED_RADIUS, _TRACKING_ERROR = "0.5", 0.2


def _kind(node: Element) -> str:
    """A tree names a node by its tag, or as in `<Action ID="Spin"/>`."""
    return node.get("ID", "") if node.tag in ("Action", "Control", "Decorator") else node.tag


def _shifting(planner: Element) -> Element:
    """A sequence in place of the `planner`. It writes the planner's path once: shifted, or else as it was planned."""
    followed = planner.get("path", "")
    # Attributes such as _skipIf are conditions on the whole step.
    conditions = {name: planner.attrib.pop(name) for name in list(planner.attrib) if name.startswith("_")}
    sequence = Element("Sequence", conditions, name="PlanWithLanes")
    planner.set("path", _PLAN)
    sequence.append(planner)
    choice = SubElement(sequence, "Fallback", name="ShiftedOrPlain")
    # Without a timeout, a lost answer would end replanning.
    timeout = SubElement(choice, "Timeout", msec=_TIME_TO_ANSWER)
    ports = {"unsmoothed_path": _PLAN, "smoothed_path": followed}
    SubElement(timeout, "SmoothPath", ports, server_name=_SERVER, server_timeout=_TIME_TO_ACCEPT)
    SubElement(choice, "SetBlackboard", value=_PLAN, output_key=followed.strip("{}"))
    return sequence


def _notice_passed_poses(tree: Element, corridor: float) -> None:
    """Checks for passed poses at every tick, and as far to the side as lanes goes.

    Nav2's tree looks only when it replans, every three seconds. It would often miss a robot that passes beside a pose,
    and send it back.
    """
    for pipeline in [node for node in tree.iter() if _kind(node) == "PipelineSequence"]:
        for check in [node for node in pipeline.iter() if _kind(node) == "RemovePassedGoals"]:
            constant_check = copy.deepcopy(check)
            radius = check.get("radius", _PASSED_RADIUS)
            if radius.replace(".", "", 1).isdigit():  # and not a key of the blackboard
                constant_check.set("radius", f"{max(float(radius), corridor + _TRACKING_ERROR):g}")
            pipeline.insert(0, wrapper := Element("ForceSuccess", name="NoticePassedPoses"))
            wrapper.append(constant_check)


def _read(path: Path) -> Element:
    try:
        # Nav2's parser is more lenient than XML about comments, and about what comes before the declaration.
        root = ElementTree.fromstring(re.sub(r"<!--.*?-->|<\?xml.*?\?>", "", read_text(path), flags=re.S))
    except ElementTree.ParseError as error:
        raise UnpredictableError(f"{path} is not XML ({error})") from error
    if root.get("BTCPP_format") == "3":
        raise UnpredictableError(f"{path} is in BehaviorTree.CPP's format 3, and lanes needs format 4")
    return root


def tree_with_lanes(path: Path, corridor: float) -> str | None:
    """The text of the tree at `path`, with lanes behind each planner. None if it already calls lanes."""
    root = _read(path)
    trees = root.findall("BehaviorTree")
    nodes = [node for tree in trees for node in tree.iter()]
    if any(node.get("server_name", "").endswith(_SERVER) for node in nodes):
        return None
    if not any(_kind(node) in _PLANNERS for node in nodes):
        raise UnpredictableError(f"{path} has no {' or '.join(_PLANNERS)} whose plan lanes could shift")
    for parent in nodes:
        parent[:] = [_shifting(child) if _kind(child) in _PLANNERS else child for child in parent]
    for tree in trees:
        _notice_passed_poses(tree, corridor)
    for include in root.findall("include"):
        if "ros_pkg" not in include.attrib:  # the copy lies in another folder
            include.set("path", str(path.absolute().parent / include.get("path", "")))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode")
