"""Runs Nav2's launch file with our nodes wired in, and learns which parameters it really gives Nav2.

A launch file may choose its own `params_file`, namespace and remappings, as Clearpath's does. They are known only at
the moment when it starts a node of Nav2's, so we look at launch's state just before each such start.
"""

import asyncio
import contextlib
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription, LaunchDescriptionEntity, events
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import LoadComposableNodes, Node, PushRosNamespace

from ...core.errors import UnpredictableError
from ..launch_actions import private_folder
from . import wiring
from .facts import Nav2Facts, read_facts
from .lanes_parameters import add_lanes
from .parameters import ParameterFile

# Where launch_ros keeps the namespace and the remappings of the present scope.
_NAMESPACE, _REMAPPINGS = "ros_namespace", "ros_remaps"
_PARAMETER_FILE = "params_file"


def find_launch_file(name: str) -> Path:
    """The file that `nav2:=` names, as a path or as PACKAGE/FILE."""
    if (path := Path(name).expanduser()).is_file():
        return path.absolute()
    package, _, file = name.partition("/")
    with contextlib.suppress(PackageNotFoundError, ValueError):
        share = Path(get_package_share_directory(package))
        for path in sorted(share.rglob("*")):
            if path.is_file() and path.as_posix().endswith(f"/{file}"):
                return path
    raise UnpredictableError(
        f"nav2:={name} is neither a file nor PACKAGE/FILE of an installed package, as nav2_bringup/bringup_launch.py is"
    )


def _stock_trees() -> Path:
    try:
        return Path(get_package_share_directory("nav2_bt_navigator"), "behavior_trees")
    except PackageNotFoundError as error:
        raise UnpredictableError("nav2_bt_navigator is not installed") from error


def _starts_nav2(entity: LaunchDescriptionEntity, context: LaunchContext) -> bool:
    """A container counts, since the costmaps inside it read its parameters."""
    if not isinstance(entity, Node):
        return isinstance(entity, LoadComposableNodes)
    package = perform_substitutions(context, normalize_to_list_of_substitutions(entity.node_package or ""))
    return package.startswith("nav2_") or package == "rclcpp_components"


def _remap_first(context: LaunchContext, rules: dict[str, str]) -> None:
    """Adds `rules` to the present scope. ROS takes the first rule that matches, so they go before all others."""
    others = context.launch_configurations.get(_REMAPPINGS, [])
    context.launch_configurations[_REMAPPINGS] = [
        *rules.items(),
        *(rule for rule in others if rule not in rules.items()),
    ]


def _remapped(context: LaunchContext, node: str, topic: str) -> str:
    """What the launch file's own rules make of a `topic` of this `node`."""
    namespace = context.launch_configurations.get(_NAMESPACE, "").rstrip("/")

    def in_full(name: str) -> str:
        return name if name.startswith("/") else f"{namespace}/{name}"

    for source, target in context.launch_configurations.get(_REMAPPINGS, []):
        only_for, _, name = source.rpartition(":")
        if only_for in ("", node) and in_full(name) == in_full(topic) and target != wiring.NOMINAL_ODOMETRY:
            return str(target)
    return topic


def _substituted(context: LaunchContext, text: str) -> str:
    """nav2_bringup resolves substitutions such as $(find-pkg-share …) in its parameters."""
    return str(perform_substitutions(context, parse_substitution(text))) if "$(" in text else text


class _Watched(LaunchDescriptionEntity):
    """An entity of a launch file, and all below it. Each runs only if `allows`, which is asked just before, agrees."""

    def __init__(
        self, entity: LaunchDescriptionEntity, allows: Callable[[LaunchDescriptionEntity, LaunchContext], bool]
    ) -> None:
        self._entity, self._allows = entity, allows

    def visit(self, context: LaunchContext) -> list[LaunchDescriptionEntity]:
        if not self._allows(self._entity, context):
            return []
        return [_Watched(child, self._allows) for child in self._entity.visit(context) or ()]

    def get_asyncio_future(self) -> "asyncio.Future[object] | None":
        future: asyncio.Future[object] | None = self._entity.get_asyncio_future()
        return future


def _refusal(error: UnpredictableError) -> Action:
    """Raises `error` in a later step. In this one, it would make launch forget the processes that it has begun."""

    def fail(_: LaunchContext) -> None:
        raise error

    return EmitEvent(event=events.IncludeLaunchDescription(LaunchDescription([OpaqueFunction(function=fail)])))


@dataclass(frozen=True)
class Wiring:
    """How our nodes join Nav2. `lanes_corridor` is in m, and None without lanes."""

    namespace: str
    cmd_vel_nominal: str
    odom: str
    lanes_corridor: float | None


class _Found(NamedTuple):
    file: ParameterFile
    facts: Nav2Facts


