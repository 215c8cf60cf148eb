import contextlib
import sqlite3

import numpy as np
import pytest
from bag_messages import FIRST, SECOND, START, TIMES, along, assert_tracks, header, odometry, point, pose, write_bag

from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.bag.definitions import definition_of
from unpredictable_ros.recordings.bag.reader import read_bag
from unpredictable_ros.recordings.bag.shapes import shape_of

FORMS = ["mcap", "sqlite3", "ros1"]
LONE = {
    "geometry_msgs/TransformStamped": lambda t, a, _: {"header": header(t), "transform": {"translation": point(a)}},
    "geometry_msgs/PointStamped": lambda t, a, _: {"header": header(t), "point": point(a)},
    "geometry_msgs/Pose": lambda t, a, _: pose(a),
    "geometry_msgs/Pose2D": lambda t, a, _: {"x": a.real, "y": a.imag, "theta": t},
    "lab/Position": lambda t, a, _: {"x_trans": 1000 * a.real, "y_trans": 1000 * a.imag, "subject_name": "cart"},
    "lab/Odometry": lambda t, a, b: {"header": header(t), "velocity": point(b), "position": [a.real, a.imag, 0]},
}
ARRAYS = {
    "lab/NamedPoseArray": lambda bodies: {"poses": [{"name": name, "pose": pose(at)} for name, at in bodies]},
    "lab/RigidBodies": lambda bodies: {
        "rigidbodies": [{"rigid_body_name": name, "markers": [{}] * 3, "pose": pose(at)} for name, at in bodies]
    },
    "lab/Frame": lambda bodies: {
        "markers": [{"translation": point(at)} for _, at in bodies],
        "bodies": [{"id": int(name), "position": point(at), "tracking_valid": True} for name, at in bodies],
    },
    "lab/ModelStates": lambda bodies: {"name": [name for name, _ in bodies], "pose": [pose(at) for _, at in bodies]},
}


def fixes(topic, places, status=lambda time: 0):
    """Near the equator, where a degree has a known length."""

    def fields(time, place):
        where = {"latitude": place.imag / 110574.276, "longitude": 30 + place.real / 111319.491}
        return {"header": header(time), "status": {"status": status(time)}, "altitude": np.nan, **where}

    return [(time, topic, "sensor_msgs/NavSatFix", fields(time, at)) for time, at in zip(TIMES, places, strict=True)]


def path_message(time, rows, topic="/path", stamps=TIMES):
    poses = [{"header": header(stamps[row], "m" * (row % 5)), "pose": pose(FIRST[row])} for row in rows]
    return time, topic, "nav_msgs/Path", {"header": header(time), "poses": poses}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", LONE)
def test_a_lone_body_of_any_type(tmp_path, kind, form):
    recording = read_bag(write_bag(tmp_path / "run.bag", along("/cart/where", kind, LONE[kind]), form))
    assert_tracks(recording, FIRST)
    assert recording.tracks[0].times - START == pytest.approx(TIMES, abs=1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ARRAYS)
def test_bodies_of_an_array_are_known_by_name_in_any_order(tmp_path, kind, form):
    def fields(time, first, second):
        bodies = [("1", first), ("2", second), ("3", 9 + 9j)]
        return {"header": header(time), **ARRAYS[kind](bodies[:: -1 if round(time * 10) % 2 else 1])}

    path = write_bag(tmp_path / "run.bag", along("/bodies", kind, fields), form)
    assert_tracks(recording := read_bag(path), FIRST, SECOND)
    assert "also there: /bodies:3" in recording.notes[0]
    assert_tracks(read_bag(path, ["/bodies:2"]), SECOND)
    with pytest.raises(UnpredictableError, match="did you mean /bodies:"):
        read_bag(path, ["/bodies:7"])


def test_bodies_that_are_not_tracked_are_left_out(tmp_path):
    def fields(time, first, second):
        lost = 3 <= time < 4
        flagged = {"id": 1, "position": point(5j if lost else first), "tracking_valid": not lost}
        zeroed = {"id": 2, "position": point(0j if lost else second), "tracking_valid": True}
        return {"header": header(time), "bodies": [flagged, zeroed, {"id": 3}]}

    seen = (TIMES < 3) | (TIMES >= 4)
    recording = read_bag(write_bag(tmp_path / "run", along("/mocap", "lab/Frame", fields)))
    assert_tracks(recording, FIRST[seen], SECOND[seen])
    assert sum("10 pose(s)" in note for note in recording.notes) == 2


