"""The launch files under the real `ros2 launch`, from a colcon build."""

import importlib.util
import shutil
import subprocess

import numpy as np
import pytest
from workspace import sourced

from unpredictable_ros.analysis.bags import read_bag

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(
        not (importlib.util.find_spec("launch_ros") and shutil.which("ros2") and shutil.which("colcon")),
        reason="launch_ros, ros2 and colcon are not all installed",
    ),
]


@pytest.mark.parametrize(("name", "robots", "noise"), [("single_robot", 1, "false"), ("formation", 5, "true")])
def test_simulation_launch(colcon_install, tmp_path, name, robots, noise):
    words = ["ros2", "launch", "unpredictable_ros", f"{name}.launch.py", f"noise:={noise}", "speed:=0", "duration:=60"]
    done = subprocess.run(
        sourced(colcon_install, *words, "record:=bag"), cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stdout
    assert "process has died" not in done.stdout
    tracks = read_bag(tmp_path / "bag").tracks
    assert [len(track.times) for track in tracks] == [61] * robots
    still = np.abs(np.diff(tracks[0].positions[-10:])).max() < 0.01
    assert still == (noise == "false")
