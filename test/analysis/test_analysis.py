import csv
import json

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scenarios import scenario, uniform_table
from workspace import ROOT

from unpredictable_ros.analysis.cleaning import clean
from unpredictable_ros.analysis.metrics import analyse
from unpredictable_ros.recordings.recording import Recording, Track
from unpredictable_ros.sim.rollout import Rollouts

DATA = ROOT.parent / "shared" / "data"
TIMES = 1.7e9 + np.arange(600) / 20
LINE = 0.5 * (TIMES - TIMES[0]) + 0j


def robot_of(times, positions, received=None):
    metrics = analyse(Recording("made", [Track("rover", "test", times, positions, received)])).metrics
    json.dumps(metrics, allow_nan=False)
    return metrics["robots"][0], metrics["notes"]


@pytest.mark.skipif(not DATA.is_dir(), reason="the recordings in ../shared/data are absent")
@pytest.mark.parametrize(
    ("path", "poses", "duration", "length", "plain_rmse"),
    [("turtlebot3/bag", 1254, 62.65, 4.46, 0.0147), ("husky/test1.bag", 3952, 395.30, 358.80, 0.0889)],
)
def test_real_recordings(command, tmp_path, path, poses, duration, length, plain_rmse):
    metrics = command("analyze", DATA / path, "--out", tmp_path)
    (robot,) = metrics["robots"]
    assert robot["samples"] == poses
    assert (robot["duration"], robot["path_length"]) == pytest.approx((duration, length), abs=0.005)
    assert robot["predictions"][0]["rmse"] <= plain_rmse
    assert any("0.77 s ahead" in note for note in metrics["notes"]) == ("turtlebot3" in path)
    with (tmp_path / "metrics.csv").open() as file:
        assert [float(row["rmse"]) for row in csv.DictReader(file)] == [row["rmse"] for row in robot["predictions"]]
    advice, remedy = metrics["suggestion"], metrics["what_would_pay"][0]
    if "turtlebot3" in path:  # it gets away only at leads at which it is missed anyway
        assert advice is None and remedy["change"] == "attacker" and remedy["lead"] > 5 and remedy["max_speed"] <= 0.22
        return
    assert advice["speed"] <= advice["parameters"]["max_speed"] <= 1.1
    assert {"max_accel", "max_turn_rate", "max_turn_accel"} < advice["parameters"].keys()
    assert advice["hit_probability"] <= advice["hit_rate_now"] / 2 and (advice["helps"], advice["lead"]) == (False, 1.5)


def test_each_compared_recording_gets_its_own_suggestion(command, tmp_path):
    speeds = {"suggested.yaml": 1.0, "suggested_2.yaml": 0.2}
    for speed in speeds.values():
        (tmp_path / f"{speed}.csv").write_text("t,x,y\n" + "".join(f"{t},{speed * t},0\n" for t in range(12)))
    command("analyze", tmp_path / "1.0.csv", tmp_path / "0.2.csv", "--lead", 8, "--radius", 0.05, "--out", tmp_path)
    for name, speed in speeds.items():
        *_, injector = yaml.safe_load((tmp_path / name).read_text()).values()
        assert injector["ros__parameters"]["max_speed"] == speed
        assert f"params:={name}" in (tmp_path / "report.html").read_text()


def test_a_recording_that_begins_late_is_judged_against_the_route_at_that_time():
    route = {"waypoints": [[9, 0], [9, 5]], "speed": 0.5, "loop": True}
    made = scenario(period=0.1, table=uniform_table(0.2), route=route, attacker={"predictor": "kalman"})
    trace = Rollouts(made, 0).run()
    true = np.sqrt(made.square_error(trace.times, trace.positions)[70:].mean())
    track = Track("robot1", "test", trace.times[70:], trace.positions[70:, 0, 0])
    assert analyse(Recording("late", [track], [], made)).metrics["tracking_error"] == pytest.approx(true, rel=0.05)


def changed(array, where, values):
    array = array.copy()
    array[where] = values
    return array


