"""The logs of receivers, autopilots and trackers give the drive that they hold, whole or cut short."""

import struct
from datetime import datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
import pytest
import yaml

from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.evidence import Flags
from unpredictable_ros.recordings.reader import read_recording

T = np.arange(60)
YAW = 0.05 * T
PLACES = -20j * (np.exp(1j * YAW) - 1) - 30j * np.sin(T / 40)
X, Y = PLACES.real, PLACES.imag
# On the equator a degree is 111,319.49 m of longitude and 110,574.28 m of latitude. The drive is west and south.
LATITUDE, LONGITUDE = Y / 110_574.28 - 1e-4, X / 111_319.49 - 30
MOMENTS = [datetime(2024, 1, 31, 23, 59, 30) + timedelta(seconds=int(time)) for time in T]


def read(folder, content, **flags):
    (path := folder / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_recording(path, Flags(**flags))


def assert_drive(recording, rows=slice(None)):
    (track,) = recording.tracks
    assert track.times - track.times[0] == pytest.approx(T[rows] - T[rows][0])
    assert track.positions - track.positions[0] == pytest.approx(PLACES[rows] - PLACES[rows][0], abs=0.02)


def gpx_track(name, rows, extra="", north=0.0):
    points = "".join(
        f'<trkpt lon="{LONGITUDE[at]}" lat="{LATITUDE[at] + north}"><ele>5</ele><time>{MOMENTS[at].isoformat()}Z</time>'
        f"{extra}<extensions><maker:time>3</maker:time></extensions></trkpt>"
        for at in rows
    )
    return f"<trk><name>{name}</name><trkseg>{points}</trkseg></trk>"


def gpx(*tracks):
    return (
        '\n<?xml version="1.0" encoding="UTF-8"?><!-- a drive --><gpx xmlns="http://www.topografix.com/GPX/1/1">'
        f'<metadata><time>2020-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="2"/>{"".join(tracks)}</gpx>'
    )


def test_gpx_tracks_that_follow_each_other_are_one_robots(tmp_path):
    recording = read(
        tmp_path, gpx(gpx_track("a", T[:5], "<fix>none</fix>"), gpx_track("b", T[5:30]), gpx_track("c", T[30:]))
    )
    assert_drive(recording, slice(5, None))
    assert recording.tracks[0].heights == pytest.approx(5)
    assert recording.notes == ["5 row(s) that 'fix' calls invalid were left out"]


def test_gpx_tracks_at_the_same_time_are_several_robots(tmp_path):
    first, second = read(tmp_path, gpx(gpx_track("a", T), gpx_track("a", T, north=1e-4))).tracks
    assert [first.name, second.name] == ["a", "track2"]
    assert second.positions - first.positions == pytest.approx(11.06j, abs=0.01)


def test_a_cut_gpx_file_keeps_its_points(tmp_path):
    recording = read(tmp_path, gpx(gpx_track("a", T))[:-60])
    assert_drive(recording, slice(-1))
    assert "cut short" in recording.notes[0]


def test_a_planned_gpx_route_is_refused(tmp_path):
    with pytest.raises(UnpredictableError, match="no track points with times"):
        read(tmp_path, gpx('<rte><rtept lat="1" lon="2"/></rte>'))


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def sentences(at, kinds=("RMC", "GGA"), fixed=True):
    latitude, longitude = -LATITUDE[at], -LONGITUDE[at]
    place = f"00{60 * latitude:09.6f},S,0{int(longitude)}{60 * (longitude % 1):09.6f},W" if fixed else ",,,"
    time = f"{MOMENTS[at]:%H%M%S}.00"
    bodies = {
        "GGA": f"GNGGA,{time},{place},{int(fixed)},09,0.9,50.0,M,0.0,M,,",
        "RMC": f"GPRMC,{time},{'A' if fixed else 'V'},{place},1.7,45.0,{MOMENTS[at]:%d%m%y},,,A,V",
        "GLL": f"GPGLL,{place},{time},{'A' if fixed else 'V'},A",
        "GNS": f"GNGNS,{time},{place},{'AN' if fixed else 'NN'},09,0.9,50.0,0.0,,",
    }
    return "".join(sentence(bodies[kind]) for kind in kinds) + sentence("GPGSA,A,3,02,05,,,,,,,,,,,1.6,0.9,1.3")


@pytest.mark.parametrize("kinds", [("RMC", "GGA"), ("GGA", "GGA"), ("RMC",), ("GLL",), ("GNS", "GLL")])
def test_nmea_passes_midnight_and_counts_rows_without_a_fix(tmp_path, kinds):
    recording = read(tmp_path, "".join(sentences(at, kinds, fixed=at >= 4) for at in T))
    assert_drive(recording, slice(4, None))
    assert recording.notes == ["4 row(s) without a fix were left out"]


def test_nmea_among_binary_messages_with_a_bad_checksum_and_a_cut_end(tmp_path):
    lines = [sentences(at, ["GGA"]).encode() for at in T]
    lines[7] = lines[7].replace(b",S,", b",N,")
    lines[-1] = lines[-1][:45]
    recording = read(tmp_path, b"\xb5b\1\7\0\0\3\n".join(lines))
    assert_drive(recording, np.delete(T, [7, 59]))
    assert recording.tracks[0].heights == pytest.approx(50)
    assert recording.notes[0].startswith("2 row(s) cut short")


def rows(header, *columns, by=","):
    lines = zip(*(np.broadcast_to(column, len(T)).tolist() for column in columns), strict=True)
    return header + "\n" + "".join(by.join(map(str, line)) + "\n" for line in lines)


FIXED = T >= 6
NO_FIX = {
    "ardupilot": rows(
        "timestamp,TimeUS,I,Status,NSats,Lat,Lng", 1.7e9 + T, T * 10**6, 0, 1 + 2 * FIXED, 9, LATITUDE, LONGITUDE
    ),
    "a course called track": rows("t,lat,lon,speed,track", T, LATITUDE * FIXED, LONGITUDE * FIXED, 1, T // 9),
    "zeros": rows("t,lat,lon", T, LATITUDE * FIXED, LONGITUDE * FIXED),
    "a fix column": rows("t,lat,lon,fix_quality", T, LATITUDE, LONGITUDE, 1 * FIXED),
    "rostopic": rows(
        "%time,field.status.status,field.latitude,field.longitude", T * 10**9, FIXED - 1, LATITUDE, LONGITUDE
    ),
}


@pytest.mark.parametrize("layout", NO_FIX)
def test_rows_without_a_fix_are_dropped_and_counted(tmp_path, layout):
    recording = read(tmp_path, NO_FIX[layout])
    assert_drive(recording, FIXED)
    assert recording.notes[0].startswith("6 row(s)")


MILLIMETRES = [1e3 * X + 5, 1e3 * Y, 200]
ANGLES_AND_MATRIX = [0] * 13
QUALISYS = {
    "markers": rows(
        "FREQUENCY\t1\nMARKER_NAMES\tcart\nFrame\tTime\tcart X\tcart Y\tcart Z", T + 1, T, *MILLIMETRES, by="\t"
    ),
    "no header": rows("FREQUENCY\t1\nMARKER_NAMES\tcart", T + 1, T, *MILLIMETRES, by="\t"),
    "no time": rows("FREQUENCY\t1\nMARKER_NAMES\tcart", *MILLIMETRES, by="\t"),
    "a body": rows("FREQUENCY\t1\nBODY_NAMES\tcart\n", *MILLIMETRES, *ANGLES_AND_MATRIX, "", by="\t"),
}


@pytest.mark.parametrize("layout", QUALISYS)
def test_qualisys_is_in_millimetres(tmp_path, layout):
    recording = read(tmp_path, "NO_OF_FRAMES\t60\n" + QUALISYS[layout])
    assert_drive(recording)
    assert recording.tracks[0].name == "cart"


def test_a_marker_that_qualisys_lost_is_left_out(tmp_path):
    seen = [values * FIXED for values in MILLIMETRES]
    assert_drive(read(tmp_path, rows("FREQUENCY\t1\nMARKER_NAMES\tcart", *seen, by="\t")), FIXED)


def echoed(message):
    return "WARNING: topic [/a] does not appear to be published yet\n" + "".join(
        yaml.safe_dump(message(at), sort_keys=False) + "---\n" for at in T.tolist()
    )


def vector(*values):
    return dict(zip("xyzw", map(float, values), strict=False))


def header(at):
    return {"stamp": {"sec": 400 + at, "nanosec": 5}, "frame_id": "odom"}


def pose(at):
    return {"position": vector(X[at], Y[at], 0), "orientation": vector(0, 0, np.sin(YAW[at] / 2), np.cos(YAW[at] / 2))}


MESSAGES = {
    "Odometry": lambda at: {
        "header": header(at),
        "child_frame_id": "",
        "pose": {"pose": pose(at), "covariance": [0.0] * 36},
        "twist": {"twist": {"linear": vector(1, 0, 0), "angular": vector(0, 0, 1)}, "covariance": [0.0] * 36},
    },
    "ROS 1": lambda at: {"header": {"seq": at, "stamp": {"secs": at, "nsecs": 0}, "frame_id": "map"}, "pose": pose(at)},
    "TransformStamped": lambda at: {
        "header": header(at),
        "child_frame_id": "cart",
        "transform": dict(zip(["translation", "rotation"], pose(at).values(), strict=True)),
    },
    "PointStamped": lambda at: {"header": header(at), "point": vector(X[at], Y[at], 0)},
    "NavSatFix": lambda at: {
        "header": header(at),
        "status": {"status": 0, "service": 1},
        "latitude": float(LATITUDE[at]),
        "longitude": float(LONGITUDE[at]),
        "altitude": float("nan"),
        "position_covariance": [0.0] * 9,
    },
    "PX4": lambda at: {"timestamp": at * 10**6, "pose_frame": 1, "position": [float(Y[at]), float(X[at]), -2.0]},
}


@pytest.mark.parametrize("kind", MESSAGES)
def test_plain_echo(tmp_path, kind):
    recording = read(tmp_path, echoed(MESSAGES[kind]))
    assert_drive(recording)
    assert recording.notes == []
    if kind in ("Odometry", "ROS 1", "TransformStamped"):
        assert recording.tracks[0].headings == pytest.approx(YAW)


def test_an_echo_that_lost_messages_and_was_cut(tmp_path):
    lost = "---\nA message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
    recording = read(tmp_path, echoed(MESSAGES["PointStamped"]).replace("---\n", lost, 3)[:-20])
    assert_drive(recording, slice(-1))
    assert recording.notes[0].startswith("1 row(s) cut short")


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (lambda at: {"header": header(at), "twist": {"linear": vector(1, at, 0)}}, "no column is named like the x"),
        (lambda at: {"header": header(at), "poses": [pose(at)]}, "a list of poses"),
    ],
)
def test_an_echo_without_one_pose_is_refused(tmp_path, message, cause):
    with pytest.raises(UnpredictableError, match=cause):
        read(tmp_path, echoed(message))


