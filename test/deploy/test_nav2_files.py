"""The behaviour tree, the parameters and the view that we ship for Nav2. `test_nav2_bringup.py` runs the tree."""

import os
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from workspace import ROOT

TREE = ElementTree.parse(ROOT / "config/nav2/lanes.xml").find("BehaviorTree")
# BehaviorTree.CPP's own nodes, which Nav2's list leaves out.
BUILT_IN = {"Sequence": set(), "Fallback": set(), "ReactiveFallback": set(), "Timeout": {"msec"}}


@pytest.fixture
def nav2_ports():
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if (path := Path(prefix, "share/nav2_behavior_tree/nav2_tree_nodes.xml")).exists():
            nodes = ElementTree.parse(path).find("TreeNodesModel")
            return {node.get("ID"): {port.get("name") for port in node} for node in nodes}
    pytest.skip("nav2_behavior_tree is not installed")


def test_the_tree_uses_only_nodes_and_ports_that_nav2_has(nav2_ports):
    known = nav2_ports | BUILT_IN
    for node in TREE.iterfind(".//*"):
        assert node.attrib.keys() - {"name"} <= known[node.tag], node.tag


def test_the_follower_gets_the_plan_only_after_lanes_has_failed():
    planner, choice = TREE.find(".//RateController/Sequence")
    (shift,), copy = choice
    plan, followed = planner.get("path"), TREE.find(".//FollowPath").get("path")
    assert plan != followed == "{path}"  # bt_navigator's feedback reads this key
    assert [node.tag for node in (choice, *choice, shift)] == ["Fallback", "Timeout", "TruncatePathLocal", "SmoothPath"]
    assert (shift.get("server_name"), shift.get("unsmoothed_path")) == ("shift_path", plan)
    assert (shift.get("smoothed_path"), copy.get("input_path"), copy.get("output_path")) == (followed, plan, followed)
    assert 20 < int(shift.get("server_timeout")) < int(choice[0].get("msec"))


def test_the_parameters_name_the_shipped_tree():
    navigator = yaml.safe_load((ROOT / "config/nav2/lanes.yaml").read_text())["bt_navigator"]["ros__parameters"]
    assert (
        ROOT / navigator["default_nav_to_pose_bt_xml"].removeprefix("$(find-pkg-share unpredictable_ros)/")
    ).exists()


def test_the_view_shows_the_exposed_route_on_the_map():
    view = yaml.safe_load((ROOT / "config/rviz/nav2.rviz").read_text())["Visualization Manager"]
    (topic,) = (display["Topic"] for display in view["Displays"] if display["Class"].endswith("/GridCells"))
    assert view["Global Options"]["Fixed Frame"] == "map"
    assert (topic["Value"], topic["Durability Policy"]) == ("exposed_route", "Transient Local")
