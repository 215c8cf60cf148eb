"""Turns a list of nodes into launch_ros actions."""

import atexit
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node

from .._base import UnpredictableError
from .._files import config_folder, locate, write_atomically
from .._settings import real
from .._yaml import dump_document
from ..sim.node_list import NodeSpec, simulated_nodes
from ..sim.scenario import Scenario
from ..sim.scenario_file import load_scenario
from ._runner import confined_environment


def private_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="unpredictable_ros-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _program(executable: str) -> dict[str, str]:
    """colcon installs programs where launch_ros looks for them; pip puts them in bin/."""
    for folder in (config_folder().parents[2] / "bin", Path(sys.executable).parent):
        if (folder / executable).is_file() and not _installed_by_colcon():
            return {"executable": str(folder / executable)}
    return {"package": "unpredictable_ros", "executable": executable}


def _installed_by_colcon() -> bool:
    from ament_index_python.packages import PackageNotFoundError, get_package_prefix

    try:
        return Path(get_package_prefix("unpredictable_ros"), "lib", "unpredictable_ros").is_dir()
    except (PackageNotFoundError, OSError):
        return False


def node_actions(nodes: Sequence[NodeSpec], folder: Path, files: Sequence[str] = ()) -> list[Any]:
    """Every node is required: when one ends, the launch ends. Its own parameters override those in `files`."""
    actions: list[Any] = []
    for node in nodes:
        # Our own file, because launch_ros would reinterpret text such as a robot named "on".
        parameters = folder / f"{len(actions)}.{node.executable}.yaml"
        write_atomically(parameters, dump_document({"/**": {"ros__parameters": node.parameters}}))
        actions.append(
            Node(
                **_program(node.executable),
                namespace=node.namespace or None,
                parameters=[*files, *[str(parameters)] * bool(node.parameters)],
                remappings=list(node.remappings.items()),
                output="screen",
                on_exit=Shutdown(reason=f"{node.namespace}/{node.executable} ended"),
            )
        )
    return actions


def confinement() -> list[Any]:
    return [SetEnvironmentVariable(name, value) for name, value in confined_environment().items()]


def scenario_arguments(default: str) -> list[Any]:
    return [
        DeclareLaunchArgument("scenario", default_value=default, description="A scenario file or a shipped name."),
        DeclareLaunchArgument("noise", default_value="", description="true or false. The scenario's if empty."),
    ]


def chosen_scenario(given: dict[str, str]) -> Scenario:
    return load_scenario(given["scenario"]).with_run(
        noise=given["noise"] or None, duration=given.get("duration") or None
    )


def chosen_bag(given: dict[str, str]) -> Path | None:
    """`record` is a folder, or true for one named after the time."""
    record = given["record"]
    if record.lower() in ("", "false"):
        return None
    bag = Path(time.strftime("unpredictable_%Y%m%d-%H%M%S") if record.lower() == "true" else record).expanduser()
    if bag.exists():
        raise UnpredictableError(f"{bag} exists, and a recording is never overwritten; choose another folder")
    return bag.absolute()


def recording_argument() -> Any:
    return DeclareLaunchArgument("record", default_value="false", description="true, or the folder of a new bag.")


def simulation_launch(default_scenario: str) -> LaunchDescription:
    def start(context: Any) -> list[Any]:
        given, folder = context.launch_configurations, private_folder()
        nodes = simulated_nodes(
            chosen_scenario(given), folder, speed=real(given["speed"], "speed", 0), bag=chosen_bag(given)
        )
        return [*confinement(), *node_actions(nodes, folder)]

    return LaunchDescription(
        [
            *scenario_arguments(default_scenario),
            recording_argument(),
            DeclareLaunchArgument("duration", default_value="", description="In s. The scenario's if empty."),
            DeclareLaunchArgument("speed", default_value="1", description="Times real time; 0 is as fast as possible."),
            OpaqueFunction(function=start),
        ]
    )


def protection_launch() -> LaunchDescription:
    topics = ("cmd_vel_nominal", "cmd_vel", "odom")
    overrides = {
        "corridor": "In m.",
        "stamped": "true for TwistStamped, false for Twist.",
        "use_sim_time": "true in a simulator.",
    }

    def start(context: Any) -> list[Any]:
        given = context.launch_configurations
        if given["cmd_vel_nominal"] == given["cmd_vel"]:
            raise UnpredictableError("cmd_vel_nominal and cmd_vel must differ, or the injector would feed itself")
        files = [str(locate(given["params"], "robot"))] if given["params"] else []
        values = {name: yaml.safe_load(given[name]) for name in overrides if given[name]}
        node = NodeSpec("cmd_vel_injector", given["namespace"], values, {topic: given[topic] for topic in topics})
        return node_actions([node], private_folder(), files)

    return LaunchDescription(
        [
            DeclareLaunchArgument("params", default_value="", description="A parameter file, turtlebot3 or husky."),
            DeclareLaunchArgument("namespace", default_value="", description="The robot's namespace."),
            *(DeclareLaunchArgument(topic, default_value=topic, description="The topic to use.") for topic in topics),
            *(DeclareLaunchArgument(name, default_value="", description=text) for name, text in overrides.items()),
            OpaqueFunction(function=start),
        ]
    )
