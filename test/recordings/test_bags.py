import contextlib
import json
import shutil
import signal
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.bag.reader import is_bag, read_bag
from unpredictable_ros.recordings.bag.writer import SCENARIO_TOPIC, BagWriter
from unpredictable_ros.scenario.file import load_scenario, scenario_to_document

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
shared = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")
ROS2, ROS1 = get_typestore(Stores.ROS2_JAZZY), get_typestore(Stores.ROS1_NOETIC)
ROS1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
ODOM, POSE, TF = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped", "tf2_msgs/msg/TFMessage"
COVARIANT = "geometry_msgs/msg/PoseWithCovarianceStamped"


def build(store, kind, values):
    """A field takes the value given for its name, at any depth."""
    fields = {}
    for name, (_, detail) in store.fielddefs[kind][1]:
        if name == "transforms":
            fields[name] = [build(store, detail[0][1], values | link) for link in values["links"]]
        elif isinstance(detail, str):
            fields[name] = build(store, detail, values | values.get(name, {}))
        else:
            fields[name] = np.zeros(36) if name == "covariance" else values.get(name, "" if "string" in detail else 0)
    return store.types[kind](**fields)


def write(path, topics, form="mcap", mode="NONE", count=20, little=True):
    if form == "ros1":
        store, writer = ROS1, rosbag1.Writer(path)
        if mode != "NONE":
            writer.set_compression(writer.CompressionFormat[mode])
    else:
        store, writer = ROS2, rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[form.upper()])
        writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        links = {topic: writer.add_connection(topic, kind, typestore=store) for topic, (kind, _) in topics.items()}
        for i in range(count):
            usual = {"sec": 5 + i, "position": {"x": i + 1, "y": -i}, "frame_id": "f" * (i % 9), "w": 1}
            for topic, (kind, values) in topics.items():
                message = build(store, kind, usual | {"child_frame_id": "c" * (i % 7)} | values)
                if form == "ros1":
                    data = store.serialize_ros1(message, kind)
                else:
                    data = store.serialize_cdr(message, kind, little_endian=little)
                writer.write(links[topic], 10**9 + i * 10**8, data)
    return path


def check(track, least, most):
    assert least <= len(track.times) <= most
    steps = np.arange(len(track.times))
    assert np.array_equal(track.times, 5 + steps) and np.array_equal(track.positions, steps + 1 - 1j * steps)
    assert np.allclose(track.received, 1 + steps / 10)


@pytest.mark.parametrize(
    "form, mode, little",
    [("mcap", mode, True) for mode in ("NONE", "FILE", "MESSAGE", "STORAGE")]
    + [("sqlite3", mode, False) for mode in ("NONE", "FILE", "MESSAGE")]
    + [("ros1", mode, True) for mode in ("NONE", "BZ2", "LZ4")],
)
def test_every_format_gives_what_rosbags_serialised(tmp_path, form, mode, little):
    topics = {"/r1/odom": (ODOM, {}), "/r2/pose": (POSE, {}), "/r3/amcl_pose": (COVARIANT, {})}
    path = write(tmp_path / "run.bag", topics, form, mode, 63, little)
    before = sorted(tmp_path.rglob("*"))
    for source in (path, *path.glob("*")):
        recording = read_bag(source)
        assert is_bag(source) and [track.name for track in recording.tracks] == ["r1", "r2", "r3"]
        assert len(recording.notes) == 3 and all("moves alike" in note for note in recording.notes[1:])
        for track in recording.tracks:
            check(track, 63, 63)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("form", ["mcap", "sqlite3", "ros1"])
