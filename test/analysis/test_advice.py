"""What `analyze` suggests for a recorded robot."""

import numpy as np
import pytest
import yaml

from unpredictable_ros import PaceTable
from unpredictable_ros.analysis.advice.limits import shown_limits
from unpredictable_ros.analysis.cleaning import clean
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


def advised(command, folder, speed, *flags):
    (path := folder / "run.csv").write_text("t,x,y\n" + "".join(f"{t / 5},{speed * t / 5},0\n" for t in range(100)))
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
    assert advice["extra_travel_time"] == pytest.approx(1 / table.sample(20_000, seed=0).mean() - 1, rel=0.1)


def test_where_nothing_helps_it_says_so_and_names_a_lead_that_does(command, tmp_path):
    advice = advised(command, tmp_path, 0.06, "--lead", 1)["suggestion"]
    assert (advice["helps"], advice["method"]) == (False, "lanes") and advice["lead"] >= 15
    assert "Nothing helps 1 s ahead" in (tmp_path / "report.html").read_text()
    assert "map:=yard.yaml params:=suggested.yaml lanes:=true" in (tmp_path / "report.html").read_text()
    given = ProtectArguments(params=str(tmp_path / "suggested.yaml"), nav2="a/b", lanes=True)
    assert lanes_node(given).parameters == {"corridor": 0.5}
    assert "pace_table" not in protecting_node(given, tmp_path, print).parameters  # too slow for any pace


def test_a_radius_that_no_lead_escapes_gets_no_settings(command, tmp_path):
    metrics = advised(command, tmp_path, 0.1, "--radius", 5)
    assert metrics["suggestion"] is None and "any lead" in metrics["why_no_suggestion"]
    assert not (tmp_path / "suggested.yaml").exists()
