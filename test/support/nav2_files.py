"""Small parameter files and behaviour trees in Nav2's formats."""

import yaml

from unpredictable_ros.deploy.nav2.facts import read_facts
from unpredictable_ros.deploy.nav2.parameters import ParameterFile

MPPI = {"plugin": "nav2_mppi_controller::MPPIController"}
RPP = {"plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"}
DWB = {"plugin": "dwb_core::DWBLocalPlanner"}
SHIM = {"plugin": "nav2_rotation_shim_controller::RotationShimController"}


def parameter_file(folder, namespace="", **nodes):
    """Each keyword is a node's name, and holds its parameters."""
    sections = {node: {"ros__parameters": values} for node, values in {"controller_server": {}, **nodes}.items()}
    (path := folder / "nav2.yaml").write_text(yaml.safe_dump(sections))
    return ParameterFile(path, namespace)


def facts_of(file, namespace=""):
    return read_facts(file, namespace, lambda _, topic: topic)


def driving_at(folder, speed, server=(), **smoother):
    """The facts of a Nav2 whose MPPI commands `speed`."""
    file = parameter_file(
        folder,
        controller_server={"FollowPath": MPPI | {"vx_max": speed}, **dict(server)},
        velocity_smoother={"max_velocity": [speed, 0.0, 2.0], "min_velocity": [-speed, 0.0, -2.0], **smoother},
    )
    return facts_of(file)


def tree(body, head=""):
    return f'<root BTCPP_format="4">{head}<BehaviorTree ID="Patrol">{body}</BehaviorTree></root>'
