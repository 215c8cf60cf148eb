"""`lanes` as a process, asked as Nav2's behaviour tree asks it."""

import numpy as np
import pytest

pytest.importorskip("rclpy")
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import GridCells, OccupancyGrid, Path
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros_graph import stamp_at

pytestmark = pytest.mark.ros
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def straight_plan(frame="map"):
    plan = Path()
    plan.header.frame_id, plan.header.stamp = frame, stamp_at(7.0)
    for x in np.linspace(1, 19, 361).tolist():
        plan.poses.append(stamped := PoseStamped(header=plan.header))
        stamped.pose.position.x, stamped.pose.position.y = x, 2.0
    return plan


def places(path):
    return np.array([complex(stamped.pose.position.x, stamped.pose.position.y) for stamped in path.poses])


class Navigator:
    def __init__(self, graph, action):
        self.graph, self._action = graph, action
        self.node = graph.start("lanes", seed=1, costmap_timeout=1000)
        self._costmaps = graph.publisher(OccupancyGrid, "global_costmap/costmap", LATCHED)
        self.exposed = graph.listen(GridCells, "exposed_route", LATCHED)
        self.client = ActionClient(graph.node, action, "shift_path")
        graph.connect()
        graph.wait(self.client.server_is_ready)

    def show_open_ground(self, age=0):
        self.show(np.zeros((40, 200), int), age)

    def show(self, costs, age=0):
        grid = OccupancyGrid(data=costs.ravel().tolist())
        grid.header.frame_id, grid.header.stamp = "map", stamp_at(self.graph.now() - age)
        grid.info.width, grid.info.height, grid.info.resolution = 200, 40, 0.1
        self._costmaps.publish(grid)

    def _first_reply(self, request):
        """A reply is lost if the server has not yet discovered the client, so ask until one comes."""
        futures = []
        self.graph.wait(lambda: any(f.done() for f in futures), meanwhile=lambda: futures.append(request()), every=3)
        return next(future for future in futures if future.done()).result()

    def ask(self, plan):
        goal = self._first_reply(lambda: self.client.send_goal_async(self._action.Goal(path=plan)))
        result = self._first_reply(goal.get_result_async).result
        assert result.was_completed
        return result.path

    def answers_until(self, plan, condition):
        """The costmap and the request travel apart, so either may come first."""
        answers = []
        self.graph.wait(lambda: answers and condition(answers[-1]), meanwhile=lambda: answers.append(self.ask(plan)))
        return answers


@pytest.fixture
def navigator(graph):
    actions = pytest.importorskip("nav2_msgs.action")
    if not hasattr(actions, "SmoothPath"):
        pytest.skip("nav2_msgs has no SmoothPath")
    navigator = Navigator(graph, actions.SmoothPath)
    yield navigator
    navigator.client.destroy()


def test_a_plan_comes_back_shifted_with_its_poses_header_and_ends(graph, navigator):
    navigator.show_open_ground()
    plan = straight_plan()
    shifted = navigator.answers_until(plan, lambda answer: answer != plan)[-1]
    assert shifted.header == plan.header
    assert [stamped.header for stamped in shifted.poses] == [stamped.header for stamped in plan.poses]
    assert (shifted.poses[0], shifted.poses[-1]) == (plan.poses[0], plan.poses[-1])
    offsets = places(shifted) - places(plan)
    assert np.abs(offsets.real).max() < 1e-9 and 0.2 < np.abs(offsets.imag).max() <= 0.5 + 1e-9

    graph.wait(lambda: navigator.exposed and len(navigator.exposed[-1].cells) < 40)
    exposed = navigator.exposed[-1]
    assert exposed.header == plan.header and {round(cell.x / 6) for cell in exposed.cells} == {0, 3}
    assert navigator.node.poll() is None


def test_on_any_doubt_the_plan_comes_back_unchanged_with_a_warning(graph, navigator):
    def check(plan, warning):
        answers = navigator.answers_until(plan, lambda _: warning in navigator.node.log())
        assert all(answer == plan for answer in answers)

    check(straight_plan(), "unchanged: no costmap has come")
    graph.wait(lambda: navigator.exposed)
    assert len(navigator.exposed[-1].cells) == 91  # all 18 m
    navigator.show_open_ground(age=2000)
    check(straight_plan(), "unchanged: the costmap is stale")
    navigator.show_open_ground()
    check(straight_plan("odom"), "unchanged: it is in the frame 'odom', and the costmap in 'map'")


@pytest.mark.parametrize("served", [True, False], ids=["by the service", "by the next message"])
def test_a_plan_is_shifted_only_by_a_costmap_that_knows_what_its_planner_knew(graph, navigator, served):
    from nav2_msgs.srv import GetCostmap

    costs = np.zeros((40, 200), np.uint8)
    costs[25:] = 254  # from 0.5 m left of the plan, and not in the first costmap

    def serve(_, reply):
        about = reply.map.metadata
        about.size_x, about.size_y, about.resolution, reply.map.data = 200, 40, 0.1, costs.ravel().tolist()
        return reply

    navigator.show_open_ground()
    navigator.answers_until(straight_plan(), lambda answer: places(answer).imag.max() > 2.2)
    plan = straight_plan()
    plan.header.stamp = stamp_at(graph.now())
    assert navigator.ask(plan) == plan
    graph.wait(lambda: "the costmap is older than the plan" in navigator.node.log())

    if served:
        graph.node.create_service(GetCostmap, "global_costmap/get_costmap", serve)
    else:
        graph.node.create_timer(0.3, lambda: navigator.show(np.minimum(costs, 100)))
    offsets = places(navigator.answers_until(plan, lambda answer: answer != plan)[-1]).imag - 2
    assert offsets.min() < -0.2 and offsets.max() <= 1e-9


def test_a_robot_that_drives_without_lanes_gets_a_warning_and_no_claim(graph, navigator):
    plans = graph.publisher(Path, "plan")
    controller = graph.publisher(GoalStatusArray, "follow_path/_action/status", LATCHED)
    graph.connect()
    plans.publish(straight_plan())
    controller.publish(GoalStatusArray(status_list=[GoalStatus(status=GoalStatus.STATUS_EXECUTING)]))
    graph.wait(lambda: "lanes protects nothing" in navigator.node.log() and navigator.exposed)
    assert len(navigator.exposed[-1].cells) == 91 and "probability" not in navigator.node.log()

    navigator.show_open_ground()
    navigator.answers_until(straight_plan(), lambda _: "is hit within 0.15 m with probability" in navigator.node.log())


def test_without_nav2_the_start_ends_with_one_line(graph, tmp_path, monkeypatch):
    (tmp_path / "nav2_msgs.py").write_text("raise ImportError('not installed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    process = graph.start("lanes")
    assert process.wait(60) == 2
    (line,) = process.log().splitlines()
    assert "install ros-$ROS_DISTRO-nav2-msgs" in line
