"""What `analyze` suggests for a recorded robot."""

import json

import numpy as np
import pytest
import yaml
from scipy.signal import lfilter

from unpredictable_ros import PaceTable, certify_pace
from unpredictable_ros.analysis.advice.gain import Stakes
from unpredictable_ros.analysis.advice.limits import shown_limits
from unpredictable_ros.analysis.advice.option import Option
from unpredictable_ros.analysis.cleaning import clean
from unpredictable_ros.cli.main import main
from unpredictable_ros.deploy.protection import ProtectArguments, lanes_node, protecting_node
from unpredictable_ros.recordings.recording import Track

TIMES = np.arange(0, 60, 0.05)


def swerving(noise=0.0):
    """Speed 0.4 to 1, acceleration up to 0.3, turn rate up to 0.6 and its change up to 0.48."""
    speeds, headings = 0.7 + 0.3 * np.sin(TIMES), 0.75 * np.sin(0.8 * TIMES)
    errors = noise * np.random.default_rng(0).normal(size=(len(TIMES), 2)) @ [1, 1j]
    return np.cumsum(speeds * np.exp(1j * headings)) * 0.05 + errors, headings


@pytest.mark.parametrize("noise", [0.0, 0.005])
@pytest.mark.parametrize("with_headings", [True, False])
def test_the_limits_are_those_that_the_robot_showed(noise, with_headings):
    positions, headings = swerving(noise)
    track = Track("robot", "", TIMES, positions, headings=headings if with_headings else None)
    true = {"max_speed": 1.0, "max_accel": 0.3, "max_turn_rate": 0.6, "max_turn_accel": 0.48}
    if noise and not with_headings:
        del true["max_turn_accel"]  # a third derivative of noisy positions
    shown = shown_limits([clean(track)]).parameters
    assert shown.pop("drive") == "differential" and shown == pytest.approx(true, rel=0.35 if noise else 0.05)


def test_a_steady_straight_drive_shows_only_its_speed():
    assert shown_limits([clean(Track("robot", "", TIMES, 0.5 * TIMES + 0j))]).parameters.keys() == {
        "drive",
        "max_speed",
    }


def advised(command, folder, speed, *flags, seconds=40):
    rows = (f"{step / 5},{speed * step / 5},0\n" for step in range(5 * seconds))
    (path := folder / "run.csv").write_text("t,x,y\n" + "".join(rows))
    return command("analyze", path, "--out", folder, *flags)


def test_the_best_way_is_suggested_with_a_table_that_has_its_figure(command, tmp_path):
    advice = advised(command, tmp_path, 1.0, "--lead", 3, "--radius", 0.15)["suggestion"]
    figures = {option["method"]: option["hit_probability"] for option in advice["options"]}
    assert advice["helps"] and advice["method"] == "pace" and figures["pace"] < min(figures["lanes"], figures["wander"])
    saved = yaml.safe_load((tmp_path / "suggested.yaml").read_text())["/**"]["ros__parameters"]
    line = "protect.launch.py nav2:=nav2_bringup/bringup_launch.py map:=yard.yaml params:=suggested.yaml</code>"
    assert line in (tmp_path / "report.html").read_text()
    table = PaceTable.load(saved["pace_table"])
    assert table.certificate[0].hit_probability == advice["hit_probability"] < 0.2 and saved["mode"] == "pace"
    assert table.certificate == certify_pace(table) and advice["min_speed"] == table.request.min_speed
    for effect in advice["effect"]:
        assert effect["knowing_route_and_state"] == certify_pace(table, lead=effect["lead"])[0].hit_probability
    assert advice["extra_travel_time"] == pytest.approx(1 / table.sample(20_000, seed=0).mean() - 1, rel=0.1)


def test_where_nothing_pays_it_says_so_and_names_a_lead_that_does(command, tmp_path):
    advice = advised(command, tmp_path, 0.06, "--lead", 1)["suggestion"]
    assert (advice["helps"], advice["method"]) == (False, "lanes") and advice["lead"] >= 15
    assert "Nothing pays 1\N{NO-BREAK SPACE}s ahead" in (tmp_path / "report.html").read_text()
    assert "map:=yard.yaml params:=suggested.yaml lanes:=true" in (tmp_path / "report.html").read_text()
    given = ProtectArguments(params=str(tmp_path / "suggested.yaml"), nav2="a/b", lanes=True)
    assert lanes_node(given).parameters == {"corridor": 0.5}
    assert "pace_table" not in protecting_node(given, tmp_path, print).parameters  # too slow for any pace


def test_a_radius_that_no_lead_escapes_gets_no_settings(command, tmp_path):
    metrics = advised(command, tmp_path, 0.1, "--radius", 5)
    assert metrics["suggestion"] is None and "any lead" in metrics["why_no_suggestion"]
    assert metrics["what_would_pay"] == []
    assert not (tmp_path / "suggested.yaml").exists()


def test_settings_from_an_earlier_run_are_kept_and_disowned(command, tmp_path):
    (tmp_path / "suggested.yaml").write_text("mine")
    metrics = advised(command, tmp_path, 0.1, "--radius", 5)
    assert "suggested.yaml is from an earlier run" in metrics["notes"][-1]
    assert (tmp_path / "suggested.yaml").read_text() == "mine"


