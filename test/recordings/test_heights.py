import json

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from unpredictable_ros.analysis.metrics import analyse
from unpredictable_ros.analysis.replaying import attack_fleet
from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.bag.frames import Link, Tree
from unpredictable_ros.recordings.bag.reader import read_bag
from unpredictable_ros.recordings.bag.writer import BagWriter
from unpredictable_ros.recordings.evidence import Flags
from unpredictable_ros.recordings.text.reader import read_text_tracks
from unpredictable_ros.scenario.file import load_scenario, scenario_to_document
from unpredictable_ros.sim.monte_carlo import monte_carlo
from unpredictable_ros.sim.threat import Threat

TYPES = get_typestore(Stores.ROS2_JAZZY)
ODOMETRY, ACCEL = "nav_msgs/msg/Odometry", "geometry_msgs/msg/AccelStamped"


def read(tmp_path, header, row, **options):
    lines = [header, *(row.format(t=i / 2, x=i + 0.5, z=i / 4) for i in range(8))]
    (tmp_path / "flight.csv").write_text("\n".join(lines) + "\n")
    return read_text_tracks(tmp_path / "flight.csv", Flags(**options)).tracks[0]


@pytest.mark.parametrize(
    "header, row, columns, scale",
    [
        ("t,x,y,z", "{t},{x},2,{z}", "", 1),
        ("t,vz,pos_z,height,x,y,qz,robot", "{t},9,{z},9,{x},2,9,a", "", 1),
        ("time;x [m];y [m];altitude [cm]", "{t};{x};2;{z}", "", 0.01),
        ("", "{t} {x} 2 {z} 0 0 0 1", "", 1),
        ("", "{t},{x},2.0,{z}", "", 1),
        ("t,a,b,c,who", "{t},{x},2,{z},me", "t a b c who", 1),
    ],
)
def test_text_gives_heights(tmp_path, header, row, columns, scale):
    positions = read(tmp_path, header, row, columns=columns.split(), axes=3).in_space().positions
    assert positions == pytest.approx(np.array([[i + 0.5, 2, scale * i / 4] for i in range(8)]))


@pytest.mark.parametrize(
    "header, row, columns, axes, message",
    [
        ("t,x,y", "{t},{x},2", "", 3, "named like the height"),
        ("", "{t},{x},2", "", 3, "no height"),
        ("t,x,y,z", "{t},{x},2,", "", 3, "no row has values"),
        ("t,x,y,z", "{t},{x},2,high", "", 3, "'high' in 'z' is not a number"),
        ("t,x,y,z [yd]", "{t},{x},2,{z}", "", 3, "unit of 'z"),
        ("t,x,y,z", "{t},{x},2,{z}", "t x y", 3, "four or five"),
        ("t,x,y,z", "{t},{x},2,{z}", "t x y z", 2, "add --axes 3"),
    ],
)
def test_text_without_a_clear_height_is_refused(tmp_path, header, row, columns, axes, message):
    with pytest.raises(UnpredictableError, match=message):
        read(tmp_path, header, row, columns=columns.split(), axes=axes)


def test_in_the_plane_a_bad_height_costs_no_pose(tmp_path):
    assert len(read(tmp_path, "t,x,y,z", "{t},{x},2,high").times) == 8
    assert read(tmp_path, "", "{t} {x} 2 {z} 0 0 0 1").heights[-1] == 1.75


def test_heights_add_up_along_a_tilted_tf_chain():
    times = np.arange(5.0)
    rising = np.array([[t, t, 0, 0, t, *Rotation.from_euler("y", -np.pi / 2).as_quat()] for t in times])
    nose = np.array([[0, 0, 0.5, 0, 0, 0, 0, 0, 1]])
    tree = Tree("/tf", {"cf1": Link("world", False, rising), "nose": Link("cf1", True, nose)})
    assert tree.base_frames() == ["cf1"]
    assert tree.body("nose").points[:, 2] == pytest.approx(times + 0.5)


def write_flight(path, scenario, trace, lockstep):
    """The drones tumble, so that only the whole quaternion gives their velocities."""
    blank = b"\0\1\0\0" + bytes(8) + b"\1\0\0\0\0\0\0\0"
    odometry = TYPES.deserialize_cdr(blank + b"\1\0\0\0\0\0\0\0" + bytes(8 * 85), ODOMETRY)
    accel, bag = TYPES.deserialize_cdr(blank + bytes(48), ACCEL), BagWriter(path)
    bag.write_scenario(json.dumps({"format": 1, "scenario": scenario_to_document(scenario), "lockstep": lockstep}), 0)

    def fill(field, values):
        for axis, value in zip("xyzw", values, strict=False):
            setattr(field, axis, value)

    def write(topic, time, message):
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(time * 1e9), 10**9)
        bag.write(topic, time, TYPES.serialize_cdr(message, message.__msgtype__))

    for robot, name in enumerate(scenario.names):
        commands = {"cmd_accel": trace.commands, "cmd_accel_perturbed": trace.commands + trace.noise}
        for topic in ("odom", *commands):
            bag.add_topic(f"/{name}/{topic}", ACCEL if topic in commands else ODOMETRY)
        for step, time in enumerate(trace.times):
            attitude = Rotation.from_rotvec([time, 1, -time / 2])
            fill(odometry.pose.pose.position, trace.positions[step, 0, robot])
            fill(odometry.pose.pose.orientation, attitude.as_quat())
            fill(odometry.twist.twist.linear, attitude.inv().apply(trace.velocities[step, 0, robot]))
            write(f"/{name}/odom", time, odometry)
            for topic, values in commands.items():
                fill(accel.accel.linear, values[step, 0, robot])
                write(f"/{name}/{topic}", time, accel)
    bag.close()


@pytest.mark.parametrize("lockstep", [True, False])
def test_a_flying_scenario_s_bag_scores_as_its_simulation(tmp_path, lockstep):
    scenario = load_scenario("drone").with_run(duration=25)
    simulation = monte_carlo(scenario, 1, 0)
    write_flight(tmp_path / "bag", scenario, trace := simulation.first, lockstep)
    analysis = analyse(read_bag(tmp_path / "bag"))
    for part in ("positions", "velocities", "commands", "noise"):
        assert getattr(analysis.trace, part) == pytest.approx(getattr(trace, part), abs=1e-6)
    if lockstep:
        assert analysis.metrics["formation_error"] == pytest.approx(simulation.metrics["formation_error"])
    else:  # the route's clock is fitted to a leader that trails it
        assert analysis.trace.times[0] == pytest.approx(0, abs=1.5)
    assert not any("refuted" in robot["certificate"] for robot in analysis.metrics["robots"])
    simulated = attack_fleet(scenario, Threat(scenario, analysis.leads[-1]), trace, 3, analysis.leads)
    for ours, theirs in zip(analysis.attacks, simulated, strict=True):
        assert ("worst_case" in ours.predictors) == lockstep
        for name in ours.predictors if lockstep else ("kalman", "imm"):
            if name != "network":  # its training magnifies rounding
                one, other = (each.misses[:, each.predictors.index(name)] for each in (ours, theirs))
                assert np.nanmax(np.abs(one - other)) < 1e-4, name
    (plain,) = read_bag(tmp_path / "bag", ["/drone2/odom"]).tracks
    assert np.array_equal(plain.in_space().positions, trace.positions[:, 0, 1])
