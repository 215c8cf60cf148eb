"""A scenario as a plain list of nodes, which the launch files and `unpredictable run` both start."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._base import Array, UnpredictableError
from .._files import write_json
from .._settings import changed, fields
from ..control.drive import DriveSettings
from ..control.lqr import LqrSettings
from ..noise.randomness import derive_seed
from .plants import PlantSettings
from .scenario import Scenario
from .scenario_file import scenario_to_document, table_names

MAX_ROS_ROBOTS = 50


@dataclass(frozen=True)
class NodeSpec:
    executable: str
    namespace: str
    parameters: dict[str, Any]
    remappings: dict[str, str] = field(default_factory=dict)


def _flat(points: Array) -> list[float]:
    return [float(value) for point in points for value in (point.real, point.imag)]


def _controller(scenario: Scenario, index: int) -> tuple[str, dict[str, Any]]:
    period = scenario.run.period
    parameters = {"period": period, **changed(scenario.controller)}
    route = changed(scenario.route_of(index), "route.")
    if isinstance(scenario.controller, LqrSettings):
        return "lqr_controller", parameters | changed(scenario.lqr_settings(scenario.controller)) | route
    parameters |= {"gain": list(scenario.law.gain), "leader": index == scenario.leader}
    parameters["neighbour_timeout"] = max(scenario.controller.neighbour_timeout, 2.5 * period)
    if heard := [scenario.names.index(name) for name in scenario.robots[index].hears]:
        parameters["neighbours"] = [scenario.names[other] for other in heard]
        parameters["neighbour_offsets"] = _flat(scenario.offsets[heard] - scenario.offsets[index])
    return "formation_controller", parameters | (route if index == scenario.leader else {})


def _part(settings: Any, kind: type) -> dict[str, Any]:
    """The values of `settings` that belong to its base class `kind`."""
    return {name: value for name, value in changed(settings).items() if name in fields(kind)}


def _robot_nodes(scenario: Scenario, index: int, table: Path, seed: int | None) -> Iterator[tuple[str, dict[str, Any]]]:
    point = {"look_ahead": scenario.look_ahead}
    timing = {"period": scenario.run.period, "command_timeout": max(0.5, 2.5 * scenario.run.period)}
    executable, parameters = _controller(scenario, index)
    yield executable, parameters | point
    injector = {"table": str(table), "enabled": bool(scenario.noisy[index]), **timing, **point}
    if scenario.limits:
        injector |= changed(scenario.limits)
        if scenario.limits.min_distance:
            injector["others"] = scenario.names[:index] + scenario.names[index + 1 :]
    yield "noise_injector", injector | ({} if seed is None else {"seed": derive_seed(seed, index)})
    if scenario.base:
        yield "drive_adapter", _part(scenario.base, DriveSettings) | timing | point
    yield "attacker_predictor", changed(scenario.attacker) | point | {"scenario": str(table.parent / "scenario.json")}


def simulated_nodes(
    scenario: Scenario, folder: Path, *, seed: int | None = None, speed: float = 0.0, bag: Path | None = None
) -> list[NodeSpec]:
    """The scenario in the built-in simulator, which comes last. The files that the nodes read go in `folder`."""
    if len(scenario.robots) > MAX_ROS_ROBOTS:
        raise UnpredictableError(f"at most {MAX_ROS_ROBOTS} robots run over ROS; use 'unpredictable simulate'")
    tables = {table: folder / f"{name}.json" for table, name in table_names(scenario).items()}
    for table, path in tables.items():
        table.save(path)
    write_json(folder / "scenario.json", scenario_to_document(scenario))
    nodes = [
        NodeSpec(executable, name, {**parameters, "lockstep": True})
        for index, name in enumerate(scenario.names)
        for executable, parameters in _robot_nodes(scenario, index, tables[scenario.tables[index]], seed)
    ]
    if bag:
        recorder = {"bag": str(bag), "scenario": str(folder / "scenario.json"), "lockstep": True}
        nodes.append(NodeSpec("recorder", "", recorder))
    simulator: dict[str, Any] = {
        "robots": scenario.names,
        "starts": _flat(scenario.starts),
        "period": scenario.run.period,
        "duration": scenario.run.duration,
        "speed": speed,
        "lockstep": True,
        "observers": len(scenario.robots) + bool(bag),
    }
    if scenario.base:
        simulator |= {"drive": scenario.base.drive, "headings": scenario.headings.tolist()}
        simulator |= _part(scenario.base, PlantSettings)
    return [*nodes, NodeSpec("simulator", "", simulator)]
