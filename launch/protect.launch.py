"""`cmd_vel_injector` between a robot's commands and its base."""

from unpredictable_ros.deploy.protect_launch import protection_launch


def generate_launch_description():
    return protection_launch()
