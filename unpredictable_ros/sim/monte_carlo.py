"""Many runs of a scenario, attacked and scored."""

import numpy as np

from ..attack.attacker import Attacker, factories
from ..attack.predictor import Observation
from ..attack.replay import Misses, replay
from .rollout import Trace
from .scenario import Scenario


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
