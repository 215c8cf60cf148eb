"""A scenario as a plain list of nodes, which the launch files and `unpredictable run` both start."""

import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..control.drive import DriveSettings
from ..control.lqr import LqrSettings
from ..core.errors import UnpredictableError
from ..core.files import write_json
from ..core.points import Points, from_above, in_plane
from ..core.settings import Parameters, changed, fields, suggestion
from ..noise.randomness import derive_seed
from ..safety.acceleration import SpaceLimits
from ..scenario.base import PlantSettings
from ..scenario.file import scenario_to_document, table_names
from ..scenario.flight import WHAT_FLIES
from ..scenario.scenario import Scenario
from ..sim.breaches import try_constraints
from ..sim.linear import ClosedLoop
from .node_spec import NodeSpec

MAX_ROS_ROBOTS = 50


def _flat(points: Points) -> list[float]:
    coordinates = np.stack([points.real, points.imag], axis=-1) if in_plane(points) else points
    return [float(value) for value in coordinates.ravel()]


def _axes(scenario: Scenario) -> Parameters:
    return {"axes": 3} if scenario.model else {}


def _model(scenario: Scenario, folder: Path) -> Parameters:
    return {"model": str(folder / "model.json")} if scenario.model else {}


def _check_runs_over_ros(scenario: Scenario) -> None:
    if scenario.model and not scenario.flies:
        raise UnpredictableError(f"this model runs only in 'unpredictable simulate'; over ROS, nodes need {WHAT_FLIES}")
    if len(scenario.robots) > MAX_ROS_ROBOTS:
        raise UnpredictableError(f"at most {MAX_ROS_ROBOTS} robots run over ROS; use 'unpredictable simulate'")
    try_constraints(scenario)


def _part(settings: object, kind: type) -> Parameters:
    """The values of `settings` that belong to its base class `kind`."""
    return {name: value for name, value in changed(settings).items() if name in fields(kind)}


def save_files(scenario: Scenario, folder: Path) -> None:
    """What the nodes read."""
    _check_runs_over_ros(scenario)
    if scenario.model:
        write_json(folder / "model.json", scenario.model.to_document())
    for table, name in table_names(scenario).items():
        table.save(folder / f"{name}.json")
    write_json(folder / "scenario.json", scenario_to_document(scenario))


@lru_cache(maxsize=1)  # asked for every robot of a scenario
def _deviation(scenario: Scenario) -> float:
    """The leader's predicted RMS distance from its route, or 0 if it follows none."""
    if not scenario.pinned:
        return 0.0
    loop = ClosedLoop(scenario)
    return math.sqrt(loop.limit(loop.leader_error()))


def _controller(scenario: Scenario, index: int, folder: Path, lockstep: bool) -> NodeSpec:
    name, period = scenario.names[index], scenario.run.period
    # Long enough that the noise alone hardly ever makes the route wait. In lockstep nothing holds a robot up.
    leash = 0.0 if lockstep else max(1.0, 3 * _deviation(scenario))
    parameters: Parameters = {"period": period, "leash": leash, **changed(scenario.controller)}
    parameters |= _model(scenario, folder)
    route = changed(scenario.route_of(index), "route.")
    if isinstance(scenario.controller, LqrSettings):
        if scenario.constrained:
            parameters["tables"] = [str(folder / f"{table}.json") for table in table_names(scenario).values()]
            if scenario.base:
                parameters["base_lag"] = scenario.base.lag
        return NodeSpec("lqr_controller", name, parameters | route)
    parameters |= {"gain": list(scenario.law.gain), "leader": index == scenario.leader}
    parameters["neighbour_timeout"] = max(scenario.controller.neighbour_timeout, 2.5 * period)
    if heard := [scenario.names.index(other) for other in scenario.robots[index].hears]:
        parameters["neighbours"] = [scenario.names[other] for other in heard]
        parameters["neighbour_offsets"] = _flat(scenario.offsets[heard] - scenario.offsets[index])
    return NodeSpec("formation_controller", name, parameters | (route if index == scenario.leader else {}))


def _attacker(scenario: Scenario, index: int, folder: Path) -> NodeSpec:
    """It scores the robot's centre."""
    parameters = changed(scenario.attacker) | {"scenario": str(folder / "scenario.json")}
    parameters["steered_point"] = scenario.look_ahead
    if scenario.pinned and not scenario.model:
        parameters |= changed(scenario.route_of(index), "route.")
    return NodeSpec("attacker_predictor", scenario.names[index], parameters)


