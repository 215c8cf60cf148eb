"""Flags beat formats, formats beat headings, headings beat numbers, and free text counts for nothing."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.evidence import Flags
from unpredictable_ros.recordings.reader import read_recording

STEPS = np.arange(100)
T = STEPS / 10
YAW = 0.2 + 0.35 * T
PLACES = 2 + 1j - 1.4j * np.exp(1j * YAW)
X, Y = PLACES.real, PLACES.imag
QUATERNION = [0, 0, np.sin(YAW / 2), np.cos(YAW / 2)]


def table(header, *columns, by=","):
    rows = zip(*(np.broadcast_to(column, len(T)).tolist() for column in columns), strict=True)
    return header + "\n" * bool(header) + "".join(by.join(map(str, row)) + "\n" for row in rows)


def read(folder, text, **flags):
    (path := folder / "run.csv").write_text(text)
    return read_recording(path, Flags(**flags))


def assert_drive(recording, places=PLACES, times=T):
    (track,) = recording.tracks
    assert track.times - track.times[0] == pytest.approx(times, abs=2e-5)
    assert track.positions == pytest.approx(places)


FREE_TEXT = [
    "Robot length (mm),450",
    "Length (mm),Height (mm)\n# 450,300",
    "elapsed 30 s",
    "wheel radius in mm",
    "distance to the wall [cm] 30",
    "sample time in ms: 100",
    "exposure time (us),800",
    "speed in km/h",
    "height in mm",
    "pose of camera_optical_frame in map",
    "converted from NED",
    "wheel odometry fused with IMU",
    "time from IMU",
    "velocity controller test",
    "x and y in map",
    "x y position log",
    "latitude 52.1, longitude 4.3",
    "camera at 30 fps",
    "Start,1.0,2.0,3.0",
    "Devices",
    "--- run 3 ---",
    "$GPGGA,120000.00,1000.00542,N,02000.01094,E,1,09,0.9,50.0,M,0.0,M,,*66",
]
BODIES = [
    table("time,x,y", T, X, Y),
    table("t;x;y;z", T, X, Y, 0.3, by=";"),
    table("# timestamp tx ty tz qx qy qz qw", T, X, Y, 0, *QUATERNION, by=" "),
    table("", T, X, Y, by="\t"),
    table("", T, X, Y, 0, *QUATERNION, by=" "),
]


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    lines=st.lists(st.sampled_from(FREE_TEXT), max_size=3, unique=True),
    body=st.sampled_from(BODIES),
    bare=st.booleans(),
)
def test_free_text_changes_nothing(tmp_path_factory, lines, body, bare):
    mark = "" if bare and body[0] == "t" else "# "
    recording = read(tmp_path_factory.getbasetemp(), "".join(f"{mark}{line}\n" for line in lines) + body)
    assert_drive(recording)
    assert recording.notes == []


@pytest.mark.parametrize(
    "line",
    [
        "# units: mm",
        "Length unit,millimetres",
        "# x, y in mm; yaw in deg, speed in mm/s",
        "% All positions are given in mm.",
    ],
)
def test_a_line_that_only_states_the_unit_is_a_heading(tmp_path, line):
    assert_drive(read(tmp_path, table(f"{line}\nt,x,y", T, 1e3 * X, 1e3 * Y)))


def test_a_line_that_only_states_the_frame_is_a_heading(tmp_path):
    assert_drive(read(tmp_path, table("# frame_id: camera_optical_frame\nt,x,y,z", T, 0, 0, T)), 1j * T)


def test_a_flag_beats_a_heading_and_says_so(tmp_path):
    recording = read(tmp_path, table("t,x [m],y [m]", T, 1e2 * X, 1e2 * Y), length_unit="cm")
    assert_drive(recording)
    assert recording.notes == ["--length-unit was followed, though the file states m"]


def test_in_a_comparison_a_flag_serves_the_files_that_state_nothing(tmp_path):
    assert_drive(read(tmp_path, table("t,x [m],y [m]", T, X, Y), length_unit="cm", comparing=True))
    assert_drive(read(tmp_path, table("t,x,y", T, 1e2 * X, 1e2 * Y), length_unit="cm", comparing=True))


GOAL = 3.0 + STEPS // 40
ORDINARY = {
    "a start": table("t,x,y,x0,y0", T, X, Y, 2, 1),
    "a moving reference": table("t,x,y,x0,y0", T, X, Y, X + 1, Y),
    "a goal that changes": table("t,x,y,x1,y1", T, X, Y, GOAL, GOAL),
    "a second estimate": table("t,x,y,x2,y2", T, X, Y, X + 0.03, Y),
    "a tracker's estimate": table("t,x,y,lighthouse.x,lighthouse.y", T, X, Y, 2 * X, Y),
    "a setpoint": table("t,pos_x,pos_y,des_pos_x,des_pos_y", T, X, Y, X + 1, Y),
    "two sources": table("t,slam_x,slam_y,vicon_x,vicon_y", T, X, Y, X + 0.01, Y),
    "a table in the title": table("Distance (km),Time (min)\n0.015,0.5\ntime,x,y", T, X, Y),
    "pixels": table("t,x,y,cam2_x,cam2_y", T, X, Y, 300 * X, 300 * Y),
    "a bare quaternion": table("sec,pos_x,pos_y,pos_z,x,y,z,w", T, X, Y, 0, *QUATERNION),
    "a bare quaternion first": table("t,w,x,y,z,odom_x,odom_y", T, QUATERNION[3], *QUATERNION[:3], X, Y),
    "a turn rate called w": table("t,x,y,z,w,x0,y0", T, X, Y, 0, 0.35, 2, 1),
    "a flattened message": table(
        "rosbagTimestamp,header,seq,stamp,secs,nsecs,frame_id,pose,position,x,y,z,orientation,x,y,z,w,linear,x,y,z",
        *(7, "", STEPS, "", 5 + STEPS // 10, STEPS % 10 * 10**8, "odom", "", "", X, Y, 0, "", *QUATERNION, "", 1, 0, 0),
    ),
    "seconds called steps": table("time_step,x,y", T, X, Y),
    "seconds called timestep": table("timestep,x,y", T, X, Y),
    "PX4's names in ns": table("timestamp,x,y,z,q[0]", 17 * 10**17 + STEPS * 10**8, X, Y, 0, 1),
    "a frame called local": table("timestamp,x [m],y [m],local_frame", 17 * 10**11 + STEPS * 100, X, Y, 1),
    "a spreadsheet's days": table("time,x,y", 45322.5 + T / 86400, X, Y),
    "a fourth column of degrees": table("", T, X, Y, np.degrees(YAW), by=" "),
    "a drifting altitude": table("time,easting,northing,altitude", T, X, Y, 120 - 20 * T),
    "a fix that x does not need": table("t,x,y,fix", T, X, Y, 0),
}


@pytest.mark.parametrize("case", ORDINARY)
def test_ordinary_files(tmp_path, case):
    assert_drive(read(tmp_path, ORDINARY[case]))


def test_a_second_robot_may_stand_beside_a_plain_x(tmp_path):
    first, second = read(tmp_path, table("t,x,y,x2,y2", T, X, Y, X + 1, Y)).tracks
    assert first.positions == pytest.approx(PLACES)
    assert second.positions == pytest.approx(PLACES + 1)


@pytest.mark.parametrize("z", [0.3 * T, np.sin(T / 2), -np.clip(T - 3, 0, 4) / 2], ids=["ramp", "hills", "dip"])
def test_a_straight_road_may_rise_and_fall(tmp_path, z):
    recording = read(tmp_path, table("t,x,y,z", T, T, 0, z))
    assert_drive(recording, T)
    assert recording.notes == []


def circle(speed, radius, times):
    return radius * np.exp(1j * speed * times / radius)


AIRCRAFT = circle(25, 50, T)
SLOW_AIRCRAFT = circle(30, 210 / np.pi, STEPS)  # it is back after 14 rows
TWO_READINGS = {
    "an aircraft": (table("t,x,y", T, AIRCRAFT.real, AIRCRAFT.imag), AIRCRAFT, T, "--length-unit"),
    "one at 1 Hz": (
        table("t,x,y", STEPS, SLOW_AIRCRAFT.real, SLOW_AIRCRAFT.imag),
        SLOW_AIRCRAFT,
        STEPS,
        "--length-unit",
    ),
    "whole seconds": (table("", STEPS, X, Y), PLACES, STEPS, "--frame-rate"),
    "whole stamps": (table("timestamp,x,y", STEPS, X, Y), PLACES, STEPS, "--frame-rate"),
    "an upright loop": (table("t,x,y,z", T, np.sin(T), 0, 2 + np.cos(T)), np.sin(T), T, "--up"),
    "an unnamed fourth column": (table("", T, np.sin(T), 0, np.cos(T)), np.sin(T), T, "--up"),
    "truth and estimate": (table("t,gt_x,gt_y,est_pos_x,est_pos_y", T, X, Y, Y, X), PLACES, T, "--columns"),
}


@pytest.mark.parametrize("case", TWO_READINGS)
def test_of_two_readings_the_plain_one_is_taken_and_the_flag_named(tmp_path, case):
    text, places, times, flag = TWO_READINGS[case]
    recording = read(tmp_path, text)
    assert_drive(recording, places, times)
    (note,) = recording.notes
    assert flag in note


def test_whole_seconds_with_columns(tmp_path):
    assert_drive(read(tmp_path, table("", STEPS, 7, X, Y), columns=["1", "3", "4"]), times=STEPS)


@pytest.mark.parametrize(
    "form",
    [
        "%d %b %Y %H:%M:%S.%f",
        "%d-%b-%y %H:%M:%S.%f",
        '"%B %d, %Y %I:%M:%S.%f %p"',
        "%a %b %d %H:%M:%S.%f %Y",
        "%a %b %d %H:%M:%S.%f UTC %Y",
        '"%A, %d %B %Y %H:%M:%S.%f +0100"',
        "%d/%b/%Y:%H:%M:%S.%f",
        "%Y-%b-%d %H:%M:%S.%f",
        "%b %d %H:%M:%S.%f",
        "%Y/%m/%d %H:%M:%S.%f",
        "%H:%M:%S.%f",
    ],
)
@pytest.mark.parametrize("header", ["time,x,y", "date,x,y", ""])
def test_dates_with_names_pass_midnight_and_the_months_end(tmp_path, form, header):
    stamps = [(datetime(2024, 1, 31, 23, 59, 55) + timedelta(seconds=time)).strftime(form) for time in T]
    assert_drive(read(tmp_path, table(header, stamps, X, Y)))


def test_a_time_of_day_in_one_number_gets_its_cause(tmp_path):
    stamps = [f"{datetime(2024, 1, 1, 9, 59, 50) + timedelta(seconds=int(step)):%H%M%S}" for step in STEPS]
    with pytest.raises(UnpredictableError, match="hours, minutes and seconds in one number"):
        read(tmp_path, table("UTC Time,x,y", stamps, X, Y))


def test_a_month_in_another_language_gets_its_cause(tmp_path):
    with pytest.raises(UnpredictableError, match=r"line 2: the date .*'31 Okt 2024 12:00:00'.*English"):
        read(tmp_path, "time,x,y\n31 Okt 2024 12:00:00,1,2\n31 Okt 2024 12:00:01,2,2\n")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (np.random.default_rng(0).bytes(5000), "binary file of an unknown kind"),
        (np.arange(1, 999, dtype="<i4").tobytes(), "binary file of an unknown kind"),
        (np.column_stack([T, X, Y]).tobytes(), "binary file of an unknown kind"),
        (b"\xff\xfe" + np.random.default_rng(1).bytes(5000), "binary file of an unknown kind"),
        (gzip.compress(b"t,x,y\n0,1,2\n"), "compressed"),
        (b"\xa3\x95\x80\x80YFMT" + bytes(9) + b"BBnNZ", "mavlogdump"),
    ],
    ids=range(6),
)
def test_a_binary_file_is_named_and_not_printed(tmp_path, content, kind):
    (path := tmp_path / "run.csv").write_bytes(content)
    with pytest.raises(UnpredictableError, match=kind) as caught:
        read_recording(path)
    assert str(caught.value).isascii() and "\\" not in str(caught.value)
