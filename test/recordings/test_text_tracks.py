"""Trajectory text as people save it gives the clean result, or says what is unclear."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unpredictable_ros.core.errors import UnpredictableError
from unpredictable_ros.recordings.evidence import Flags
from unpredictable_ros.recordings.text import reader as text_tracks
from unpredictable_ros.recordings.text.reader import read_text_tracks

EPOCH = 1_700_000_000


def read(folder, text, encoding="utf-8", **options):
    (path := folder / "run.csv").write_bytes(text.encode(encoding))
    return read_text_tracks(path, Flags(**options))


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("t,x,y\n0,1.5,-2\n0.5,1234.5,3\n", 0),
        ("0,1.5,-2\n0.5,1234.5,3", 0),
        ("sep=;\nRun 3;;;\n\n;Y;Time;X\n;-2;0;1,5\n;;;\n;3;0,5;1.234,5\n", 0),
        ('t,x,y\n0,"1.5",\u22122\n0.5,"1,234.5",3\n', 0),
        ("t\tx\ty\nms\tcm\tmm\n0\t150\t-2000\n500\t123 450\t3000\n", 0),
        ("time_ms,vel_x,pos_x,pos_y\n0,9,1.5,-2\n500,9,1234.5,3\n", 0),
        ("id,t,x,y\n1,0,1.5,-2\nid,t,x,y\n2,0.5,1234.5,3\n", 0),
        ("# truth\n# timestamp tx ty tz qx qy qz qw\n0 1.5 -2 0 0 0 0 1\n0.5  1234.5 3 0 0 0 0 1 # end\n", 0),
        (f"#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m]\n{EPOCH}000000000,1.5,-2\n{EPOCH}500000000,1234.5,3\n", EPOCH),
        (f"stamp,x,y\n{EPOCH}000,1.5,-2\n{EPOCH}500,1234.5,3\n", EPOCH),
        ("sec,nanosec,x,y\n7,0,1.5,-2\n7,500000000,1234.5,3\n", 7),
        (
            "%time,field.header.stamp,field.pose.pose.orientation.x,field.pose.pose.position.x,"
            "field.pose.pose.position.y\n5,1000000000,9,1.5,-2\n6,1500000000,9,1234.5,3\n",
            1,
        ),
        ("time,x,y\n2023-11-14T22:13:20Z,1.5,-2\n2023-11-14 23:43:20.5+01:30,1234.5,3\n", EPOCH),
    ],
)
def test_spellings_give_the_same_track(tmp_path, text, start):
    recording = read(tmp_path, text)
    (track,) = recording.tracks
    assert track.times == pytest.approx([start, start + 0.5], rel=0, abs=1e-6)
    assert track.positions.tolist() == [1.5 - 2j, 1234.5 + 3j]
    assert "left out" not in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("PK\3\4\0\0data", "not text"),
        ("t,x,y\n", "no row"),
        ("wall time x y z\n0 1 2 3\n", "line 1 has 5 headings"),
        ("t,x,y\n0,1,2\n20,1,3\n", "line 2.*--time-unit"),
        ("t;x;y\n1;1,234;2\n2;1,236;3\n", "line 2: '1,234'.*--decimal"),
        ("t;x;y\n0,5;1,5;2\n1;1.5;3\n", "line 3: '1.5'.*one mark"),
        ("t,x,y\n0,5,1,5,2,5\n", "line 2 has 6 values"),
        ("t,x,y\n1.7E+18,1,2\n1.7E+18,2,3\n", r"1.7E\+18.*rounded"),
        ("time,lat,lon\n0,4807.038,1131.0\n", "decimal degrees"),
        ("t,vx,vy\n0,1,2\n", "x position.*--columns"),
        ("t,a_pos_x,b/pos/x,c/pos/x,y\n0,1,2,3,4\n", "any of 'a_pos_x', 'b/pos/x', 'c/pos/x'"),
        ("t,x [px],y [px]\n0,1,2\n", "unit of 'x"),
        ("t,x,y\n0,1,2\n1,oops,2\n", "line 3: 'oops'"),
        ('t,x,y\n0,1,2\n1,"1,2\n2,1,2\n', "line 3 opens a quote"),
        ("t,x,y\n01/02/2024 10:00:00,1,2\n", "line 2.*2024-01-31"),
        ("0,1,0.5,0.5\n0,2,3.5,0.5\n", "no header"),
    ],
)
def test_doubts_are_named(tmp_path, text, message):
    with pytest.raises(UnpredictableError, match=message) as caught:
        read(tmp_path, text)
    assert "run.csv" in str(caught.value) and "\n" not in str(caught.value)


def test_options_settle_doubts(tmp_path):
    text = "Zeit;Ost;Nord;Wer\n0;1,234;2;Jürgen\n0;5;6;b\n20;1,236;3;Jürgen\n"
    first, second = read(
        tmp_path, text, "cp1252", columns=["zeit", "2", "Nord", "4"], time_unit="ms", decimal="comma"
    ).tracks
    assert (first.name, first.times.tolist(), second.positions.tolist()) == ("Jürgen", [0, 0.02], [5 + 6j])
    assert first.positions.tolist() == [1.234 + 2j, 1.236 + 3j]
    with pytest.raises(UnpredictableError, match="did you mean 'Nord'"):
        read(tmp_path, text, columns=["1", "2", "Nrod"])


def test_losses_are_noted_and_order_is_kept(tmp_path):
    times = [0, 2, 1, 1, 3, 4, 5]
    recording = read(tmp_path, "t,x,y\n0,,0.1250\n" + "".join(f"{t},{t},0.1250\n" for t in times) + "6,6,0.1")
    assert recording.tracks[0].times.tolist() == times
    assert recording.notes[0] == "2 row(s) cut short or missing a value were left out, the first on line 2"


def test_stray_bytes_and_sheet_errors_lose_no_robot(tmp_path):
    path = tmp_path / "run.csv"
    path.write_bytes("t,x,y,name\n#DIV/0!,0,0,Zoë\n0,1,2,Zo@\n1,2,2,Zoë\n2,3,2,Zoë\n".encode().replace(b"@", b"\xeb"))
    recording = read_text_tracks(path)
    assert [(track.name, len(track.times)) for track in recording.tracks] == [("Zoë", 3)]
    assert recording.notes[0].endswith("line 2")


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(UnpredictableError, match=r"cannot read .*absent"):
        read_text_tracks(tmp_path / "absent.csv")
    monkeypatch.setattr(text_tracks, "MAX_TEXT_BYTES", 5)
    with pytest.raises(UnpredictableError, match="limit"):
        read(tmp_path, "t,x,y\n0,1,2\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_too_many_rows_are_refused_before_any_is_parsed(tmp_path, monkeypatch, encoding, ending):
    monkeypatch.setattr(text_tracks, "MAX_ROWS", 5)
    lines = ["Run 3", "t,x,y", "# lap 1", *(f"{at},1.5,2" for at in range(5)), ""]
    assert len(read(tmp_path, ending.join(lines), encoding).tracks[0].times) == 5
    monkeypatch.setattr(text_tracks, "read_rows", None)
    with pytest.raises(UnpredictableError, match="more rows than the limit of 5"):
        read(tmp_path, ending.join(lines) + "5,1.5,2", encoding)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    points=st.lists(st.complex_numbers(max_magnitude=1e6), min_size=2, max_size=12),
    marks=st.sampled_from([",.", ";.", ";,", "\t,", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_points_survive_any_dialect(tmp_path_factory, points, marks, encoding, ending):
    rows = ["t x y", *(f"{at / 4} {point.real} {point.imag}" for at, point in enumerate(points)), ""]
    text = ending.join(rows).translate(str.maketrans(" .", marks))
    (track,) = read(tmp_path_factory.getbasetemp(), text, encoding, length_unit="m").tracks
    assert track.positions.tolist() == points
    assert np.array_equal(track.times, np.arange(len(points)) / 4)