def test_an_array_without_names_is_read_if_there_is_nothing_else_or_it_is_asked_for(tmp_path):
    def fields(time, *places):
        return {"header": header(time), "poses": [*map(pose, places)]}

    messages = along("/samples", "geometry_msgs/PoseArray", fields)
    assert_tracks(read_bag(write_bag(tmp_path / "alone", messages)), FIRST, SECOND)
    assert_tracks(read_bag(path := write_bag(tmp_path / "run", messages + odometry("/odom", 2j * FIRST))), 2j * FIRST)
    assert_tracks(read_bag(path, ["/samples:1"]), SECOND)


def test_fixes_share_one_plane_and_those_without_a_fix_are_left_out(tmp_path):
    messages = fixes("/a/gps/fix", FIRST, lambda time: -(time < 1).astype(int)) + fixes("/b/gps/fix", SECOND)
    assert_tracks(read_bag(write_bag(tmp_path / "run", messages)), FIRST[10:] - FIRST[10], SECOND - FIRST[10])


@pytest.mark.parametrize("name", ["VehicleLocalPositionV1", "VehicleOdometry", "VehicleVisualOdometry"])
def test_px4_is_turned_from_north_east_down(tmp_path, name):
    def fields(time, place, _):
        ned, bearing = [place.imag, place.real, -2.0], time / 10
        turn = {"heading": bearing, "q": [np.cos(bearing / 2), 0, 0, np.sin(bearing / 2)]}
        flags = {"xy_valid": time >= 1, "z_valid": True}
        return {"timestamp": round((50 + time) * 1e6), "position": ned, **point(ned), **turn, **flags}

    messages = along("/fmu/out/estimate", f"px4_msgs/{name}", fields)
    messages += along("/fmu/out/aim", "px4_msgs/VehicleLocalPositionSetpoint", lambda t, _, b: point(b))
    valid = slice(10 if "Local" in name else 0, None)
    assert_tracks(recording := read_bag(write_bag(tmp_path / "run", messages)), FIRST[valid])
    (track,) = recording.tracks
    assert track.times == pytest.approx(50 + TIMES[valid]) and (track.heights == 2).all()
    assert track.headings == pytest.approx(np.pi / 2 - TIMES[valid] / 10, abs=1e-6)


def test_px4s_estimate_and_ground_truth_are_one_robot(tmp_path):
    def source(topic, north):
        def fields(time, place, _):
            return {"timestamp": round((50 + time) * 1e6), "position": [place.imag + north, place.real, -2.0]}

        return along(f"/fmu/out/{topic}", "px4_msgs/VehicleOdometry", fields)

    messages = source("vehicle_odometry", 0) + source("vehicle_odometry_groundtruth", 3)
    assert_tracks(read_bag(write_bag(tmp_path / "run", messages)), FIRST)


@pytest.mark.parametrize("form", ["mcap", "ros1"])
@pytest.mark.parametrize(
    "messages",
    [
        [path_message(TIMES[-1], range(120))],
        [path_message(TIMES[end], range(end + 1)) for end in range(9, 120, 10)],
        [path_message(TIMES[end], range(max(0, end - 25), end + 1)) for end in range(9, 120, 10)],
        [path_message(TIMES[end], range(end + 1), stamps=0 * TIMES) for end in range(120)],
    ],
    ids=["whole", "growing", "window", "growing without stamps"],
)
def test_a_travelled_path_is_a_track(tmp_path, messages, form):
    assert_tracks(recording := read_bag(write_bag(tmp_path / "run.bag", messages, form)), FIRST)
    assert recording.tracks[0].times - START == pytest.approx(TIMES, abs=1e-6)


@pytest.mark.parametrize(
    "messages",
    [
        [path_message(TIMES[row], range(row, 120), stamps=TIMES[row] + 1e-6 * TIMES) for row in range(0, 100, 10)],
        [path_message(TIMES[row], range(row, row + 20)) for row in range(0, 100, 10)],
        along("/dots", "lab/Markers", lambda t, a, _: {"markers": [{"translation": point(a)}]}),
        along("/push", "lab/Force", lambda t, a, _: point(a)),
    ],
)
def test_plans_markers_and_vectors_are_no_robots(tmp_path, messages):
    with pytest.raises(UnpredictableError, match="no pose of a robot"):
        read_bag(write_bag(tmp_path / "alone", messages))
    assert_tracks(read_bag(write_bag(tmp_path / "run", messages + odometry("/r/odom", SECOND))), SECOND)


