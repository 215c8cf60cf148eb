"""What each launch file for a scenario declares, and which list of nodes it starts."""

import importlib.util
import time
from dataclasses import dataclass
from pathlib import Path

from launch import Action, LaunchDescription
from launch.actions import (
    ExecuteProcess,
    SetEnvironmentVariable,
)
from launch_ros.actions import Node

from ..core.errors import UnpredictableError
from ..core.files import config_folder
from ..core.settings import setting
from ..scenario.file import load_scenario
from ..scenario.scenario import Scenario
from . import gazebo
from .launch_actions import (
    brake_if_killed,
    confined_actions,
    described,
    end_launch,
    host_action,
    private_folder,
    required,
)
from .node_list import onboard_nodes, recorder_node, simulated_nodes, visualizer_node
from .node_spec import brake_node

RECORDED = r"^/[^/]+/(odom|cmd_accel|cmd_accel_perturbed|cmd_vel|attacker/.*|[a-z_]+/limited(_share|_by)?)$"


@dataclass(frozen=True)
class ScenarioArguments:
    scenario: str = setting("patrol", "A scenario file or a shipped name.")
    noise: bool = setting(True, "false switches the injectors off.")

    def load(self) -> Scenario:
        scenario = load_scenario(self.scenario)
        return scenario.with_run(noise=scenario.run.noise and self.noise)


@dataclass(frozen=True)
class WatchedArguments(ScenarioArguments):
    record: str = setting("false", "true, or the folder of a new bag.")
    rviz: bool = setting(False, "Start RViz.")
    speed: float = setting(1.0, "Times real time. 0 is as fast as possible, in the built-in simulator.", low=0)

    def bag(self) -> Path | None:
        if (word := self.record.lower()) in ("false", "off", "no"):
            return None
        name = time.strftime("unpredictable_%Y%m%d-%H%M%S") if word in ("true", "on", "yes") else self.record
        if (bag := Path(name).expanduser().absolute()).exists():
            raise UnpredictableError(f"{bag} exists, and a recording is never overwritten; choose another folder")
        return bag

    def viewer(self) -> list[Action]:
        if not self.rviz:
            return []
        arguments = ["-d", str(config_folder() / "rviz" / "fleet.rviz")]
        return [Node(package="rviz2", executable="rviz2", arguments=arguments, parameters=[{"use_sim_time": True}])]


@dataclass(frozen=True)
class SimulationArguments(WatchedArguments):
    duration: float = setting(0.0, "Simulated seconds. With 0, the scenario's.", low=0)


@dataclass(frozen=True)
class GazeboArguments(WatchedArguments):
    gui: bool = setting(True, "false runs Gazebo headless.")
    gazebo: str = setting(
        "auto", "Its release. auto takes the one that is installed.", choices=("auto", *gazebo.RELEASES)
    )


@dataclass(frozen=True)
class RobotArguments(ScenarioArguments):
    robot: str = setting("", "This robot's name in the scenario.")
    shared_frame: bool = setting(False, "All robots' odometry is in one frame already, and does not start at zero.")
    stamped: bool = setting(True, "false if the base takes Twist.")
    use_sim_time: bool = setting(False, "true in a simulator.")


def simulation_launch(default_scenario: str) -> LaunchDescription:
    def start(given: SimulationArguments) -> list[Action]:
        scenario, folder = given.load().with_run(duration=given.duration or None), private_folder()
        nodes = simulated_nodes(scenario, folder, speed=given.speed, bag=given.bag())
        if given.rviz:
            nodes.append(visualizer_node(scenario))
        return confined_actions(nodes, folder, given.viewer())

    return described(SimulationArguments(default_scenario), start)


def _simulator(release: gazebo.Release, world: Path, gui: bool) -> list[Action]:
    # Not through ros_gz_sim's launch file: its shell takes the signal to stop, and leaves the server running.
    words = [*release.command, "-r", *([] if gui else ["-s"]), str(world)]
    return [
        *(SetEnvironmentVariable(name, "127.0.0.1") for name in ("GZ_IP", "IGN_IP")),
        ExecuteProcess(cmd=words, name="gazebo", **required()),
    ]


def _bridge(configuration: Path) -> Action:
    parameters = [{"config_file": str(configuration)}]
    return Node(package="ros_gz_bridge", executable="parameter_bridge", parameters=parameters, **required())


def gazebo_launch() -> LaunchDescription:
    def start(given: GazeboArguments) -> list[Action]:
        if not given.speed:
            raise UnpredictableError("in Gazebo the speed must be above 0, since nothing waits for the nodes")
        release, folder = gazebo.find_release(given.gazebo), private_folder()
        nodes, recording = gazebo.prepare(given.load(), release, folder, speed=given.speed), []
        if (bag := given.bag()) and importlib.util.find_spec("ros2bag"):
            words = ["ros2", "bag", "record", "--use-sim-time", "--output", str(bag), "--regex", RECORDED]
            recording.append(ExecuteProcess(cmd=words, **required()))
        elif bag:
            nodes.append(recorder_node(folder, bag).adding(use_sim_time=True))
        others = [_bridge(folder / "bridge.yaml"), *recording, *given.viewer()]
        return [*_simulator(release, folder / "world.sdf", given.gui), *confined_actions(nodes, folder, others)]

    return described(GazeboArguments(), start)


def robot_launch() -> LaunchDescription:
    def start(given: RobotArguments) -> list[Action]:
        folder = private_folder()
        nodes = onboard_nodes(given.load(), given.robot, folder, shared_frame=given.shared_frame, stamped=given.stamped)
        nodes = [node.adding(use_sim_time=given.use_sim_time) for node in nodes]
        brake = brake_node(given.robot, "cmd_vel", {"stamped": given.stamped, "use_sim_time": given.use_sim_time})
        drives = any(node.executable == "drive_adapter" for node in nodes)
        ending = brake_if_killed(brake, folder) if drives else end_launch
        return [host_action(f"{given.robot}.nodes", nodes, folder, ending)]

    return described(RobotArguments(), start)
