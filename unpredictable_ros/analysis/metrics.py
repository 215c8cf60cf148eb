"""Replays the attacker on a recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array
from ..attack.attacker import Attacker, factories, repeatable_blur
from ..attack.predictor import Observation
from ..attack.scoring import Tally, blocks_for, truth_at
from ..sim.linear import ClosedLoop
from ..sim.outcome import Outcome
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
    predictors = factories(settings.predictor)
    for track in recording.tracks:
        assert track.commands and track.velocities is not None
        attacker = Attacker(settings, predictors, [settings.lead], repeatable_blur(track.name))
        samples = zip(track.times, track.positions, track.commands.values, track.velocities, strict=False)
        made = [(s[0], aims[:, 0]) for s in samples if (aims := attacker.watch(Observation(*s))) is not None]
        times = np.array([time for time, _ in made])
        errors = np.abs(
            np.array([aims for _, aims in made]).T - truth_at(track.times, track.positions, times + settings.lead)
        )
        scored = np.isfinite(errors[0])
        blocks = blocks_for(scored.sum(), settings.lead / scenario.run.period)
        rows: list[dict[str, Any]] = [
            {"predictor": name, "lead": settings.lead, "radius": settings.radius}
            | Tally.of(own[scored], settings.radius, blocks).summary()
            for name, own in zip(predictors, errors, strict=True)
        ]
        order = sorted(range(len(rows)), key=lambda i: (-rows[i]["hit_rate"], rows[i]["rmse"]))
        series.append((times[scored], errors[order[0], scored]))
        robots.append(
            {
                "name": track.name,
                "samples": len(track.times),
                "duration": float(np.ptp(track.times)),
                "path_length": float(np.abs(np.diff(track.positions)).sum()),
                "predictions": [rows[i] for i in order],
            }
        )
    outcome = Outcome(scenario.with_run(duration=robots[0]["duration"]), ClosedLoop(scenario))
    outcome.add(recording.trace())
    return Analysis(recording, {"format": 1, "robots": robots, **outcome.summary()}, series)
