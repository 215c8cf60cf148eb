"""What a recording holds, whatever file it came from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._base import Array
from ..sim.rollout import Trace
from ..sim.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Series:
    times: Array
    values: Array

    def at(self, moments: Array) -> Array:
        """The value in force at each moment; 0 before the first. A command may be stamped just after its cause."""
        slack = np.median(np.diff(moments)) / 2 if len(moments) > 1 else 0.0
        return np.append(0, self.values)[np.searchsorted(self.times, moments + slack, side="right")]


@dataclass(eq=False)
class Track:
    """One robot's poses in the order they were recorded. Points are complex numbers x + iy."""

    name: str
    times: Array
    positions: Array
    velocities: Array | None = None
    commands: Series | None = None
    perturbed: Series | None = None


@dataclass(eq=False)
class Recording:
    name: str
    tracks: list[Track]
    scenario: Scenario | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_trace(cls, scenario: Scenario, trace: Trace) -> "Recording":
        """Its first run."""
        arrays = (trace.positions, trace.velocities, trace.commands, trace.commands + trace.noise)
        tracks = [
            Track(name, trace.times, position, velocity, Series(trace.times, command), Series(trace.times, perturbed))
            for name, position, velocity, command, perturbed in zip(
                scenario.names, *(a[:, 0].T for a in arrays), strict=True
            )
        ]
        return cls(scenario.run.name, tracks, scenario)

    def trace(self) -> Trace:
        """All robots at the first one's stamps, counted from its start."""
        times = self.tracks[0].times

        def columns(values: Callable[[Track], Array]) -> Array:
            return np.column_stack([values(track) for track in self.tracks])[:, None]

        def held(series: Series | None) -> Array:
            return series.at(times) if series else 0j * times

        positions = columns(lambda track: np.interp(times, track.times, track.positions))
        velocities = columns(lambda t: 0j * times if t.velocities is None else np.interp(times, t.times, t.velocities))
        commands = columns(lambda track: held(track.commands))
        return Trace(times - times[0], positions, velocities, commands, columns(lambda t: held(t.perturbed)) - commands)
