"""Starts a list of nodes as processes, without launch_ros and without leaving this machine."""

import importlib.util
import os
import secrets
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from ..core.errors import UnpredictableError
from .confinement import confined_environment
from .hosting import host_commands
from .node_spec import NodeSpec

_STALL = 120.0


def _last_line(log: Path) -> str:
    lines = log.read_text(errors="replace").strip().splitlines()
    return lines[-1].removeprefix("error: ") if lines else "no output"


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.send_signal(signal.SIGTERM)
    for process in processes:
        try:
            process.wait(timeout=20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def run_nodes(nodes: Sequence[NodeSpec], folder: Path, logs: Path, progress: Callable[[str], None]) -> None:
    """Run until the last node ends. Its log is the progress. `folder` must be private, since it may hold seeds."""
    if importlib.util.find_spec("rclpy") is None:
        raise UnpredictableError(
            "rclpy is not installed; source your ROS 2, or install this package with its [ros] extra"
        )
    domain = secrets.choice([n for n in range(20, 100) if str(n) != os.environ.get("ROS_DOMAIN_ID")])
    environment = {**os.environ, **confined_environment(), "ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(folder)}
    logs.mkdir(parents=True, exist_ok=True)
    running: dict[Path, subprocess.Popen[bytes]] = {}
    try:
        for name, command in host_commands(nodes, folder).items():
            with (log := logs / f"{name}.log").open("wb") as output:
                running[log] = subprocess.Popen(
                    command, env=environment, stdout=output, stderr=output, start_new_session=True
                )
        _supervise(running, progress)
    finally:
        _stop(list(running.values()))


def _supervise(running: dict[Path, subprocess.Popen[bytes]], progress: Callable[[str], None]) -> None:
    last_log = list(running)[-1]
    news, heard = "no output", time.monotonic()
    while running[last_log].poll() != 0:
        for log, process in running.items():
            if process.poll() is not None and (process.returncode or log != last_log):
                raise UnpredictableError(f"{log.stem} ended early: {_last_line(log)} (see {log})")
        if (line := _last_line(last_log)) != news:
            news, heard = line, time.monotonic()
            progress(line.rpartition("]: ")[2])
        if time.monotonic() - heard > _STALL:
            raise UnpredictableError(
                f"the simulation has not moved for {_STALL:g} s; see the logs in {last_log.parent}"
            )
        time.sleep(0.05)
