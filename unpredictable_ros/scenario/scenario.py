"""A scenario: robots, graph, route, tables and attacker."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..attack.attacker import AttackerSettings
from ..control.estimator import Estimator
from ..control.formation import Formation, FormationSettings, slowest_pole
from ..control.graph import Graph
from ..control.lqr import Lqr, LqrSettings
from ..control.plant import Plant
from ..control.route import Route, RouteSettings
from ..control.space_route import SpaceRoute
from ..core.arrays import BoolArray, Flag, RealArray
from ..core.errors import UnpredictableError
from ..core.model import GivenModel
from ..core.points import Columns, Points, as_columns, as_planes, squares
from ..core.settings import Names, Reals, changed, parse, setting
from ..noise.table import Table
from ..safety.acceleration import LimitSettings
from .base import BaseSettings, axis_model
from .flight import flies

MAX_STEPS = 10_000_000
MAX_STEPS_AHEAD = 1000
ErrorName = Literal["formation_error", "tracking_error"]


@dataclass(frozen=True)
class RunSettings:
    name: str = setting("", "A title for reports. The file's name if absent.")
    period: float = setting(0.05, "The control period, in s.", low=1e-3, high=100)
    duration: float = setting(60.0, "The length of a run, in s.", low=1e-3, high=1e7)
    settle: float = setting(0.0, "Formation and tracking errors count from this time on, in s.", low=0)
    noise: bool = setting(True, "Whether the injectors add noise.")
    leader: str = setting("", "The robot that follows the route. If absent, the first that reaches all others.")

    def __post_init__(self) -> None:
        if not 1 <= self.steps <= MAX_STEPS:
            raise UnpredictableError(
                f"the duration must be from 1 to {MAX_STEPS:,} control periods, not {self.steps:,}"
            )

    @property
    def steps(self) -> int:
        return round(self.duration / self.period)


@dataclass(frozen=True)
class Robot:
    name: str = setting("", "The robot's namespace.")
    start: Reals = setting((), "Where it starts: x, y in m. At its offset if absent.", size=2)
    heading: float = setting(0.0, "Where a base faces at the start, in rad from the x axis.")
    offset: Reals = setting((0.0, 0.0), "Its place in the formation: x, y in m.", size=2)
    hears: Names = setting((), "The robots whose odometry it receives.")
    noise: bool = setting(True, "Whether this robot's injector adds noise.")


@dataclass(frozen=True, eq=False)
class Scenario:
    run: RunSettings
    robots: tuple[Robot, ...]
    tables: tuple[Table, ...]
    controller: LqrSettings | FormationSettings
    route_settings: RouteSettings
    attacker_settings: AttackerSettings
    base: BaseSettings | None = None
    limits: LimitSettings | None = None
    # The attacker's settings that the file left open.
    derived: frozenset[str] = frozenset()
    # Without one, the robots are planar and their points complex. With one, points are vectors of its outputs.
    model: GivenModel | None = None

    def with_run(self, **changes: object) -> "Scenario":
        """A copy with other run settings. None leaves one as it is."""

        values = {**changed(self.run), **{name: value for name, value in changes.items() if value is not None}}
        return dataclasses.replace(self, run=parse(RunSettings, values, "the run"))

    @cached_property
    def names(self) -> list[str]:
        return [robot.name for robot in self.robots]

    def _points(self, coordinates: Sequence[Reals]) -> Points:
        array = np.array(coordinates, dtype=float)
        return array if self.model else as_planes(array)[..., 0]

    @cached_property
    def starts(self) -> Points:
        return self._points([robot.start or robot.offset for robot in self.robots])

    @property
    def headings(self) -> RealArray:
        return np.array([robot.heading for robot in self.robots])

    @property
    def look_ahead(self) -> float:
        """The controller, the limits and the certificate all concern the point this far ahead."""
        return self.base.look_ahead if self.base and self.base.differential else 0.0

    @cached_property
    def plant(self) -> Plant:
        period = self.run.period
        if self.model:
            return Plant.of(self.model.sampled(period), period, self.model.measured)
        return Plant.planar(period, axis_model(period, self.base))

    @property
    def axes(self) -> int:
        return self.plant.outputs if self.model else 2

    @cached_property
    def flies(self) -> bool:
        """Whether the model is one that odometry and accelerations in space can carry, as limits and nodes need."""
        return self.model is not None and flies(self.model, self.plant)

    @cached_property
    def velocity_output(self) -> RealArray:
        """(outputs, states): the output's velocity."""
        plant = self.plant
        return np.eye(3, len(plant.model.A), 3) if self.flies else plant.padded(plant.velocity)

    @cached_property
    def graph(self) -> Graph:
        index = {name: number for number, name in enumerate(self.names)}
        hears = [[index[name] for name in robot.hears] for robot in self.robots]
        return Graph(self.names, hears, index.get(self.run.leader))

    @property
    def cooperative(self) -> bool:
        return isinstance(self.controller, FormationSettings)

    @property
    def pinned(self) -> bool:
        """Whether the leader follows the route. Only a formation's can be left to drift."""
        return not isinstance(self.controller, FormationSettings) or self.controller.pinned

    @property
    def constrained(self) -> bool:
        """Whether the controller keeps to boxes or polytopes, and so is not linear."""
        return isinstance(self.controller, LqrSettings) and self.controller.constrained

    @property
    def linear_law(self) -> bool:
        return not self.constrained

    @cached_property
    def leader(self) -> int:
        return self.graph.leader if self.cooperative else self.names.index(self.run.leader or self.names[0])

    @cached_property
    def offsets(self) -> Points:
        """From the leader."""
        offsets = self._points([robot.offset for robot in self.robots])
        return offsets - offsets[self.leader]

    def route_of(self, robot: int) -> RouteSettings:
        """The leader's route from its start, moved by this robot's offset."""
        leader, given = self.robots[self.leader], self.route_settings
        from_start = (leader.start or leader.offset) if given.speed or not given.waypoints else ()
        shift = np.subtract(self.robots[robot].offset, leader.offset)
        waypoints = np.reshape(from_start + given.waypoints, (-1, self.axes)) + shift
        return dataclasses.replace(given, waypoints=tuple(waypoints.ravel().tolist()))

    @cached_property
    def route(self) -> Route | SpaceRoute:
        kind = SpaceRoute if self.model else Route
        return kind.of(self.route_of(self.leader), self.starts[self.leader])

    @cached_property
    def law(self) -> Formation | Lqr:
        if isinstance(self.controller, FormationSettings):
            return Formation(self.controller, self.plant, self.graph, self.offsets, self.route)
        # Constraints leave room for the tables' noise even while it is off, so that runs with and without it compare.
        velocity = self.velocity_output[:, : self.plant.measured]
        lqr = Lqr(self.controller, self.plant, list(dict.fromkeys(self.tables)), velocity)
        if slowest_pole(lqr.gain, self.plant.model, np.ones(1)) >= 1:
            cause = "the states that are not measured" if self.model else "the base's lag"
            raise UnpredictableError(f"this LQR is unstable with {cause}; raise its input_weight")
        return lqr

    @cached_property
    def noisy(self) -> BoolArray:
        return np.array([self.run.noise and robot.noise for robot in self.robots])

    def hold_steps(self, hold: float) -> int:
        return max(1, round(hold / self.run.period))

    @cached_property
    def _offset_columns(self) -> Columns | None:
        return as_columns(self.offsets) if self.offsets.any() else None

    def steer(self, time: float, state: Columns) -> Columns:
        """Every robot's nominal input (inputs, *runs, robots), from its `state` (states, *runs, robots).

        The measured states are enough, but constraints are guaranteed only with all that an `estimator` gives.
        """
        if isinstance(self.law, Formation):
            return self.law.steer(time, state[: self.plant.measured])
        return self.law.steer(self.route, time, state, self._offset_columns)

    def estimator(self) -> Estimator:
        """Makes what a run remembers between its calls of `steer`."""
        return Estimator(self.law.filter if isinstance(self.law, Lqr) else None)

    @property
    def constraint_active(self) -> Flag:
        """For each robot, whether a constraint changed the last result of `steer`."""
        return False if isinstance(self.law, Formation) else self.law.constraint_active

    @property
    def error_name(self) -> ErrorName:
        return "formation_error" if self.cooperative and len(self.robots) > 1 else "tracking_error"

    def square_error(self, times: RealArray, positions: Points) -> RealArray:
        """The followers' mean squared distance from their places, or all robots' from the route.

        `positions` holds a point for each of (times, runs, robots).
        """
        shifted = positions - self.offsets
        if self.error_name == "formation_error":
            return squares(shifted - shifted[:, :, [self.leader]]).sum(axis=-1) / (len(self.robots) - 1)
        return squares(shifted - self.route.at(times).position[:, None, None]).mean(axis=-1)

    @cached_property
    def attacker(self) -> AttackerSettings:
        """What the file left open is set in the attacker's favour: it knows how much noise there is."""
        noise = max(table.input_variance.mean() * table.period for table in set(self.tables)) * self.run.noise
        given, left_open = self.attacker_settings, self.derived
        odometry_noise = self.base.odometry_noise if self.base else 0.0
        return dataclasses.replace(
            given,
            predictor=("all",) if "predictor" in left_open else given.predictor,
            jitter=odometry_noise if "jitter" in left_open else given.jitter,
            plan_noise=float(noise) if "plan_noise" in left_open else given.plan_noise,
            max_gap=max(2.5, 2.5 * self.run.period) if "max_gap" in left_open else given.max_gap,
        )
