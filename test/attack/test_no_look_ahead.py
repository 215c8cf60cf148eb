"""A prediction uses only what the camera had seen by the time that it is stamped with."""

from copy import deepcopy

import numpy as np
import pytest
from scenarios import scenario

from unpredictable_ros.attack.attacker import Attacker, AttackerSettings
from unpredictable_ros.attack.catalogue import BLIND, BUILT_IN, factories
from unpredictable_ros.attack.predictor import Fleet, KnownRoute, Observation
from unpredictable_ros.attack.replay import replay
from unpredictable_ros.sim.rollout import Rollouts
from unpredictable_ros.sim.threat import Threat

CONTROL_PERIOD = 0.1
LEADS = [0.5, 1.0, 2.0]
EVERY_SAMPLE = AttackerSettings()
SLOW_AND_BLURRED = AttackerSettings(rate=2.5, measurement_noise=0.01)
TOLD = {"look_ahead": 0.2, "route": KnownRoute(np.array([0, 5, 5j]), 0.5, loop=True)}


def blur(time):
    return np.exp(7j * time)


def fleet_and_predictors(duration):
    made = scenario(period=CONTROL_PERIOD, duration=duration, formation={"count": 2})
    predictors = factories(["all"], insider=Threat(made, max(LEADS)).insider(), route=True)
    assert set(predictors) == set(BUILT_IN)
    return made, predictors


def observations(times, positions, commands, velocities):
    """Views into the whole run, as the Monte Carlo gives them."""
    fleet, headings = map(Fleet, positions, velocities), np.angle(velocities)
    return map(Observation, times.tolist(), positions, commands, velocities, fleet, headings)


def test_changing_future_samples_changes_no_prediction():
    made, predictors = fleet_and_predictors(30)
    first, second = (Rollouts(made, seed).run() for seed in (1, 2))

    def aims(future):
        spliced = (
            np.concatenate([getattr(first, name)[:200], getattr(future, name)[200:]])
            for name in ("positions", "commands", "velocities")
        )
        attacker = Attacker(made.attacker, predictors, LEADS, None, **TOLD)
        return np.array([attacker.watch(seen) for seen in observations(first.times, *spliced)][2:])

    same, changed = aims(first), aims(second)
    assert np.array_equal(same[:198], changed[:198])
    assert (same[198:] != changed[198:]).any(axis=(0, 2, 3, 4)).all()


@pytest.mark.parametrize(("settings", "seed"), [(EVERY_SAMPLE, 3), (SLOW_AND_BLURRED, 4)])
def test_a_replay_predicts_as_a_live_attacker_that_has_no_future_to_read(settings, seed):
    made, predictors = fleet_and_predictors(
        30
    )  # long enough for ridge to learn at every lead, and the network to train
    run = Rollouts(made, seed).run()
    recorded = list(observations(run.times, run.positions, run.commands, run.velocities))

    # It goes first, on a run of its own, and gets copies: neither a view nor an earlier attacker holds its future.
    live = Attacker(settings, predictors, LEADS, blur, **TOLD)
    answers = [deepcopy(live.watch(deepcopy(observation))) for observation in recorded]
    steps = np.flatnonzero([answer is not None for answer in answers])
    aims = np.array([answers[step] for step in steps])
    assert np.isfinite(aims).all()
    if settings is EVERY_SAMPLE:
        network, regression = (aims[:, list(predictors).index(name)] for name in ("network", "route_ridge"))
        assert not np.array_equal(network, regression)

    misses = replay(Attacker(settings, predictors, LEADS, blur, **TOLD), recorded, run.times, run.positions, LEADS)
    assert np.array_equal(misses.times, run.times[steps])
    truth = np.concatenate([run.positions, np.full_like(run.positions, np.nan)])
    for index, lead in enumerate(LEADS):
        expected = aims[:, :, index] - truth[steps + round(lead / CONTROL_PERIOD), None]
        np.testing.assert_allclose(misses.vectors[:, :, index], expected, rtol=0, atol=1e-9, equal_nan=True)


class Witness:
    """Keeps what it was shown, and aims at the time that it believes to be predicting for."""

    def __init__(self):
        self.shown = []

    def brief(self, briefing):
        self.leads = briefing.leads
        return self

    def observe(self, observation):
        self.shown.append(observation)

    def predict(self):
        return self.shown[-1].time + self.leads + 0j


@pytest.mark.parametrize(("settings", "stride"), [(EVERY_SAMPLE, 1), (SLOW_AND_BLURRED, 4)])
def test_a_predictor_is_shown_what_the_camera_saw_and_scored_a_lead_later(settings, stride):
    times = np.arange(60) * CONTROL_PERIOD
    positions = times + 0j  # so an aim at the right time is a miss of zero
    commands, velocities = 1j * times, 2j * times
    witness = Witness()
    attacker = Attacker(settings, {"witness": witness.brief}, LEADS, blur)
    misses = replay(attacker, observations(times, positions, commands, velocities), times, positions, LEADS)

    expected = list(observations(times, positions, commands, velocities))
    for step, seen in enumerate(expected):
        seen.position = None if step % stride else seen.position + settings.measurement_noise * blur(seen.time)
        seen.heading = None if step % stride else seen.heading
    for shown, seen in zip(witness.shown, expected, strict=True):
        assert shown.heading == pytest.approx(seen.heading, abs=settings.measurement_noise)
        shown.heading = seen.heading
    assert witness.shown == expected
    assert np.array_equal(misses.times, times[::stride][2:])
    has_truth = misses.times[:, None] + LEADS < times[-1] + CONTROL_PERIOD / 2
    np.testing.assert_allclose(misses.vectors[:, 0], np.where(has_truth, 0, np.nan), atol=1e-9, equal_nan=True)


def test_blind_predictors_do_not_read_the_plan():
    times = np.arange(100) * CONTROL_PERIOD
    positions, commands, velocities = np.random.default_rng(0).normal(size=(3, 100, 2, 2)).cumsum(axis=1) @ [1, 1j]
    told, untold = (Attacker(EVERY_SAMPLE, BLIND, LEADS, None) for _ in range(2))
    for seen in observations(times, positions, commands, velocities):
        assert np.array_equal(told.watch(seen), untold.watch(Observation(seen.time, seen.position)))
