"""`cmd_vel_injector` in its pace mode, as a process on a simulated clock."""

import re
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy")
from action_msgs.msg import GoalStatus, GoalStatusArray
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros_graph import odometry, planar, seconds, stamp_at
from std_msgs.msg import Float64, String
from visualization_msgs.msg import Marker, MarkerArray

from unpredictable_ros import PaceTable, certify_pace

pytestmark = pytest.mark.ros
PERIOD = 0.05
LATCHED = QoSProfile(depth=5, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PACE = {"mode": "pace", "pace_table": "husky_pace", "seed": 1, "stall_timeout": 1000}


class Base:
    """Drives along x as it is told, unless `held`. Its clock waits for the node's answer to each command."""

    def __init__(self, graph, *, reports, **parameters):
        self.graph, self.time, self.place, self.held = graph, 0.0, 0.0, False
        self.node = graph.start_on_clock("cmd_vel_injector", **PACE | parameters)
        self.commands = graph.publisher(TwistStamped, "cmd_vel_nominal")
        self.odometry = reports and graph.publisher(Odometry, "odom")
        self.heard, self.measured = graph.listen(TwistStamped, "cmd_vel"), {}
        # Further topics on which the node must have answered each step.
        self.also_awaited = []

    def drive(self, speed, duration):
        self.graph.connect()
        for _ in range(round(duration / PERIOD)):
            self._step(speed)

    def _step(self, speed):
        self.time = round(self.time + PERIOD, 6)
        actual = planar(self.heard[-1]) if self.heard and not self.held else 0j
        self.place += actual.real * PERIOD
        self.measured[self.time] = odometry(self.time, self.place, actual)
        command = TwistStamped()
        command.header.stamp, command.twist.linear.x = stamp_at(self.time), speed

        def send():
            self.graph.set_clock(self.time)
            if self.odometry:
                self.odometry.publish(self.measured[self.time])
            self.commands.publish(command)

        awaited = [self.heard, *self.also_awaited]
        self.graph.wait(lambda: all(heard and stamp(heard[-1]) == self.time for heard in awaited), meanwhile=send)


def stamp(message):
    return round(seconds(message.header.stamp), 6)


def test_pace_runs_without_odometry_and_reports_its_certified_share(graph):
    base = Base(graph, reports=False)
    shares = graph.listen(Float64, "cmd_vel_injector/certified_share")
    base.drive(1.0, 10)
    speeds = [planar(message).real for message in base.heard if stamp(message) > 1]
    assert min(speeds) < 0.3 < 0.7 < max(speeds) <= 1
    graph.wait(lambda: len(shares) >= 10)
    assert shares[9].data > 0.9

    base.drive(0.1, 10)  # docking
    graph.wait(lambda: len(shares) >= 20)
    assert 0.45 < shares[19].data < 0.8

    # The commands stop later than the odometry would have, so their silence is reported no sooner.
    reports, name = graph.listen(DiagnosticArray, "/diagnostics"), f"{graph.namespace}/cmd_vel_injector"
    graph.wait(lambda: "cmd_vel_nominal is silent" in base.node.log())
    assert "odom is silent" not in base.node.log()
    graph.wait(lambda: any(report.status[0].name == name for report in reports))
    status = next(report.status[0] for report in reports if report.status[0].name == name)
    values = {pair.key: pair.value for pair in status.values}
    assert values["mode"] == "pace"
    assert float(values["certified_share"]) == pytest.approx(shares[19].data, abs=0.06)


def test_pace_follows_a_slower_command_and_tells_its_figure(graph):
    base = Base(graph, reports=False)
    shares, figures = (
        graph.listen(Float64, f"cmd_vel_injector/{name}") for name in ("certified_share", "hit_probability")
    )
    base.drive(0.5, 10)
    graph.wait(lambda: len(shares) >= 10 and len(figures) >= 10 and "--max-speed" in base.node.log())
    (exact,) = certify_pace(PaceTable.load("husky_pace"), radius=0.15 / 0.5)
    assert shares[9].data > 0.9 and exact.hit_probability <= figures[9].data <= exact.hit_probability + 0.02
    assert f"the command is 0.5 m/s; 3 s ahead, the hit probability is now {figures[9].data:.3f}" in base.node.log()
    assert "the commands reach 0.5 m/s, and the pace table is for 1 m/s" in base.node.log()

    base.drive(0.0, 2)
    graph.wait(lambda: figures[-1].data == 1)


def test_the_table_can_be_replaced_on_the_way_and_a_bad_one_is_refused(graph):
    base = Base(graph, reports=False)
    figures = graph.listen(Float64, "cmd_vel_injector/hit_probability")
    base.drive(1.0, 3)
    refusal = graph.set_parameter("cmd_vel_injector", "pace_table", "patrol")
    assert not refusal.successful and "a pace table is needed" in refusal.reason
    assert graph.set_parameter("cmd_vel_injector", "pace_table", "turtlebot3_pace").successful
    graph.wait(lambda: "pace: 0.06 to 0.22 m/s" in base.node.log())
    base.drive(1.0, 5)
    speeds = np.array([planar(message).real for message in base.heard])
    assert np.abs(np.diff(speeds)).max() <= PERIOD + 1e-6 and speeds[-40:].max() <= 0.22 + 1e-6
    (exact,) = certify_pace(PaceTable.load("turtlebot3_pace"))
    graph.wait(lambda: figures and figures[-1].data == pytest.approx(exact.hit_probability, abs=0.01))


def test_a_rest_zone_is_drawn_is_crossed_unpaced_and_can_be_taken_away(graph, tmp_path):
    (zones := tmp_path / "zones.yaml").write_text("zones: {hall: [[2, -1], [60, -1], [60, 1], [2, 1]]}")
    base = Base(graph, reports=True, rest_zones=str(zones), map_frame="odom")
    drawn = graph.listen(MarkerArray, "rest_zones", LATCHED)
    shares, figures = (
        graph.listen(Float64, f"cmd_vel_injector/{name}") for name in ("certified_share", "hit_probability")
    )
    base.drive(1.0, 15)
    assert base.place > 6 and all(planar(message) == 1 for message in base.heard[-80:])
    graph.wait(lambda: drawn and len(shares) >= 15 and len(figures) >= 15)
    (marker,) = drawn[0].markers
    assert marker.header.frame_id == "odom" and {point.x for point in marker.points} == {2, 60}
    assert shares[-1].data < 0.6 and figures[-1].data == 1

    # The first is usually refused at once, and the second, which is slow to read, later.
    (tmp_path / "long.yaml").write_text(f"zones: {{spiral: {list(range(30_000))}}}")
    for name, cause in (("missing.yaml", "No such file"), ("long.yaml", "limit of 1,000 corners")):
        graph.set_parameter("cmd_vel_injector", "rest_zones", str(tmp_path / name))
        graph.wait(lambda cause=cause: re.search(f"kept the old .*{cause}", base.node.log()))
    base.drive(1.0, 2)
    assert len(drawn) == 1 and all(planar(message) == 1 for message in base.heard[-40:])

    assert graph.set_parameter("cmd_vel_injector", "rest_zones", "").successful
    graph.wait(lambda: drawn[-1].markers[0].action == Marker.DELETE)
    base.drive(1.0, 10)
    assert min(planar(message).real for message in base.heard[-200:]) < 0.5


def test_a_behaviour_is_not_paced_while_its_server_lives(graph):
    base = Base(graph, reports=False)
    status = graph.publisher(GoalStatusArray, "drive_on_heading/_action/status", LATCHED)
    reasons = graph.listen(String, "cmd_vel_injector/limited_by")
    status.publish(GoalStatusArray(status_list=[GoalStatus(status=GoalStatus.STATUS_EXECUTING)]))
    graph.wait(lambda: reasons and "recovery" in reasons[-1].data, meanwhile=lambda: base.drive(0.5, 0.5))
    base.drive(0.5, 6)
    assert all(planar(message) == 0.5 for message in base.heard[-100:])
    graph.node.destroy_publisher(status)
    graph.wait(lambda: planar(base.heard[-1]).real < 0.4, meanwhile=lambda: base._step(0.5))


def test_a_stop_for_slow_odometry_or_slow_commands_is_explained(graph):
    base = Base(graph, reports=True, mode="wander", command_timeout=0.25)
    odometry_output = base.odometry
    base.also_awaited = odometry_echoes = [graph.listen(Odometry, "odom_nominal")]
    base.drive(0.5, 1)
    base.odometry, base.also_awaited = None, []
    base.drive(0.5, 0.4)
    graph.wait(lambda: "odometry came too late; send it faster, or raise command_timeout" in base.node.log())

    base.odometry, base.also_awaited = odometry_output, odometry_echoes
    base.drive(0.5, 1)
    assert "a command came too late" not in base.node.log()
    base.time += 0.4
    graph.wait(lambda: not planar(base.heard[-1]), meanwhile=lambda: graph.set_clock(base.time))
    base.drive(0.5, 0.2)
    graph.wait(lambda: "a command came too late" in base.node.log())


def test_the_last_zero_also_goes_past_the_next_node(graph):
    node = graph.start("cmd_vel_injector", stop_base=True, **PACE)
    commands, ahead = graph.publisher(TwistStamped, "cmd_vel_nominal"), TwistStamped()
    heard, at_base = graph.listen(TwistStamped, "cmd_vel"), graph.listen(TwistStamped, "cmd_vel_base")
    graph.connect()
    ahead.twist.linear.x = 1.0
    graph.wait(lambda: heard and planar(heard[-1]), meanwhile=lambda: commands.publish(ahead))
    assert not at_base
    node.send_signal(signal.SIGINT)
    graph.wait(lambda: at_base and node.poll() == 0)
    assert not any(map(planar, at_base))


def test_odom_nominal_hides_the_cap_but_not_the_pose_or_a_held_base(graph):
    base = Base(graph, reports=True)
    hidden = graph.listen(Odometry, "odom_nominal")
    base.also_awaited = [hidden]
    base.drive(1.0, 10)
    base.held = True
    base.drive(1.0, 8)
    assert all(message.pose == base.measured[stamp(message)].pose for message in hidden)

    free = [message for message in hidden if 2 < stamp(message) <= 10]
    measured = [base.measured[stamp(message)].twist.twist.linear.x for message in free]
    assert len(free) > 100 and min(measured) < 0.3
    # This base has no lag, where the node expects 0.1 s, and the cap changes by 1 m/s².
    assert np.array([message.twist.twist.linear.x for message in free]) == pytest.approx(1, abs=0.15)

    held = [message for message in hidden if stamp(message) > 15]
    assert len(held) > 30 and all(message == base.measured[stamp(message)] for message in held)


@pytest.mark.parametrize(
    ("node", "parameters", "cause"),
    [
        ("cmd_vel_injector", {"mode": "pace", "pace_table": "patrol"}, "a pace table is needed"),
        ("cmd_vel_injector", {"mode": "pace"}, "needs a pace_table"),
        ("noise_injector", {"table": "husky_pace"}, "this is a pace table"),
    ],
)
def test_a_wrong_or_missing_table_is_one_line(graph, node, parameters, cause):
    process = graph.start(node, **parameters)
    assert process.wait(60) == 2
    (line,) = process.log().splitlines()
    assert cause in line