def ulog(local_is_valid):
    """A log of a local and a global position, as PX4's description of the format has it."""

    def record(kind, payload):
        return struct.pack("<HB", len(payload), ord(kind)) + payload

    parts = [
        b"ULog\x01\x12\x35\x01" + bytes(8),
        record("F", b"vehicle_local_position:uint64_t timestamp;float x;float y;float z;float heading;bool xy_valid;"),
        record("F", b"vehicle_global_position:uint64_t timestamp;double lat;double lon;float alt;"),
        record("A", b"\0\0\0vehicle_local_position"),
        record("A", b"\0\1\0vehicle_global_position"),
    ]
    for at, valid in zip(T, np.broadcast_to(local_is_valid, len(T)), strict=True):
        stamp = (at + 9) * 10**6
        parts.append(record("D", struct.pack("<HQddf", 1, stamp, LATITUDE[at], LONGITUDE[at], 400)))
        parts.append(record("D", struct.pack("<HQffff?", 0, stamp, Y[at], X[at], -2, np.pi / 2 - YAW[at], valid)))
    return b"".join(parts)


def test_a_cut_px4_log_gives_its_valid_local_positions(tmp_path):
    recording = read(tmp_path, ulog(FIXED)[:-9])
    assert_drive(recording, slice(6, -1))
    assert recording.tracks[0].heights == pytest.approx(2)
    assert recording.tracks[0].headings == pytest.approx(YAW[6:-1], abs=1e-5)


@pytest.mark.parametrize(("valid", "topics"), [(False, []), (True, ["vehicle_global_position"])])
def test_a_px4_log_gives_its_global_position_if_asked_or_needed(tmp_path, valid, topics):
    recording = read(tmp_path, ulog(valid), topics=topics)
    assert_drive(recording)
    assert recording.tracks[0].heights == pytest.approx(400)


@pytest.mark.parametrize(("size", "cause"), [(10, "too damaged"), (40, "has no vehicle_local_position")])
def test_a_px4_log_without_positions_is_refused(tmp_path, size, cause):
    with pytest.raises(UnpredictableError, match=cause):
        read(tmp_path, ulog(True)[:size])