def robot_nodes(
    scenario: Scenario, index: int, folder: Path, seed: int | None = None, *, lockstep: bool = False
) -> list[NodeSpec]:
    """One robot's nodes, with its attacker last."""
    timing: Parameters = {"period": scenario.run.period, "command_timeout": max(0.5, 2.5 * scenario.run.period)}
    table = folder / f"{table_names(scenario)[scenario.tables[index]]}.json"
    injector: Parameters = {"table": str(table), "enabled": bool(scenario.noisy[index]), **timing}
    if (own_seed := derive_seed(seed, index)) is not None:
        injector["seed"] = own_seed
    if scenario.limits:
        injector |= changed(scenario.limits)
        if scenario.limits.min_distance:
            injector["others"] = scenario.names[:index] + scenario.names[index + 1 :]
    name = scenario.names[index]
    nodes = [_controller(scenario, index, folder, lockstep), NodeSpec("noise_injector", name, injector)]
    if scenario.base:
        adapter = _part(scenario.base, DriveSettings) | timing | {"lag": scenario.base.lag}
        nodes.append(NodeSpec("drive_adapter", name, adapter))
    nodes = [*(node.adding(look_ahead=scenario.look_ahead) for node in nodes), _attacker(scenario, index, folder)]
    return [node.adding(**_axes(scenario)) for node in nodes]


def onboard_nodes(
    scenario: Scenario, robot: str, folder: Path, *, shared_frame: bool = False, stamped: bool = True
) -> list[NodeSpec]:
    """What a real robot runs. Unless all odometry is in a `shared_frame`, each robot's starts at its start pose.

    An aircraft's starts on the ground below that: its height is never shifted.
    """
    if robot not in scenario.names:
        raise UnpredictableError(f"the scenario has no robot {robot!r}; {suggestion(robot, scenario.names)}")
    if not (scenario.base or scenario.model):
        raise UnpredictableError("a real robot needs its drive and limits; add a 'base' section to the scenario")
    save_files(scenario, folder)

    def origins(names: Sequence[str]) -> list[float]:
        indices, starts = map(scenario.names.index, names), from_above(scenario.starts)
        return [value for i in indices for value in (*_flat(starts[[i]]), scenario.robots[i].heading)]

    def placed(node: NodeSpec) -> NodeSpec:
        node = node.adding(origin=origins([robot]))
        for heard, their_origins in (("neighbours", "neighbour_origins"), ("others", "other_origins")):
            if isinstance(names := node.parameters.get(heard), list) and names:
                node = node.adding(**{their_origins: origins([str(name) for name in names])})
        return node

    nodes = robot_nodes(scenario, scenario.names.index(robot), folder)[:-1]
    return [(node if shared_frame else placed(node)).adding(stamped=stamped) for node in nodes]


def recorder_node(folder: Path, bag: Path) -> NodeSpec:
    return NodeSpec("recorder", "", {"bag": str(bag), "scenario": str(folder / "scenario.json")})


def visualizer_node(scenario: Scenario) -> NodeSpec:
    parameters: Parameters = {"robots": scenario.names, "radius": scenario.attacker.radius}
    parameters |= changed(scenario.route_of(scenario.leader), "route.")
    if scenario.limits and scenario.limits.geofence:
        parameters["geofence"] = list(scenario.limits.geofence)
    if isinstance(scenario.limits, SpaceLimits):
        parameters |= scenario.limits.heights
    return NodeSpec("visualizer", "", parameters | _axes(scenario) | {"corridor": 2 * _deviation(scenario)})


def simulated_nodes(
    scenario: Scenario, folder: Path, *, seed: int | None = None, speed: float = 0.0, bag: Path | None = None
) -> list[NodeSpec]:
    """The scenario in the built-in simulator, which comes last. The files that the nodes read go in `folder`."""
    save_files(scenario, folder)
    nodes = [
        node
        for index in range(len(scenario.robots))
        for node in robot_nodes(scenario, index, folder, seed, lockstep=True)
    ]
    if bag:
        nodes.append(recorder_node(folder, bag))
    simulator: Parameters = {
        "robots": scenario.names,
        "starts": _flat(scenario.starts),
        "period": scenario.run.period,
        "duration": scenario.run.duration,
        "speed": speed,
        "observers": len(scenario.robots) + bool(bag),
        **_axes(scenario),
        **_model(scenario, folder),
    }
    if scenario.base:
        simulator |= {"drive": scenario.base.drive, "headings": scenario.headings.tolist()}
        simulator |= _part(scenario.base, PlantSettings)
    return [node.adding(lockstep=True) for node in [*nodes, NodeSpec("simulator", "", simulator)]]
