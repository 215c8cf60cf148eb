"""What the arguments of protect.launch.py come to. This needs no ROS."""

import pytest

from unpredictable_ros import PaceTable, UnpredictableError
from unpredictable_ros.core.settings import parse
from unpredictable_ros.deploy.protection import ProtectArguments, brake_for, lanes_node, protecting_node

QUICK = "lead:=0.5 radius:=0.05"
FLEET = """
/**: {ros__parameters: {max_speed: 2, lag: 0.3, period: 0.1}}
left: {cmd_vel_injector: {ros__parameters: {max_speed: 0.4, max_accel: 0.5}}}
/right/cmd_vel_injector: {ros__parameters: {max_speed: 3, lag: 1}}
"""


def arguments(words):
    return parse(ProtectArguments, dict(word.split(":=") for word in words.split()), "the launch arguments")


@pytest.fixture(autouse=True)
def on_jazzy(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")


@pytest.fixture
def parameters(tmp_path):
    def of(words):
        return protecting_node(arguments(words), tmp_path, progress=print).parameters

    return of


@pytest.mark.parametrize(
    ("words", "mode"),
    [
        ("params:=husky", None),
        ("params:=husky max_speed:=0.8", None),
        ("params:=husky corridor:=0.3", "wander"),
        ("params:=husky mode:=wander", "wander"),
        ("params:=husky corridor:=0.3 mode:=pace", "pace"),
        ("pace_table:=husky_pace", "pace"),
        ("params:=husky corridor:=0.3 lanes:=true", "pace"),
        ("params:=husky corridor:=0.3 lanes:=false", "wander"),
    ],
)
def test_the_mode_follows_from_the_arguments_or_is_left_to_the_file(parameters, words, mode):
    assert parameters(words).get("mode") == mode


def test_a_top_speed_and_a_mean_speed_are_enough(parameters):
    values = parameters("max_speed:=0.5 mean_speed:=0.3")
    request = PaceTable.load(values["pace_table"]).request
    assert (values["mode"], float(values["max_speed"])) == ("pace", 0.5)
    assert (request.max_speed, request.mean_speed, request.max_accel) == (0.5, 0.3, 1)
    assert (request.lead, request.radius, request.lag) == (3, (0.15,), 0.125)


def test_the_table_is_designed_for_this_robots_part_of_the_file(parameters, tmp_path):
    (path := tmp_path / "fleet.yaml").write_text(FLEET)
    values = parameters(f"params:={path} namespace:=left mean_speed:=0.25 {QUICK}")
    request = PaceTable.load(values["pace_table"]).request
    assert (request.max_speed, request.max_accel, request.lag) == pytest.approx((0.4, 0.5, 0.35))
    assert (request.lead, request.radius) == (0.5, (0.05,))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("mean_speed:=0.5", "needs max_speed:="),
        ("max_speed:=1 lead:=3", "give mean_speed:= too"),
        ("max_speed:=1 mean_speed:=fast", "mean_speed must be a number"),
        ("params:=turtlebot3 mean_speed:=0.5", "between the least and the top speed"),
        ("params:=husky mean_speed:=0.5 max_accel:=2", "above the base's 1 m/s²"),
        ("max_speed:=1 mean_speed:=0.5 mode:=wander", "is for pace"),
        ("max_speed:=1 mean_speed:=0.5 pace_table:=husky_pace", "give one of them"),
        ("pace_table:=husky_pace corridor:=0.3", "choose with mode:="),
        ("lanes:=true", "for lanes alone"),
        ("params:=husky lanes:=true mode:=wander", "goes with pace"),
        ("params:=husky costmap:=map", "give lanes:=true too"),
        ("params:=husky rest_zones:=doors.yaml mode:=wander", "are for pace and lanes"),
        ("params:=husky rest_zones:=doors.yaml", "cannot read doors.yaml"),
    ],
)
def test_arguments_that_do_not_fit_are_refused(parameters, words, cause):
    with pytest.raises(UnpredictableError, match=cause):
        parameters(words)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("params:=husky", {}),
        ("max_speed:=1 mean_speed:=0.5", {}),
        ("pace_table:=husky_pace corridor:=0.3 use_sim_time:=true", {"corridor": 0.3, "use_sim_time": True}),
        ("max_speed:=1 mean_speed:=0.5 lead:=4 radius:=0.2", {"lead_distance": 2, "radius": 0.2}),
    ],
)
def test_lanes_gets_only_what_the_user_states(words, expected):
    assert lanes_node(arguments(f"lanes:=true {words}")).parameters == expected


