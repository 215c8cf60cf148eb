"""Real Nav2 (controller server and velocity smoother), our nodes, and a kinematic base, in real time.

Nav2's parameters are its stock ones, but for a top speed of 1 m/s and the lines that we ship.
"""

import cmath
import importlib.util
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import yaml
from workspace import ROOT

LAG, STEP, SPACING = 0.05, 0.025, 0.05
PROGRAMS = {"controller_server": "nav2_controller", "velocity_smoother": "nav2_velocity_smoother"}
# The values that Nav2's documentation gives for DWB, at our speed.
DWB = {
    "plugin": "dwb_core::DWBLocalPlanner",
    **{"max_vel_x": 1.0, "max_speed_xy": 1.0, "max_vel_theta": 1.0, "vx_samples": 20, "vtheta_samples": 20},
    **{"acc_lim_x": 2.5, "decel_lim_x": -2.5, "acc_lim_theta": 3.2, "decel_lim_theta": -3.2},
    "critics": ["RotateToGoal", "Oscillation", "BaseObstacle", "GoalAlign", "PathAlign", "PathDist", "GoalDist"],
    **{"BaseObstacle.scale": 0.02, "RotateToGoal.scale": 32.0, "RotateToGoal.slowing_factor": 5.0},
    **{"PathAlign.scale": 32.0, "PathDist.scale": 32.0, "GoalAlign.scale": 24.0, "GoalDist.scale": 24.0},
    **{"PathAlign.forward_point_distance": 0.1, "GoalAlign.forward_point_distance": 0.1},
}
# With its stock gamma or prune_distance, MPPI levels off below 0.7 m/s.
FASTER_MPPI = {"gamma": 0.003, "prune_distance": 3.2}
RPP = {"plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController", "desired_linear_vel": 1.0}


def installed():
    if not (importlib.util.find_spec("nav2_msgs") and "AMENT_PREFIX_PATH" in os.environ):
        return False
    from ament_index_python.packages import get_packages_with_prefixes

    return {"nav2_bringup", *PROGRAMS.values()} <= get_packages_with_prefixes().keys()


def route(length):
    """Three straights, joined by a left and a right bend of radius 2 m."""
    along = np.arange(0, length, SPACING)
    heading = np.clip((along - length / 4) / 2, 0, math.pi / 2) - np.clip((along - 0.6 * length) / 2, 0, math.pi / 2)
    return np.cumsum(SPACING * np.exp(1j * heading))


@dataclass
class Plan:
    """`injector` has the parameters of `cmd_vel_injector`. With `hidden`, Nav2 has the lines that we ship."""

    controller: str
    injector: dict
    length: float = 28.0
    hidden: bool = True
    top_speed: float = 1.0
    follow_path: dict = field(default_factory=dict)
    lanes: dict | None = None  # the parameters of `lanes`, if it is to shift each plan


@dataclass
class Trip:
    plan: Plan
    arrived: bool
    times: np.ndarray
    positions: np.ndarray
    headings: np.ndarray
    commands: np.ndarray  # time, then speed and turn rate as Nav2 asked, then as sent
    log: str

    @property
    def mean_speed(self):
        """Without the start and the final approach."""
        covered = np.append(0, np.cumsum(np.abs(np.diff(self.positions))))
        first, last = np.searchsorted(covered, [0.5, covered[-1] - 2.0])
        return (covered[last] - covered[first]) / (self.times[last] - self.times[first])

    @property
    def off_path(self):
        path = route(self.plan.length)
        fine = np.interp(np.arange(0, len(path) - 1, 0.2), np.arange(len(path)), path)
        return float(np.abs(self.positions[::4, None] - np.append(0, fine)).min(axis=1).max())


def nav2_parameters(plan):
    from ament_index_python.packages import get_package_share_path

    stock = yaml.safe_load((get_package_share_path("nav2_bringup") / "params/nav2_params.yaml").read_text())
    server, smoother = (stock[name]["ros__parameters"] for name in PROGRAMS)
    speed = plan.top_speed
    controllers = {
        "mppi": server["FollowPath"] | {"vx_max": speed, **(FASTER_MPPI if speed > 0.6 else {})},
        "dwb": DWB | {"max_vel_x": speed, "max_speed_xy": speed},
        "rpp": RPP | {"desired_linear_vel": speed},
    }
    server["FollowPath"] = controllers[plan.controller] | plan.follow_path
    smoother["max_velocity"][0] = speed
    # At 1 m/s the controllers look beyond the stock 3 m.
    stock["local_costmap"]["local_costmap"]["ros__parameters"] |= {"width": 7, "height": 7}
    if plan.hidden:
        for name, lines in yaml.safe_load((ROOT / "config/nav2/odom_nominal.yaml").read_text()).items():
            stock[name]["ros__parameters"] |= lines["ros__parameters"]
    return {name: stock[name] for name in (*PROGRAMS, "local_costmap")}


