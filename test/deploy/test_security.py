"""What the SROS2 policy grants. Enforcement is not tested: the ROS wheels' Fast DDS is built without security."""

from fnmatch import fnmatchcase
from pathlib import Path
from xml.etree import ElementTree

import pytest

POLICY = Path(__file__).parents[2] / "config" / "security" / "policy.xml"
NOMINAL_TWISTS = ["cmd_vel_nominal", "cmd_vel_nav", "cmd_vel_smoothed"]
COMMANDS = ["cmd_accel", "cmd_accel_perturbed", "cmd_vel", "cmd_vel_wandering", "goal_pose", *NOMINAL_TWISTS]
MAKERS_ODOMETRY = ["platform/odom", "platform/odom/filtered", "odometry/filtered"]
LIMITERS = ["noise_injector", "cmd_vel_injector", "drive_adapter"]
CONTROL_NODES = [*LIMITERS, "lqr_controller", "formation_controller", "lanes"]
NODE_SERVICES = [
    "describe_parameters",
    "get_parameter_types",
    "get_parameters",
    "get_type_description",
    "list_parameters",
    "set_parameters",
    "set_parameters_atomically",
]
SCORES = [f"attacker/{name}" for name in ("prediction", "error", "mse", "hit_rate", "kalman/hit_rate")]
CERTIFIED_SHARE = "cmd_vel_injector/certified_share"
REPORTS = ["/diagnostics", "/parameter_events", "/rosout"]
# Besides navigation, which may do everything.
ENCLAVES = ("control", "base", "operator", "observer")
WATCHED_BY_LANES = ["plan", "follow_path/_action/status"]
# What Jazzy's controllers publish of a path.
PATH_VIEWS = [
    *("received_global_plan", "transformed_global_plan", "local_plan"),
    *("evaluation", "marker", "cost_cloud"),  # DWB
    *("optimal_trajectory", "/trajectories"),  # MPPI
    *("lookahead_point", "curvature_lookahead_point", "lookahead_collision_arc", "is_rotating_to_heading"),  # RPP
    *("motion_target", "slowdown"),  # Graceful
]


def action_topics(action):
    return [f"{action}/_action/{part}" for part in ("feedback", "status")]


def action_services(action):
    return [f"{action}/_action/{part}" for part in ("send_goal", "cancel_goal", "get_result")]


def services(*nodes):
    return [f"{node}/{service}" for node in nodes for service in NODE_SERVICES]


def granted(enclave, verb, name):
    """As in the permissions that sros2 writes: a denial wins, and what no rule names is denied."""
    profiles = ElementTree.parse(POLICY).findall(f"enclaves/enclave[@path='/unpredictable/{enclave}']/profiles/profile")
    assert profiles, f"no enclave {enclave}"
    verdicts = {
        rule.get(verb)
        for profile in profiles
        for rule in profile
        if any(fnmatchcase(name, pattern.text) for pattern in rule)
    }
    return "ALLOW" in verdicts and "DENY" not in verdicts


@pytest.fixture(params=["", "/robot1", "/fleet/robot1", "/attacker"])
def allowed(request):
    """Those of `names` that an enclave may use, for a robot in each kind of namespace."""

    def among(enclave, verb, names):
        return [name for name in names if granted(enclave, verb, name if name[0] == "/" else f"{request.param}/{name}")]

    return among


def test_the_policy_has_only_rules_that_these_tests_understand():
    rules = ElementTree.parse(POLICY).findall(".//profile/*")
    assert {rule.tag for rule in rules} == {"topics", "services"}
    assert all(pattern.text.startswith("/") for rule in rules for pattern in rule)


def test_the_observer_gets_no_command_and_no_service_of_another_node(allowed):
    for verb in ("publish", "subscribe"):
        assert allowed("observer", verb, COMMANDS) == []
    for verb in ("request", "reply"):
        assert allowed("observer", verb, services(*CONTROL_NODES, "driver")) == []
    assert allowed("observer", "subscribe", ["/parameter_events", "/rosout"]) == []
    assert allowed("observer", "publish", ["odom", "/clock"]) == []


