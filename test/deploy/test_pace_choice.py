"""The table, limits and topics that protect.launch.py takes from Nav2. This needs no ROS."""

import dataclasses
from types import SimpleNamespace

import pytest
from nav2_files import driving_at

from unpredictable_ros import PaceTable, UnpredictableError
from unpredictable_ros.core.settings import parse
from unpredictable_ros.deploy.protection import ProtectArguments, beside_nav2, lanes_node, protecting_node

# A short lead is designed in a moment.
QUICK = "lead:=0.5 radius:=0.05"


@pytest.fixture
def launch(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def run(words, nav2=None):
        given = parse(ProtectArguments, dict(word.split(":=") for word in words.split()), "the launch arguments")
        notes, warnings = [], []
        node = protecting_node(beside_nav2(given, nav2), tmp_path, notes.append, nav2=nav2, warn=warnings.append)
        table = node.parameters.get("pace_table")
        request = table and PaceTable.load(table).request
        return SimpleNamespace(node=node, request=request, said="\n".join(notes), warned="\n".join(warnings))

    return run


@pytest.mark.parametrize("words", ["mode:=pace", "lanes:=true"])
@pytest.mark.parametrize(("speed", "least", "mean"), [(0.26, 0.06, 0.16), (0.5, 0.06, 0.28), (1.5, 0, 0.75)])
def test_nav2s_speed_is_enough(launch, tmp_path, words, speed, least, mean):
    done = launch(f"nav2:=a/b {words} {QUICK}", driving_at(tmp_path, speed))
    assert (done.request.max_speed, done.request.mean_speed) == (speed, mean) and done.request.min_speed >= least
    assert done.node.parameters["max_speed"] == speed and not done.warned
    assert f"up to {speed:g} m/s" in done.said and f"{speed / mean - 1:.0%} longer" in done.said


def test_a_gentle_smoother_and_a_strict_checker_shape_the_table(launch, tmp_path):
    checker = {"progress_checker": {"movement_time_allowance": 4.0}}
    nav2 = driving_at(tmp_path, 1.0, checker, max_accel=[0.5, 0.0, 0.7], max_decel=[-2.0, 0.0, -0.7])
    done = launch(f"nav2:=a/b mode:=pace {QUICK}", nav2)
    assert (done.request.max_accel, done.request.min_speed) == pytest.approx((0.4, 0.15))
    assert (done.node.parameters["max_accel"], done.node.parameters["max_turn_accel"]) == (2, 0.7)


def test_what_the_user_states_beats_nav2(launch, tmp_path):
    (path := tmp_path / "mine.yaml").write_text("/**: {ros__parameters: {mode: pace, max_turn_rate: 0.5}}")
    done = launch(f"nav2:=a/b params:={path} max_speed:=0.7 {QUICK}", driving_at(tmp_path, 1.0))
    assert done.request.max_speed == float(done.node.parameters["max_speed"]) == 0.7
    assert "max_turn_rate" not in done.node.parameters and not done.warned
    assert launch(f"nav2:=a/b mean_speed:=0.8 {QUICK}", driving_at(tmp_path, 1.0)).request.mean_speed == 0.8


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (f"max_speed:=1 mean_speed:=0.5 {QUICK}", "leave out max_speed:= and mean_speed:="),
        ("pace_table:=husky_pace", "in place of pace_table:="),
        ("params:=husky pace_table:=husky_pace", "in place of pace_table:="),
    ],
)
def test_the_users_own_table_stays_and_a_warning_gives_both_speeds(launch, tmp_path, words, remedy):
    done = launch(f"nav2:=a/b {words}", driving_at(tmp_path, 0.5))
    assert done.request.max_speed == 1 and "max_turn_accel" not in done.node.parameters
    assert "up to 0.5 m/s" in done.warned and "is for 1 m/s" in done.warned and remedy in done.warned
    assert not launch(f"nav2:=a/b {words}", driving_at(tmp_path, 1.0)).warned