def test_a_bag_cut_short_gives_its_first_part(tmp_path, form):
    path = write(tmp_path / "run.bag", {"/odom": (ODOM, {})}, form, count=3000)
    file = path if form == "ros1" else next(path.glob("run*"))
    data = file.read_bytes()
    half = data[: len(data) // 2]
    damaged = [half, half.ljust(len(data), b"\0")]
    if form == "ros1":  # as a killed recorder leaves it: no index, and an open chunk of length 0
        index, size = half.index(b"index_pos=") + 10, half.rindex(b"size=") + 5
        damaged.append(half[:index] + bytes(8) + half[index + 8 : size] + bytes(8) + half[size + 8 :])
    for content in damaged:
        file.write_bytes(content)
        recording = read_bag(path)
        check(recording.tracks[0], 1400, 1600)
        assert "cut short" in recording.notes[0]


def test_the_chunks_after_a_damaged_one_are_read(tmp_path):
    file = next(write(tmp_path / "run", {"/odom": (ODOM, {})}, mode="STORAGE", count=4500).glob("*.mcap"))
    with file.open("r+b") as stream:
        lost = make_reader(stream).get_summary().chunk_indexes[1]
        stream.seek(lost.chunk_start_offset + 30)
        stream.write(b"\xff" * 100)
    recording = read_bag(file)
    received = 10**9 + np.arange(4500) * 10**8
    kept = (received < lost.message_start_time) | (received > lost.message_end_time)
    assert np.array_equal(recording.tracks[0].times, 5 + np.flatnonzero(kept)) and "damaged" in recording.notes[0]


@pytest.mark.parametrize("form, mode", [("mcap", "NONE"), ("mcap", "FILE"), ("sqlite3", "NONE"), ("ros1", "LZ4")])
def test_random_damage_gives_tracks_or_one_line(tmp_path, form, mode):
    path = write(tmp_path / "run.bag", {"/odom": (ODOM, {})}, form, mode)
    file = path if form == "ros1" else next(path.glob("run*"))
    data, random = np.frombuffer(file.read_bytes(), np.uint8), np.random.default_rng(1)
    for _ in range(60):
        damaged = data[: random.integers(1, 3 * len(data))].copy()
        damaged[random.integers(len(damaged), size=8)] = random.integers(256, size=8)
        file.write_bytes(damaged.tobytes())
        try:
            assert read_bag(path).tracks
        except UnpredictableError as error:
            assert str(path) in str(error) and "\n" not in str(error)


def test_split_files_are_read_in_numeric_order_with_their_journal(tmp_path):
    source, folder = next(write(tmp_path / "run", {"/odom": (ODOM, {})}, "sqlite3").glob("*.db3")), tmp_path / "a?#b"
    folder.mkdir()
    shutil.copy(source, folder / "run_10.db3")
    with contextlib.closing(sqlite3.connect(folder / "run_10.db3")) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM messages WHERE id <= 8")
    with contextlib.closing(sqlite3.connect(source)) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM messages WHERE id > 8")
        for end in ("", "-wal"):
            shutil.copy(f"{source}{end}", folder / f"run_9.db3{end}")
    (folder / "metadata.yaml").write_text("relative_file_paths:\n  - run_8.db3\n: [")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    recording = read_bag(folder)
    check(recording.tracks[0], 20, 20)
    assert "run_8.db3" in recording.notes[0] and before == {file: file.read_bytes() for file in folder.iterdir()}


def test_a_run_of_ours_has_states_commands_and_shares(tmp_path):
    scenario, writer = load_scenario("single"), BagWriter(tmp_path / "bag")
    writer.write_scenario(json.dumps({"format": 1, "lockstep": True, "scenario": scenario_to_document(scenario)}), 0)
    for end, kind, values in [
        ("odom", ODOM, {"orientation": {"z": 1, "w": 1}, "linear": {"x": 2, "y": 1}, "angular": {"z": 3}}),
        ("cmd_accel", "geometry_msgs/msg/AccelStamped", {"linear": {"x": 4, "y": 5}}),
        ("noise_injector/limited_share", "std_msgs/msg/Float64", {"data": 0.25}),
        ("drive_adapter/limited_share", "std_msgs/msg/Float64", {"data": 0.5}),
    ]:
        writer.add_topic(topic := f"/{scenario.names[0]}/{end}", kind)
        writer.write(topic, 0, ROS2.serialize_cdr(build(ROS2, kind, values), kind))
    writer.close()
    (track,) = (recording := read_bag(tmp_path)).tracks
    assert recording.lockstep and recording.name == scenario.run.name and not read_bag(tmp_path, (), scenario).lockstep
    assert np.allclose(track.velocities, -1 + 2j - 3 * scenario.look_ahead) and track.commands.values == [4 + 5j]
    assert track.perturbed is None and track.limited_share == 0.75


def test_one_track_for_each_robot_and_topics_override(tmp_path):
    topics = dict.fromkeys(["/odom", "/odometry/filtered"], (ODOM, {}))
    topics |= {"/two/wheel/odom": (ODOM, {"position": {"x": 50}})}
    topics |= dict.fromkeys(["/amcl_pose", "/initialpose", "/x/attacker/prediction"], (COVARIANT, {}))
    topics |= {"/move_base_simple/goal": (POSE, {}), SCENARIO_TOPIC: ("std_msgs/msg/String", {"data": json.dumps([])})}
    recording = read_bag(path := write(tmp_path / "run", topics))
    assert [track.source.split()[0] for track in recording.tracks] == ["/odometry/filtered", "/two/wheel/odom"]
    assert "unreadable" in recording.notes[0] and "/amcl_pose" in recording.notes[1]
    assert [track.name for track in read_bag(path, ["amcl_pose"]).tracks] == ["/amcl_pose"]
    assert "set aside" in read_bag(path, scenario=load_scenario("single")).notes[0]
    with pytest.raises(UnpredictableError, match=r"did you mean /odom\?"):
        read_bag(path, ["/odmo"])


@pytest.mark.parametrize("form", ["mcap", "ros1"])
def test_tf_is_chained_to_the_base(tmp_path, form):
    def link(parent, child, x, turn=0):
        return {"frame_id": parent, "child_frame_id": child, "translation": {"x": x}, "rotation": {"z": turn}}

    moving, fixed = [link("map", "odom", 10, 1), link("odom", "base_link", 2)], [link("base_link", "laser", 1)]
    path = write(tmp_path / "run.bag", {"/tf": (TF, {"links": moving}), "/tf_static": (TF, {"links": fixed})}, form)
    (track,) = read_bag(path).tracks
    assert np.allclose(track.positions, [10 + 2j] * 20)
    assert np.allclose(read_bag(path, ["tf:laser"]).tracks[0].positions, 10 + 3j)


@shared
@pytest.mark.parametrize("name, count, length", [("turtlebot3/bag", 1254, 4.46), ("husky/test1.bag", 3952, 358.80)])
def test_recordings_of_real_robots(name, count, length):
    (track,) = read_bag(DATA / name).tracks
    assert len(track.times) == count and np.abs(np.diff(track.positions)).sum() == pytest.approx(length, abs=0.01)


@shared
@pytest.mark.parametrize("name", ["talker", "split_without_metadata", "empty"])
def test_bags_without_poses(name):
    with pytest.raises(UnpredictableError, match=r"^.* has no pose of a robot: it has .*$"):
        read_bag(DATA / "rosbag2" / name)


@pytest.mark.ros
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_the_recorder_keeps_its_messages(graph, tmp_path, ending):
    from ros_graph import Odometry, odometry

    scenario, bag = load_scenario("single"), tmp_path / "bag"
    recorder = graph.start("recorder", bag=str(bag), scenario="single")
    publisher, sent = graph.publisher(Odometry, f"/{scenario.names[0]}/odom"), []
    graph.connect()

    def send():
        sent.append(graph.now())
        publisher.publish(odometry(sent[-1], 1 + 2j, 1, np.pi / 2))

    killed = ending == signal.SIGKILL
    graph.wait(lambda: len(sent) >= (70 if killed else 20), meanwhile=send)
    recorder.send_signal(ending)
    assert recorder.wait(20) == (-ending if killed else 0)
    recording = read_bag(tmp_path)
    (track,) = recording.tracks
    assert recording.scenario and np.allclose(track.velocities, 1j) and track.commands is None
    assert sent[-1] - track.times[-1] < (1 if killed else 1e-3) and bool(recording.notes) == killed
    if not killed:
        with (bag / "bag.mcap").open("rb") as file:
            decoder = pytest.importorskip("mcap_ros2.decoder").DecoderFactory()
            messages = make_reader(file, decoder_factories=[decoder]).iter_decoded_messages([track.source])
            assert [message.pose.pose.position.y for *_, message in messages] == [2] * len(track.times)


def test_runs_before_and_after_a_reset_of_the_clock_stay_apart(tmp_path):
    with rosbag2.Writer(tmp_path / "bag", version=8, storage_plugin=rosbag2.StoragePlugin.MCAP) as writer:
        link = writer.add_connection("/odom", ODOM, typestore=ROS2)
        for run in range(2):
            for second in range(1, 11):
                message = build(ROS2, ODOM, {"sec": second, "position": {"x": second, "y": run}, "w": 1})
                writer.write(link, second * 10**9, ROS2.serialize_cdr(message, ODOM))
    (track,) = read_bag(tmp_path / "bag").tracks
    assert track.positions.imag.tolist() == [0] * 10 + [1] * 10
