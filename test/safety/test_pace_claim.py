"""Pace under a command below the table's top speed, and what it claims there."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from imperfect import STEP, Fault, World, between, reasons, wander

from unpredictable_ros import PaceTable, certify_pace
from unpredictable_ros.control.drive import DriveSettings
from unpredictable_ros.control.pace import Pace
from unpredictable_ros.control.state import Twist
from unpredictable_ros.noise.randomness import uniform_source
from unpredictable_ros.safety.pace_claim import PaceClaim
from unpredictable_ros.safety.reasons import Reason

HUSKY, TURTLEBOT = PaceTable.load("husky_pace"), PaceTable.load("turtlebot3_pace")


def best_informed_hit_rate(table, command_at, seconds=9000):
    """By Monte Carlo, for a base without lag. The attacker learns the best aim from each speed level and move."""
    pace, ahead = Pace(table, uniform_source(0)), round(table.request.lead / STEP)
    place, places, shares = 0.0, [], []
    for _ in range(round(seconds / STEP)):
        pace.advance(STEP, 1.0, command := command_at(place))  # as if it made progress, so that it never hurries
        place += STEP * pace.cap
        places.append(place)
        shares.append((pace.cap - table.request.min_speed) / table.request.scale_for(command))
    places, width = np.array(places), 2 * table.request.radius[0]
    states = np.round(np.c_[shares[1:], np.diff(shares)], 4)[:-ahead]
    moves = (places[ahead:] - places[:-ahead])[1:]
    commands = np.array([command_at(each) for each in places[1:-ahead]])
    _, kinds = np.unique(np.c_[states, commands], axis=0, return_inverse=True)
    hits = 0
    for kind in range(kinds.max() + 1):
        seen = moves[kinds.ravel() == kind]
        learnt, tested = np.sort(seen[: len(seen) // 2]), seen[len(seen) // 2 :]
        if len(learnt):
            start = learnt[np.argmax(np.searchsorted(learnt, learnt + width, "right") - np.arange(len(learnt)))]
            hits += np.sum((start <= tested) & (tested <= start + width))
    return hits / (len(moves) / 2)


@pytest.mark.parametrize(("table", "speed"), [(HUSKY, 0.8), (HUSKY, 0.5), (HUSKY, 0.26), (TURTLEBOT, 0.18)])
def test_the_figure_for_a_slower_command_is_what_the_best_attacker_scores(table, speed):
    figure = PaceClaim(table, 0.0, 1.0).figure_at(speed)
    assert 0.8 * figure < best_informed_hit_rate(table, lambda _: speed) < figure + 0.015


def test_across_speed_zones_the_figure_for_the_slower_speed_holds():
    claim = PaceClaim(HUSKY, 0.0, 1.0)
    rate = best_informed_hit_rate(HUSKY, lambda place: 1.0 if place % 4 < 2 else 0.5)
    assert rate < claim.figure_at(0.5)


@pytest.fixture(scope="module")
def claim():
    return PaceClaim(HUSKY, HUSKY.request.lag, 1.0)


def test_the_quick_figures_are_never_below_the_certificate_and_close_to_it(claim):
    speeds = np.linspace(0.12, 1, 12)
    for speed, exact in zip(speeds, certify_pace(HUSKY, 0.15 / speeds), strict=True):
        assert exact.hit_probability - 0.003 <= claim.figure_at(speed) <= 1.06 * exact.hit_probability
    assert claim.figure_at(3) == claim.figure_at(1) and claim.figure_at(0) == 1


@example(commands=[0.0, 2e-313], table=HUSKY)
@given(st.lists(st.floats(0, 2), min_size=1, max_size=100), st.sampled_from([HUSKY, TURTLEBOT]))
def test_the_cap_stays_between_the_least_speed_and_the_command(commands, table):
    pace, least = Pace(table, uniform_source(0)), table.request.min_speed
    for command in commands:
        pace.advance(0.07, pace.cap, command)
        assert least <= pace.cap <= max(least, min(command, table.request.max_speed)) + 1e-9


@pytest.mark.parametrize(("command", "max_speed"), [(0.7, 1.0), (1.0, 0.7)])
def test_a_slower_command_or_base_stays_certified_and_keeps_the_tables_price(command, max_speed):
    world, drive = World([Fault("silent")]), DriveSettings(max_speed=max_speed)
    steps = between(wander(world, 300, lambda _: Twist(command + 0j, 0.0), table=HUSKY, drive=drive), 1)
    assert reasons(steps) <= {Reason.HURRIED} and np.mean([not step.reasons for step in steps]) > 0.97
    assert np.mean([step.sent.linear.real for step in steps]) == pytest.approx(0.35, abs=0.04)


@pytest.mark.parametrize(
    "speed_at",
    [
        lambda time: 0.65 + 0.35 * np.cos(time / 1.5),
        lambda time: 0.65 + 0.35 * np.cos(time / 0.7),
        lambda time: np.interp(time % 5, [0, 2, 4, 5], [1, 1, 0.25, 1]),
    ],
    ids=["long bends", "short bends", "corners"],
)
def test_a_command_that_slows_down_by_itself_is_no_feedback(speed_at):
    def bends(time):
        return Twist(speed_at(time) + 0j, 0.0)

    for seed in range(5):
        assert Reason.FEEDBACK not in reasons(wander(World(seed=seed), 120, bends, table=HUSKY))


def test_the_claim_follows_the_slowest_recent_command_and_is_void_at_rest():
    claim, told = PaceClaim(HUSKY, HUSKY.request.lag, 1.0), []
    assert claim.hit_probability == 1
    for now in np.arange(0, 40, STEP):
        claim.see(now, min(now, 0.5 if 15 < now < 25 else 1.0), certified=True)
        if (review := claim.review(now)) and review.news:
            told.append((round(now), review.speed))
        if 15.1 < now < 27.9:
            assert claim.hit_probability == claim.figure_at(0.5)
    assert told == [(18, 0.5), (30, 1.0)]
    claim.see(40, 1.0, certified=False)
    assert claim.hit_probability == 1
    claim.see(40.05, 1.0, certified=True)
    claim.rest()
    assert (claim.hit_probability, claim.review(100)) == (1, None)