def test_rest_zones_imply_pace_and_reach_both_nodes(parameters, tmp_path):
    (zones := tmp_path / "zones.yaml").write_text("zones: {door: [0, 0, 1, 0, 1, 1]}")
    assert parameters(f"params:=husky rest_zones:={zones}") == {"mode": "pace", "rest_zones": str(zones)}
    assert lanes_node(arguments(f"lanes:=true params:=husky rest_zones:={zones}")).parameters == {
        "rest_zones": str(zones)
    }
    (file := tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {rest_margin: 1.0, max_speed: 1}}")
    assert lanes_node(arguments(f"lanes:=true params:={file}")).parameters == {"rest_margin": 1}


def test_lanes_takes_the_corridor_and_the_costmap(parameters):
    words = "lanes:=true pace_table:=husky_pace corridor:=0.3 namespace:=left costmap:=/shared/costmap"
    node = lanes_node(arguments(words))
    assert (node.namespace, node.remappings) == ("left", {"global_costmap/costmap": "/shared/costmap"})
    assert parameters(words) == {"mode": "pace", "pace_table": "husky_pace"}


def test_lanes_reads_its_own_sections_of_the_file_and_the_switch_for_both(tmp_path):
    (path := tmp_path / "fleet.yaml").write_text(
        "/**: {ros__parameters: {corridor: 0.6, max_speed: 1, enabled: false}}\n"
        "/**/lanes: {ros__parameters: {cost_margin: 10, radius: 0.3}}\n"
        "/right/lanes: {ros__parameters: {clearance: 1}}\n"
    )
    node = lanes_node(arguments(f"lanes:=true params:={path} namespace:=left mean_speed:=0.5 radius:=0.2"))
    assert node.parameters == {"enabled": False, "cost_margin": 10, "radius": 0.2}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("corridor:=wide", "corridor must be a number"),
        ("corridor:=0", "for lanes, .*corridor"),
        ("mean_speed:=2 lead:=10", "lead_distance is at most .* lead:= times mean_speed:="),
    ],
)
def test_what_lanes_cannot_design_is_refused_before_anything_starts(words, cause):
    with pytest.raises(UnpredictableError, match=cause):
        lanes_node(arguments(f"lanes:=true {words}"))


@pytest.mark.parametrize(
    ("release", "words", "output", "stamped"),
    [
        ("humble", "nav2:=a/b", "cmd_vel", False),
        ("jazzy", "nav2:=a/b", "cmd_vel_smoothed", False),
        ("kilted", "nav2:=a/b", "cmd_vel_smoothed", True),
        ("jazzy", "nav2:=a/b params:=turtlebot3", "cmd_vel_smoothed", True),
        ("jazzy", "nav2:=a/b cmd_vel:=cmd_vel stamped:=true", "cmd_vel", "true"),
        ("humble", "params:=turtlebot3", "cmd_vel", False),
        ("humble", "params:=husky stamped:=true", "cmd_vel", "true"),
        ("humble", "corridor:=0.3", "cmd_vel", None),
    ],
)
def test_the_output_and_its_type_suit_the_release(monkeypatch, tmp_path, release, words, output, stamped):
    monkeypatch.setenv("ROS_DISTRO", release)
    node = protecting_node(given := arguments(words), tmp_path, print)
    brake = brake_for(node, given)
    assert node.remappings["cmd_vel"] == brake.remappings["cmd_vel"] == output
    assert (given.in_file("cmd_vel_injector") | node.parameters).get("stamped") == stamped
    assert brake.parameters.get("stamped") == stamped


@pytest.mark.parametrize(
    ("words", "topic"),
    [("params:=husky", "platform/odom"), ("params:=husky odom:=odom", "odom"), ("params:=turtlebot3", "odom")],
)
def test_a_preset_knows_its_makers_odometry(words, topic):
    assert arguments(words).topics["odom"] == topic
