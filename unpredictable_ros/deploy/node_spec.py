"""A node to start, described without ROS."""

import dataclasses
from dataclasses import dataclass, field

from ..core.settings import Parameters, Plain


@dataclass(frozen=True)
class NodeSpec:
    executable: str
    namespace: str
    parameters: Parameters
    remappings: dict[str, str] = field(default_factory=dict)

    def adding(self, **parameters: Plain) -> "NodeSpec":
        return dataclasses.replace(self, parameters=self.parameters | parameters)


def brake_node(namespace: str, topic: str, parameters: Parameters) -> NodeSpec:
    return NodeSpec("base.brake", namespace, parameters, {"cmd_vel": topic})
