"""The pace chain's optimiser and certificate, against the evasion game's known values and Monte Carlo."""

import itertools
import json

import numpy as np
import pytest
from chain_paths import heaviest_windows_of_all_paths
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import check_grad
from scipy.signal import lfilter
from workspace import ROOT

from unpredictable_ros import PaceTable, Table, UnpredictableError, certify_pace, design_pace
from unpredictable_ros.control.pace import Pace
from unpredictable_ros.core.documents import read_document
from unpredictable_ros.design.evasion import Game, _Objective, best_chain
from unpredictable_ros.design.pace_certificate import Grid, hurried_share, state_hits
from unpredictable_ros.noise.chain import Chain, Ladder
from unpredictable_ros.noise.randomness import uniform_source

CASE = {"max_speed": 1, "max_accel": 1, "mean_speed": 0.5, "lead": 3, "radius": 0.15}


@pytest.fixture(scope="module")
def table():
    return design_pace(**CASE)


def evader(memory):
    """Steps of ±1, with a state for each history of that many."""
    histories = list(itertools.product((-1, 1), repeat=memory))
    successors = [[histories.index((*history[1:], move)) for move in (-1, 1)] for history in histories]
    return Ladder(np.zeros(len(histories), int), np.array(histories)[:, -1], np.array(successors))


def worst_state_value(lag, memory):
    chain = best_chain(Game(evader(memory), np.ones(lag), 2.0 * lag + 2, [0.5], [0.01], caution=1.0))
    return state_hits(chain, np.ones(lag), 2.0 * lag, [0.5]).max()


def test_the_optimiser_finds_the_values_of_isaacs_s_evasion_game():
    assert worst_state_value(lag=2, memory=1) == pytest.approx((3 - 5**0.5) / 2, abs=2e-4)
    # Bram's bounds on the value. A finite memory can only come near it from above.
    assert 0.2842 <= worst_state_value(lag=3, memory=4) <= 0.2890 + 0.002


@pytest.mark.parametrize("grid", [Grid(), Grid(stride=6), Grid(window_cells=20)])
def test_no_grid_gives_less_than_the_heaviest_window_of_all_paths(grid):
    ladder, weights, radius = Ladder.free(3, 2), np.array([0.31, 0.23, 0.137, 0.052]), 0.2
    chances = np.random.default_rng(0).random(ladder.open.shape) * ladder.open
    chain = Chain(ladder, chances / chances.sum(axis=1, keepdims=True))
    exact = heaviest_windows_of_all_paths(chain, weights, radius)
    (found,) = state_hits(chain, weights, 3 * weights[0], [radius], grid)
    assert (found >= exact - 1e-12).all()
    assert grid != Grid() or (found <= heaviest_windows_of_all_paths(chain, weights, 1.01 * radius) + 1e-12).all()


def test_the_gradient_is_that_of_the_objective():
    ladder = Ladder.free(3, 1)
    objective = _Objective(Game(ladder, np.linspace(0.3, 0.02, 8), 1.5, [0.1, 0.2], [0.2, 0.4], 0.3))
    logits = np.random.default_rng(0).standard_normal(ladder.successors.size)
    value, gradient = (lambda x, part=part: objective(x, 10.0, 1.2)[part] for part in (0, 1))
    assert check_grad(value, gradient, logits, epsilon=1e-3) < 0.01 * np.linalg.norm(gradient(logits))


def test_the_reference_case_meets_its_target(table):
    (entry,) = table.certificate
    assert entry.lower_bound == pytest.approx(0.1)
    assert entry.lower_bound < entry.hit_probability <= 0.15
    assert entry.hit_probability < entry.worst_state < 0.2
    assert table.mean_speed == pytest.approx(0.5)
    assert hurried_share(table.request, table.chain) < 0.002


