"""Changes a copy of Nav2's parameters so that Nav2 uses lanes."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...core.errors import UnpredictableError
from ...core.files import write_atomically
from .lanes_tree import tree_with_lanes
from .parameters import NodeParameters, ParameterFile

_NAVIGATOR, _COSTMAP = "bt_navigator", "global_costmap/global_costmap"
# bt_navigator fails to activate unless lanes appears within this many ms.
_TIME_TO_APPEAR = 10_000
# In Hz. Lanes leaves a plan alone if the costmap is a few seconds old.
_LEAST_PUBLISH_FREQUENCY = 1.0


class _Navigator(NamedTuple):
    action: str
    parameter: str
    stock_tree: str


_NAVIGATORS = (
    _Navigator("NavigateToPose", "default_nav_to_pose_bt_xml", "navigate_to_pose_w_replanning_and_recovery.xml"),
    _Navigator(
        "NavigateThroughPoses",
        "default_nav_through_poses_bt_xml",
        "navigate_through_poses_w_replanning_and_recovery.xml",
    ),
)


def _tree_in_force(navigator: _Navigator, parameters: NodeParameters, stock_trees: Callable[[], Path]) -> Path:
    named = parameters.text(navigator.parameter)
    return Path(named) if named else stock_trees() / navigator.stock_tree


def add_lanes(file: ParameterFile, corridor: float, folder: Path, stock_trees: Callable[[], Path]) -> list[str]:
    """Gives `file` trees that call lanes, written into `folder`, and a costmap that lanes can read.

    Returns a warning for a tree that cannot call lanes, and refuses if neither can. `stock_trees` finds Nav2's own.
    """
    parameters, problems = file.of(_NAVIGATOR), {}
    for navigator in _NAVIGATORS:
        try:
            text = tree_with_lanes(_tree_in_force(navigator, parameters, stock_trees), corridor)
        except UnpredictableError as error:
            problems[navigator.action] = str(error)
            continue
        if text:
            write_atomically(tree := folder / f"{navigator.action}.xml", text)
            file.set(_NAVIGATOR, navigator.parameter, str(tree))
    if len(problems) == len(_NAVIGATORS):
        raise UnpredictableError(f"lanes cannot work with Nav2's behaviour trees: {problems[_NAVIGATORS[0].action]}")

    patience = max(int(parameters.number("wait_for_service_timeout")), _TIME_TO_APPEAR)
    file.set(_NAVIGATOR, "wait_for_service_timeout", patience)
    # Lanes reads no partial updates.
    file.set(_COSTMAP, "always_send_full_costmap", True)
    frequency = max(file.of(_COSTMAP).number("publish_frequency"), _LEAST_PUBLISH_FREQUENCY)
    file.set(_COSTMAP, "publish_frequency", frequency)
    return [f"lanes does not protect {action}: {problem}" for action, problem in problems.items()]
