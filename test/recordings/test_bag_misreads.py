import numpy as np
import pytest
from bag_messages import FIRST, SECOND, TIMES, assert_tracks, header, odometry, point, stamped, write_bag

from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.bag.body import Body
from unpredictable_ros.recordings.bag.reader import read_bag
from unpredictable_ros.recordings.bag.separation import by_places


def body_of(places):
    points = np.column_stack([places.real, places.imag, 0 * places.real])
    times = np.arange(len(places)) / 20
    return Body("/odom", "Odometry", "pose", times, times, points)


@pytest.mark.parametrize("every", [1, 6])
@pytest.mark.parametrize(
    "one, other, pick",
    [
        ({"child": "r1/base_link"}, {"child": "r2/base_link"}, "/odom:r2/base_link"),
        ({"frame": "r1/odom"}, {"frame": "r2/odom"}, "/odom:r2/odom"),
        ({}, {}, "/odom:#2"),
    ],
)
def test_two_robots_on_one_topic(tmp_path, one, other, pick, every):
    messages = odometry("/odom", FIRST, **one) + odometry(
        "/odom", SECOND[::every], times=TIMES[::every] + 0.03, **other
    )
    assert_tracks(read_bag(path := write_bag(tmp_path / "run", messages)), FIRST, SECOND[::every])
    assert_tracks(read_bag(path, ["/odom"]), FIRST, SECOND[::every])
    assert_tracks(read_bag(path, [pick]), SECOND[::every])


def test_robots_far_apart_on_one_topic_are_not_one_in_millimetres(tmp_path):
    times = 2.2 * TIMES  # a second then holds an odd number of poses
    messages = odometry("/odom", FIRST, times=times) + odometry("/odom", SECOND + 400, times=times + 0.1)
    assert_tracks(read_bag(write_bag(tmp_path / "run", messages)), FIRST, SECOND + 400)


def test_two_robots_in_one_tf_frame(tmp_path):
    def link(time, place):
        return {
            "header": header(time, "odom"),
            "child_frame_id": "base_link",
            "transform": {"translation": point(place)},
        }

    messages = [
        (time, "/tf", "tf2_msgs/TFMessage", {"transforms": [link(time, place)]})
        for places in (FIRST, SECOND)
        for time, place in zip(TIMES, places, strict=True)
    ]
    assert_tracks(read_bag(write_bag(tmp_path / "run", messages)), FIRST, SECOND)


@pytest.mark.parametrize("changes", [[60], [30, 60], [10, 35, 60, 85, 110]])
def test_a_frame_that_is_renamed_is_one_robot(tmp_path, changes):
    parts = np.split(np.arange(120), changes)
    places = np.concatenate([FIRST[rows] + number % 2 for number, rows in enumerate(parts)])
    messages = [
        message
        for number, rows in enumerate(parts)
        for message in odometry("/odom", places[rows], frame=("odom", "map")[number % 2], times=TIMES[rows])
    ]
    assert_tracks(read_bag(write_bag(tmp_path / "run", messages)), places)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("robots", [2, 3, 5])
def test_unnamed_robots_in_any_order_are_told_apart(seed, robots):
    random, times = np.random.default_rng(seed), np.arange(2000) / 100
    whose = random.integers(robots, size=len(times))
    places = 2j * whose + 0.5 * times + 0.3j * np.sin(times + whose) + random.normal(0, 0.002, len(times))
    parts = by_places(body_of(places))
    assert sorted(part.points[:, 0].tolist() for part in parts) == sorted(
        places[whose == robot].real.tolist() for robot in range(robots)
    )


@pytest.mark.parametrize("other", [-FIRST.conj(), FIRST[0] + 0.4j * TIMES - 0.1 * TIMES**2], ids=["cross", "part"])
def test_unnamed_robots_that_meet_are_refused(other):
    with pytest.raises(UnpredictableError, match="alternate"):
        by_places(body_of(np.column_stack([FIRST, other]).ravel()))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("speed", [0, 0.02, 1])