@pytest.mark.parametrize(("speed", "lead", "radius"), [(0.3, 4, 0.1), (1.5, 1, 0.1), (25, 2, 0.5)])
def test_an_attacker_who_learns_each_state_s_best_aim_scores_the_suggested_figure(
    command, tmp_path, speed, lead, radius
):
    """It aims in the middle of a step, at a robot that follows the saved table's caps with its lag."""
    advice = advised(command, tmp_path, speed, "--lead", lead, "--radius", radius)["suggestion"]
    table, fine = PaceTable.load(advice["parameters"]["pace_table"]), 12
    caps, step, lag = table.sample(200_000, seed=0), table.period / fine, table.request.lag
    assert caps.max() <= speed and np.abs(np.diff(caps)).max() <= 2.5 * table.period * (1 + 1e-9)
    commanded = np.interp((np.arange((len(caps) - 1) * fine) + 0.5) / fine, np.arange(len(caps)), caps)
    kept = np.exp(-step / lag)
    real = lfilter([1 - kept], [1, -kept], commanded)
    progress, periods = np.cumsum(real) * step, np.arange(100, len(caps) - 100)
    moments = periods * fine + fine // 2
    known = (real[moments] - commanded[moments]) * lag * (1 - np.exp(-lead / lag))
    outcomes = progress[moments + round(lead / step)] - progress[moments] - known
    states, hits = caps[periods] + 1j * caps[periods + 1], []
    for state in np.unique(states):
        learn, judge = np.array_split(outcomes[states == state], 2)
        learn = np.sort(learn)
        low = learn[np.argmax(np.searchsorted(learn, learn + 2 * radius) - np.arange(len(learn)))]
        hits.append((judge >= low) & (judge <= low + 2 * radius))
    assert advice["hit_probability"] - 0.04 < np.concatenate(hits).mean() < advice["hit_probability"] + 0.005


def test_a_fast_robot_varies_only_its_top_speeds(command, tmp_path):
    advice = advised(command, tmp_path, 25, "--lead", 2)["suggestion"]
    assert advice["hit_probability"] < 0.1 and advice["extra_travel_time"] < 0.2 and advice["min_speed"] > 15
    assert "lanes" not in [option["method"] for option in advice["options"]]


def option(hit_probability, extra_travel_time):
    return Option("pace", hit_probability, extra_travel_time, speed=1.0, parameters={})


@pytest.mark.parametrize(
    ("now", "protected", "extra_time", "pays"),
    [
        (0.64, 0.63, 0.67, False),
        (1.0, 0.55, 0.0, False),
        (1.0, 0.45, 1.0, True),
        (0.4, 0.15, 0.1, True),
        (0.4, 0.15, 0.9, False),
        (0.15, 0.0, -0.5, False),
    ],
)
def test_only_a_clear_gain_pays(now, protected, extra_time, pays):
    assert Stakes(1, 0.1, now).are_worth(option(protected, extra_time)) == pays


def test_a_few_points_are_not_bought_with_a_much_longer_trip():
    slow, quick, weak = option(0.15, 0.9), option(0.25, 0.1), option(0.45, 0.0)
    assert Stakes(1, 0.1, 1.0).best_of([slow, quick, weak]) is quick


def test_each_remedy_pays_when_it_is_asked_for(command, tmp_path):
    metrics = advised(command, tmp_path, 0.6)
    assert metrics["why_nothing_pays"].startswith("Against 100% now") and not metrics["suggestion"]["helps"]
    assert [remedy["change"] for remedy in metrics["what_would_pay"]] == ["lead", "radius", "speed"]
    for remedy in metrics["what_would_pay"]:
        asked = advised(command, tmp_path, remedy["max_speed"], "--lead", remedy["lead"], "--radius", remedy["radius"])
        advice = asked["suggestion"]
        assert advice["helps"] and "what_would_pay" not in asked
        for key in ("method", "hit_rate_now", "hit_probability", "extra_travel_time"):
            assert advice[key] == pytest.approx(remedy[key], abs=0.01)


def test_a_robot_that_is_hard_to_hit_is_not_told_to_slow_down(tmp_path, capsys):
    headings = np.cumsum(np.random.default_rng(0).normal(0, 0.2, len(TIMES)))
    positions = np.cumsum(np.exp(1j * headings)) * 0.05
    rows = np.transpose([TIMES, positions.real, positions.imag])
    np.savetxt(tmp_path / "erratic.csv", rows, "%.4f", ",", header="t,x,y")
    assert main(["analyze", str(tmp_path / "erratic.csv"), "--lead", "3", "--out", str(tmp_path)]) == 0
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["suggestion"] is None and not (tmp_path / "suggested.yaml").exists()
    informed = metrics["what_would_pay"][-1]
    assert (informed["change"], informed["lead"], informed["hit_rate_now"]) == ("attacker", 3, None)
    assert "hard to hit already" in metrics["why_nothing_pays"]
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text()):
        assert all(
            words in text for words in ("Nothing pays", metrics["why_nothing_pays"], "What would pay", "--route")
        )


def test_a_lead_that_was_not_scored_shows_no_gain(command, tmp_path):
    metrics = advised(command, tmp_path, 1.0, "--lead", 30, seconds=20)
    assert metrics["suggestion"] is None and "record for longer" in metrics["why_no_suggestion"]