@pytest.mark.parametrize(
    ("enclave", "verb", "names"),
    [
        ("control", "publish", ["cmd_accel", "cmd_accel_perturbed", "cmd_vel", *REPORTS]),
        ("control", "publish", [f"{node}/{topic}" for node in LIMITERS for topic in ("limited", "limited_share")]),
        ("control", "publish", ["rest_zones", *(f"{node}/limited_by" for node in LIMITERS)]),
        ("control", "subscribe", ["tf", "tf_static", "backup/_action/status", "global_costmap/published_footprint"]),
        ("control", "request", ["global_costmap/get_costmap"]),
        ("operator", "subscribe", ["rest_zones"]),
        ("control", "publish", ["odom_nominal", CERTIFIED_SHARE]),
        ("control", "subscribe", ["cmd_accel", "cmd_accel_perturbed", "goal_pose", *NOMINAL_TWISTS]),
        ("control", "subscribe", ["odom", "/neighbour/odom", "/clock"]),
        *(
            ("control", verb, ["cmd_accel_perturbed/max_speed", "cmd_accel_perturbed/odometry_delay"])
            for verb in ("publish", "subscribe")
        ),
        ("control", "publish", ["cmd_vel_smoothed", "cmd_vel_wandering"]),
        *((enclave, "subscribe", MAKERS_ODOMETRY) for enclave in ("control", "operator", "observer")),
        ("base", "publish", MAKERS_ODOMETRY),
        *(("navigation", verb, [*COMMANDS, "odom_nominal", "bond", "scan"]) for verb in ("publish", "subscribe")),
        *(("navigation", verb, action_services("shift_path")) for verb in ("request", "reply")),
        ("operator", "publish", ["markers", "/tf_static", "/diagnostics"]),
        ("operator", "subscribe", ["markers", "attacker/prediction", "cmd_vel_wandering"]),
        ("control", "reply", services(*CONTROL_NODES)),
        ("base", "publish", ["odom", "tf", "/tf", "/tf_static", *REPORTS]),
        ("base", "subscribe", ["cmd_vel", "/clock", "/parameter_events"]),
        ("base", "reply", services("driver")),
        ("operator", "publish", ["cmd_accel", "goal_pose", *NOMINAL_TWISTS, "/parameter_events", "/rosout"]),
        ("operator", "subscribe", ["odom", "odom_nominal", CERTIFIED_SHARE]),
        ("operator", "request", services(*CONTROL_NODES)),
        ("observer", "publish", [*SCORES, *REPORTS]),
        ("observer", "subscribe", ["odom", *SCORES, "/clock", "/diagnostics"]),
        ("observer", "reply", services("attacker_predictor")),
    ],
)
def test_each_enclave_gets_what_it_needs(allowed, enclave, verb, names):
    assert allowed(enclave, verb, names) == names


def test_neither_base_nor_operator_commands_the_base_and_our_nodes_set_no_parameters(allowed):
    for enclave in ("base", "operator"):
        assert allowed(enclave, "publish", ["cmd_accel_perturbed", "cmd_vel"]) == []
    for enclave in ("base", "control"):
        assert allowed(enclave, "request", services(*CONTROL_NODES)) == []
    assert allowed("base", "subscribe", COMMANDS) == ["cmd_vel"]


@pytest.mark.parametrize("topic", ["odom_nominal", CERTIFIED_SHARE, "cmd_vel_injector/hit_probability"])
def test_only_control_writes_and_only_the_operator_reads_what_the_injector_reports(allowed, topic):
    """In particular, no rule for odom reaches odom_nominal."""
    assert [enclave for enclave in ENCLAVES if allowed(enclave, "publish", [topic])] == ["control"]
    assert [enclave for enclave in ENCLAVES if allowed(enclave, "subscribe", [topic])] == ["operator"]


@pytest.mark.parametrize(
    ("verb", "names", "holders"),
    [
        ("reply", action_services("shift_path"), ["control"]),
        ("request", action_services("shift_path"), ["operator"]),
        ("publish", ["exposed_route", *action_topics("shift_path")], ["control"]),
        ("subscribe", ["exposed_route", *action_topics("shift_path")], ["operator"]),
        *((verb, action_services("follow_path"), ["operator"]) for verb in ("request", "reply")),
        *((verb, [*PATH_VIEWS, "follow_path/_action/feedback"], ["operator"]) for verb in ("publish", "subscribe")),
        ("publish", WATCHED_BY_LANES, ["operator"]),
        ("subscribe", WATCHED_BY_LANES, ["control", "operator"]),
        ("publish", ["global_costmap/costmap"], ["operator"]),
        ("subscribe", ["global_costmap/costmap"], ["control", "operator"]),
    ],
)
def test_the_shifted_path_stays_between_lanes_and_nav2(allowed, verb, names, holders):
    for enclave in ENCLAVES:
        assert allowed(enclave, verb, names) == (names if enclave in holders else []), enclave


def test_the_policy_is_valid_by_the_schema_of_sros2():
    pytest.importorskip("sros2.policy", reason="sros2 is not installed").load_policy(POLICY)