class WiredNav2:
    """Nav2's `launch_file`, followed by the actions that `our_nodes` makes from what is known of Nav2, if anything."""

    def __init__(self, launch_file: Path, how: Wiring, our_nodes: Callable[[Nav2Facts | None], list[Action]]) -> None:
        self._launch_file, self._how, self._our_nodes = launch_file, how, our_nodes
        self._facts: Nav2Facts | None = None
        self._our_actions: list[Action] = []
        self._warnings: set[str] = set()
        self._handled: list[object] = []
        self._error: UnpredictableError | None = None

    def actions(self) -> list[LaunchDescriptionEntity]:
        """Nav2's file sees all launch arguments, so the user gives Nav2's on the same line."""
        include = IncludeLaunchDescription(AnyLaunchDescriptionSource(str(self._launch_file)))
        scope = GroupAction([OpaqueFunction(function=self._prepare_scope), _Watched(include, self._allows)])
        return [scope, OpaqueFunction(function=self._finish)]

    def _prepare_scope(self, context: LaunchContext) -> list[Action]:
        """These rules hold even for nodes that we never see start, such as those behind a timer."""
        how = self._how
        odometry = wiring.odometry_remappings(dict.fromkeys(wiring.ODOMETRY_READERS, how.odom))
        _remap_first(context, wiring.command_remappings(how.cmd_vel_nominal) | odometry)
        if how.namespace and wiring.leaves_namespace_to_caller(self._launch_file.name):
            return [PushRosNamespace(how.namespace)]
        return []

    def _use_namespace(self, context: LaunchContext) -> None:
        """Up to Jazzy, bringup_launch.py keeps its nodes out of the namespace unless `use_namespace` is true."""
        wanted = self._how.namespace.strip("/")
        already_inside = context.launch_configurations.get(_NAMESPACE, "").endswith(f"/{wanted}")
        if wanted and not already_inside:
            context.launch_configurations.setdefault("use_namespace", "true")

    def _allows(self, entity: LaunchDescriptionEntity, context: LaunchContext) -> bool:
        if isinstance(entity, DeclareLaunchArgument) and entity.name == "use_namespace":
            self._use_namespace(context)
        if not isinstance(entity, ExecuteProcess | LoadComposableNodes):
            return True
        wanted = entity.condition is None or entity.condition.evaluate(context)
        if wanted and not self._error and _starts_nav2(entity, context):
            try:
                self._before_nav2_starts(context)
            except UnpredictableError as error:
                self._error = error
        return not self._error

    @staticmethod
    def _state(context: LaunchContext) -> list[object]:
        """All that `_before_nav2_starts` depends on. Most nodes start in the same state as the one before."""
        return [copy(context.launch_configurations.get(key)) for key in (_PARAMETER_FILE, _NAMESPACE, _REMAPPINGS)]

    def _before_nav2_starts(self, context: LaunchContext) -> None:
        if self._state(context) == self._handled:
            return
        if found := self._read(context):
            read = {node: found.file.of(node).text("odom_topic", "odom") for node in wiring.ODOMETRY_READERS}
            _remap_first(context, wiring.odometry_remappings(read))
            if self._how.lanes_corridor is not None:
                self._give_lanes(context, found.file, self._how.lanes_corridor)
            # Made before Nav2's first process starts, so that a refusal finds nothing running.
            if found.facts != self._facts:
                self._our_actions = self._our_nodes(found.facts)
                self._facts = found.facts
        self._handled = self._state(context)

    def _read(self, context: LaunchContext) -> _Found | None:
        """Nav2's parameters in the present scope. A launch that does not need them goes on if they cannot be read."""
        if not (path := context.launch_configurations.get(_PARAMETER_FILE)):
            return None
        namespace = context.launch_configurations.get(_NAMESPACE, "")
        try:
            file = ParameterFile(Path(path), namespace or self._how.namespace, partial(_substituted, context))
            if file.is_for_navigation:
                return _Found(file, read_facts(file, namespace, partial(_remapped, context)))
        except UnpredictableError as error:
            self._warn(f"Nav2's parameters tell us nothing: {error}")
        return None

    def _give_lanes(self, context: LaunchContext, file: ParameterFile, corridor: float) -> None:
        """Puts a copy of `file` that uses lanes in its place."""
        folder = private_folder()
        for warning in add_lanes(file, corridor, folder, _stock_trees):
            self._warn(warning)
        file.save(with_lanes := folder / "nav2_params.yaml")
        context.launch_configurations[_PARAMETER_FILE] = str(with_lanes)

    def _warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.add(text)
            get_logger("protect").warning(text)

    def _finish(self, _: LaunchContext) -> list[Action]:
        if self._error:
            return [_refusal(self._error)]
        if self._facts:
            return self._our_actions
        if self._how.lanes_corridor is not None:
            self._warn("no params_file of Nav2's was found, so Nav2 calls lanes only if your own tree does")
        try:
            return self._our_nodes(None)
        except UnpredictableError as error:
            return [_refusal(error)]
