"""Replays the attacker on a recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array
from ..attack.attacker import Attacker, repeatable_blur
from ..attack.catalogue import factories
from ..attack.predictor import Observation
from ..attack.replay import replay
from ..attack.scoring import Tally, blocks_for, score_row, strongest_first
from ..sim.linear import ClosedLoop
from ..sim.outcome import Outcome
from ..sim.threat import Threat
from .recording import Recording


@dataclass(frozen=True, eq=False)
class Analysis:
    recording: Recording
    metrics: dict[str, Any]
    # For each robot: when each prediction was made, and the strongest predictor's error.
    errors: list[tuple[Array, Array]]


def analyse(recording: Recording) -> Analysis:
    scenario = recording.scenario
    assert scenario
    settings, robots, series = scenario.attacker, [], []
    threat, trace = Threat(scenario), recording.trace()
    for index, track in enumerate(recording.tracks):
        predictors = factories(settings.predictor, insider=threat.insider(index))
        attacker = Attacker(settings, predictors, [settings.lead], repeatable_blur(track.name))
        fleet = zip(trace.positions[:, 0], trace.velocities[:, 0], strict=True)
        own = (array[:, 0, index].tolist() for array in (trace.positions, trace.commands, trace.velocities))
        misses = replay(
            attacker, map(Observation, track.times.tolist(), *own, fleet), track.times, track.positions, [settings.lead]
        )
        assert misses
        scored = np.isfinite(misses.vectors[:, 0, 0])
        times, errors = misses.times[scored], np.abs(misses.vectors[scored, :, 0]).T
        blocks = blocks_for(times, settings.lead)
        rows = strongest_first(
            score_row(name, settings.lead, settings.radius, Tally.of(own, settings.radius, blocks))
            for name, own in zip(predictors, errors, strict=True)
        )
        series.append((times, errors[list(predictors).index(rows[0]["predictor"])]))
        robots.append(
            {
                "name": track.name,
                "samples": len(track.times),
                "duration": float(np.ptp(track.times)),
                "path_length": float(np.abs(np.diff(track.positions)).sum()),
                "predictions": rows,
                "certificate": threat.certificate(index, settings.lead, settings.radius),
            }
        )
    outcome = Outcome(scenario.with_run(duration=robots[0]["duration"]), ClosedLoop(scenario))
    outcome.add(recording.trace())
    return Analysis(recording, {"format": 1, "robots": robots, **outcome.summary()}, series)
