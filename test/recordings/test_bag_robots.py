"""Which robots a bag holds, and which source of each is read."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest
from bag_messages import header, point, write_bag

from unpredictable_ros.recordings.bag.reader import read_bag

ODOM, POSE, POINT = "nav_msgs/Odometry", "geometry_msgs/PoseStamped", "geometry_msgs/PointStamped"
FIX, TF = "sensor_msgs/NavSatFix", "tf2_msgs/TFMessage"


def curve(times):
    return 0.5 * times + 1.5j * np.sin(0.4 * times)


def loop(times):
    return 9 + 3 * np.exp(0.5j * times)


def straight(times):
    return 0.5 * times + 0.02j * np.sin(times)


def parked(times):
    return 0 * times + 1 + 1j


def drifting(times):
    return 1.05 * curve(times) * np.exp(0.01j * times)


def turned(times):
    return 1j * curve(times) + 4


def beside(times):
    return curve(times) + 0.6j


@dataclass
class Source:
    """A topic of 15 s, whose body faces along its route."""

    topic: str
    kind: str = ODOM
    route: Callable = curve
    rate: float = 10
    frame: str = "odom"
    child: str = "base_link"
    noise: float = 0
    start: float = 0
    clock: float = 0
    height: Callable = np.zeros_like

    @property
    def times(self):
        return np.arange(self.start, 15, 1 / self.rate)

    @property
    def places(self):
        x, y = np.random.default_rng(list(self.topic.encode())).normal(0, self.noise, (2, len(self.times)))
        return self.route(self.times) + x + 1j * y

    def messages(self):
        yaws = np.angle(self.route(self.times + 0.01) - self.route(self.times))
        for time, place, z, yaw in zip(self.times, self.places, self.height(self.times), yaws, strict=True):
            position = point([place.real, place.imag, z])
            turn = {"z": np.sin(yaw / 2), "w": np.cos(yaw / 2)}
            pose = {"position": position, "orientation": turn}
            head = {"header": header(time + self.clock, self.frame), "child_frame_id": self.child}
            fields = {
                ODOM: {"pose": {"pose": pose}},
                POSE: {"pose": pose},
                POINT: {"point": position},
                FIX: {"latitude": place.imag / 110574.276, "longitude": 30 + place.real / 111319.491},
                TF: {"transforms": [head | {"transform": {"translation": position, "rotation": turn}}]},
            }
            yield time, self.topic, self.kind, head | fields[self.kind]


def read(folder, robots, others=(), form="mcap"):
    """Read a bag of all the sources, and assert that it gives exactly the `robots`."""
    messages = [message for source in (*robots, *others) for message in source.messages()]
    recording = read_bag(write_bag(folder / "run.bag", messages, form))
    assert len(recording.tracks) == len(robots), recording.notes
    for track, source in zip(recording.tracks, robots, strict=True):
        assert track.source.split()[0].partition(":")[0] == source.topic
        origin = robots[0].places[0] if source.kind == FIX else 0
        assert track.positions == pytest.approx(source.places - origin, abs=1e-4)
    return recording


ONE_ROBOT = {
    "a noisy twin with one more message": [Source("/odom", start=0.1), Source("/a", noise=0.02)],
    "a noisy twin at twice the rate": [Source("/odom"), Source("/odom_noisy", rate=20, noise=0.005)],
    "a noisy twin at twenty times the rate": [Source("/odom"), Source("/odom_noisy", rate=200, noise=0.03)],
    "a noisy twin in a namespace like its own": [Source("/clean/odom"), Source("/rough/odom", noise=0.03)],
    "a filter": [Source("/odometry/filtered"), Source("/odom", route=drifting, rate=30)],
    "a mapper at two rates": [
        Source("/mapped_fast", frame="camera_init", child="mapped"),
        Source("/mapped", frame="camera_init", child="mapped", rate=2.5, route=drifting),
    ],
    "a mapper whose fast pose is the rougher": [Source("/mapped_fast", noise=0.01), Source("/mapped", rate=2)],
    "odometry that began late": [Source("/pose", POSE, frame="map"), Source("/odom", start=12)],
    "a fix outside the namespace": [Source("/husky/odom", route=turned), Source("/fix", FIX, rate=2)],
    "a noisy receiver": [Source("/odom", route=drifting), Source("/maker/GPS", FIX, rate=20, noise=2)],
    "a receiver on its own clock": [Source("/husky/odom"), Source("/maker/fix", FIX, noise=0.5, clock=-900)],
    "two receivers": [Source("/odom"), Source("/front/fix", FIX), Source("/rear/fix", FIX, beside)],
    "a base station": [Source("/odom"), Source("/base/fix", FIX, parked)],
    "a parked robot": [Source("/husky/odom", route=parked), Source("/maker/fix", FIX, parked, noise=1)],
    "estimators in their own frames": [
        Source("/spot/odom", rate=20),
        Source("/kiss/odom", route=turned, frame="start", child="lidar"),
        Source("/vins/pose", POSE, drifting, frame="world", noise=0.02),
    ],
    "an estimator that drifts in the same frame": [Source("/odom"), Source("/rf2o/odom", route=drifting)],
    "an estimator whose own frame is called odom": [Source("/odom"), Source("/kiss/odometry", route=turned)],
    "a tracker in mm": [Source("/odom"), Source("/lab/cart/pose", POSE, lambda t: 1000 * turned(t), frame="world")],
    "sparse localisation": [Source("/tf", TF), Source("/tb/amcl_pose", POSE, turned, rate=1, frame="map")],
    "a point seen from the base": [Source("/tf", TF), Source("/ball", POINT, loop, frame="base_link")],
    "a pose seen from the base": [Source("/pose", POSE), Source("/man/pose", POSE, loop, frame="base_link")],
    "a pose seen by a camera": [Source("/odom"), Source("/tag/pose", POSE, loop, frame="camera_optical_frame")],
    "a pose seen from a frame of tf": [
        Source("/tf", TF),
        Source("/tf_static", TF, parked, rate=0.01, frame="base_link", child="head"),
        Source("/ball", POSE, loop, frame="head"),
    ],
    "a pose seen from a tree that ends at the base": [
        Source("/pose", POSE, frame="map"),
        Source("/tf_static", TF, parked, rate=0.01, frame="base_link", child="head"),
        Source("/man/pose", POSE, loop, frame="head"),
    ],
    "a pose seen by a laser": [Source("/odom"), Source("/man/pose", POSE, loop, frame="laser")],
    "a prism": [Source("/odom", frame="world"), Source("/leica/position", POINT, beside, frame="world")],
    "a point in the map": [Source("/odom"), Source("/detector/ball", POINT, loop, frame="map")],
    "setpoints": [Source("/mavros/global_position/global", FIX), Source("/mavros/setpoint_position/local", POSE)],
    "a marker on the robot and a fix": [Source("/marker_pose", POSE), Source("/fix", FIX, noise=0.3)],
    "a marker on the robot and goals": [Source("/marker_pose", POSE), Source("/goal_pose", POSE, loop, rate=1)],
}
FLEETS = {
    "the same motion in frames of their own": [
        Source(f"/odom_{name}", frame=f"{name}/odom", child=f"{name}/base_link") for name in "ab"
    ],
    "the same motion under numbered names": [Source("/r1/odom"), Source("/r2/pose", POSE)],
    "numbered names with a method in them": [Source("/slam_bot1/odom"), Source("/slam_bot2/odom")],
    "the same motion on one topic in two namespaces": [Source("/ann/odom"), Source("/bob/odom")],
    "a first robot without a namespace": [Source("/odom"), Source("/robot2/odom")],
    "side by side without a namespace": [Source("/bob/odom", route=beside), Source("/odom")],
    "side by side in one namespace": [Source("/lab/ann", POSE), Source("/lab/bob", POSE, beside)],
    "side by side in a tracker": [Source("/mocap/ann_pose", POSE), Source("/mocap/bob_pose", POSE, beside)],
    "side by side with different types": [Source("/ann/odom"), Source("/bob/pose", POSE, beside)],
    "side by side with fixes": [Source("/ann/fix", FIX), Source("/bob/fix", FIX, beside)],
    "straight runs that part": [Source("/bob/odom", route=straight), Source("/odom", route=lambda t: 1j * straight(t))],
    "one has only a fix": [Source("/drone/fix", FIX, loop), Source("/rover/odom")],
    "one is parked": [Source("/ann/odom"), Source("/bob/pose", POSE, parked, frame="map")],
    "one tf tree": [Source("/tf", TF, frame=f"{name}/odom", child=f"{name}/base_link") for name in "ab"],
    "one is called robot": [Source("/odom"), Source("/robot/odom", route=loop)],
    "a tf tree each": [Source(f"/{name}/tf", TF) for name in "ab"],
    "under a camera": [Source(f"/{name}/pose", POSE, frame="camera_link") for name in ("r1", "r2")],
}


@pytest.mark.parametrize("case", ONE_ROBOT)
def test_one_robot_is_read_from_its_best_source(tmp_path, case):
    best, *others = ONE_ROBOT[case]
    read(tmp_path, [best], others)


@pytest.mark.parametrize("case", FLEETS)
def test_a_fleet_stays_a_fleet(tmp_path, case):
    read(tmp_path, FLEETS[case])


@pytest.mark.parametrize("form", ["mcap", "sqlite3", "ros1"])
def test_each_robot_of_a_formation_has_its_own_fix_and_tracker(tmp_path, form):
    fixes = [Source("/ann/gps/fix", FIX, noise=0.3), Source("/bob/gps/fix", FIX, beside, noise=0.3)]
    tracked = [Source("/lab/red/pose", POSE, frame="world"), Source("/lab/blue/pose", POSE, beside, frame="world")]
    recording = read(tmp_path, [Source("/ann/odom"), Source("/bob/odom")], fixes + tracked, form)
    assert [track.name for track in recording.tracks] == ["ann", "bob"]


def test_where_names_decide_against_the_motion_a_note_names_the_flag(tmp_path):
    for folder in ("one", "two"):
        (tmp_path / folder).mkdir()
    one = read(tmp_path / "one", [Source("/odom")], [Source("/pose", POSE, loop)])
    two = read(tmp_path / "two", [Source("/ann/odom"), Source("/bob/odom")])
    assert "/pose moves otherwise" in one.notes[-1] and "--topic" in one.notes[-1]
    assert "/ann/odom moves alike" in two.notes[-1] and "--topic" in two.notes[-1]


def test_estimators_with_origins_of_their_own_are_one_robot_and_a_note_names_the_flag(tmp_path):
    recording = read(tmp_path, [Source("/orb_pose", POSE)], [Source("/vins_pose", POSE, beside)])
    assert "/vins_pose keeps apart" in recording.notes[-1] and "--topic" in recording.notes[-1]


@pytest.mark.parametrize("topic", ["/particle_filter_pose", "/reference_pose", "/goalie_pose", "/vicon/pose"])
def test_a_name_changes_nothing_about_a_lone_robot(tmp_path, topic):
    (track,) = read(tmp_path, [Source(topic, POSE, lambda times: 30 * times + 0j, frame="map")]).tracks
    assert track.assumed["units"].startswith("m ")


@pytest.mark.parametrize("topic", ["/ground_truth/state", "/mocap/cart"])
@pytest.mark.parametrize("kind", [ODOM, POSE])
@pytest.mark.parametrize("slope", [0.2, -0.2, -2])
def test_z_is_up_on_a_ramp_and_in_a_dive(tmp_path, topic, kind, slope):
    source = Source(topic, kind, straight, frame="world", height=lambda times: slope * np.maximum(times / 2 - 3, 0))
    (track,) = read(tmp_path, [source]).tracks
    assert track.heights == pytest.approx(source.height(source.times))


@pytest.mark.parametrize(("height", "up"), [(-1, "y"), (4, "z")], ids=["a drive with y up", "a loop in the air"])
def test_odometry_that_turns_about_y(tmp_path, height, up):
    times = np.arange(150) / 10
    x = 2 * np.sin(0.4 * times)
    z = height + 2 * np.cos(0.4 * times)
    messages = []
    for time, *place in zip(times, x, 0 * x + 0.2, z, strict=True):
        pose = {"position": point(place), "orientation": {"y": np.sin(0.2 * time), "w": np.cos(0.2 * time)}}
        messages.append((time, "/odom", ODOM, {"header": header(time, "world"), "pose": {"pose": pose}}))
    (track,) = read_bag(write_bag(tmp_path / "run.bag", messages)).tracks
    assert np.abs(np.diff(track.positions)) == pytest.approx(np.hypot(np.diff(x), np.diff(z) * (up == "y")))
