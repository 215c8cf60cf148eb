"""A scenario's motion without ROS, for many runs at once."""

from dataclasses import dataclass

import numpy as np

from .._base import Array, UnpredictableError
from ..noise.randomness import derive_seed, uniform_source
from ..noise.stream import Schedule
from ..noise.table import draw_inputs
from .plants import PointMass
from .scenario import Scenario


@dataclass(eq=False)
class Trace:
    """Complex arrays of shape (times, runs, robots). `noise` is what was really added to `commands`."""

    times: Array
    positions: Array
    velocities: Array
    commands: Array
    noise: Array
    failed_solves: int = 0

    def first_run(self) -> "Trace":
        arrays = (self.positions, self.velocities, self.commands, self.noise)
        positions, velocities, commands, noise = (array[:, :1].copy() for array in arrays)
        return Trace(self.times, positions, velocities, commands, noise)


class Rollouts:
    """The first run has the draws that the nodes make with the same seed. Later calls continue with new runs."""

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self._scenario = scenario
        self._sources = [uniform_source(derive_seed(seed, robot)) for robot in range(len(scenario.robots))]
        self.times = np.arange(scenario.run.steps + 1) * scenario.run.period

    def _draws(self, runs: int) -> Array:
        scenario = self._scenario
        noise = np.zeros((len(self.times), runs, len(scenario.robots)), dtype=complex)
        if scenario.run.noise:
            periods = {table.period for table in scenario.tables}
            slots = {period: np.cumsum(list(map(Schedule(period).due, self.times.tolist()))) - 1 for period in periods}
            for robot, (table, source) in enumerate(zip(scenario.tables, self._sources, strict=True)):
                slot = slots[table.period]
                draws = draw_inputs(table, source, runs * (slot[-1] + 1)) @ np.array([1, 1j])
                noise[:, :, robot] = draws.reshape(runs, -1).T[slot]
        return noise * scenario.noisy

    def run(self, runs: int = 1) -> Trace:
        scenario, noise = self._scenario, self._draws(runs)
        trace = Trace(self.times, np.empty_like(noise), np.empty_like(noise), np.empty_like(noise), noise)
        plant = PointMass(np.tile(scenario.starts, (runs, 1)))
        failures = getattr(scenario.law, "failures", 0)
        for step, time in enumerate(self.times.tolist()):
            state = plant.state
            trace.positions[step], trace.velocities[step] = state.position, state.velocity
            trace.commands[step] = command = scenario.command(time, state.position, state.velocity)
            plant.step(command + noise[step], scenario.run.period)
        trace.failed_solves = getattr(scenario.law, "failures", 0) - failures
        if not np.abs(trace.positions).max() < 1e12:
            raise UnpredictableError("errors grow without bound along the graph; let more robots hear the leader")
        return trace
