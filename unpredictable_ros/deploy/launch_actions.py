"""Turns a list of nodes into launch_ros actions. Every process is required: when one ends, the launch ends."""

import atexit
import contextlib
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.events import matches_action
from launch.events.process import ProcessExited, ShutdownProcess
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from ..core.documents import dump_document
from ..core.files import write_atomically
from ..core.settings import fields, parse
from .confinement import confined_environment, max_processes, middleware_notice
from .hosting import host_command, process_groups
from .node_spec import NodeSpec

_Arguments = TypeVar("_Arguments")
Ending = Callable[[ProcessExited, LaunchContext], list[Action]]
# launch's own 5 s are too few for a busy machine: it prints an error, and a killed recorder leaves no metadata.
_TIME_TO_END = {name: LaunchConfiguration(name, default="15") for name in ("sigterm_timeout", "sigkill_timeout")}


def described(defaults: _Arguments, start: Callable[[_Arguments], list[Action]]) -> LaunchDescription:
    """A launch file that declares the fields of `defaults`, and passes their checked values to `start`."""

    def checked(context: LaunchContext) -> list[Action]:
        given = {name: context.launch_configurations[name] for name in fields(defaults)}
        return start(parse(type(defaults), given, "the launch arguments"))

    declarations = [
        DeclareLaunchArgument(
            name, default_value=str(getattr(defaults, name)).lower(), description=field.metadata["description"]
        )
        for name, field in fields(defaults).items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=checked)])


def private_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="unpredictable_ros-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def end_launch(event: ProcessExited, context: LaunchContext) -> list[Action]:
    return [] if context.is_shutdown else [Shutdown(reason=f"{event.process_name} ended")]


def end_process(process: Action) -> Ending:
    """For a `process` whose last word must get through before the launch ends."""
    return lambda *_: [EmitEvent(event=ShutdownProcess(process_matcher=matches_action(process)))]


def brake_if_killed(brake: NodeSpec, folder: Path) -> Ending:
    """Only a process that a signal has killed leaves without sending its own zero."""

    def ending(event: ProcessExited, context: LaunchContext) -> list[Action]:
        return [host_action("brake", [brake], folder)] if event.returncode < 0 else end_launch(event, context)

    return ending


def required(ending: Ending = end_launch) -> dict[str, object]:
    """The options of each process that we start."""
    return {"output": "screen", "on_exit": ending, **_TIME_TO_END}


def _program(executable: str) -> dict[str, str]:
    """colcon installs programs where launch_ros looks for them; pip puts them in bin/."""
    with contextlib.suppress(PackageNotFoundError):
        if Path(get_package_prefix("unpredictable_ros"), "lib", "unpredictable_ros", executable).exists():
            return {"package": "unpredictable_ros", "executable": executable}
    return {"executable": shutil.which(executable, path=Path(sys.executable).parent) or executable}


def node_action(node: NodeSpec, folder: Path, files: Sequence[str] = (), ending: Ending = end_launch) -> Action:
    """A process for one node, whose own parameters override those in `files`."""
    # Our own file, because launch_ros would reinterpret text such as a robot named "on".
    parameters = folder / f"{node.executable}.yaml"
    write_atomically(parameters, dump_document({"/**": {"ros__parameters": node.parameters}}))
    return Node(
        **_program(node.executable),
        namespace=node.namespace or None,
        parameters=[*files, *[str(parameters)] * bool(node.parameters)],
        remappings=list(node.remappings.items()),
        **required(ending),
    )


def host_action(name: str, group: Sequence[NodeSpec], folder: Path, ending: Ending = end_launch) -> Action:
    program, *arguments = host_command(group, folder / f"{name}.json")
    if len({node.namespace for node in group}) > 1:
        return ExecuteProcess(cmd=[program, *arguments], name=name, **required(ending))
    # As a Node, it takes the namespace, remappings and parameters that an including launch file sets.
    namespace = group[0].namespace or None
    return Node(executable=program, arguments=arguments, exec_name=name, namespace=namespace, **required(ending))


def confined_actions(nodes: Sequence[NodeSpec], folder: Path, others: Sequence[Action] = ()) -> list[Action]:
    """For a simulation, which must never reach a real robot. Each of the `others` is a process that uses DDS."""
    groups, notices = process_groups(nodes, len(others)), [middleware_notice()]
    if any(name.endswith(".nodes") and group[0].namespace != group[-1].namespace for name, group in groups.items()):
        notices.append(f"robots share processes, since discovery on one machine has room for {max_processes()} of ours")
    return [
        *(LogInfo(msg=notice) for notice in notices if notice),
        *(SetEnvironmentVariable(name, value) for name, value in confined_environment().items()),
        *(host_action(name, group, folder) for name, group in groups.items()),
        *others,
    ]
