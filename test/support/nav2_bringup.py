"""A robot in the depot that the real `nav2_bringup` drives in real time: a kinematic base with a lidar.

Like a TurtleBot3, the base keeps its last command for ever.
"""

import cmath
import importlib.util
import math
import os
import re
import shutil
import time
from dataclasses import dataclass

import depot
import numpy as np
import yaml

LAG, STEP, SCAN_INTERVAL = 0.1, 0.025, 0.2
RAYS = np.linspace(-math.pi, math.pi, 240, endpoint=False)
RPP = {"plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"}


def installed():
    if not (importlib.util.find_spec("nav2_msgs") and shutil.which("ros2") and "AMENT_PREFIX_PATH" in os.environ):
        return False
    from ament_index_python.packages import get_packages_with_prefixes

    return "nav2_bringup" in get_packages_with_prefixes()


def stock_parameters():
    from ament_index_python.packages import get_package_share_path

    return yaml.safe_load((get_package_share_path("nav2_bringup") / "params/nav2_params.yaml").read_text())


@dataclass
class Trip:
    arrived: bool
    times: np.ndarray
    positions: np.ndarray
    headings: np.ndarray


class Robot:
    """The base in `namespace`, and the operator who gives Nav2 its goals. It runs while the `graph` waits."""

    def __init__(self, graph, namespace="", odom="odom", start=depot.WEST):
        from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
        from nav_msgs.msg import Odometry
        from sensor_msgs.msg import LaserScan
        from tf2_msgs.msg import TFMessage

        from unpredictable_ros.deploy.nav2.wiring import stamped_by_default

        self.graph, self.namespace, node = graph, namespace, graph.node
        self.position, self.heading, self._moved = start, 0.0, time.monotonic()
        # Where the lidar sees someone who is not on the map.
        self.people = []
        # Each is a speed and a turn rate.
        self.twist, self.command = np.zeros(2), np.zeros(2)
        self.track, self._clients = [], {}
        self._odometry = node.create_publisher(Odometry, self.topic(odom), 10)
        self._transforms = node.create_publisher(TFMessage, self.topic("tf"), 50)
        # Jazzy's stock costmaps read /scan in any namespace.
        self._scans = [node.create_publisher(LaserScan, topic, 5) for topic in {"/scan", self.topic("scan")}]
        self._first_pose = node.create_publisher(PoseWithCovarianceStamped, self.topic("initialpose"), 1)
        node.create_subscription(TwistStamped if stamped_by_default() else Twist, self.topic("cmd_vel"), self._obey, 10)
        node.create_timer(STEP, self._report)
        node.create_timer(SCAN_INTERVAL, self._scan)
        depot.save_map(graph.folder)

    def topic(self, name):
        return f"/{self.namespace}/{name}" if self.namespace else f"/{name}"

    def _obey(self, message):
        self._move()
        twist = getattr(message, "twist", message)
        self.command = np.array([twist.linear.x, twist.angular.z])

    def _move(self):
        now = time.monotonic()
        passed, self._moved = now - self._moved, now
        error, left = self.twist - self.command, math.exp(-passed / LAG)
        distance, turn = (self.command * passed + error * LAG * (1 - left)).tolist()
        self.position += cmath.rect(distance, self.heading + turn / 2)
        self.heading += turn
        self.twist = self.command + error * left

    def _place(self, pose):
        pose.position.x, pose.position.y = self.position.real, self.position.imag
        pose.orientation.z, pose.orientation.w = math.sin(self.heading / 2), math.cos(self.heading / 2)

    def _report(self):
        from geometry_msgs.msg import TransformStamped
        from nav_msgs.msg import Odometry
        from tf2_msgs.msg import TFMessage

        self._move()
        self.track.append((self._moved, self.position, self.heading))
        message = Odometry(child_frame_id="base_footprint")
        message.header.frame_id, message.header.stamp = "odom", self.graph.node.get_clock().now().to_msg()
        message.twist.twist.linear.x, message.twist.twist.angular.z = self.twist.tolist()
        self._place(message.pose.pose)
        footprint = TransformStamped(header=message.header, child_frame_id="base_footprint")
        footprint.transform.translation.x, footprint.transform.translation.y = self.position.real, self.position.imag
        footprint.transform.rotation = message.pose.pose.orientation
        body = TransformStamped(child_frame_id="base_link")
        body.header.frame_id, body.header.stamp = "base_footprint", message.header.stamp
        body.transform.translation.z = 0.2
        self._odometry.publish(message)
        self._transforms.publish(TFMessage(transforms=[footprint, body]))

    def _scan(self):
        from sensor_msgs.msg import LaserScan

        self._report()
        scan = LaserScan(angle_min=RAYS[0], angle_max=RAYS[-1], angle_increment=RAYS[1] - RAYS[0], range_max=30.0)
        scan.header.frame_id, scan.header.stamp = "base_link", self.graph.node.get_clock().now().to_msg()
        scan.ranges = depot.ranges(self.position, self.heading + RAYS, self.people).tolist()
        for publisher in self._scans:
            publisher.publish(scan)

    def wait_for_nav2(self, launch):
        """Tells AMCL where the robot is, until the navigation's lifecycle manager is done."""
        from geometry_msgs.msg import PoseWithCovarianceStamped

        def localise():
            message = PoseWithCovarianceStamped()
            message.header.frame_id = "map"
            self._place(message.pose.pose)
            self._first_pose.publish(message)

        def active():
            return re.search("lifecycle_manager_navigation.*Managed nodes are active", launch.log())

        self.graph.wait(active, "Nav2", meanwhile=localise, every=0.5, timeout=120)

    def _answer(self, future, timeout=40):
        self.graph.wait(future.done, "Nav2's answer", timeout=timeout)
        return future.result()

    def send(self, *places, tree=""):
        """Starts `NavigateToPose`, or with several places `NavigateThroughPoses`. Returns the goal's handle."""
        from geometry_msgs.msg import PoseStamped
        from nav2_msgs.action import NavigateThroughPoses, NavigateToPose
        from rclpy.action import ActionClient

        poses = [PoseStamped() for _ in places]
        for pose, place in zip(poses, places, strict=True):
            pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = "map", place.real, place.imag
            if place.real < self.position.real:
                pose.pose.orientation.z, pose.pose.orientation.w = 1.0, 0.0
        if len(poses) == 1:
            kind, name, goal = NavigateToPose, "navigate_to_pose", NavigateToPose.Goal(pose=poses[0])
        else:
            kind, name, goal = NavigateThroughPoses, "navigate_through_poses", NavigateThroughPoses.Goal()
            getattr(goal.poses, "goals", goal.poses).extend(poses)  # Kilted wraps the list
        goal.behavior_tree = tree
        if name not in self._clients:
            self._clients[name] = ActionClient(self.graph.node, kind, self.topic(name))
            self.graph.wait(self._clients[name].server_is_ready, name)
        self.track = []
        return self._answer(self._clients[name].send_goal_async(goal))

    def finish(self, handle):
        from action_msgs.msg import GoalStatus

        status = self._answer(handle.get_result_async(), timeout=300).status
        times, positions, headings = np.array(self.track).T
        return Trip(status == GoalStatus.STATUS_SUCCEEDED, times.real, positions, headings.real)

    def drive(self, *places):
        return self.finish(self.send(*places))

    def close(self):
        for client in self._clients.values():
            client.destroy()
