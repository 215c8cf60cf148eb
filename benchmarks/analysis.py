"""`analyze` on short files and long bags, and every kind of command on a busy machine."""

import math
import shutil
import tempfile
from pathlib import Path

import numpy as np
from rosbags.typesys import Stores, get_typestore

from unpredictable_ros.recordings.bag.writer import BagWriter

from .timing import busy_processes, command

_ODOMETRY = "nav_msgs/msg/Odometry"
_SPEEDS = (0.1, 0.5, 2, 25)
# Leads and radii.
_QUESTIONS = ((1, 0.1), (3, 0.15), (8, 0.02), (2, 1))


def _write_bag(path, seconds):
    """Odometry at 50 Hz, with a large unrelated topic that cannot be decoded."""
    types, rng = get_typestore(Stores.ROS2_JAZZY), np.random.default_rng(0)
    message = types.deserialize_cdr(b"\0\1\0\0" + bytes(8) + b"\1\0\0\0\0\0\0\0" * 2 + bytes(8 * 85), _ODOMETRY)
    stamp, position = message.header.stamp, message.pose.pose.position
    bag = BagWriter(path)
    bag.add_topic("/odom", _ODOMETRY)
    bag.add_topic("/camera", "sensor_msgs/msg/Image")
    for step in range(50 * seconds):
        stamp.sec, stamp.nanosec = 1_700_000_000 + step // 50, step % 50 * 20_000_000
        position.x, position.y = 10 * math.sin(step / 1000) + rng.normal(0, 0.002), 6 * math.sin(step / 603)
        bag.write("/odom", stamp.sec + stamp.nanosec * 1e-9, types.serialize_cdr(message, _ODOMETRY))
        if step % 500 == 0:
            bag.write("/camera", stamp.sec, b"\xff" * 500_000)
    bag.close()


def _write_rows(path, speed):
    """150 rows at 10 Hz of a gentle bend. The speed varies by a fifth, so that there is some to spare."""
    times = np.arange(150) / 10
    points = np.cumsum(speed * (1 + 0.2 * np.sin(times / 3)) * np.exp(0.03j * times)) / 10
    np.savetxt(path, np.transpose([times, points.real, points.imag]), "%.4f", ",", header="time,x,y", comments="")


def short():
    """Each figure is the slowest of several questions, which lead to different advice."""
    with tempfile.TemporaryDirectory() as folder:
        recordings = {f"150 rows at {speed:g} m/s": Path(folder, f"{speed}.csv") for speed in _SPEEDS}
        for speed, path in zip(_SPEEDS, recordings.values(), strict=True):
            _write_rows(path, speed)
        _write_bag(bag := Path(folder, "bag"), 100)
        for label, path in (recordings | {"a bag of 100 s": bag}).items():
            runs = [
                command("analyze", path, "--lead", lead, "--radius", radius, "--out", folder)
                for lead, radius in _QUESTIONS
            ]
            yield label, max(runs, key=lambda figures: figures["seconds"])


def busy():
    with tempfile.TemporaryDirectory() as folder:
        _write_rows(rows := Path(folder, "rows.csv"), 0.5)
        table, out = Path(folder, "table.json"), Path(folder, "out")
        pace = ("--max-speed", 1, "--max-accel", 1, "--mean-speed", 0.5, "--lead", 3, "--radius", 0.15)
        commands = {
            "analyze": ("analyze", rows, "--out", out),
            "design": ("design", "--hold", 1, "--sigma", 0.5, 1, "--radius", 0.4, "-o", table),
            "design --pace": ("design", "--pace", *pace, "-o", table),
            "inspect": ("inspect", "reference"),
            "simulate": ("simulate", "trio", "--out", out),
            "tune": ("tune", "formation", "--max-error", 1, "--out", out),
            "demo": ("demo", "--out", out),
        }

        def seconds_of(words):
            shutil.rmtree(out, ignore_errors=True)
            return command(*words)["seconds"]

        for label, words in commands.items():
            idle = seconds_of(words)
            with busy_processes(2):
                loaded = seconds_of(words)
            yield label, {"idle_seconds": idle, "busy_seconds": loaded, "ratio": loaded / idle}


def recordings():
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            _write_bag(Path(folder, "bag"), 3600 * hours)
            figures = command("analyze", Path(folder, "bag"), "--out", folder)
            yield f"{hours} h", figures | {"report_megabytes": Path(folder, "report.html").stat().st_size / 1e6}
