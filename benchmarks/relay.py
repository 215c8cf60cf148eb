"""The baseline: the least that an rclpy node can do with a command."""

import contextlib

import rclpy
from geometry_msgs.msg import AccelStamped

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("relay")
    output = node.create_publisher(AccelStamped, "cmd_accel_perturbed", 50)
    node.create_subscription(AccelStamped, "cmd_accel", output.publish, 50)
    with contextlib.suppress(KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
        rclpy.spin(node)
