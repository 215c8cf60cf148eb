"""What a recording and `--route` tell the observers."""

import numpy as np
import pytest

from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.bag.decoding import Budget
from unpredictable_ros.recordings.bag.frames import Link, Tree
from unpredictable_ros.recordings.bag.readers.choice import StampedReader
from unpredictable_ros.recordings.bag.storage import Topic
from unpredictable_ros.recordings.bag.tracks import track_of
from unpredictable_ros.recordings.recording import Recording, Track
from unpredictable_ros.recordings.route_file import read_route, tell_route
from unpredictable_ros.recordings.text.reader import read_text_tracks

TIMES = np.arange(40) / 10
YAW = 0.6 * TIMES + 0.2
PLACES = -2j * np.exp(1j * YAW)
QUATERNION = [0 * YAW, 0 * YAW, np.sin(YAW / 2), np.cos(YAW / 2)]


def read(folder, header, columns, delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(TIMES, PLACES.real, PLACES.imag, *columns, strict=True))
    (path := folder / "run.csv").write_text("\n".join([header, *rows, ""]))
    (track,) = read_text_tracks(path).tracks
    assert track.positions == pytest.approx(PLACES)
    return track


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("yaw", [YAW]),
        ("yaw_rate,theta [rad]", [TIMES, YAW]),
        ("Heading (deg)", [np.degrees(YAW)]),
        ("yaw", [np.degrees(YAW)]),
        ("heading", [(90 - np.degrees(YAW)) % 360]),
        ("qw,qx,qy,qz", [QUATERNION[3], *QUATERNION[:3]]),
        ("orientation.x,orientation.y,orientation.z,orientation.w", QUATERNION),
    ],
)
def test_headings_as_people_write_them(tmp_path, names, columns):
    assert np.exp(1j * read(tmp_path, f"t,x,y,{names}", columns).headings) == pytest.approx(np.exp(1j * YAW))


def test_a_tum_file_has_headings(tmp_path):
    assert read(tmp_path, "", [0 * YAW, *QUATERNION], " ").headings == pytest.approx(YAW)


@pytest.mark.parametrize("cell", ["0", "", "north", "nan"])
def test_a_useless_heading_counts_as_none_and_costs_no_pose(tmp_path, cell):
    assert read(tmp_path, "t,x,y,yaw", [[cell] * len(TIMES)]).headings is None


def test_a_missing_heading_still_gives_finite_scores(tmp_path, command):
    read(tmp_path, "t,x,y,yaw", [["", *YAW[1:20], "?", *YAW[21:]]])
    (route := tmp_path / "route.csv").write_text("x,y\n0,-2\n2,0\n0,2\n")
    metrics = command("analyze", tmp_path / "run.csv", "--route", route, "--lead", 0.5, "--out", tmp_path / "out")
    rows = {row["predictor"]: row for row in metrics["robots"][0]["predictions"]}
    assert rows["route_ridge"]["count"] == rows["kalman"]["count"] > 0
    assert rows["route_ridge"]["rmse"] < 0.2


@pytest.mark.parametrize("quaternion", [QUATERNION, [0 * YAW] * 4, [0 * YAW] * 3 + [1 + 0 * YAW]])
def test_a_pose_topic_has_headings_only_if_they_were_filled_in(quaternion):
    reader = StampedReader(Topic("/pose", "geometry_msgs/PoseStamped", "", ros1=True), Budget())
    for numbers in zip(PLACES.real, PLACES.imag, 0 * YAW, *quaternion, strict=True):
        reader.add(0, bytes(16) + np.array(numbers, "<f8").tobytes())
    headings = track_of("robot", *reader.bodies(), up=None, note=print).headings
    assert headings == pytest.approx(YAW) if quaternion is QUATERNION else headings is None


def test_headings_add_up_along_a_tf_chain():
    moving = np.transpose([TIMES, TIMES, PLACES.real, PLACES.imag, 0 * YAW, *QUATERNION])
    turned = np.array([[0, 0, 0, 0, 0, 0, 0, np.sin(0.15), np.cos(0.15)]])
    tree = Tree("/tf", {"base_link": Link("odom", False, moving), "odom": Link("map", True, turned)})
    assert track_of("robot", tree.body("base_link"), up=None, note=print).headings == pytest.approx(YAW + 0.3)


@pytest.mark.parametrize(
    ("name", "text", "speed"),
    [
        ("route.csv", "0,0\n1.5,0\n1.5,-2\n", 0),
        ("route.csv", "0, 0\n1.5, 0\n1.5, -2\n", 0),
        ("route.txt", "# yard\n0 0\n1.5 0\n\n1.5 -2", 0),
        ("route.csv", "\ufeffname;Y [cm];X [m]\r\na;0;0\r\nb;0;1,5\r\nc;-200;1,5\r\n", 0),
        ("route.yaml", "waypoints: [[0, 0], [1.5, 0], [1.5, -2]]", 0),
        ("route", "speed: 0.4\nwaypoints: [[0, 0], [1.5, 0], [1.5, -2]]", 0.4),
    ],
)
def test_spellings_give_the_same_route(tmp_path, name, text, speed):
    (path := tmp_path / name).write_text(text, "utf-8")
    route = read_route(str(path))
    assert (route.waypoints.tolist(), route.speed, route.loop) == ([0, 1.5, 1.5 - 2j], speed, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n", "an x and a y"),
        ("x,y\n0,0\n1\n", "line 3"),
        ("x,y\n0,0\n1,nan\n", "line 3"),
        ("0,0,0\n1,1,1\n", "name them"),
        ("lat,lon\n52.5,13.4\n", "in metres"),
        ("waypoints: []", "empty"),
        ("waypoints: [[0, 0]]\nsped: 1", "did you mean 'speed'"),
    ],
)
def test_a_bad_route_is_refused_with_its_cause(tmp_path, text, cause):
    (path := tmp_path / "route").write_text(text)
    with pytest.raises(UnpredictableError, match=cause):
        read_route(str(path))


def test_a_scenario_gives_each_robot_its_own_route():
    patrol = read_route("patrol")
    tracks = [Track(name, "", TIMES, PLACES) for name in (patrol.names[2], patrol.names[0], "stranger")]
    tell_route(Recording("two", tracks[:2]), patrol)
    assert [track.route.offset for track in tracks[:2]] == [patrol.offsets[2], 0]
    with pytest.raises(UnpredictableError, match="no robot 'stranger'"):
        tell_route(Recording("three", tracks), patrol)
