"""`protect.launch.py` with the real `nav2_bringup`, in the depot. The trips take about 50 minutes of real time."""

import os
import re
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import depot
import nav2_bringup
import numpy as np
import pytest
import yaml
from nav2_bringup import LAG, RPP, Robot, stock_parameters
from route_attacker import FROM_END, FROM_START, hit_rate_on_routes
from workspace import ROOT, sourced

from unpredictable_ros import PaceTable
from unpredictable_ros.deploy.confinement import on_humble
from unpredictable_ros.deploy.nav2.wiring import stamped_by_default

pytestmark = [
    pytest.mark.ros,
    pytest.mark.slow,
    pytest.mark.skipif(not nav2_bringup.installed(), reason="nav2_bringup and ros2 launch are not both installed"),
]
needs_lanes = pytest.mark.skipif(on_humble(), reason="Humble cannot run lanes")
README_LINE = re.search(r"^ros2 launch unpredictable_ros protect.*", (ROOT / "README.md").read_text(), re.M)[0].split()
PLAIN_NAV2 = ["ros2", "launch", "nav2_bringup", "bringup_launch.py", "map:=yard.yaml"]
LANES = [] if on_humble() else ["lanes:=true"]


def with_parameters(folder, change):
    parameters = stock_parameters()
    change(parameters)
    (folder / "nav2.yaml").write_text(yaml.safe_dump(parameters))
    return f"params_file:={folder}/nav2.yaml"


def of(parameters, node):
    return parameters[node]["ros__parameters"]


def use_rpp(parameters):
    of(parameters, "controller_server")["FollowPath"] = RPP


@contextmanager
def running(folder, words, **base):
    """A robot whose Nav2 is active."""
    from ros_graph import Graph

    with Graph(folder) as graph:
        robot = Robot(graph, **base)
        robot.launch = graph.launch(words)
        try:
            robot.wait_for_nav2(robot.launch)
            yield robot
        finally:
            robot.close()


@pytest.fixture
def start(colcon_install, tmp_path):
    """Runs the README's line, with more arguments."""
    with ExitStack() as stack:
        yield lambda *words, **base: stack.enter_context(
            running(tmp_path, sourced(colcon_install, *README_LINE, *words), **base)
        )


def readers(robot, topic):
    return {end.node_name for end in robot.graph.node.get_subscriptions_info_by_topic(robot.topic(topic))}


def wait_for_speed(robot, speed=0.15):
    robot.graph.wait(lambda: robot.command[0] > speed and robot.position.real > depot.WEST.real + 0.5)


def there_and_back(robot, count):
    return [robot.drive((depot.EAST, depot.WEST)[number % 2]) for number in range(count)]


def route_of(trip):
    """Its track every 5 cm, without the turn at the start."""
    ahead = np.sign(trip.positions[-1].real - trip.positions[0].real)
    points = trip.positions[np.argmin(ahead * trip.positions.real) :]
    along = np.append(0, np.cumsum(np.abs(np.diff(points))))
    return np.interp(np.arange(0, along[-1], 0.05), along, points)


def rehearsals(table):
    """What an attacker who has the table can simulate: 200 trips under a steady command."""
    from scipy.signal import lfilter

    times, kept = np.arange(0, 24 / table.mean_speed, 0.02), np.exp(-0.02 / LAG)
    steps = table.period * np.arange(times[-1] / table.period + 2)
    for seed in range(200):
        speeds = lfilter([1 - kept], [1, -kept], np.interp(times, steps, table.sample(len(steps), seed=seed)))
        yield SimpleNamespace(times=times, positions=np.cumsum(0.02 * speeds) + 0j, headings=0 * times)


def logged_underway(log, trips):
    """The hit probability that the log had last given, at each moment away from the start and the goal."""
    stamps, figures = np.array(re.findall(r"\[(\d+\.\d+)\].*hit probability .*?(\d\.\d{3}) within", log), float).T
    clock_offset = time.time() - time.monotonic()
    moments = []
    for trip in trips:
        from_start, from_end = (np.abs(trip.positions - trip.positions[end]) for end in (0, -1))
        moments.extend(trip.times[(from_start > FROM_START) & (from_end > FROM_END)] + clock_offset)
    return figures[np.searchsorted(stamps, moments) - 1]


