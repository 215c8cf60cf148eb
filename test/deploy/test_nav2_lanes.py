"""The trees and parameters with which Nav2 calls lanes. `test_nav2_bringup.py` runs them."""

from xml.etree import ElementTree

import pytest
from nav2_files import parameter_file, tree

from unpredictable_ros import UnpredictableError
from unpredictable_ros.deploy.nav2.lanes_parameters import add_lanes
from unpredictable_ros.deploy.nav2.lanes_tree import tree_with_lanes
from unpredictable_ros.deploy.nav2.parameters import ParameterFile

COSTMAP = "global_costmap/global_costmap"
TO_POSE, THROUGH_POSES = "default_nav_to_pose_bt_xml", "default_nav_through_poses_bt_xml"
PLANNER = '<ComputePathToPose goal="{goal}" path="{route}" planner_id="Mine"/>'
TRIP = """
<RecoveryNode number_of_retries="9">
  <PipelineSequence><RateController hz="2">{}</RateController><FollowPath path="{{route}}"/></PipelineSequence>
  <BackUp backup_dist="0.4" backup_speed="0.2" name="&lt;zurück&gt;"/>
</RecoveryNode>
"""


@pytest.fixture
def changed(tmp_path):
    def change(text, corridor=0.5, encoding="utf-8"):
        (path := tmp_path / "tree.xml").write_text(text, encoding=encoding)
        result = tree_with_lanes(path, corridor)
        return result and ElementTree.fromstring(result)

    return change


def outline(element):
    return [(node.tag, node.attrib) for node in element.iter()]


@pytest.mark.parametrize(
    "planner",
    [
        PLANNER,
        PLANNER.replace("ToPose", "ThroughPoses"),
        PLANNER.replace("ComputePathToPose", 'Action ID="ComputePathToPose"'),
    ],
)
def test_the_follower_gets_the_shifted_plan_or_else_the_plain_one_and_all_else_stays(changed, planner):
    root = changed(original := tree(TRIP.format(planner)))
    rate = root.find(".//RateController")
    moved_planner, (timeout, copy) = rate[0]
    (shift,), plan = timeout, moved_planner.get("path")
    assert plan != "{route}" and shift.get("server_name") == "shift_path"
    assert (shift.get("unsmoothed_path"), shift.get("smoothed_path")) == (plan, "{route}")
    assert (copy.get("value"), copy.get("output_key")) == (plan, "route")

    moved_planner.set("path", "{route}")
    rate[0] = moved_planner
    assert outline(root) == outline(ElementTree.fromstring(original))


def test_a_condition_on_the_planner_covers_lanes_too(changed):
    sequence = changed(tree(PLANNER.replace("/>", ' _skipIf="docked"/>'))).find("BehaviorTree/Sequence")
    assert sequence.get("_skipIf") == "docked" and "_skipIf" not in sequence[0].attrib


@pytest.mark.parametrize(("given", "corridor", "radius"), [("0.7", 0.3, "0.7"), ("0.7", 1, "1.2"), ("{r}", 1, "{r}")])
def test_passed_poses_are_noticed_at_every_tick_and_across_the_corridor(changed, given, corridor, radius):
    step = f'<Sequence><RemovePassedGoals input_goals="{{goals}}" radius="{given}"/>{PLANNER}</Sequence>'
    check = changed(tree(TRIP.format(step)), corridor).find(".//PipelineSequence/ForceSuccess/RemovePassedGoals")
    assert check.attrib == {"input_goals": "{goals}", "radius": radius}


def test_includes_are_still_found_and_the_list_of_nodes_is_left_alone(changed, tmp_path):
    head = '<include path="parts/dock.xml"/><TreeNodesModel><Action ID="ComputePathToPose"/></TreeNodesModel>'
    root = changed(tree(PLANNER, head))
    assert root.find("include").get("path") == str(tmp_path / "parts/dock.xml")
    assert [node.tag for node in root.find("TreeNodesModel")] == ["Action"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_tree_is_read_however_it_was_saved(changed, encoding):
    text = f'\n<?xml version="1.0" encoding="{encoding}"?>\n<!-- mine -- not Nav2\'s -->{tree(TRIP.format(PLANNER))}'
    assert changed(text, encoding=encoding).find(".//BackUp").get("name") == "<zurück>"


def test_a_tree_that_calls_lanes_is_left_as_it_is(changed):
    assert changed(ElementTree.tostring(changed(tree(PLANNER)), encoding="unicode")) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (tree("<Spin/>"), "has no ComputePathToPose"),
        ("<root>", "not XML"),
        (tree(PLANNER).replace("4", "3"), "format 3"),
    ],
)
def test_a_tree_that_cannot_call_lanes_says_why(changed, text, cause):
    with pytest.raises(UnpredictableError, match=cause):
        changed(text)


@pytest.fixture
def stock(tmp_path):
    for name in ("to_pose", "through_poses"):
        (tmp_path / f"navigate_{name}_w_replanning_and_recovery.xml").write_text(tree(PLANNER))
    return lambda: tmp_path


def test_nav2_gets_the_users_tree_or_its_own_and_a_whole_costmap(tmp_path, stock):
    (mine := tmp_path / "mine.xml").write_text(tree(TRIP.format(PLANNER)))
    costmap = {"always_send_full_costmap": False, "publish_frequency": 0.0, "robot_radius": 0.3}
    file = parameter_file(tmp_path, bt_navigator={TO_POSE: str(mine)}, **{COSTMAP: costmap})
    assert add_lanes(file, 0.5, tmp_path / "new", stock) == []
    file.save(tmp_path / "saved.yaml")

    saved = ParameterFile(tmp_path / "saved.yaml", "")
    trees = [ElementTree.parse(saved.of("bt_navigator").text(name)) for name in (TO_POSE, THROUGH_POSES)]
    assert [each.find(".//SmoothPath") is not None for each in trees] == [True, True]
    assert [each.find(".//BackUp") is not None for each in trees] == [True, False]
    assert [saved.of(COSTMAP).text(name) for name in costmap] == ["True", "1.0", "0.3"]
    assert mine.read_text() == tree(TRIP.format(PLANNER))


def test_one_tree_without_a_planner_is_a_warning_and_two_are_a_refusal(tmp_path, stock):
    (idle := tmp_path / "idle.xml").write_text(tree("<Wait/>"))
    (warning,) = add_lanes(parameter_file(tmp_path, bt_navigator={THROUGH_POSES: str(idle)}), 0.5, tmp_path, stock)
    assert "does not protect NavigateThroughPoses" in warning
    file = parameter_file(tmp_path, bt_navigator=dict.fromkeys((TO_POSE, THROUGH_POSES), str(idle)))
    with pytest.raises(UnpredictableError, match=r"lanes cannot work .*idle\.xml has no"):
        add_lanes(file, 0.5, tmp_path, stock)