def test_noise_outliers_grids_and_laps_are_one_robot(seed, speed):
    random, steps = np.random.default_rng(seed), np.arange(1500)
    noise = random.normal(size=1500) + 1j * random.normal(size=1500)
    line, laps = speed * steps + 0j, 5 * np.exp(2j * np.pi * steps / 20)
    spiky = line + 5 * noise * (random.random(1500) < 0.03) + 0.002 * noise
    for places in (line + noise, line + noise.real, np.round(line + 0.3 * noise), spiky, np.cumsum(noise), laps):
        assert len(by_places(body_of(places))) == 1


@pytest.mark.parametrize(
    "topics",
    [
        ("/mocap/cf1", "/mocap/cf2"),
        ("/mocap/cart", "/mocap/platform"),
        ("/vrpn/RigidBodyA/pose", "/vrpn/RigidBodyB/pose"),
        ("/ann", "/bob"),
        ("/robot1_pose", "/robot2_pose"),
    ],
)
def test_topics_that_end_in_a_name_are_robots(tmp_path, topics):
    path = write_bag(tmp_path / "run", stamped(topics[0], FIRST) + stamped(topics[1], SECOND))
    assert_tracks(read_bag(path), FIRST, SECOND)


@pytest.mark.parametrize("topics", [("/odom0", "/odom1"), ("/odom_raw", "/odom_combined"), ("/pose", "/ndt_pose")])
def test_topics_that_end_in_a_method_are_one_robots(tmp_path, topics):
    path = write_bag(tmp_path / "run", stamped(topics[0], FIRST) + stamped(topics[1], 1.1 * FIRST))
    assert len(read_bag(path).tracks) == 1


def test_a_cameras_frame_and_a_world_with_y_up(tmp_path):
    level = 0 * TIMES + 0.3
    in_camera = stamped("/pose", np.column_stack([FIRST.real, level, FIRST.imag]), "camera_optical_frame")
    assert_tracks(read_bag(write_bag(tmp_path / "camera", in_camera)), FIRST)
    path = write_bag(tmp_path / "mocap", stamped("/pose", np.column_stack([FIRST.real, level, -FIRST.imag])))
    assert_tracks(recording := read_bag(path, up="y"), FIRST)
    assert recording.tracks[0].heights == pytest.approx(level) and len(recording.notes) == 1


@pytest.mark.parametrize("topic", ["/mocap/cart", "/pose"])
def test_a_curve_in_an_upright_plane_names_the_flag(tmp_path, topic):
    def bag(name, z):
        return write_bag(tmp_path / name, stamped(topic, np.column_stack([FIRST.real, 0 * z + 0.2, z])))

    assert_tracks(floor := read_bag(bag("floor", -FIRST.imag)), FIRST)
    assert_tracks(wall := read_bag(bag("wall", 2 + FIRST.imag)), FIRST.real + 0.2j)
    assert "--up" in floor.notes[-1] and "--up" in wall.notes[-1]


def test_millimetres_are_found_or_asked_about(tmp_path):
    assert_tracks(recording := read_bag(write_bag(tmp_path / "brisk", stamped("/vicon/pose", 1000 * FIRST))), FIRST)
    assert recording.tracks[0].assumed["units"].startswith("mm") and "--length-unit" in recording.notes[-1]
    path = write_bag(tmp_path / "slow", stamped("/vicon/pose", 100 * FIRST))
    with pytest.raises(UnpredictableError, match="--length-unit"):
        read_bag(path)
    assert_tracks(read_bag(path, length_unit="cm"), FIRST)


@pytest.mark.parametrize("places", [70 * TIMES + 0j, FIRST + 5000 * (TIMES > 6), np.maximum(TIMES - 3, 0) + 0j])
def test_a_fast_car_a_jump_and_a_start_at_the_origin_are_left_alone(tmp_path, places):
    assert_tracks(read_bag(write_bag(tmp_path / "run", odometry("/odom", places))), places)