@pytest.fixture(scope="module", params=["stock", "rpp"])
def plain(request, tmp_path_factory):
    """The controller's arguments, and a trip each way without us."""
    folder = tmp_path_factory.mktemp(request.param)
    words = [with_parameters(folder, use_rpp)] if request.param == "rpp" else []
    with running(folder, [*PLAIN_NAV2, *words]) as robot:
        trips = there_and_back(robot, 4)
    assert all(trip.arrived for trip in trips)
    routes = [route_of(trip) for trip in trips[:2]]
    seconds, rate = np.mean([np.ptp(trip.times) for trip in trips]), hit_rate_on_routes(2 * routes, trips)
    print(f"\n{request.param}, unprotected: {seconds:.0f} s, hit rate {rate:.2f}")
    return SimpleNamespace(words=words, routes=routes)


@pytest.mark.parametrize(("lanes", "count"), [(False, 6), pytest.param(True, 4, marks=needs_lanes)])
def test_the_readmes_line_protects_as_much_as_it_says(start, plain, tmp_path, lanes, count):
    from std_msgs.msg import Float64

    (tmp_path / "seed.yaml").write_text("/**: {ros__parameters: {seed: 1}}")
    robot = start("params:=seed.yaml", f"lanes:={lanes}", *plain.words)
    shares, figures = (
        robot.graph.listen(Float64, f"/cmd_vel_injector/{name}") for name in ("certified_share", "hit_probability")
    )
    trips = there_and_back(robot, count)
    log = robot.launch.log()
    assert all(trip.arrived for trip in trips), log

    table = PaceTable.load(re.search(r"pace table is (\S+)", log)[1])
    rate = hit_rate_on_routes(count // 2 * plain.routes, trips, rehearsals=list(rehearsals(table)))
    # The median, since the high figures of a few slow moments would flatter the mean.
    logged = np.median(logged_underway(log, trips))
    published = np.median([figure.data for figure in figures])
    clearance = min(depot.clearance(trip.positions) for trip in trips)
    print(
        f"\n{np.mean([np.ptp(trip.times) for trip in trips]):.0f} s, certified share {shares[-1].data:.2f}, "
        f"logged {logged:.3f}, published {published:.3f}, hit rate {rate:.3f}, clearance {clearance:.2f} m"
    )
    assert shares[-1].data >= 0.8
    assert rate <= logged + 0.03
    assert clearance > 0.22  # the stock robot's radius
    assert ("lanes shifts Nav2's plans" in log) == lanes
    assert not re.search("lanes protects nothing|feeds back|pace table is for", log)


def test_a_goal_can_be_preempted_and_cancelled_in_a_namespace(start):
    from action_msgs.msg import GoalStatus

    robot = start("namespace:=rover", *LANES, namespace="rover")
    assert "controller_server" in readers(robot, "odom_nominal")
    first = robot.send(depot.EAST).get_result_async()
    wait_for_speed(robot)
    assert robot.drive(5 + 4j).arrived and abs(robot.position - (5 + 4j)) < 0.4
    assert first.result().status != GoalStatus.STATUS_SUCCEEDED

    goal = robot.send(depot.EAST)
    robot.graph.wait(lambda: robot.command[0] > 0.2 and robot.position.real > 6)
    goal.cancel_goal_async()
    cancelled_at = robot.position
    robot.graph.wait(lambda: not robot.command.any() and abs(robot.twist[0]) < 1e-3)
    assert abs(robot.position - cancelled_at) < 0.3


def test_the_stock_recoveries_run_with_their_own_values(start):
    robot = start(*LANES)
    robot.send(depot.INSIDE_A_WALL)
    robot.graph.wait(lambda: "spin completed successfully" in robot.launch.log())
    robot.graph.wait(lambda: robot.command[0] == pytest.approx(-0.15, abs=0.01) or on_humble())
    robot.graph.wait(lambda: "backup completed successfully" in robot.launch.log())
    assert robot.drive(4 + 4j).arrived


@needs_lanes
def test_a_trip_through_poses_is_shifted_and_never_turns_back(start):
    robot = start(*LANES)
    places = [10.5 + 4j, depot.BEYOND_THE_DOOR, depot.BESIDE_THE_PILLAR, 21 + 6j, depot.EAST]
    trip = robot.drive(*places)
    assert trip.arrived and "lanes shifts Nav2's plans" in robot.launch.log()
    assert max(np.abs(trip.positions - place).min() for place in places) < 0.7
    assert (np.maximum.accumulate(trip.positions.real) - trip.positions.real).max() < 0.2


@needs_lanes
def test_nav2_follows_the_plain_plan_while_lanes_hangs(start):
    robot = start(*LANES)
    lanes = int(re.search(r"\[lanes-\d+\]: process started with pid \[(\d+)", robot.launch.log())[1])
    os.kill(lanes, signal.SIGSTOP)
    try:
        assert robot.drive(4 + 4j).arrived
        assert robot.drive(5 + 4j, 7 + 4j).arrived
    finally:
        os.kill(lanes, signal.SIGCONT)


@needs_lanes
def test_lanes_warns_and_claims_nothing_when_a_goal_brings_its_own_tree(start):
    from ament_index_python.packages import get_package_share_path

    robot = start(*LANES)
    trees = get_package_share_path("nav2_bt_navigator") / "behavior_trees"
    robot.send(depot.EAST, tree=str(trees / "navigate_to_pose_w_replanning_and_recovery.xml"))
    robot.graph.wait(lambda: "lanes protects nothing" in robot.launch.log())
    assert "with the whole corridor" not in robot.launch.log()


@needs_lanes
def test_the_shipped_tree_still_serves_a_user_who_has_merged_it(start, tmp_path):
    def merge(parameters):
        shipped = yaml.safe_load((ROOT / "config/nav2/lanes.yaml").read_text())
        of(parameters, "bt_navigator").update(of(shipped, "bt_navigator"))

    robot = start(*LANES, with_parameters(tmp_path, merge))
    assert robot.drive(6 + 4j).arrived and "lanes shifts Nav2's plans" in robot.launch.log()


@pytest.mark.parametrize("composed", [False, True])
def test_ctrl_c_at_speed_stops_the_base(start, composed):
    robot = start(f"use_composition:={composed}")
    robot.send(depot.EAST)
    wait_for_speed(robot)
    # As a terminal does it, each process gets the signal at the same moment.
    for process in re.findall(r"process started with pid \[(\d+)", robot.launch.log()):
        os.kill(int(process), signal.SIGINT)
    robot.launch.send_signal(signal.SIGINT)
    robot.graph.processes.remove(robot.launch)  # Nav2 often ends with an error of its own
    robot.graph.wait(lambda: robot.launch.poll() is not None, timeout=90)
    assert not robot.command.any()


def test_pace_follows_a_speed_limit_and_says_what_is_left(start):
    from nav2_msgs.msg import SpeedLimit
    from std_msgs.msg import Float64

    robot = start()
    figures = robot.graph.listen(Float64, "/cmd_vel_injector/hit_probability")
    limits = robot.graph.publisher(SpeedLimit, "/speed_limit")
    at_full_speed = float(re.search(r"with this lag is (\S+)", robot.launch.log())[1])
    robot.send(depot.EAST)
    limit = SpeedLimit(percentage=True, speed_limit=70.0)
    robot.graph.wait(lambda: "is now" in robot.launch.log(), meanwhile=lambda: limits.publish(limit), every=2)
    logged = float(re.search(r"is now (\S+)", robot.launch.log())[1])
    assert at_full_speed + 0.1 < logged < 1
    robot.graph.wait(lambda: figures[-1].data == pytest.approx(logged, abs=0.06))


def test_a_slow_robot_gets_through_a_slowdown_zone(start, tmp_path):
    def slowed_near_walls(parameters):
        use_rpp(parameters)
        of(parameters, "velocity_smoother")["max_velocity"][0] = 0.22
        monitor = of(parameters, "collision_monitor")
        monitor["polygons"].append("Slow")
        monitor["Slow"] = {"type": "circle", "radius": 1.2, "action_type": "slowdown", "slowdown_ratio": 0.35}

    robot = start(with_parameters(tmp_path, slowed_near_walls), "lead:=6")
    trip = robot.drive(9.5 + 4j)
    log, in_corridor = robot.launch.log(), np.abs(trip.positions.real - 5.5) < 2
    speed = 4 / np.ptp(trip.times[in_corridor])
    print(f"\n{speed:.3f} m/s in the corridor")
    assert trip.arrived and "Failed to make progress" not in log
    assert speed == pytest.approx(0.35 * 0.22, rel=0.1)
    assert "something else slows the robot" in log
    assert not re.search("`lag` too low|odometry is frozen|odometry turns", log)


@needs_lanes
def test_the_shifted_path_goes_round_someone_as_soon_as_the_plan_does(start, tmp_path):
    from nav_msgs.msg import Path

    def points_of(path):
        return np.array([complex(pose.pose.position.x, pose.pose.position.y) for pose in path.poses])

    ends = [23 + 5.8j, 15 + 5.8j]
    robot = start(*LANES, with_parameters(tmp_path, use_rpp), start=ends[1])
    plans, followed = [], []  # each is a time and points on the map

    def note_plan(path):
        plans.append((time.monotonic(), points_of(path)))

    def note_followed(path):  # RPP tells it in the robot's frame
        followed.append((time.monotonic(), robot.position + points_of(path) * np.exp(1j * robot.heading)))

    robot.graph.node.create_subscription(Path, "/plan", note_plan, 10)
    robot.graph.node.create_subscription(Path, "/received_global_plan", note_followed, 10)
    touching = depot.PERSON + 0.22
    for goal in 3 * ends:
        handle = robot.send(goal)
        robot.graph.wait(lambda goal=goal: abs(robot.position - goal) < 6)
        # Onto the line that the robot is about to drive.
        ahead = followed[-1][1][-1] - robot.position
        robot.people = [person := robot.position + 2.2 * ahead / abs(ahead)]
        plans.clear()
        trip = robot.finish(handle)
        robot.people = []
        detour_time = next(when for when, points in plans[1:] if np.abs(points - person).min() > touching + 0.1)
        path_gap = min(np.abs(points - person).min() for when, points in followed if when > detour_time + 0.4)
        body_gap = np.abs(trip.positions - person).min()
        print(f"\nfrom the person's centre: the path {path_gap:.2f} m, the robot {body_gap:.2f} m")
        assert trip.arrived and min(path_gap, body_gap) > touching
    assert not re.search("left unchanged|no footprint", robot.launch.log())


@needs_lanes
def test_pace_and_lanes_rest_in_a_zone_and_the_table_changes_on_the_way(start, tmp_path):
    from nav_msgs.msg import GridCells
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from visualization_msgs.msg import MarkerArray

    (tmp_path / "zones.yaml").write_text("zones: {crossing: [[17, 4.5], [21, 4.5], [21, 7.8], [17, 7.8]]}")
    ends = [23.5 + 5.8j, 14.5 + 5.8j]
    robot = start(*LANES, "rest_zones:=zones.yaml", with_parameters(tmp_path, use_rpp), start=ends[1])
    latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    drawn = robot.graph.listen(MarkerArray, "/rest_zones", latched)
    exposed = robot.graph.listen(GridCells, "/exposed_route")
    trips = [robot.drive(goal) for goal in ends]
    handle = robot.send(ends[0])
    robot.graph.wait(lambda: robot.position.real > 15.2)
    assert robot.graph.set_parameter("/cmd_vel_injector", "pace_table", "husky_pace").successful
    trips.append(robot.finish(handle))

    for trip in trips:
        inside = np.abs(trip.positions.real - 19) < 2
        speed, aside = 4 / np.ptp(trip.times[inside]), np.ptp(trip.positions[inside].imag)
        print(
            f"\nin the zone: {speed:.3f} m/s, within {aside:.2f} m of a line; the trip took {np.ptp(trip.times):.0f} s"
        )
        assert trip.arrived and speed == pytest.approx(0.5, abs=0.02) and aside < 0.15
    assert {17, 18, 19, 20, 21} <= {round(cell.x) for cell in exposed[0].cells}
    assert {message.markers[0].ns for message in drawn} == {"cmd_vel_injector", "lanes"}
    assert "pace: 0 to 1 m/s" in robot.launch.log()
    assert not re.search("place among the rest zones|came too late", robot.launch.log())


def test_a_behaviour_that_drives_forwards_is_not_paced(start):
    from nav2_msgs.action import DriveOnHeading
    from rclpy.action import ActionClient

    robot = start()
    client, goal = ActionClient(robot.graph.node, DriveOnHeading, "/drive_on_heading"), DriveOnHeading.Goal(speed=0.4)
    goal.target.x, goal.time_allowance.sec = 5.0, 60
    robot.graph.wait(client.server_is_ready)
    accepted = client.send_goal_async(goal)
    robot.graph.wait(accepted.done)
    trip = robot.finish(accepted.result())
    client.destroy()
    under_way = np.abs(trip.positions.real - 4) < 2
    assert trip.arrived and 4 / np.ptp(trip.times[under_way]) == pytest.approx(0.4, abs=0.01)


# It does what makers' files do: it fixes the namespace and the parameters, and remaps the odometry.
MAKERS_FILE = """
<launch>
  <group>
    <push-ros-namespace namespace="rover"/>
    <set_remap from="/rover/odom" to="/rover/platform/odom"/>
    <let name="namespace" value="rover"/>
    <let name="params_file" value="{parameters}"/>
    <include file="$(find-pkg-share nav2_bringup)/launch/localization_launch.py"/>
    <include file="$(find-pkg-share nav2_bringup)/launch/navigation_launch.py"/>
  </group>
</launch>
"""


@pytest.mark.parametrize("words", [[], ["params:=husky", f"stamped:={stamped_by_default()}"]], ids=["bare", "husky"])
def test_a_makers_launch_file_needs_no_arguments_of_ours(start, tmp_path, words):
    def slower(parameters):
        of(parameters, "velocity_smoother")["max_velocity"][0] = 0.25

    parameters = with_parameters(tmp_path, slower).partition(":=")[2]
    (tmp_path / "maker.launch.xml").write_text(MAKERS_FILE.format(parameters=parameters))
    robot = start("nav2:=maker.launch.xml", *LANES, *words, namespace="rover", odom="platform/odom")
    assert "Nav2 commands up to 0.25 m/s (velocity_smoother's max_velocity)" in robot.launch.log()
    assert "controller_server" in readers(robot, "odom_nominal") - readers(robot, "platform/odom")
    assert "cmd_vel_injector" in readers(robot, "platform/odom")
    assert robot.drive(5 + 4j).arrived
    assert on_humble() or "lanes shifts Nav2's plans" in robot.launch.log()


PUSHING_FILE = """
<launch>
  <push-ros-namespace namespace="$(var namespace)"/>
  <include file="$(find-pkg-share nav2_bringup)/launch/bringup_launch.py"/>
</launch>
"""


@pytest.mark.parametrize("file", ["nav2_bringup/navigation_launch.py", "pushing.launch.xml"])
def test_nav2_goes_into_the_namespace_exactly_once(colcon_install, graph, tmp_path, file):
    (tmp_path / "pushing.launch.xml").write_text(PUSHING_FILE)
    words = [f"nav2:={file}", f"namespace:={graph.namespace.strip('/')}"]
    graph.launch(sourced(colcon_install, *README_LINE, *words))
    expected = {(name, graph.namespace) for name in ("controller_server", "cmd_vel_injector")}
    graph.wait(lambda: expected <= set(graph.node.get_node_names_and_namespaces()))


@pytest.mark.parametrize("composed", [False, True])
def test_a_refusal_starts_no_process(colcon_install, composed):
    words = sourced(colcon_install, *README_LINE, "mean_speed:=0.7", f"use_composition:={composed}")
    done = subprocess.run(words, capture_output=True, text=True, timeout=100)
    assert done.returncode and "between the least and the top speed" in done.stdout
    assert "process started" not in done.stdout
