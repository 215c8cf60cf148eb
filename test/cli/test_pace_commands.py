"""`design --pace`, and `inspect` and `sample` on a pace table."""

import numpy as np
import pytest

from unpredictable_ros import PaceTable, design_pace
from unpredictable_ros.cli.main import main

DESIGN = "design --pace --max-speed 1 --max-accel 2 --mean-speed 0.6 --lead 1 --radius 0.1"


@pytest.fixture
def text(capsys):
    def run(*words):
        assert main(list(map(str, words))) == 0
        return capsys.readouterr().out

    return run


def test_design_and_inspect_agree_with_the_python_api(command, tmp_path):
    path = tmp_path / "pace.json"
    designed = command(*DESIGN.split(), 0.2, "--min-speed", 0.1, "--period", 0.25, "--lag", 0.05, "-o", path)
    expected = design_pace(
        max_speed=1, max_accel=2, mean_speed=0.6, lead=1, radius=[0.1, 0.2], min_speed=0.1, period=0.25, lag=0.05
    )
    assert PaceTable.load(path).request == expected.request
    assert command("inspect", path) == designed
    assert (designed["period"], designed["extra_travel_time"]) == pytest.approx((0.25, 1 / 0.6 - 1))
    for figures, entry in zip(designed["radii"], expected.certificate, strict=True):
        assert figures.items() >= vars(entry).items()


def test_inspect_takes_another_radius_lead_or_lag(command):
    def hit(*words):
        return command("inspect", "husky_pace", "--lead", 1.5, *words)["radii"][0]["hit_probability"]

    assert PaceTable.load("husky_pace").certificate[0].hit_probability < hit("--lag", 0) < hit() < hit("--radius", 0.3)


def test_the_samples_show_what_inspect_states(command, text):
    header, *rows = text("sample", "husky_pace", "-n", 120_000, "--seed", 1).splitlines()
    speeds, stated = np.array(rows, dtype=float), command("inspect", "husky_pace", "--lead", 0.5)
    assert header == "speed"
    assert np.array_equal(speeds, PaceTable.load("husky_pace").sample(120_000, seed=1))
    assert command("sample", "husky_pace", "-n", 3, "--seed", 1)["samples"] == speeds[:3, None].tolist()
    assert speeds.mean() == pytest.approx(stated["mean_speed"], abs=0.015)
    changes = np.mean(np.abs(np.diff(speeds, 2)) > 1e-9) / stated["period"]
    assert changes == pytest.approx(stated["changes_per_second"], rel=0.03)


def test_inspect_says_when_there_is_no_protection(text):
    assert "cannot be protected 1 s ahead" in text("inspect", "turtlebot3_pace", "--lead", 1)
    assert "does not protect the robot 1 s ahead" in text("inspect", "husky_pace", "--lead", 1)
    protected = text("inspect", "husky_pace")
    assert "protect" not in protected and "hold for a command of 1 m/s or more" in protected


def test_the_plot_has_its_three_panels(command, tmp_path):
    command("inspect", "turtlebot3_pace", "--lead", 0.5, "--radius", 0.02, "--plot", path := tmp_path / "pace.svg")
    assert all(label in path.read_text() for label in ("A sample of the cap", "lead (s)", "trip time"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        *((f"{DESIGN} {flag} 1", f"{flag} is for a table of random") for flag in ("--sigma", "--hold", "--model")),
        (f"{DESIGN} --method minimax", "--method is for a table of random"),
        (f"{DESIGN} --mean-speed 1", "between the least and the top"),
        ("design --pace --max-speed 1 --radius 1", "required: --max-accel, --mean-speed, --lead"),
        ("design --hold 1 --radius 1", "required: --sigma"),
        ("design --hold 1 --sigma 1 --radius 1 --lag 0", "--lag is for a pace table"),
        (DESIGN.replace("--pace", ""), "add --pace"),
    ],
)
def test_a_mistaken_design_writes_nothing(refusal, tmp_path, words, cause):
    assert cause in refusal(*words.split(), "-o", tmp_path / "table.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("inspect reference --lag 0.1", "--lag is for a pace table"),
        ("inspect husky_pace --lead 0", "the lead"),
        ("inspect husky_pace --lag -1", "the lag"),
        ("inspect husky_pace --plot pace.doc", ".png"),
        ("sample husky_pace -n 20000000", "10,000,000"),
    ],
)
def test_other_mistakes_get_one_line(refusal, words, cause):
    assert cause in refusal(*words.split())
