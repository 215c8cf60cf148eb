"""What we read from Nav2's parameters."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nav2_files import DWB, MPPI, RPP, SHIM, driving_at, facts_of, parameter_file

from unpredictable_ros import UnpredictableError
from unpredictable_ros.deploy.nav2.facts import read_facts
from unpredictable_ros.deploy.nav2.parameters import ParameterFile

FAST_SMOOTHER = {"max_velocity": [2.0, 0.0, 2.0]}


@pytest.mark.parametrize(
    ("controller", "speed"),
    [
        (MPPI | {"vx_max": 0.8}, 0.8),
        (MPPI, 0.5),
        (RPP | {"desired_linear_vel": 1.2, "vx_max": 0.5}, 1.2),  # a line that is left over from MPPI
        (RPP | {"max_linear_vel": 0.7}, 0.7),
        (DWB | {"max_vel_x": 0.4, "max_speed_xy": 0.26}, 0.26),
        (DWB | {"max_vel_x": 0.4, "max_speed_xy": -1.0}, 0.4),
        ({"plugin": "nav2_graceful_controller::GracefulController", "v_linear_max": 1}, 1),
        (SHIM | {"primary_controller": RPP["plugin"], "desired_linear_vel": 0.9}, 0.9),
        (SHIM | {"primary_controller": MPPI | {"vx_max": 0.6}}, 0.6),
        ({"plugin": "teb_local_planner::TebLocalPlannerROS", "max_vel_x": 0.3}, 0.3),
        ({"plugin": "my::Controller"}, 2),
        (MPPI | {"vx_max": 3.0}, 2),
    ],
)
def test_the_top_speed_is_the_controllers_unless_the_smoother_cuts_it(tmp_path, controller, speed):
    file = parameter_file(tmp_path, controller_server={"FollowPath": controller}, velocity_smoother=FAST_SMOOTHER)
    facts = facts_of(file)
    assert facts.top_speed == speed
    assert ("velocity_smoother" in facts.top_speed_origin) == (speed == 2)


def test_the_fastest_of_several_controllers_counts(tmp_path):
    server = {"controller_plugins": ["Slow", "Quick"], "Slow": MPPI, "Quick": MPPI, "Quick.vx_max": 0.9}
    facts = facts_of(parameter_file(tmp_path, controller_server=server, velocity_smoother=FAST_SMOOTHER))
    assert (facts.top_speed, facts.top_speed_origin) == (0.9, "controller_server's Quick.vx_max")


def test_a_smoother_without_parameters_still_clamps(tmp_path):
    assert facts_of(parameter_file(tmp_path, controller_server={"FollowPath": MPPI | {"vx_max": 1}})).top_speed == 0.5


SIZES = st.lists(st.floats(0.1, 5), min_size=3, max_size=3)


@given(SIZES, SIZES, SIZES, SIZES, st.booleans())
def test_our_limits_never_cut_what_the_smoother_sends(tmp_path_factory, ahead, back, accel, decel, sideways):
    ahead[1], back[1] = ahead[1] * sideways, back[1] * sideways
    smoother = {"max_velocity": ahead, "max_accel": accel}
    smoother |= {"min_velocity": [-size for size in back], "max_decel": [-size for size in decel]}
    limits = facts_of(parameter_file(tmp_path_factory.mktemp("nav2"), velocity_smoother=smoother)).limits
    assert limits["drive"] == ("holonomic" if sideways else "differential")
    for (x, y, turn), (accel_x, accel_y, accel_turn) in ((ahead, accel), (back, decel)):
        assert abs(complex(x, y)) <= limits["max_speed"] + 1e-9 and turn <= limits["max_turn_rate"]
        assert abs(complex(accel_x, accel_y * sideways)) <= limits["max_accel"] + 1e-9
        assert accel_turn <= limits["max_turn_accel"]


@pytest.mark.parametrize(
    ("checker", "speed"),
    [({}, 0), ({"movement_time_allowance": 60}, 0), ({"movement_time_allowance": 4}, 0.125)],
)
def test_only_a_stricter_progress_checker_demands_a_speed(tmp_path, checker, speed):
    assert driving_at(tmp_path, 1.0, {"progress_checker": checker}).progress_speed == speed


SECTION = "{ros__parameters: {FollowPath: {plugin: MPPIController, vx_max: 0.3}}}"


@pytest.mark.parametrize(
    "text",
    [
        f"controller_server: {SECTION}",
        f"/controller_server: {SECTION}",
        f"rover: {{controller_server: {SECTION}}}",
        f"/**/controller_server: {SECTION}",
        f"/**: {{controller_server: {SECTION}}}",
        f"controller_server: {SECTION.replace('vx_max', 'vx_max: 0.1, vx_max')}",
        f"controller_server: {SECTION.replace('0.3', '3e-1')}",
        f"controller_server: {SECTION}\nother: {{controller_server: {SECTION.replace('3', '4')}}}",
        f"\ufeff# Größe\r\ncontroller_server: {SECTION.replace('0.3', '$(var speed)')}\r\n",
    ],
)
def test_the_file_is_read_however_its_sections_are_named(tmp_path, text):
    (path := tmp_path / "nav2.yaml").write_text(text, encoding="utf-8")
    file = ParameterFile(path, "/rover", lambda value: value.replace("$(var speed)", "0.3"))
    assert file.is_for_navigation and facts_of(file).top_speed == 0.3


@pytest.mark.parametrize("text", ["amcl: {ros__parameters: {}}", "/**: {ros__parameters: {a: 1}}", "- a list"])
def test_a_file_for_other_nodes_is_not_taken_for_the_navigations(tmp_path, text):
    (path := tmp_path / "nav2.yaml").write_text(text)
    assert not ParameterFile(path, "").is_for_navigation


@pytest.mark.parametrize(
    ("smoother", "cause"),
    [
        ({"max_velocity": [0.5]}, "max_velocity of Nav2's velocity_smoother must have 3"),
        ({"max_accel": "a,b,c"}, "'a'"),
    ],
)
def test_a_bad_value_is_named(tmp_path, smoother, cause):
    with pytest.raises(UnpredictableError, match=cause):
        facts_of(parameter_file(tmp_path, velocity_smoother=smoother))


def test_topics_are_those_after_the_launch_files_remappings(tmp_path):
    rules = {("controller_server", "odom"): "/a/platform/odom", ("collision_monitor", "drive"): "/a/wheels"}
    file = parameter_file(tmp_path, collision_monitor={"cmd_vel_out_topic": "drive"})
    facts = read_facts(file, "/a", lambda *asked: rules[asked])
    assert (facts.odom, facts.monitor_output) == ("/a/platform/odom", "/a/wheels")
