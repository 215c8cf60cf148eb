"""One way to protect a robot, and what it would do."""

from dataclasses import dataclass
from typing import Literal

from ...core.settings import Plain
from ...noise.pace_table import PaceTable
from ...sim.results import Figures

Method = Literal["pace", "lanes", "wander"]
# A way that cannot get its figure below this is not worked out.
HOPELESS = 0.7
# The questions that are answered, in s and m.
LONGEST_LEAD, SMALLEST_RADIUS, LARGEST_RADIUS = 30.0, 1e-3, 100.0


@dataclass(frozen=True, eq=False)
class Option:
    """`hit_probability` is that of an attacker who knows the route and the state. The planner may ask for `speed`."""

    method: Method
    hit_probability: float
    extra_travel_time: float
    speed: float
    parameters: dict[str, Plain]
    table: PaceTable | None = None

    @property
    def figures(self) -> Figures:
        return {
            "method": self.method,
            "hit_probability": self.hit_probability,
            "extra_travel_time": self.extra_travel_time,
        }
