"""What `protect.launch.py` starts: the injector, lanes if it is asked for, and Nav2 with both wired in."""

from functools import partial

from launch import Action, LaunchDescription
from launch.logging import get_logger

from ..core.files import locate
from .launch_actions import brake_if_killed, described, end_process, node_action, private_folder
from .nav2.facts import Nav2Facts
from .nav2.include import WiredNav2, Wiring, find_launch_file
from .parameter_file import copy_parameters
from .protect_arguments import ProtectArguments
from .protection import beside_nav2, brake_for, lanes_corridor, lanes_node, protecting_node


def _our_nodes(given: ProtectArguments, nav2: Nav2Facts | None) -> list[Action]:
    given, log, folder = beside_nav2(given, nav2), get_logger("protect"), private_folder()
    node = protecting_node(given, folder, log.info, nav2=nav2, warn=log.warning)
    lanes = [lanes_node(given, node)] if given.lanes else []
    files = []
    if given.params:
        source = locate(given.params, "robot")
        copy = private_folder() / source.name  # the node's warnings name the file
        copy_parameters(source, copy, node.parameters)
        files.append(str(copy))
    injector = node_action(node, folder, files, brake_if_killed(brake_for(node, given), folder))
    return [injector, *(node_action(each, folder, ending=end_process(injector)) for each in lanes)]


def _start(given: ProtectArguments) -> list[Action]:
    if not given.nav2:
        return _our_nodes(given, None)
    wiring = Wiring(
        namespace=given.namespace,
        cmd_vel_nominal=given.topics["cmd_vel_nominal"],
        odom=given.topics["odom"],
        lanes_corridor=lanes_corridor(given) if given.lanes else None,
    )
    return WiredNav2(find_launch_file(given.nav2), wiring, partial(_our_nodes, given)).actions()


def protection_launch() -> LaunchDescription:
    return described(ProtectArguments(), _start)
