"""What a recording holds, whatever file it came from."""

from dataclasses import dataclass, field

from .._base import Array
from ..sim.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Series:
    times: Array
    values: Array


@dataclass(eq=False)
class Track:
    """One robot's poses in the order they were recorded. Points are complex numbers x + iy."""

    name: str
    times: Array
    positions: Array
    velocities: Array | None = None
    commands: Series | None = None


@dataclass(eq=False)
class Recording:
    name: str
    tracks: list[Track]
    scenario: Scenario | None = None
    notes: list[str] = field(default_factory=list)