@pytest.mark.parametrize(
    ("fault", "count", "times", "positions"),
    [
        ("gaps", 1, changed(TIMES, slice(300, None), TIMES[300:] + 4), LINE),
        ("jumps", 1, TIMES, changed(LINE, slice(300, None), LINE[300:] + 0.4j)),
        ("clock_resets", 1, changed(TIMES, slice(300, None), TIMES[:300]), LINE),
        ("clock_resets", 1, np.tile(np.arange(300) / 20, 2), LINE),
        ("repeated_stamps", 600, np.repeat(TIMES, 2), np.repeat(LINE, 2)),
        ("reordered", 1, changed(TIMES, [7, 8], TIMES[[8, 7]]), changed(LINE, [7, 8], LINE[[8, 7]])),
        ("zero_stamps", 2, changed(TIMES, [0, 90], 0), LINE),
        ("invalid", 2, TIMES, changed(LINE, [5, 200], [np.nan, 1e300])),
    ],
)
def test_each_fault_is_reported_and_scores_nothing_false(fault, count, times, positions):
    robot, notes = robot_of(times, positions)
    assert {name: found for name, found in robot["faults"].items() if found} == {fault: count}
    assert len(notes) == 1
    assert robot["predictions"][0]["rmse"] < 1e-3
    assert robot["predictions"][0]["count"] > 250
    assert robot["path_length"] == pytest.approx(14.975, abs=0.03)


@pytest.mark.parametrize("stamp", [0.0, 5.0])
def test_stamps_that_never_advance_give_way_to_the_receive_time(stamp):
    robot, notes = robot_of(np.full(600, stamp), LINE, TIMES)
    assert robot["duration"] == pytest.approx(29.95)
    assert "receive time" in notes[0]


def test_standing_and_moving_are_scored_apart():
    walk = (np.random.default_rng(0).normal(size=(600, 2)) @ [0.1, 0.1j]).cumsum().cumsum() / 20
    robot, _ = robot_of(np.arange(1200) / 20, np.append(walk, np.full(600, walk[-1])))
    best = robot["predictions"][0]
    assert (robot["moving_time"], robot["standing_time"]) == pytest.approx((30, 30), abs=1)
    assert best["standing"]["hit_rate"] > 0.98
    assert best["moving"]["hit_rate"] < 0.2


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0.1, 0.2, 0.3, 5, 1e9, np.nan]), st.sampled_from([0, 1, 1e5, np.inf])),
        max_size=12,
    )
)
def test_any_poses_become_increasing_times_or_nothing(poses):
    times, xs = np.array(poses, dtype=float).reshape(-1, 2).T
    if motion := clean(Track("rover", "test", times, xs + 0j, np.arange(len(times)) / 10)):
        assert (np.diff(motion.times) > 0).all()
        assert np.isfinite(motion.positions).all()
        assert sum(part.stop - part.start for part in motion.stretches) == len(motion.rows)


def test_a_recording_too_short_to_score_says_so(command, refusal, tmp_path):
    (path := tmp_path / "short.csv").write_text("t,x,y\n0,0,0\n0.1,0.1,0\n0.2,0.2,0\n")
    assert command("analyze", path, "--out", tmp_path)["robots"][0]["predictions"][0]["count"] == 0
    assert "No unbroken stretch" in (tmp_path / "report.html").read_text()
    assert "would overwrite" in refusal("analyze", tmp_path / "metrics.csv", "--out", tmp_path)
    assert "no recording" in refusal("analyze", tmp_path / "none", "--out", tmp_path)


@pytest.mark.skipif(not DATA.is_dir(), reason="the recordings in ../shared/data are absent")
@pytest.mark.parametrize("name", ["talker", "split_without_metadata", "empty"])
def test_a_bag_without_poses_gets_one_line(refusal, tmp_path, name):
    assert "no pose" in (line := refusal("analyze", DATA / "rosbag2" / name, "--out", tmp_path))
    assert "/msg/" in line