class Robot:
    """The base, and the client that sends Nav2 along the route."""

    def __init__(self, processes):
        import rclpy
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry
        from rclpy.executors import SingleThreadedExecutor
        from tf2_msgs.msg import TFMessage

        self.processes, self.node = processes, rclpy.create_node("base", start_parameter_services=False)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.position, self.heading, self.twist, self.last = 0j, 0.0, np.zeros(2), time.monotonic()
        self.asked = self.sent = (0.0, 0.0)
        self.track, self.commands = [], []
        self.odometry, self.tf = (
            self.node.create_publisher(Odometry, "odom", 10),
            self.node.create_publisher(TFMessage, "tf", 50),
        )
        self.node.create_subscription(Twist, "cmd_vel", self._command, 10)
        self.node.create_subscription(Twist, "cmd_vel_smoothed", self._ask, 10)
        self.node.create_timer(STEP, self._report)

    def _ask(self, message):
        self.asked = message.linear.x, message.angular.z

    def _command(self, message):
        self._move()
        self.sent = message.linear.x, message.angular.z
        self.commands.append((self.last, *self.asked, *self.sent))

    def _move(self):
        passed, self.last = time.monotonic() - self.last, time.monotonic()
        error, left = self.twist - self.sent, math.exp(-passed / LAG)
        distance, turn = np.multiply(self.sent, passed) + error * LAG * (1 - left)
        self.position += cmath.rect(distance, self.heading + turn / 2)
        self.heading, self.twist = self.heading + turn, self.sent + error * left

    def _report(self):
        from geometry_msgs.msg import TransformStamped
        from nav_msgs.msg import Odometry
        from tf2_msgs.msg import TFMessage

        self._move()
        self.track.append((self.last, self.position, self.heading))
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id, message.header.stamp = "odom", self.node.get_clock().now().to_msg()
        message.twist.twist.linear.x, message.twist.twist.angular.z = self.twist.tolist()
        pose, link = message.pose.pose, TransformStamped(header=message.header, child_frame_id="base_link")
        shift = link.transform.translation
        pose.position.x, pose.position.y = shift.x, shift.y = self.position.real, self.position.imag
        pose.orientation.z, pose.orientation.w = math.sin(self.heading / 2), math.cos(self.heading / 2)
        link.transform.rotation = pose.orientation
        self.odometry.publish(message)
        self.tf.publish(TFMessage(transforms=[link]))

    def wait(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            assert all(process.poll() is None for process in self.processes), "a process ended"
            self.executor.spin_once(0.05)
        return condition()

    def result(self, future):
        assert self.wait(future.done), "no answer"
        return future.result()

    def activate(self):
        from diagnostic_msgs.msg import DiagnosticArray
        from lifecycle_msgs.msg import Transition
        from lifecycle_msgs.srv import ChangeState, GetState

        for program in PROGRAMS:
            change = self.node.create_client(ChangeState, f"{program}/change_state")
            ask = self.node.create_client(GetState, f"{program}/get_state")
            assert self.wait(change.service_is_ready)
            # A reply is lost until the server has discovered us.
            assert any(self.wait(ask.call_async(GetState.Request()).done, 1) for _ in range(60))
            for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
                assert self.result(change.call_async(ChangeState.Request(transition=Transition(id=step)))).success
            self.node.destroy_client(change), self.node.destroy_client(ask)
        # The injector has its topics before it has worked out its figures, and reports only once it runs.
        reporters = set()
        reports = self.node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda array: reporters.update(each.name for each in array.status), 10
        )
        assert self.wait(lambda: any("cmd_vel_injector" in name for name in reporters))
        self.node.destroy_subscription(reports)

    def _client(self, kind, name):
        from rclpy.action import ActionClient

        client = ActionClient(self.node, kind, name)
        assert self.wait(client.server_is_ready)
        return client

    def _publish_open_ground(self):
        from nav2_msgs.srv import GetCostmap
        from nav_msgs.msg import OccupancyGrid
        from rclpy.qos import DurabilityPolicy, QoSProfile

        grid = OccupancyGrid(data=[0] * 80 * 80)
        grid.header.frame_id, grid.info.resolution, grid.info.width, grid.info.height = "odom", 0.5, 80, 80
        grid.info.origin.position.x = grid.info.origin.position.y = -5.0
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publisher = self.node.create_publisher(OccupancyGrid, "global_costmap/costmap", latched)
        self.node.create_timer(0.5, lambda: publisher.publish(grid))

        def serve(_, reply):
            reply.map.data, about = [0] * 80 * 80, reply.map.metadata
            about.resolution, about.size_x, about.size_y, about.origin = 0.5, 80, 80, grid.info.origin
            return reply

        self.node.create_service(GetCostmap, "global_costmap/get_costmap", serve)

    def follow(self, path, seconds, shifted):
        """As the behaviour tree does. If `shifted`, it plans anew from the robot each second, and asks `lanes`."""
        from action_msgs.msg import GoalStatus
        from nav2_msgs import action

        follower = self._client(action.FollowPath, "follow_path")
        if shifted:
            shifter = self._client(action.SmoothPath, "shift_path")
            self._publish_open_ground()
        self.wait(lambda: False, 1.5)  # for the servers to discover the clients
        self.track, self.commands, deadline = [], [], time.monotonic() + seconds
        while time.monotonic() < deadline:
            ahead = path[np.abs(path - self.position).argmin() :]
            # A planner leads from the robot back to the best route within a few metres.
            plan = path_message(ahead + (self.position - ahead[0]) * np.linspace(1, 0, len(ahead)) ** (len(ahead) / 40))
            if shifted:
                asked = self.result(shifter.send_goal_async(action.SmoothPath.Goal(path=plan)))
                plan = self.result(asked.get_result_async()).result.path
            goal = action.FollowPath.Goal(path=plan, controller_id="FollowPath")
            ending = self.result(follower.send_goal_async(goal)).get_result_async()
            if self.wait(ending.done, 1.0 if shifted and len(ahead) > 20 else seconds):
                return ending.result().status == GoalStatus.STATUS_SUCCEEDED
        return False


