"""The launch files under the real `ros2 launch`, from a colcon build."""

import importlib.util
import os
import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from workspace import COLCON, sourced

from unpredictable_ros.recordings.bag.reader import read_bag

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(
        not (importlib.util.find_spec("launch_ros") and shutil.which("ros2") and COLCON),
        reason="launch_ros, ros2 and colcon are not all installed",
    ),
]


def kill(launch, process):
    os.kill(int(re.search(rf"\[{process}-\d+\]: process started with pid \[(\d+)", launch.log())[1]), signal.SIGKILL)


@pytest.mark.parametrize(("name", "robots", "noise"), [("single_robot", 1, "false"), ("formation", 5, "true")])
def test_simulation_launch(colcon_install, tmp_path, name, robots, noise):
    words = ["ros2", "launch", "unpredictable_ros", f"{name}.launch.py", f"noise:={noise}", "speed:=0", "duration:=60"]
    done = subprocess.run(
        sourced(colcon_install, *words, "record:=bag"), cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stdout
    assert "process has died" not in done.stdout
    assert done.stdout.count("process started") == robots + 2  # and the simulator and the recorder
    tracks = read_bag(tmp_path / "bag").tracks
    assert [len(track.times) for track in tracks] == [61] * robots
    still = np.abs(np.diff(tracks[0].positions[-10:])).max() < 0.01
    assert still == (noise == "false")


@pytest.mark.parametrize(("robot", "top_speed"), [("turtlebot3", 0.22), ("husky", 1.0)])
def test_protect_launch_drives_a_simulated_base(colcon_install, graph, robot, top_speed):
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry
    from rcl_interfaces.srv import GetParameters

    graph.start("simulator", drive="differential", stamped=False)
    words = [
        f"params:={robot}",
        f"namespace:={graph.namespace}",
        "cmd_vel_nominal:=cmd_vel_smoothed",
        "stamped:=false",
        "corridor:=0.55",
        "odom:=odom",
    ]
    launch = graph.launch(sourced(colcon_install, "ros2", "launch", "unpredictable_ros", "protect.launch.py", *words))
    commands, command = graph.publisher(Twist, "cmd_vel_smoothed"), Twist()
    heard, poses = graph.listen(Twist, "cmd_vel"), graph.listen(Odometry, "odom")
    command.linear.x = 0.7 * top_speed
    graph.wait(
        lambda: poses and abs(poses[-1].pose.pose.position.y) > 0.03, meanwhile=lambda: commands.publish(command)
    )
    assert max(twist.linear.x for twist in heard) <= top_speed + 1e-9
    answer = graph.call(GetParameters, "cmd_vel_injector/get_parameters", GetParameters.Request(names=["corridor"]))
    assert answer.values[0].double_value == 0.55
    launch.send_signal(signal.SIGINT)
    graph.wait(lambda: launch.poll() == 0 and heard[-1] == Twist())


@pytest.mark.parametrize(
    ("words", "top_speed", "mean_speed"),
    [("params:=husky", 1.0, 0.5), ("params:=husky max_speed:=0.6 mean_speed:=0.33 lead:=1 radius:=0.05", 0.6, 0.33)],
)
def test_protect_launch_paces_a_base_without_odometry(colcon_install, graph, words, top_speed, mean_speed):
    from geometry_msgs.msg import Twist

    words = ["protect.launch.py", *words.split(), f"namespace:={graph.namespace}", "stamped:=false"]
    launch = graph.launch(sourced(colcon_install, "ros2", "launch", "unpredictable_ros", *words))
    commands, command = graph.publisher(Twist, "cmd_vel_nominal"), Twist()
    heard, command.linear.x = graph.listen(Twist, "cmd_vel"), 1.0
    graph.wait(lambda: f"pace: 0 to {top_speed:g} m/s, mean {mean_speed:g};" in launch.log(), timeout=120)

    def slowed_again():
        speeds = np.array([twist.linear.x for twist in heard])
        return ((speeds > 0) & (speeds < np.maximum.accumulate(speeds) - 0.2 * top_speed)).any()

    graph.wait(slowed_again, meanwhile=lambda: commands.publish(command))
    assert max(twist.linear.x for twist in heard) <= top_speed + 1e-9
    assert "voids" not in launch.log()


def test_protect_launch_starts_lanes_and_pace_together(colcon_install, graph):
    if not hasattr(pytest.importorskip("nav2_msgs.action"), "SmoothPath"):
        pytest.skip("nav2_msgs has no SmoothPath")
    words = ["protect.launch.py", "params:=husky", "lanes:=true", "costmap:=costs", f"namespace:={graph.namespace}"]
    launch = graph.launch(sourced(colcon_install, "ros2", "launch", "unpredictable_ros", *words))
    graph.wait(lambda: "pace: 0 to 1 m/s" in launch.log() and "lanes: corridor 0.5 m" in launch.log(), timeout=120)
    graph.wait(lambda: graph.node.count_subscribers(f"{graph.namespace}/costs") == 1)
    assert "unknown parameter" not in launch.log()


def test_protect_launch_names_a_parameter_file_that_misses(colcon_install, graph, tmp_path):
    (tmp_path / "mine.yaml").write_text("cmd_vel_injector:\n  ros__parameters:\n    max_speed: 0.2\n")
    words = ["protect.launch.py", "params:=mine.yaml", f"namespace:={graph.namespace}", "corridor:=0.3"]
    launch = graph.launch(sourced(colcon_install, "ros2", "launch", "unpredictable_ros", *words))
    graph.wait(lambda: f"mine.yaml: it is for cmd_vel_injector, not {graph.namespace}/" in launch.log())


def test_robot_launch_starts_one_robots_nodes(colcon_install, graph):
    words = ["ros2", "launch", "unpredictable_ros", "robot.launch.py", "robot:=robot3"]
    launch = graph.launch(sourced(colcon_install, *words))
    expected = {(name, "/robot3") for name in ("formation_controller", "noise_injector", "drive_adapter")}
    graph.wait(lambda: {node for node in graph.node.get_node_names_and_namespaces() if "/robot" in node[1]} == expected)
    graph.wait(lambda: "/robot1/odom is silent" in launch.log())


def test_a_killed_robot_process_is_followed_by_zeros_and_ends_the_launch(colcon_install, graph):
    from geometry_msgs.msg import TwistStamped

    launch = graph.launch(
        sourced(colcon_install, "ros2", "launch", "unpredictable_ros", "robot.launch.py", "robot:=robot3")
    )
    heard = graph.listen(TwistStamped, "/robot3/cmd_vel")
    graph.connect()
    assert not heard and launch.log().count("process started") == 1
    kill(launch, "robot3.nodes")
    graph.wait(lambda: launch.poll() == 0 and heard)
    assert heard[-1].twist == TwistStamped().twist


def test_a_launched_simulation_keeps_its_parameter_services(colcon_install, graph):
    from rcl_interfaces.srv import GetParameters

    graph.launch(sourced(colcon_install, "ros2", "launch", "unpredictable_ros", "single_robot.launch.py"))
    request = GetParameters.Request(names=["enabled"])
    assert graph.call(GetParameters, "/robot1/noise_injector/get_parameters", request).values[0].bool_value


# Nav2's nodes as relays, with their own names and topics and the remappings that nav2_bringup gives them.
RELAYS = """
import sys, rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
rclpy.init()
node = rclpy.create_node(sys.argv[1])
node.create_subscription(Twist, sys.argv[2], node.create_publisher(Twist, sys.argv[3], 1).publish, 1)
node.create_subscription(Odometry, "odom", lambda _: None, 1)
try:
    rclpy.spin(node)
except BaseException:
    pass
"""
BRINGUP = """
from launch import LaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
def generate_launch_description():
    namespace = LaunchConfiguration("ns")
    return LaunchDescription([
        Node(executable={python!r}, arguments=["relay.py", *words], remappings=rules, namespace=namespace)
        for words, rules in {nodes!r}
    ])
"""
TO_NAV = ("cmd_vel", "cmd_vel_nav")
CONTROLLER, BEHAVIOURS = ("controller_server", "drive", "cmd_vel"), ("behavior_server", "recover", "cmd_vel")
SMOOTHER = ("velocity_smoother", "cmd_vel", "cmd_vel_smoothed")
MONITOR = ("collision_monitor", "cmd_vel_smoothed", "cmd_vel")
WIRING = {
    "humble": [(CONTROLLER, [TO_NAV]), (BEHAVIOURS, []), (SMOOTHER, [TO_NAV, ("cmd_vel_smoothed", "cmd_vel")])],
    "jazzy": [(CONTROLLER, [TO_NAV]), (BEHAVIOURS, [TO_NAV]), (SMOOTHER, [TO_NAV]), (MONITOR, [])],
}


@pytest.mark.parametrize(("release", "monitor"), [("humble", []), ("jazzy", ["collision_monitor"])])
def test_one_line_puts_the_injector_into_nav2s_chain(colcon_install, graph, tmp_path, release, monitor):
    """For any release's wiring, and a launch file without a params_file. `test_nav2_bringup.py` runs the real one."""
    from geometry_msgs.msg import Twist

    (tmp_path / "relay.py").write_text(RELAYS)
    (tmp_path / "bringup_launch.py").write_text(BRINGUP.format(python=sys.executable, nodes=WIRING[release]))
    words = ["nav2:=bringup_launch.py", "pace_table:=turtlebot3_pace", "max_speed:=0.22"]
    words += [f"{name}:={graph.namespace}" for name in ("namespace", "ns")]
    program = ["env", f"ROS_DISTRO={release}", "ros2", "launch", "unpredictable_ros", "protect.launch.py"]
    launch = graph.launch(sourced(colcon_install, *program, *words))
    heard, command = graph.listen(Twist, "cmd_vel"), Twist()

    def drive(topic, speed):
        source, command.linear.x = graph.publisher(Twist, topic), speed
        graph.wait(lambda: heard and heard[-1].linear.x * speed > 0, meanwhile=lambda: source.publish(command))

    def owners(find, topic):
        return sorted(end.node_name for end in find(f"{graph.namespace}/{topic}"))

    drive("recover", -1.0)
    drive("drive", 1.0)
    # Behind a monitor, the injector sends only its last zero there.
    graph.wait(lambda: owners(graph.node.get_publishers_info_by_topic, "cmd_vel") == ["cmd_vel_injector", *monitor])
    readers = ["controller_server", "velocity_smoother"]
    graph.wait(lambda: owners(graph.node.get_subscriptions_info_by_topic, "odom_nominal") == readers)
    assert max(abs(twist.linear.x) for twist in heard) <= 0.22 + 1e-9
    drive("drive", 1.0)
    kill(launch, "cmd_vel_injector")
    graph.wait(lambda: launch.poll() == 0 and heard[-1] == Twist())
    assert "stopping the base" in launch.log() and "also publishes" not in launch.log()


def test_a_nav2_launch_file_that_is_not_there_is_named(colcon_install):
    words = ["ros2", "launch", "unpredictable_ros", "protect.launch.py", "nav2:=unpredictable_ros/none.py"]
    done = subprocess.run(sourced(colcon_install, *words), capture_output=True, text=True, timeout=100)
    assert done.returncode and "nav2:=unpredictable_ros/none.py is neither" in done.stdout + done.stderr


def test_when_lanes_ends_the_injector_has_its_last_word_before_the_launch_ends(colcon_install, graph, tmp_path):
    (tmp_path / "bad.yaml").write_text("/**/lanes: {ros__parameters: {costmap_timeout: -1}}")
    words = ["protect.launch.py", "params:=bad.yaml", "pace_table:=husky_pace", "lanes:=true"]
    launch = graph.launch(sourced(colcon_install, "ros2", "launch", "unpredictable_ros", *words))
    assert launch.wait(100) == 0
    assert re.search(r"lanes-\d\]: process has died.*cmd_vel_injector-\d\]: process has finished", launch.log(), re.S)
