"""A colcon workspace with a copy of this package."""

import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def copy_source(target):
    ignored = shutil.ignore_patterns(".*", "out", "build", "install", "log", "dist", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, target, ignore=ignored)


def colcon_build(workspace, *flags):
    copy_source(workspace / "src" / "unpredictable_ros")
    done = subprocess.run(["colcon", "build", *flags], cwd=workspace, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return workspace / "install"


def sourced(install, *words):
    return ["bash", "-c", f'. "{install}/setup.sh" && exec "$@"', "sourced", *map(str, words)]