@pytest.mark.parametrize(
    "messages",
    [
        [path_message(TIMES[-1], range(120), "/global_plan")],
        along("/clicked_point", "geometry_msgs/PointStamped", LONE["geometry_msgs/PointStamped"]),
        along("/natnet/cart/marker0/pose", "geometry_msgs/PointStamped", LONE["geometry_msgs/PointStamped"]),
        along("/obstacles", "lab/NamedPoseArray", lambda t, a, _: ARRAYS["lab/NamedPoseArray"]([("box", a)])),
    ],
)
def test_what_is_only_named_like_a_goal_or_a_marker_serves_if_nothing_else_does(tmp_path, messages):
    assert_tracks(alone := read_bag(write_bag(tmp_path / "alone", messages)), FIRST)
    assert "may be a goal" in alone.notes[-1]
    assert_tracks(read_bag(write_bag(tmp_path / "run", messages + odometry("/r/odom", SECOND))), SECOND)


def test_one_robot_with_many_sources_is_one_robot(tmp_path):
    kind = "geometry_msgs/TransformStamped"
    messages = odometry("/odom", 1j * FIRST + 3) + fixes("/receiver/fix", FIRST) + [path_message(12, range(120))]
    path = write_bag(tmp_path / "run", messages + along("/vicon/cart/cart", kind, LONE[kind]))
    assert_tracks(recording := read_bag(path), 1j * FIRST + 3)
    assert "also there: /path, /receiver/fix, /vicon/cart/cart" in recording.notes[0]
    assert_tracks(read_bag(path, ["/vicon/cart/cart", "/path"]), FIRST, FIRST)


def test_a_robot_in_an_array_and_on_its_own_topic_is_one(tmp_path):
    def fields(time, first, second):
        return {"header": header(time), **ARRAYS["lab/NamedPoseArray"]([("cf1", first), ("cf2", second)])}

    path = write_bag(tmp_path / "run", along("/poses", "lab/NamedPoseArray", fields) + odometry("/cf1/odom", FIRST))
    assert [(track.name, track.source.split()[0]) for track in read_bag(path).tracks] == [
        ("cf1", "/cf1/odom"),
        ("cf2", "/poses:cf2"),
    ]


def test_without_definitions_standard_types_are_read_and_others_explained(tmp_path):
    own = along("/cart", "lab/Position", LONE["lab/Position"])
    for name, messages in {"both": own + fixes("/fix", SECOND), "own": own}.items():
        with contextlib.closing(
            sqlite3.connect(next(write_bag(tmp_path / name, messages, "sqlite3").glob("*.db3")))
        ) as db:
            db.execute("DROP TABLE message_definitions")
    assert_tracks(read_bag(tmp_path / "both"), SECOND - SECOND[0])
    for name, topics in ("own", []), ("both", ["/cart"]):
        with pytest.raises(UnpredictableError, match="does not define the type of /cart"):
            read_bag(tmp_path / name, topics)


def test_definitions_in_idl_and_broken_ones():
    idl = "=" * 80 + "\nIDL: lab/msg/Pose\nmodule lab { module msg { struct Pose { double x; double y; }; }; };\n"
    assert shape_of(definition_of("lab/msg/Pose", "\n" + idl.replace("module lab {", "module lab {\n"), False))
    for text in ("Pose inner\nfloat64 x", "Missing m", "float64 ["):
        assert definition_of("lab/msg/Pose", text, False) is None


@pytest.mark.parametrize("form", ["mcap", "ros1"])
def test_random_damage_to_any_type_gives_tracks_or_one_line(tmp_path, form):
    def bodies(time, first, _):
        return {"header": header(time), **ARRAYS["lab/NamedPoseArray"]([("a", first)])}

    messages = along("/poses", "lab/NamedPoseArray", bodies)[:20] + fixes("/b/fix", SECOND)[:20]
    messages += [path_message(TIMES[end], range(end - 5, end), "/c/path") for end in range(5, 20, 3)]
    messages += along("/d/fmu/odometry", "px4_msgs/VehicleOdometry", lambda t, *_: {"position": [t, 1, 1]})[:20]
    path = write_bag(tmp_path / "run.bag", messages, form)
    file = path if form == "ros1" else next(path.glob("run*"))
    data, random = np.frombuffer(file.read_bytes(), np.uint8), np.random.default_rng(2)
    for _ in range(40):
        damaged = data.copy()
        damaged[random.integers(len(data), size=12)] = random.integers(256, size=12)
        file.write_bytes(damaged.tobytes())
        try:
            assert read_bag(path).tracks
        except UnpredictableError as error:
            assert "\n" not in str(error)
