"""Which nodes share a process, and the command that starts it."""

import dataclasses
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from ..core.files import write_json
from .confinement import max_processes
from .node_spec import NodeSpec


def _would_delay_commands(node: NodeSpec) -> bool:
    """An attacker pauses to fit its predictors, and only a simulator in lockstep waits for that."""
    return node.executable == "attacker_predictor" and not node.parameters.get("lockstep")


def process_groups(
    nodes: Sequence[NodeSpec], other_processes: int = 0, robot_processes: int | None = None
) -> dict[str, list[NodeSpec]]:
    """By name: a process for each robot while discovery has room, and then one for each node of no robot, in order."""
    apart = {node.executable: [node] for node in nodes if not node.namespace}
    if attackers := [node for node in nodes if node.namespace and _would_delay_commands(node)]:
        apart = {"attackers": attackers, **apart}
    onboard = [node for node in nodes if node.namespace and not _would_delay_commands(node)]
    robots = list(dict.fromkeys(node.namespace for node in onboard))
    room = max(1, max_processes() - other_processes - len(apart))
    room = min(room, robot_processes or room)
    return {
        f"{robot}.nodes": [node for node in onboard if node.namespace in robots[first::room]]
        for first, robot in enumerate(robots[:room])
    } | apart


def host_command(group: Sequence[NodeSpec], path: Path, *, steerable: bool = True) -> list[str]:
    """Writes `path` for it. The process ends when this one does. `steerable` nodes have parameter services."""
    write_json(path, [dataclasses.asdict(node) | {"steerable": steerable} for node in group])
    return [sys.executable, "-m", "unpredictable_ros.nodes.base.entry", str(path), str(os.getpid())]


def host_commands(nodes: Sequence[NodeSpec], folder: Path) -> dict[str, list[str]]:
    """Command lines by name. Every service slows every wait, so nodes in lockstep get none.

    Robots in lockstep wait for each other anyway, and a process for each core serves them with the least work.
    """
    lockstep = all(node.parameters.get("lockstep") for node in nodes)
    groups = process_groups(nodes, robot_processes=os.cpu_count() if lockstep else None)
    return {
        name: host_command(group, folder / f"{name}.json", steerable=not group[0].parameters.get("lockstep"))
        for name, group in groups.items()
    }
