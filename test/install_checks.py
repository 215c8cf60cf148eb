"""Installs the package outside the checkout in five ways, and runs its main job from each.

`prepare FOLDER` needs the network and `run FOLDER` starts DDS, so the two are separate steps.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from workspace import ROOT, VERSION, colcon_build, copy_source, sourced

# The marker of the ROS wheels would make another environment load this one's libraries.
CLEAN = {
    key: value
    for key, value in os.environ.items()
    if key not in ("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "LD_LIBRARY_PATH", "PYTHONPATH")
}

COLCON_PACKAGES = ("colcon-core", "colcon-metadata", "colcon-ros")
PROGRAM = "unpredictable_ros/lib/unpredictable_ros/unpredictable"
SYSTEM_PYTHON = "/usr/bin/python3"
PRINT_LIBRARIES = "import matplotlib, numpy, scipy; print(matplotlib.__file__, numpy.__file__, scipy.__file__)"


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
    call(folder / "ros/bin/pip", "install", f"{wheel}[ros]", *COLCON_PACKAGES, "setuptools<80")
    call(folder / "ros/bin/pip", "uninstall", "--yes", "unpredictable_ros")
    prepare_recipe(folder, wheel)


def prepare_recipe(folder, wheel):
    """The manual's recipe. The system's Python and libraries, with rclpy and colcon added, stand for a ROS."""
    try:
        call(SYSTEM_PYTHON, "-c", f"import ensurepip, pip; {PRINT_LIBRARIES}")
    except (AssertionError, FileNotFoundError):
        print(f"recipe: skipped, since {SYSTEM_PYTHON} lacks venv, pip, numpy, scipy or matplotlib")
        return
    installer = ROOT / "scripts/install_pip_packages.py"
    (held := folder / "held.txt").write_text(call(installer, "--constraints"))
    (package,) = metadata.distributions(path=[str(wheel)])
    ros_wheels = [line.partition(";")[0] for line in package.requires if line.endswith('extra == "ros"')]
    call(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", folder / "system")
    call(folder / "system/bin/pip", "install", "--constraint", held, *ros_wheels, *COLCON_PACKAGES)
    (folder / "recipe/src").mkdir(parents=True)
    call(installer, cwd=folder / "recipe")


def build_recipe(folder):
    shutil.rmtree(folder / "recipe/src")
    install = colcon_build(folder / "recipe", program=folder / "system/bin/colcon", environment=CLEAN)
    # `ros2 launch` runs in the system's Python, and designs tables there.
    libraries = call(*sourced(install, SYSTEM_PYTHON, "-c", f"import cvxpy, rosbags; {PRINT_LIBRARIES}"))
    assert libraries == call(SYSTEM_PYTHON, "-c", PRINT_LIBRARIES), "the system's libraries are hidden"
    return install


def run(folder):
    with tempfile.TemporaryDirectory() as scratch:
        programs = {name: [folder / name / "bin/unpredictable"] for name in ("wheel", "git")}
        for name, flags in (("colcon", ()), ("symlink", ("--symlink-install",))):
            install = colcon_build(Path(scratch, name), *flags, program=folder / "ros/bin/colcon", environment=CLEAN)
            programs[name] = sourced(install, install / PROGRAM)
        if (folder / "recipe").exists():
            install = build_recipe(folder)
            programs["recipe"] = sourced(install, install / PROGRAM)
        Path(scratch, "track.csv").write_text("time,x,y\n" + "".join(f"{t / 10},{t / 2},0\n" for t in range(150)))
        for name, program in programs.items():
            assert call(*program, "--version", cwd=scratch) == f"unpredictable {VERSION}\n"
            metrics = json.loads(
                call(*program, "run", "formation", "--duration", 20, "--out", f"{name}-run", "--json", cwd=scratch)
            )
            assert [robot["samples"] for robot in metrics["robots"]] == [21] * 5
            assert "function setUp" in Path(scratch, f"{name}-run/report.html").read_text()
            advice = json.loads(call(*program, "analyze", "track.csv", "--out", "advice", "--json", cwd=scratch))
            assert advice["suggestion"]["method"] == "pace", "the shipped pace chains are missing"
            print(f"{name}: ran the formation, and gave advice")


if __name__ == "__main__":
    {"prepare": prepare, "run": run}[sys.argv[1]](Path(sys.argv[2]).absolute())
