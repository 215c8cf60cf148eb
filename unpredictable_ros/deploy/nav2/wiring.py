"""Where `cmd_vel_injector` goes in Nav2's chain of commands: right behind the velocity smoother."""

import os
from collections.abc import Mapping

from ..confinement import on_humble

NOMINAL_ODOMETRY = "odom_nominal"
# Whatever plans from the measured twist would feed our change back.
ODOMETRY_READERS = ("controller_server", "velocity_smoother")


def _release() -> str:
    return os.environ.get("ROS_DISTRO", "")


def smoother_output() -> str:
    """In nav2_bringup. Humble remaps it to the base's topic; later releases have the collision monitor read it."""
    return "cmd_vel" if on_humble() else "cmd_vel_smoothed"


def stamped_by_default() -> bool:
    return _release() not in ("humble", "iron", "jazzy")


def leaves_namespace_to_caller(launch_file: str) -> bool:
    """Whether this file of nav2_bringup uses `namespace` only to find its parameters, and not for its nodes."""
    return launch_file == "navigation_launch.py" and _release() in ("humble", "iron", "jazzy", "kilted")


def command_remappings(nominal: str) -> dict[str, str]:
    """Rules that send all of Nav2's commands to the injector's `nominal` topic. Each is for one node."""
    return {
        "velocity_smoother:cmd_vel_smoothed": nominal,
        # As Jazzy does. On Humble the recoveries would otherwise share the base's topic with the injector.
        "behavior_server:cmd_vel": "cmd_vel_nav",
    }


def odometry_remappings(topics: Mapping[str, str]) -> dict[str, str]:
    """Rules that give each node the injector's odometry, in place of the topic that it reads."""
    return {f"{node}:{topic}": NOMINAL_ODOMETRY for node, topic in topics.items()}