def path_message(points):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Path as PathMessage

    message = PathMessage()
    message.header.frame_id = "odom"
    for point, heading in zip(points.tolist(), np.angle(np.gradient(points)).tolist(), strict=True):
        message.poses.append(pose := PoseStamped(header=message.header))
        pose.pose.position.x, pose.pose.position.y = point.real, point.imag
        pose.pose.orientation.z, pose.pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return message


def _start(plan, folder, log):
    from ament_index_python.packages import get_package_prefix

    injector = {"stamped": False, "lag": LAG, **plan.injector}
    ours = {"cmd_vel_injector": {"ros__parameters": injector}, "lanes": {"ros__parameters": plan.lanes or {"seed": -1}}}
    (file := folder / "parameters.yaml").write_text(yaml.safe_dump(nav2_parameters(plan) | ours))
    script = "import sys; from unpredictable_ros.nodes.base.entry import {} as main; sys.exit(main())"
    starts = [([sys.executable, "-c", script.format("cmd_vel_injector")], "cmd_vel_nominal:=cmd_vel_smoothed")]
    if plan.lanes is not None:
        starts.append(([sys.executable, "-c", script.format("lanes")], "__node:=lanes"))
    starts += [
        ([f"{get_package_prefix(package)}/lib/{package}/{name}"], "cmd_vel:=cmd_vel_nav")
        for name, package in PROGRAMS.items()
    ]
    return [
        subprocess.Popen([*words, "--ros-args", "--params-file", file, "-r", rule], stdout=log, stderr=log)
        for words, rule in starts
    ]


def drive(plan, domain):
    import rclpy

    with tempfile.TemporaryDirectory() as name, open(Path(name, "log"), "w") as log:
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_LOG_DIR=name, OPENBLAS_NUM_THREADS="1")
        processes = _start(plan, Path(name), log)
        rclpy.init()
        try:
            robot = Robot(processes)
            robot.activate()
            arrived = robot.follow(route(plan.length), 4 * plan.length, plan.lanes is not None)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{Path(log.name).read_text()}") from error
        finally:
            for process in processes:
                process.send_signal(signal.SIGINT)
            for process in processes:
                try:
                    process.wait(10)
                except subprocess.TimeoutExpired:
                    process.kill()
            rclpy.try_shutdown()
        times, positions, headings = np.array(robot.track).T
        return Trip(
            plan, arrived, times.real, positions, headings.real, np.array(robot.commands), Path(log.name).read_text()
        )


def drive_all(plans, at_once):
    """Each in a process and a ROS domain of its own."""
    with ProcessPoolExecutor(at_once, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(drive, plans, (20 + number % 70 for number in range(len(plans)))))
