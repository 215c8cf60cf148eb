"""Many runs of a scenario, attacked and scored."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array, UnpredictableError
from .._settings import real
from ..attack.attacker import Attacker, factories
from ..attack.predictor import Observation
from ..attack.replay import Misses, replay
from ..attack.scoring import Tally, blocks_for, strongest_first
from ..noise.randomness import derive_seed
from .linear import ClosedLoop
from .outcome import METRICS_FORMAT, Outcome
from .rollout import Rollouts, Trace
from .scenario import Scenario

MAX_RUNS = 100_000
MAX_SAMPLES_A_RUN = 5_000_000
MAX_SAMPLES = 2_000_000_000
_BATCH_SAMPLES = 1_000_000
_CAMERA_STREAM = 2**20


def attack(scenario: Scenario, trace: Trace, random: np.random.Generator) -> Misses | None:
    settings, shape = scenario.attacker, trace.positions.shape[1:]
    attacker = Attacker(
        settings,
        factories(settings.predictor),
        [settings.lead],
        lambda _: random.standard_normal(shape) + 1j * random.standard_normal(shape),
    )
    observations = map(Observation, trace.times.tolist(), trace.positions, trace.commands, trace.velocities)
    return replay(attacker, observations, trace.times, trace.positions, [settings.lead])


class _Scores:
    """The tallies of every robot and predictor, over batches of runs."""

    def __init__(self, scenario: Scenario, runs: int) -> None:
        self._scenario, self._runs = scenario, runs
        self._names = list(factories(scenario.attacker.predictor))
        self._tallies = [[Tally.empty() for _ in self._names] for _ in scenario.robots]

    def add(self, misses: Misses | None) -> None:
        if misses is None:
            return
        settings, period = self._scenario.attacker, self._scenario.run.period
        errors = np.abs(misses.vectors[np.isfinite(misses.vectors[:, 0, 0, 0, 0]), :, 0])
        overlap = settings.lead * min(settings.rate or math.inf, 1 / period)
        blocks = math.ceil(blocks_for(len(errors), overlap) / self._runs)
        for robot, tallies in enumerate(self._tallies):
            for predictor in range(len(tallies)):
                tallies[predictor] += Tally.of(errors[:, predictor, :, robot], settings.radius, blocks)

    def rows(self, robot: int) -> list[dict[str, Any]]:
        settings = self._scenario.attacker
        return strongest_first(
            {"predictor": name, "lead": settings.lead, "radius": settings.radius, **tally.summary()}
            for name, tally in zip(self._names, self._tallies[robot], strict=True)
        )


@dataclass(frozen=True, eq=False)
class Simulation:
    metrics: dict[str, Any]
    first: Trace


def check_size(scenario: Scenario, runs: int = 1) -> int:
    samples = (scenario.run.steps + 1) * len(scenario.robots)
    if samples > MAX_SAMPLES_A_RUN or samples * runs > MAX_SAMPLES:
        raise UnpredictableError(
            f"steps × robots is limited to {MAX_SAMPLES_A_RUN:,} a run and {MAX_SAMPLES:,} in all; "
            "shorten the duration or ask for fewer runs"
        )
    return samples


def monte_carlo(
    scenario: Scenario, runs: int, seed: int | None = None, progress: Callable[[str], None] = lambda _: None
) -> Simulation:
    samples = check_size(scenario, int(real(runs, "the number of runs", 1, MAX_RUNS)))
    rollouts, random = Rollouts(scenario, seed), np.random.default_rng(derive_seed(seed, _CAMERA_STREAM))
    scores, outcome = _Scores(scenario, runs), Outcome(scenario, ClosedLoop(scenario), runs)
    lengths: Array = np.zeros(len(scenario.robots))
    batch = max(1, min(_BATCH_SAMPLES // samples, 5000 // len(scenario.robots)))
    for done in range(0, runs, batch):
        progress(f"runs {done + 1} to {min(done + batch, runs)} of {runs}")
        trace = rollouts.run(min(batch, runs - done))
        if not done:
            first = trace.first_run()
        scores.add(attack(scenario, trace, random))
        outcome.add(trace)
        lengths += np.abs(np.diff(trace.positions, axis=0)).sum(axis=(0, 1))
    robots = [
        {
            "name": name,
            "samples": len(rollouts.times),
            "duration": float(rollouts.times[-1]),
            "path_length": float(lengths[robot] / runs),
            "predictions": scores.rows(robot),
        }
        for robot, name in enumerate(scenario.names)
    ]
    return Simulation({"format": METRICS_FORMAT, "runs": runs, "robots": robots, **outcome.summary()}, first)
