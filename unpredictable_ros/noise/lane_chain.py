"""A random sideways offset along a route, as a chain over distance.

Every `step` metres the chain picks a level. The offset is the quadratic B-spline with those levels as its control
points: it stays between them, and since a move differs from the last by one level at most, its second derivative is at
most spacing / step², the stated curvature.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.files import config_folder
from ..core.settings import parse, setting
from .chain import NOWHERE, Chain, Ladder
from .table_file import LANES, read_table_file, write_table_file

# Levels on each side of the route. More would slow the design, and be finer than a costmap's cells.
SIDE_LEVELS = 10
# Beyond this slope a path follower cuts the bends.
_STEEPEST = 0.7


@dataclass(frozen=True)
class LaneSettings:
    corridor: float = setting(0.5, "The largest offset on each side of the route, in m.", low=0.05, high=20)
    max_curvature: float = setting(
        0.85, "The most that the offset adds to the path's curvature, in 1/m.", low=0.01, high=20
    )
    extra_length: float = setting(0.042, "By what share the path gets longer where it has room.", low=0.002, high=0.2)
    lead_distance: float = setting(2.5, "How far the robot drives within the attacker's lead, in m.", low=0.1, high=100)
    radius: float = setting(0.15, "A prediction within this distance is a hit, in m.", low=1e-3, high=100)

    @property
    def spacing(self) -> float:
        """Of the levels, in m."""
        return self.corridor / SIDE_LEVELS

    @property
    def step(self) -> float:
        """Along the route, in m."""
        return math.sqrt(self.spacing / self.max_curvature)

    def ladder(self) -> Ladder:
        """Levels −SIDE_LEVELS to SIDE_LEVELS, with only those states that can turn back in time."""
        steepest = min(max(int(_STEEPEST * self.step / self.spacing), 1), 4)

        def can_stop(level: int, move: int) -> bool:
            return abs(move) <= steepest and max(abs(level), abs(level + move * (abs(move) - 1) // 2)) <= SIDE_LEVELS

        # A state that could not have been reached is one whose reverse could not stop.
        states = [
            (level, move)
            for level in range(-SIDE_LEVELS, SIDE_LEVELS + 1)
            for move in range(-steepest, steepest + 1)
            if can_stop(level, move) and can_stop(level - move, -move)
        ]
        number = {state: index for index, state in enumerate(states)}
        successors = [
            [number.get((level + move + bend, move + bend), NOWHERE) for bend in (-1, 0, 1)] for level, move in states
        ]
        levels, moves = np.array(states).T
        return Ladder(levels, moves, np.array(successors))


@dataclass(frozen=True, eq=False)
class LaneChain:
    """The figures are for a path that has the whole corridor, and an attacker who knows the route and the path so far.

    They bound its chance to be within `radius` of the offset `lead_distance` further on: on average and at the worst
    state. No offset within the corridor does better than `lower_bound`.
    """

    settings: LaneSettings
    chain: Chain
    hit_probability: float
    worst_state: float
    lower_bound: float

    def save(self, path: Path) -> None:
        content = {
            "request": dataclasses.asdict(self.settings),
            "certificate": [self.hit_probability, self.worst_state, self.lower_bound],
            "probabilities": self.chain.probabilities.tolist(),
        }
        write_table_file(path, LANES, content)

    @classmethod
    def load(cls, path: Path) -> "LaneChain":
        return read_table_file(path, LANES, _from_document)

    @classmethod
    def shipped(cls) -> "LaneChain":
        """For the default settings, so that a robot need not design it at every start."""
        return cls.load(config_folder() / "nav2" / "lanes.json")


def _from_document(document: Mapping[str, object]) -> LaneChain:
    settings = parse(LaneSettings, document["request"], "its request")
    chain = Chain(settings.ladder(), np.array(document["probabilities"], dtype=float))
    return LaneChain(settings, chain, *np.array(document["certificate"], dtype=float).tolist())
