"""What a recording holds, whatever file it came from."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..attack.predictor import KnownRoute
from ..core.arrays import BoolArray, ComplexArray, RealArray
from ..core.errors import UnpredictableError
from ..core.points import Points, as_planes, from_above, in_plane
from ..safety.reasons import Reason
from ..scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Series:
    times: RealArray
    values: Points

    def at(self, moments: RealArray) -> Points:
        """The value in force at each moment; 0 before the first. A command may be stamped just after its cause."""
        slack = np.median(np.diff(moments)) / 2 if len(moments) > 1 else 0.0
        order = np.argsort(self.times, kind="stable")
        values = np.insert(self.values[order], 0, 0, axis=0)
        return values[np.searchsorted(self.times[order], moments + slack, side="right")]

    def plane(self, index: int) -> "Series":
        return Series(self.times, as_planes(self.values)[:, index])


@dataclass(frozen=True, eq=False)
class ExposedCells:
    """One message of `lanes`: where the plan that Nav2 follows from now on has no room for an offset."""

    received: float
    frame: str
    centres: ComplexArray


@dataclass(eq=False)
class Track:
    """One robot's poses as they were recorded, faults and all. Times are in s, and points are in m.

    Readers give planar `positions`, x + iy, and `heights` where the file has them; `in_space` joins the two.

    `source` says where they came from, such as a topic and its type. `received` is when the recorder got each.
    `frame` and `exposed_route` come from a bag. `headings` are in rad, where the poses have them.
    `route` is what an observer is told of it.

    The rest is known only for runs of a scenario. `velocities` and the commands are those of the steered point, which
    is `look_ahead` in front of the centre.
    """

    name: str
    source: str
    times: RealArray
    positions: Points
    received: RealArray | None = None
    velocities: Points | None = None
    commands: Series | None = None
    perturbed: Series | None = None
    limited_share: float | None = None
    frame: str = ""
    exposed_route: list[ExposedCells] = field(default_factory=list)
    headings: RealArray | None = None
    look_ahead: float = 0.0
    # For each pose, whether a limit acted before the next.
    limited: BoolArray | None = None
    # How the reader took the file, for the user to check: "columns", "units", "plane" and "time".
    assumed: dict[str, str] = field(default_factory=dict)
    route: KnownRoute | None = None
    steered: bool = False  # whether `positions` were moved from the centre to the steered point
    heights: RealArray | None = None
    # All that the robot's nodes said had applied, and in words, what the bag has no record of.
    reasons: frozenset[Reason] = frozenset()
    untold: tuple[str, ...] = ()

    @property
    def axes(self) -> int:
        return 2 if in_plane(self.positions) else int(self.positions.shape[-1])

    def in_space(self) -> "Track":
        if self.heights is None:
            raise UnpredictableError(f"{self.name} has no height; leave out --axes 3")
        ground = from_above(self.positions)
        return replace(self, positions=np.column_stack([ground.real, ground.imag, self.heights]), heights=None)

    def plane(self, index: int) -> "Track":
        """Two axes of a track of vectors, as a planar track. Headings and the route belong to the first two."""
        return replace(
            self,
            positions=np.ascontiguousarray(as_planes(self.positions)[:, index]),
            velocities=None if self.velocities is None else as_planes(self.velocities)[:, index],
            commands=self.commands and self.commands.plane(index),
            perturbed=self.perturbed and self.perturbed.plane(index),
            headings=None if index else self.headings,
            route=None if index else self.route,
        )

    def at_steered_point(self) -> "Track":
        if self.headings is None or not self.look_ahead:
            return self
        return replace(
            self, positions=self.positions + self.look_ahead * np.exp(1j * self.headings), look_ahead=0.0, steered=True
        )


@dataclass(eq=False)
class Recording:
    """`notes` tell the user what was chosen and what was lost.

    With a `scenario`, the tracks are its robots in order. In `lockstep` they have one
    sample for each control step from time 0.
    """

    name: str
    tracks: list[Track]
    notes: list[str] = field(default_factory=list)
    scenario: Scenario | None = None
    lockstep: bool = False
    # The one that a bag holds, where the user named another.
    own_scenario: Scenario | None = None
