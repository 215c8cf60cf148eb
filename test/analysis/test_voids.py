"""Whatever voids a certificate goes from a bag to the metrics, the terminal and the report."""

import json
import re

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from scenarios import scenario, uniform_table

from unpredictable_ros.analysis.metrics import analyse
from unpredictable_ros.cli.analysis_summary import report
from unpredictable_ros.recordings.bag.reader import read_bag
from unpredictable_ros.recordings.bag.writer import BagWriter
from unpredictable_ros.scenario.file import scenario_to_document
from unpredictable_ros.sim.rollout import Rollouts

TYPES = get_typestore(Stores.ROS2_JAZZY)
PERIOD, STEPS = 0.1, 200
NODES = ("formation_controller", "noise_injector")
EVERY_ACCOUNT = ("limited", "limited_by")


def message(kind, **values):
    """A field takes the value given for its name, at any depth, or else zero."""
    fields = {}
    for name, (_, detail) in TYPES.fielddefs[kind][1]:
        if isinstance(detail, str):
            fields[name] = message(detail, **(values | values.get(name, {})))
        else:
            fields[name] = np.zeros(36) if name == "covariance" else values.get(name, "" if "string" in detail else 0)
    return TYPES.types[kind](**fields)


def xy(point):
    return {"x": point.real, "y": point.imag}


def write_run(path, *, node="", reason="", during=(), quiet=(), lost=(), accounts=EVERY_ACCOUNT, lockstep=False):
    """`node` reports the `reason` `during` some steps. Steps in `quiet` lack noise, and in `lost` commands."""
    made = scenario(
        uniform_table(0.3, 1.0),
        period=PERIOD,
        duration=PERIOD * (STEPS - 1),
        controller={"type": "formation"},
        route={"waypoints": [[100, 0]], "speed": 0.5},
        attacker={"lead": 1, "radius": 0.1, "predictor": "kalman"},
    )
    trace, writer, topics = Rollouts(made, 1).run(), BagWriter(path), set()
    writer.write_scenario(json.dumps({"format": 1, "lockstep": lockstep, "scenario": scenario_to_document(made)}), 0)

    def write(step, end, kind, **values):
        if (topic := f"/robot1/{end}") not in topics:
            topics.add(topic)
            writer.add_topic(topic, kind)
        stamped = message(kind, sec=step // 10, nanosec=step % 10 * 10**8, **values)
        writer.write(topic, step * PERIOD, TYPES.serialize_cdr(stamped, kind))

    for step in range(STEPS):
        at = step, 0, 0
        state = {"position": xy(trace.positions[at]), "linear": xy(trace.velocities[at])}
        write(step, "odom", "nav_msgs/msg/Odometry", w=1, **state)
        if step not in lost:
            perturbed = trace.commands[at] + trace.noise[at] * (step not in quiet)
            write(step, "cmd_accel", "geometry_msgs/msg/AccelStamped", linear=xy(trace.commands[at]))
            write(step, "cmd_accel_perturbed", "geometry_msgs/msg/AccelStamped", linear=xy(perturbed))
        for each in NODES:
            if "limited" in accounts:
                write(
                    step,
                    f"{each}/limited",
                    "std_msgs/msg/Header",
                    frame_id="limited" * (each == node and step in during),
                )
            if "limited_by" in accounts:
                write(step, f"{each}/limited_by", "std_msgs/msg/String", data=reason * (each == node))
    writer.close()
    return path


def robot_of(path):
    return analyse(read_bag(path)).metrics["robots"][0]


def test_an_undisturbed_run_has_no_caveat(tmp_path):
    robot = robot_of(write_run(tmp_path / "bag"))
    assert robot["certificate"]["caveats"] == []
    assert robot["limited_share"] == 0


@pytest.mark.parametrize(
    ("seed", "told", "steps_are", "caveat"),
    [
        (0, {"node": "formation_controller", "reason": "route_waits"}, "during", "the route waited"),
        (1, {"node": "formation_controller", "reason": "catching_up from_a_later_release"}, "during", "caught up"),
        (2, {"node": "formation_controller", "reason": "neighbour_silent"}, "during", "a neighbour was silent"),
        (3, {"node": "noise_injector", "reason": "odometry_silent"}, "during", "silent or in doubt"),
        (4, {"node": "noise_injector", "reason": "frame_jumped"}, "during", "silent or in doubt"),
        (5, {"node": "noise_injector", "reason": "barrier"}, "during", "a limit was active"),
        (6, {}, "quiet", "no noise was added"),
        (7, {"accounts": ()}, "quiet", "no noise was added"),
        (8, {}, "lost", "less often than the hold"),
        (9, {"accounts": ()}, "lost", "less often than the hold"),
    ],
)
def test_void_time_is_limited_time_with_its_cause(tmp_path, seed, told, steps_are, caveat):
    random = np.random.default_rng(seed)
    start, count = random.integers(20, 100), random.integers(10, 50)
    robot = robot_of(write_run(tmp_path / "bag", **told, **{steps_are: range(start, start + count)}))
    void_steps = count + (steps_are == "lost")  # the command before a gap is the one that lasts too long
    assert robot["limited_share"] == pytest.approx(void_steps / STEPS)
    assert robot["predictions"][0]["limited"]["count"] == void_steps
    assert any(caveat in each for each in robot["certificate"]["caveats"])


def test_the_terminal_and_the_report_give_every_caveat(tmp_path):
    path = write_run(tmp_path / "bag", node="formation_controller", reason="catching_up seeded", during=range(50, 70))
    result = report([analyse(read_bag(path))], tmp_path / "out")
    for text in (result.text, (tmp_path / "out/report.html").read_text()):
        assert "a robot caught up" in text
        assert "a seed was set" in text
        assert re.search(r"active for up to 10(\.0)?\s?% of the time", text)


@pytest.mark.parametrize(
    ("accounts", "unknown"),
    [
        (("limited",), "the route waited or a robot caught up, or whether a seed was set"),
        ((), "the route waited or a robot caught up, or whether a limit acted or odometry was in doubt, or whether a"),
    ],
)
def test_a_bag_without_accounts_opens_whole_and_says_what_it_lacks(tmp_path, accounts, unknown):
    robot = robot_of(write_run(tmp_path / "bag", accounts=accounts))
    (caveat,) = robot["certificate"]["caveats"]
    assert caveat.startswith(f"the bag does not tell whether {unknown}")
    assert robot["samples"] == STEPS
    assert robot["certificate"]["worst_moment"] < 1


def test_an_earlier_run_in_lockstep_had_no_leash_even_if_its_scenario_is_named(tmp_path):
    path = write_run(tmp_path / "bag", accounts=("limited",), lockstep=True)
    assert read_bag(path, scenario=read_bag(path).scenario).tracks[0].untold == ()