def test_a_preset_keeps_its_table_only_if_it_fits(launch, tmp_path):
    for words, speed in (("params:=husky", 1.0), ("params:=husky", 2.0), ("params:=turtlebot3", 0.3)):
        assert not launch(f"nav2:=a/b {words}", driving_at(tmp_path, speed)).request
    done = launch("nav2:=a/b params:=husky", driving_at(tmp_path, 0.3))
    assert (done.request.max_speed, done.request.lead, done.request.lag) == (0.3, 3, 0.225) and not done.warned


def test_lanes_looks_as_far_ahead_as_the_chosen_pace_drives(launch, tmp_path):
    injector = launch(f"nav2:=a/b lanes:=true {QUICK}", driving_at(tmp_path, 1.0)).node
    assert lanes_node(ProtectArguments(lanes=True, lead="0.5"), injector).parameters == {"lead_distance": 0.25}


def test_nav2_alone_still_wanders_within_the_nodes_own_limits(launch, tmp_path):
    assert launch("nav2:=a/b", driving_at(tmp_path, 0.5)).node.parameters == {"stamped": False, "stop_base": True}


def test_a_second_start_designs_nothing_and_a_damaged_cache_is_replaced(launch, tmp_path):
    words = f"mode:=pace max_speed:=0.8 {QUICK}"
    first, second = launch(words), launch(words)
    assert "designing" in first.said and "designing" not in second.said and first.request == second.request
    (kept,) = (tmp_path / "cache/unpredictable_ros").iterdir()
    kept.write_text(kept.read_text().replace("0.8", "0.9"))
    assert "designing" in launch(words).said and "designing" not in launch(words).said
    assert launch(words.replace("0.8", "0.7")).request.max_speed == 0.7


def test_a_cache_that_cannot_be_written_costs_only_time(launch, tmp_path):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    done = launch(f"mode:=pace max_speed:=0.8 {QUICK}")
    assert done.request.max_speed == 0.8 and "XDG_CACHE_HOME" in done.warned


def test_the_namespace_the_odometry_and_the_type_follow_nav2(launch, tmp_path):
    nav2 = driving_at(tmp_path, 1.0, {"odom_topic": "odometry/filtered"}, enable_stamped_cmd_vel=True)
    node = launch("nav2:=a/b", nav2 := dataclasses.replace(nav2, namespace="/rover")).node
    assert (node.namespace, node.remappings["odom"], node.parameters["stamped"]) == (
        "/rover",
        "odometry/filtered",
        True,
    )
    assert launch("nav2:=a/b odom:=wheels", nav2).node.remappings["odom"] == "wheels"
    (path := tmp_path / "fenced.yaml").write_text("/**: {ros__parameters: {geofence: [0, 0, 9, 0, 9, 9]}}")
    assert launch(f"nav2:=a/b params:={path}", nav2).node.remappings["odom"] == "odom"
    merged_by_hand = driving_at(tmp_path, 1.0, {"odom_topic": "odom_nominal"})
    assert launch("nav2:=a/b", merged_by_hand).node.remappings["odom"] == "odom"


def test_the_last_zero_goes_past_the_collision_monitor_wherever_there_is_one(launch, tmp_path, monkeypatch):
    nav2 = dataclasses.replace(driving_at(tmp_path, 1.0), monitor_output="wheels")
    assert launch("nav2:=a/b", nav2).node.remappings["cmd_vel_base"] == "wheels"
    assert launch("nav2:=a/b").node.remappings["cmd_vel_base"] == "cmd_vel"
    assert "stop_base" not in launch("nav2:=a/b cmd_vel:=mux/navigation", nav2).node.parameters
    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert "stop_base" not in launch("nav2:=a/b", nav2).node.parameters


def test_what_cannot_work_is_refused_with_its_cause(launch, tmp_path, monkeypatch):
    with pytest.raises(UnpredictableError, match=r"needs max_speed:=.* a/b gives Nav2 no params_file"):
        launch("nav2:=a/b mode:=pace")
    with pytest.raises(UnpredictableError, match="movement_time_allowance"):
        launch("nav2:=a/b mode:=pace", driving_at(tmp_path, 0.3, {"progress_checker.movement_time_allowance": 1.0}))
    monkeypatch.setenv("ROS_DISTRO", "humble")
    with pytest.raises(UnpredictableError, match="needs Jazzy or later"):
        launch("nav2:=a/b lanes:=true")
