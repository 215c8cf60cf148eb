"""What a controller does out of the ordinary reaches a bag, in real time and with the leash on."""

import pytest

pytest.importorskip("rclpy")
from nav_msgs.msg import Odometry
from ros_graph import odometry, stop
from scenarios import scenario
from std_msgs.msg import String

from unpredictable_ros.deploy.node_list import recorder_node, robot_nodes, save_files
from unpredictable_ros.recordings.bag.reader import read_bag
from unpredictable_ros.safety.reasons import Reason

pytestmark = pytest.mark.ros


@pytest.mark.parametrize(("kind", "reason_of_second"), [("formation", Reason.CATCHING_UP), ("lqr", Reason.ROUTE_WAITS)])
def test_robots_that_are_held_are_recorded_as_limited(graph, tmp_path, kind, reason_of_second):
    names = [f"{graph.namespace[1:]}_{end}" for end in "ab"]
    made = scenario(
        "agile",
        period=0.05,
        controller={"type": kind},
        route={"waypoints": [[100, 0]], "speed": 1},
        robots=[{"name": names[0]}, {"name": names[1], "offset": [0, 1], "hears": names[:1]}],
    )
    save_files(made, tmp_path)
    recorder = graph.start("recorder", **recorder_node(tmp_path, tmp_path / "bag").parameters)
    for index, name in enumerate(names):
        for node in robot_nodes(made, index, tmp_path, seed=1)[:-1]:
            graph.start(node.executable, namespace=f"/{name}", **node.parameters)
    outputs = [graph.publisher(Odometry, f"/{name}/odom", listeners=2) for name in names]
    told = [graph.listen(String, f"/{name}/{kind}_controller/limited_by") for name in names]
    graph.connect()
    last_recorded = f"/{names[-1]}/attacker/hit_rate"
    graph.wait(lambda: graph.node.count_subscribers(last_recorded), "the recorder")
    expected = [Reason.ROUTE_WAITS, reason_of_second]

    def stand():
        for output in outputs:
            output.publish(odometry(graph.now()))

    def told_often():
        pairs = zip(expected, told, strict=True)
        return all(sum(reason.name.lower() in each.data for each in heard) > 3 for reason, heard in pairs)

    graph.wait(told_often, meanwhile=stand)
    stop([recorder])
    for track, reason in zip(read_bag(tmp_path / "bag").tracks, expected, strict=True):
        assert {reason, Reason.SEEDED} <= track.reasons
        assert track.untold == ()
        assert track.limited[-1]