@pytest.mark.parametrize("lag", [0.0, 0.3])
def test_an_attacker_who_learns_each_state_s_best_aim_scores_the_certificate(table, lag):
    """The robot follows sampled caps in steps of 1/60 s. Aims are learnt on one half, judged on the other."""
    caps, fine = table.sample(600_000, seed=1), 6
    speeds = np.interp((np.arange((len(caps) - 1) * fine) + 0.5) / fine, np.arange(len(caps)), caps)
    kept = np.exp(-0.1 / fine / lag) if lag else 0.0
    real = lfilter([1 - kept], [1, -kept], speeds)
    progress, ahead = np.cumsum(real) * 0.1 / fine, 30 * fine
    moments = np.arange(600, len(speeds) - ahead)
    # What the base's present lag will still cost is known to the attacker.
    known = (real[moments] - speeds[moments]) * lag * (1 - np.exp(-3 / lag)) if lag else 0.0
    outcomes = progress[moments + ahead] - progress[moments] - known
    step, phase = np.divmod(moments, fine)
    situations = (np.round(caps[step] * 10) * 11 + np.round(caps[step + 1] * 10)) * fine + phase
    hits = []
    for situation in np.unique(situations):
        learn, judge = np.array_split(outcomes[situations == situation], 2)
        learn = np.sort(learn)
        low = learn[np.argmax(np.searchsorted(learn, learn + 0.3) - np.arange(len(learn)))]
        hits.append((judge >= low - 1e-9) & (judge <= low + 0.3))
    (entry,) = certify_pace(table, lag=lag)
    assert entry.hit_probability - 0.015 < np.concatenate(hits).mean() < entry.hit_probability + 0.002
    assert not lag or entry.hit_probability > table.certificate[0].hit_probability + 0.005


def test_caps_keep_their_limits_and_never_trip_the_progress_checker(table):
    slow = design_pace(max_speed=0.22, max_accel=1, mean_speed=0.08, min_speed=0, lead=1, radius=0.02)
    assert hurried_share(slow.request, slow.chain) > 0.05
    for each in (table, slow):
        caps, request = each.sample(400_000, seed=2), each.request
        assert (caps.min(), caps.max()) == (0, request.max_speed)
        assert np.abs(np.diff(caps)).max() <= request.max_accel * each.period + 1e-9
        progress = np.cumsum(caps[1:] + caps[:-1])[100:] * each.period / 2
        assert (progress[100:] - progress[:-100]).min() >= 0.6 - 1e-6
    assert table.sample(400_000, seed=2).mean() == pytest.approx(0.5, abs=0.01)


def test_a_slow_robot_keeps_moving_instead():
    slow = design_pace(max_speed=0.22, max_accel=1, mean_speed=0.14, lead=1, radius=0.02)
    assert slow.request.min_speed == 0.06 and hurried_share(slow.request, slow.chain) == 0


def test_draws_are_secret_without_a_seed(table):
    assert not np.array_equal(table.sample(500), table.sample(500))
    assert np.array_equal(table.sample(500, seed=3), table.sample(500, seed=3))


@given(st.lists(st.floats(0, 0.5), min_size=1, max_size=200))
def test_the_cap_keeps_its_acceleration_at_any_command_rate(table, intervals):
    pace = Pace(table, uniform_source(0))
    for passed in intervals:
        before = pace.cap
        pace.advance(passed, pace.cap)
        assert 0 <= pace.cap <= 1 and abs(pace.cap - before) <= passed + 1e-6


def test_a_pace_table_has_a_file_of_its_own_kind(table, tmp_path):
    table.save(path := tmp_path / "pace.json")
    again = PaceTable.load(path)
    assert again.request == table.request and again.certificate == certify_pace(again) == table.certificate
    with pytest.raises(UnpredictableError, match="this is a pace table"):
        Table.load(path)
    with pytest.raises(UnpredictableError, match="design --pace"):
        PaceTable.load("patrol")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"probabilities": []}))
    with pytest.raises(UnpredictableError, match="checksum"):
        PaceTable.load(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mean_speed": 1}, "between the least and the top"),
        ({"min_speed": 0.7}, "between the least and the top"),
        ({"min_speed": 2}, "between the least and the top"),
        ({"mean_speed": 0.05, "min_speed": 0}, "Nav2 sees no progress"),
        ({"max_accel": 0}, "acceleration"),
        ({"lead": float("nan")}, "finite"),
        ({"lead": 100, "period": 0.1}, "period of 0.5 s"),
        ({"radius": []}, "radii"),
    ],
)
def test_an_impossible_request_is_refused(change, cause):
    with pytest.raises(UnpredictableError, match=cause):
        design_pace(**CASE | change)


@pytest.mark.parametrize("robot", ["husky", "turtlebot3"])
def test_a_preset_s_table_is_certified_for_its_base(robot):
    preset = read_document(ROOT / f"config/robots/{robot}.yaml")["/**"]["ros__parameters"]
    shipped = PaceTable.load(preset["pace_table"])
    request = shipped.request
    assert preset["mode"] == "pace" and request.max_speed == preset["max_speed"]
    assert request.max_accel <= preset["max_accel"] and request.lag >= preset["lag"] + 0.025 - 1e-9
    assert certify_pace(shipped)[0].hit_probability == pytest.approx(shipped.certificate[0].hit_probability)
