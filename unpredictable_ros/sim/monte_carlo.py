"""Many runs of a scenario, attacked and scored."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..attack.catalogue import Factory
from ..core.errors import UnpredictableError
from ..core.points import lengths
from ..core.settings import real
from ..core.threads import one_thread
from ..noise.randomness import derive_seed
from ..scenario.file import load_scenario
from ..scenario.scenario import Scenario
from .breaches import refuse_breach
from .centre import moments_to_fork, worst_case_of_centre
from .linear import ClosedLoop
from .outcome import Outcome
from .refutation import tested, too_many_hits
from .results import METRICS_FORMAT, Metrics, RobotMetrics
from .rollout import Fork, Rollouts, Trace
from .scores import FleetScores
from .threat import Threat
from .watching import attack, scenario_predictors

MAX_RUNS = 100_000
MAX_SAMPLES_A_RUN = 5_000_000
MAX_SAMPLES = 2_000_000_000
_BATCH_SAMPLES = 1_000_000
_CAMERA_STREAM = 2**20


@dataclass(frozen=True, eq=False)
class Simulation:
    metrics: Metrics
    first: Trace


def check_size(scenario: Scenario, runs: int = 1) -> int:
    samples = (scenario.run.steps + 1) * len(scenario.robots)
    if scenario.model:  # as many planar robots as have that many states
        samples *= math.ceil(len(scenario.plant.model.A) / 4)
    if samples > MAX_SAMPLES_A_RUN or samples * runs > MAX_SAMPLES:
        raise UnpredictableError(
            f"steps × robots is limited to {MAX_SAMPLES_A_RUN:,} a run and {MAX_SAMPLES:,} in all; "
            "shorten the duration or ask for fewer runs"
        )
    return samples


def monte_carlo(
    scenario: Scenario,
    runs: int,
    seed: int | None = None,
    progress: Callable[[str], None] = lambda _: None,
    own_predictors: Mapping[str, Factory] | None = None,
) -> Simulation:
    samples = check_size(scenario, int(real(runs, "the number of runs", 1, MAX_RUNS)))
    rollouts, random = Rollouts(scenario, seed), np.random.default_rng(derive_seed(seed, _CAMERA_STREAM))
    threat, settings = Threat(scenario), scenario.attacker
    predictors = {**scenario_predictors(scenario, threat.insider()), **(own_predictors or {})}
    of_steered = scenario_predictors(scenario, threat.insider(), steered=True)
    scores, steered_scores = (FleetScores(scenario, threat, list(each), runs) for each in (predictors, of_steered))
    outcome = Outcome(scenario, ClosedLoop(scenario), runs)
    paths, limited = np.zeros((2, len(scenario.robots)))
    batch = max(1, min(_BATCH_SAMPLES // samples, 5000 // len(scenario.robots)))
    for done in range(0, runs, batch):
        progress(f"runs {done + 1} to {min(done + batch, runs)} of {runs}")
        count = min(batch, runs - done)
        if done:
            trace = rollouts.run(count)
        else:
            trace = rollouts.run(count, calm=True, fork_at=moments_to_fork(scenario) if scenario.look_ahead else ())
            first = trace.first_run()
        refuse_breach(scenario, trace)
        scores.add(attack(scenario, trace, predictors, random), trace)
        if scenario.look_ahead:
            steered_scores.add(attack(scenario, trace, of_steered, random, steered=True), trace)
        outcome.add(trace)
        if trace.limited is not None:
            limited += trace.limited.mean(axis=0).sum(axis=0)
        paths += lengths(np.diff(trace.centres, axis=0)).sum(axis=(0, 1))

    def robot_metrics(robot: int) -> RobotMetrics:
        duration, share = float(rollouts.times[-1]), float(limited[robot] / runs)
        predictions = scores.rows(robot)
        of_point = steered_scores.rows(robot) if scenario.look_ahead else []
        certificate = tested(
            threat.certificate(robot, settings.lead, settings.radius, share),
            of_point or predictions,
            watched=runs * duration,
            robots=len(scenario.robots),
            lockstep=True,
            limited=share > 0,
        )
        metrics: RobotMetrics = {
            "name": scenario.names[robot],
            "samples": len(rollouts.times),
            "duration": duration,
            "path_length": float(paths[robot] / runs),
            "predictions": predictions,
            "certificate": certificate,
            "limited_share": share,
        }
        return {**metrics, "steered_point_predictions": of_point} if of_point else metrics

    robots = [robot_metrics(robot) for robot in range(len(scenario.robots))]
    return Simulation({"format": METRICS_FORMAT, "runs": runs, "robots": robots, **outcome.summary()}, first)


def with_centre(
    metrics: Metrics, scenario: Scenario, lead: float, radius: float, forks: Sequence[Fork] = ()
) -> Metrics:
    """Adds the worst case for the centre, where the certificates are for another point, unless the hits refute it."""
    if not (scenario.look_ahead and (worst := worst_case_of_centre(scenario, lead, radius, forks))):
        return metrics
    robots = metrics["robots"]
    rate = float(np.mean([robot["predictions"][0]["hit_rate"] or 0.0 for robot in robots]))
    leads = metrics.get("runs", 1) * min(robot["duration"] for robot in robots) / lead
    if too_many_hits(rate, worst["interval"][1], leads):
        note = "no worst case is given for the centre, since the run's own hits exceed the simulated one"
        return {**metrics, "notes": [*metrics.get("notes", []), note]}
    return {**metrics, "centre_worst_case": worst}


@one_thread()
def simulate(
    scenario: str | Path,
    *,
    runs: int = 20,
    duration: float | None = None,
    seed: int | None = None,
    predictors: Mapping[str, Factory] | None = None,
) -> Metrics:
    """The metrics of `runs` runs of a `scenario` file or shipped name, as `unpredictable simulate` writes them.

    `duration` replaces the scenario's, and `seed` makes the result repeatable. `predictors` adds your own, each a
    name and a function that makes a `Predictor` from a `Briefing`.
    """
    loaded = load_scenario(scenario).with_run(duration=duration)
    simulation = monte_carlo(loaded, runs, seed, own_predictors=predictors)
    return with_centre(simulation.metrics, loaded, loaded.attacker.lead, loaded.attacker.radius, simulation.first.forks)
