"""Installs the package outside the checkout in four ways, and runs its main job from each.

`prepare FOLDER` needs the network and `run FOLDER` starts DDS, so the two are separate steps.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from workspace import ROOT, colcon_build, copy_source, sourced

# The marker of the ROS wheels would make another environment load this one's libraries.
CLEAN = {
    key: value
    for key, value in os.environ.items()
    if key not in ("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "LD_LIBRARY_PATH", "PYTHONPATH")
}


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), env=CLEAN, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def prepare(folder):
    shutil.rmtree(folder, ignore_errors=True)
    call(sys.executable, "-m", "build", "--outdir", folder, copy_source(folder / "source"))
    (wheel,) = folder.glob("*.whl")
    for name, requirement in (("wheel", f"{wheel}[ros]"), ("git", f"unpredictable_ros[ros] @ git+{ROOT.as_uri()}")):
        call(sys.executable, "-m", "venv", folder / name)
        call(folder / name / "bin/pip", "install", "--upgrade", "pip")  # an old one refuses git+file:/// with extras
        call(folder / name / "bin/pip", "install", requirement)
    # colcon runs in an environment with our dependencies but without us, like a ROS installation.
    call(sys.executable, "-m", "venv", folder / "ros")
    call(folder / "ros/bin/pip", "install", f"{wheel}[ros]", "colcon-core", "colcon-ros", "setuptools<80")
    call(folder / "ros/bin/pip", "uninstall", "--yes", "unpredictable_ros")


def run(folder):
    with tempfile.TemporaryDirectory() as scratch:
        programs = {name: [folder / name / "bin/unpredictable"] for name in ("wheel", "git")}
        for name, flags in (("colcon", ()), ("symlink", ("--symlink-install",))):
            install = colcon_build(Path(scratch, name), *flags, program=folder / "ros/bin/colcon", environment=CLEAN)
            programs[name] = sourced(install, install / "unpredictable_ros/lib/unpredictable_ros/unpredictable")
        for name, program in programs.items():
            metrics = json.loads(
                call(*program, "run", "formation", "--duration", 20, "--out", f"{name}-run", "--json", cwd=scratch)
            )
            assert [robot["samples"] for robot in metrics["robots"]] == [21] * 5
            assert "function setUp" in Path(scratch, f"{name}-run/report.html").read_text()
            print(f"{name}: ran the formation")


if __name__ == "__main__":
    {"prepare": prepare, "run": run}[sys.argv[1]](Path(sys.argv[2]).absolute())
