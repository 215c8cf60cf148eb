"""One drive, written as each maker's tool writes it, is read as that drive. What is not clear is refused."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from unpredictable_ros.cli.main import main
from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.evidence import Flags
from unpredictable_ros.recordings.text.reader import read_text_tracks

FRAMES = np.arange(120)
T = FRAMES / 20
YAW = 0.3 + 0.45 * T
PLACES = 1 - 1.5j * np.exp(1j * YAW)
X, Y = PLACES.real, PLACES.imag
Z = 0.4 + np.random.default_rng(3).normal(0, 1e-3, len(T))
OTHER = 4 + 0.3j * T
SIN, COS = np.sin(YAW / 2), np.cos(YAW / 2)
POSE = [X, Y, Z, 0, 0, SIN, COS]
STAMP = [100 + FRAMES // 20, FRAMES % 20 * 50_000_000]
MOTIVE = "Format Version,1.23,Take Name,a,Export Frame Rate,20.000000,Length Units,{},Coordinate Space,Global\n\n"


def table(header, *columns, by=","):
    rows = zip(*(np.broadcast_to(column, len(T)).tolist() for column in columns), strict=True)
    return header + "\n" * bool(header) + "".join(by.join(map(str, row)) + "\n" for row in rows)


def blanked(values, rows):
    return ["" if at in rows else str(value) for at, value in enumerate(np.broadcast_to(values, len(T)))]


def interleaved(*texts):
    return "".join(line for lines in zip(*(text.splitlines(True) for text in texts), strict=True) for line in lines)


def matrices(rotations, *position):
    return np.dstack([rotations.as_matrix(), np.column_stack(position)]).reshape(-1, 12).T


def read(folder, text, **options):
    (path := folder / "run.csv").write_text(text)
    return read_text_tracks(path, Flags(**options))


def assert_drive(track, headed=False):
    assert track.times - track.times[0] == pytest.approx(T, abs=1e-6)
    assert track.positions == pytest.approx(PLACES)
    assert set(track.assumed) == {"columns", "units", "plane", "time"}
    if headed:
        assert np.exp(1j * track.headings) == pytest.approx(np.exp(1j * YAW))


CAMERA = Rotation.from_rotvec(np.outer(np.pi / 2 - YAW, [0, 1, 0]))
KITTI = table("", *matrices(CAMERA, X, -Z, Y), by=" ")
WHOLE_POSES = {
    "odometry": table("", *STAMP, "odom", "base_link", *POSE, *[0.0] * 78),
    "odometry without arrays": table("", *STAMP, "odom", "", *POSE, "<array>", *[0.0] * 6, "<array>"),
    "pose": "WARNING: topic [/a] is not published, yet, here\n" + table("", *STAMP, "map", *POSE),
    "pose with covariance": table("", *STAMP, "", *POSE, *[0.0] * 36),
    "transform": table("", *STAMP, "world", "cart", *POSE),
    "pose in NED": table("", *STAMP, "map_ned", Y, X, -Z, 0, 0, *np.sin([np.pi / 4 - YAW / 2, np.pi / 4 + YAW / 2])),
    "rostopic": table(
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
        + ",".join(f"field.pose.position.{axis}" for axis in "xyz")
        + "".join(f",field.pose.orientation.{axis}" for axis in "xyzw"),
        *(7, FRAMES, FRAMES * 50_000_000, "camera_optical_frame", X, -Z, Y, *CAMERA.as_quat().T),
    ),
    "motive": table(
        MOTIVE.format("Centimeters")
        + f",Type{',Rigid Body' * 7}{',Marker' * 3}\n,Name{',cart' * 7}{',cart:1' * 3}\n,ID{',1' * 10}\n"
        + f",{',Rotation' * 4}{',Position' * 6}\nFrame,Time (Seconds),X,Y,Z,W,X,Y,Z,X,Y,Z",
        *(FRAMES, T, 0, SIN, 0, COS, 100 * X, 100 * Z, -100 * Y, 1, 2, 3),
    ),
    "motive with z up": table(
        MOTIVE.format("Meters")
        + f",{',Rigid Body' * 7}\n,{',cart' * 7}\n,{',1' * 7}\n,{',Rotation' * 4}{',Position' * 3}\n"
        + "Frame,Time,X,Y,Z,W,X,Y,Z",
        *(FRAMES, T, 0, 0, SIN, COS, X, Y, Z),
    ),
    "tracker": table(
        "Objects\n20\n,,Global Angle cart:cart,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,deg,deg,deg,mm,mm,mm",
        *(FRAMES + 1, 0, 0, 0, np.degrees(YAW), 1e3 * X, 1e3 * Y, 1e3 * Z),
    ),
    "px4": table(
        "timestamp,ref_timestamp,ref_lat,ref_lon,x,y,z,heading,xy_valid",
        *(7_000_000 + FRAMES * 50_000, 5, 47.1, 8.2, Y, X, -Z, np.pi / 2 - YAW, 1),
    ),
    "px4 odometry": table(
        "timestamp,timestamp_sample,position[0],position[1],position[2],q[0],q[1],q[2],q[3],pose_frame",
        *(FRAMES * 50_000, 0, Y, X, -Z, np.cos(np.pi / 4 - YAW / 2), 0, 0, np.sin(np.pi / 4 - YAW / 2), 1),
    ),
    "crazyflie": table(
        "Timestamp,stateEstimateZ.x,stateEstimateZ.y,stateEstimateZ.z,acc.x,acc.y,stabilizer.yaw",
        *(9000 + FRAMES * 50, 1e3 * X, 1e3 * Y, 1e3 * Z, 0, 0, np.degrees(YAW)),
    ),
    "kitti with times": table("", T, *matrices(CAMERA, X, -Z, Y), by=" "),
    "euroc": table(
        "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z [],"
        " v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], b_a_RS_S_x [m s^-2], b_a_RS_S_y [m s^-2]",
        *(1_400_000_000 * 10**9 + FRAMES * 50_000_000, X, Y, Z, COS, 0, 0, SIN, 1, 2, 3, 4),
    ),
    "tum of a camera": table("", T, X, -Z, Y, *CAMERA.as_quat().T, by=" "),
}


@pytest.mark.parametrize("layout", WHOLE_POSES)
@pytest.mark.parametrize("axes", [2, 3])
def test_whole_poses(tmp_path, layout, axes):
    (track,) = read(tmp_path, WHOLE_POSES[layout], axes=axes).tracks
    assert_drive(track, headed=True)
    assert track.heights == pytest.approx(Z)


POSITIONS = {
    "point": (table("", *STAMP, "map", X, Y, Z), {}),
    "kalman": (table("Timestamp,kalman.stateX,kalman.stateY", FRAMES * 50, X, Y), {}),
    "comment parted by spaces": (table("# Time [s]   x [mm]   y [mm]", T, 1e3 * X, 1e3 * Y, by="\t"), {}),
    "comment parted by commas": (table("% columns: t (ms), y (cm), x (cm)", 1e3 * T, 1e2 * Y, 1e2 * X, by=";"), {}),
    "comment over commas": (table("// time[s] x[mm] y[mm]", T, 1e3 * X, 1e3 * Y), {}),
    "comment in German": (table("# Zeit [s]  Ost [cm]  Nord [cm]", T, 1e2 * X, 1e2 * Y, by=" "), {}),
    "unit in words": (table("# all positions in millimetres\nt,x,y", T, 1e3 * X, 1e3 * Y), {}),
    "units in words": (table("# time in ms, lengths in cm", 1e3 * T, 1e2 * X, 1e2 * Y), {}),
    "prose": (table("# high speed run\n# position accuracy: 2 mm\n# velocity 0.5", T, X, Y, by=" "), {}),
    "unit by flag": (table("t,x,y", T, 1e3 * X, 1e3 * Y), {"length_unit": "mm"}),
    "frames": (table("frame,x,y", FRAMES + 7, X, Y), {"frame_rate": 20}),
    "frames with a rate": (table("# fps: 20\nframe_id,x,y", FRAMES, X, Y), {}),
    "unnamed frames": (table("", FRAMES, X, Y), {"frame_rate": 20}),
    "no time": (table("x,y", X, Y), {"frame_rate": 20}),
    "two columns": (table("", X, Y), {"frame_rate": 20}),
    "three coordinates": (table("", X, Y, Z), {"frame_rate": 20}),
    "chosen without a time": (table("a,b,c", 5, Y, X), {"frame_rate": 20, "columns": ["c", "b"]}),
    "own times first": (table("t,x,y", T, X, Y), {"frame_rate": 7}),
    "kitti": (KITTI, {"frame_rate": 20}),
    "kitti of a lidar": (
        table("", *matrices(Rotation.from_rotvec(np.outer(YAW, [0, 0, 1])), X, Y, Z), by=" "),
        {"frame_rate": 20},
    ),
    "up by flag": (table("t,x,y,z", T, X, -Z, Y), {"up": "-y"}),
    "plane by columns": (table("t,x,y,z", T, X, -Z, Y), {"columns": ["t", "x", "z"]}),
    "chosen in an export": (WHOLE_POSES["tracker"], {"columns": ["1", "6", "7"]}),
    "chosen in an echo": (WHOLE_POSES["transform"], {"columns": ["1", "5", "6"]}),
    "a goal beside it": (table("t,x,y,goal_x,goal_y,x_ref,y_ref", T, X, Y, 1, 2, 3, 4), {}),
}


@pytest.mark.parametrize("layout", POSITIONS)
def test_positions(tmp_path, layout):
    text, options = POSITIONS[layout]
    (track,) = read(tmp_path, text, **options).tracks
    assert_drive(track)


TWO = (X, Y, OTHER.real, OTHER.imag)
SEVERAL = {
    "robot1 robot2": table("t,x1,y1,x2,y2", T, *TWO),
    "tb1 tb2": table("time,tb1_x,tb1_y,tb2_x,tb2_y,tb1_vx,tb1_vy", T, *TWO, 1, 2),
    "alice bob": table("t,alice/pos/x [m],alice/pos/y [m],bob/pos/x [m],bob/pos/y [m]", T, *TWO),
    "r1 r2": table("# t [s]  r1_x [cm]  r1_y [cm]  r2_x [cm]  r2_y [cm]", T, *1e2 * np.array(TWO), by=" "),
    "uav1 uav2": table("t,uav1.x,uav1.y,uav2.x,uav2.y\n-,mm,mm,mm,mm", T, *1e3 * np.array(TWO)),
    "a b": table("t,x_a,y_a,x_b,y_b", T, *TWO),
    "robot0 robot1": table("t0,x0,y0,t1,x1,y1", T, X, Y, T + 0.01, *TWO[2:]),
    "one two": interleaved(
        table("", *STAMP, "world", "one", *POSE), table("", *STAMP, "world", "two", *TWO[2:], *POSE[2:])
    ),
    "s:a s:b": "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n"
    + "1,0,0.5\n" * 300
    + table(
        "\nTrajectories\n20\n,,s:a,,,s:b,,,*3,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z,X,Y,Z\n,,m,m,m,m,m,m,m,m,m",
        *(FRAMES + 1, 0, X, Y, Z, *TWO[2:], Z, "", "", ""),
    )
    + "\nJoints\n20\n,,knee\nFrame,Sub Frame,RX\n,,deg\n1,0,5,5,5,5,5,5\n",
}


@pytest.mark.parametrize("names", SEVERAL)
def test_several_robots(tmp_path, names):
    first, second = read(tmp_path, SEVERAL[names]).tracks
    assert [first.name, second.name] == names.split()
    assert_drive(first)
    assert second.positions == pytest.approx(OTHER)


def test_an_untracked_body_costs_the_other_nothing(tmp_path):
    header = MOTIVE.format("Meters") + f",Type{',Rigid Body' * 6}\n,Name,a,a,a,b,b,b\n,{',Position' * 6}\n"
    hidden = (blanked(values, range(30)) for values in (OTHER.real, Z, -OTHER.imag))
    recording = read(tmp_path, table(header + "Frame,Time (Seconds),X,Y,Z,X,Y,Z", FRAMES, T, X, Z, -Y, *hidden))
    assert_drive(recording.tracks[0])
    assert recording.tracks[1].positions == pytest.approx(OTHER[30:])
    assert recording.notes == ["b has no position in 30 of 120 row(s)"]


def test_px4_poses_that_are_flagged_invalid_are_left_out(tmp_path):
    recording = read(tmp_path, table("timestamp,x,y,z,xy_valid", FRAMES * 50_000, Y, X, -Z, 1 * (FRAMES >= 9)))
    assert recording.tracks[0].positions == pytest.approx(PLACES[9:])
    assert recording.notes == ["9 row(s) that 'xy_valid' calls invalid were left out"]


def test_a_lost_row_keeps_its_place_in_time(tmp_path):
    (track,) = read(tmp_path, table("x,y", blanked(X, [5]), blanked(Y, [9])), frame_rate=20).tracks
    assert track.times == pytest.approx(np.delete(T, [5, 9]))


# On the equator a degree is 111,319.49 m of longitude and 110,574.28 m of latitude.
LATITUDE, LONGITUDE = Y / 110_574.28, 30 + X / 111_319.49


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (table("time,lat,lon,alt", T, LATITUDE, LONGITUDE, Z), ""),
        (table("time,Longitude (deg),Latitude (deg)", T, LONGITUDE, LATITUDE), "1 3 2"),
        (table("", *STAMP, "gps", 0, 1, LATITUDE, LONGITUDE, Z, *[0.0] * 9, 0), ""),
        (
            table(
                "timestamp,lat,lon,alt,s_variance_m_s,fix_type",
                *(FRAMES * 50_000, *np.rint([1e7 * LATITUDE, 1e7 * LONGITUDE]).astype(int), 400, 0.1, 3),
            ),
            "",
        ),
    ],
    ids=["named", "chosen", "echo", "px4"],
)
def test_latitude_and_longitude(tmp_path, text, columns):
    (track,) = read(tmp_path, text, columns=columns.split()).tracks
    assert track.positions == pytest.approx(PLACES - PLACES[0], abs=0.016)


DOUBTS = {
    "commented velocities": (table("# Time [s]  forward [m/s]  turn [rad/s]", T, X, Y, by="\t"), "no positions"),
    "short velocities": (table("# t vx vy", T, X, Y, by=" "), "no positions"),
    "accelerations": (table("# time, ax, ay, az", T, X, Y, Z), "no positions"),
    "x and y of an acceleration": (table("# t  x [m/s^2]  y [m/s^2]", T, X, Y, by=" "), "no positions"),
    "eight columns": (table("", T, X, Y, Z, X, Y, Z, 9.8, by=" "), "no TUM file.*--columns"),
    "quaternion first": (table("", T, 0, 0, SIN, COS, X, Y, Z, by=" "), "no TUM file"),
    "frames": (table("frame,x,y", FRAMES, X, Y), "--frame-rate"),
    "no time": (table("x,y,z", X, Y, Z), "--frame-rate"),
    "kitti": (KITTI, "--frame-rate"),
    "millimetres": (table("t,x,y", T, 1e3 * X, 1e3 * Y), "--length-unit"),
    "centimetres": (table("", T, 1e2 * X, 1e2 * Y), "--length-unit"),
    "camera": (table("t,x,y,z", T, X, -Z, Y), "--up"),
    "two in turn": (interleaved(table("", T, X, Y), table("", T + 0.02, *TWO[2:])), "several robots.*--columns"),
    "twist": (table("", *STAMP, "base_link", X, Y, Z, 0.0, 0.0, 0.1), "no positions"),
    "px4 sensor": (table("timestamp,timestamp_sample,device_id,x,y,z", FRAMES, FRAMES, 7, X, Y, Z), "no positions"),
    "px4 setpoint": (table("timestamp,x,y,z,thrust[0]", FRAMES, X, Y, Z, 0), "no positions"),
    "sensors side by side": (table("t,gyro_x,gyro_y,mag_x,mag_y", T, *TWO), "--columns"),
    "two estimates": (table("t,raw_pos_x,raw_pos_y,est_pos_x,est_pos_y", T, *TWO), "--columns"),
    "force plates": ("Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n1,0,0.5\n", "no positions"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_doubts_name_their_flag(tmp_path, doubt):
    text, message = DOUBTS[doubt]
    with pytest.raises(UnpredictableError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "places",
    [35 * T + 0j, PLACES + 500 * (T > 3), np.random.default_rng(1).normal(0, 2, (len(T), 2)) @ [1, 1j]],
    ids=["a car", "a jump", "a noisy fix"],
)
def test_odd_but_true_motion_is_not_refused(tmp_path, places):
    (track,) = read(tmp_path, table("t,x,y", T, places.real, places.imag)).tracks
    assert track.positions == pytest.approx(places)


def test_the_flags_reach_the_reader(tmp_path):
    (path := tmp_path / "run.csv").write_text(table("x,y,z", 1e3 * X, -1e3 * Z, 1e3 * Y))
    flags = ["--frame-rate", "20", "--length-unit", "mm", "--up", "-y"]
    assert main(["analyze", str(path), "--out", str(tmp_path / "out"), *flags]) == 0
    (robot,) = json.loads((tmp_path / "out/metrics.json").read_text())["robots"]
    assert robot["path_length"] == pytest.approx(1.5 * 0.45 * T[-1], rel=1e-3)
