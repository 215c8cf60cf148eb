"""python -m benchmarks [NAME…]: prints each figure, and writes all to out/bench.json."""

import os
import platform
import sys
from pathlib import Path

from unpredictable_ros.core.files import write_json
from unpredictable_ros.deploy.confinement import confined_environment

from . import analysis, cmd_vel, core, feedback, nodes, protection, tuning

BENCHMARKS = {
    work.__name__: work
    for work in (
        *(core.draw, core.kalman, core.design, core.lqr, core.patrol, core.fleets),
        *(protection.lead, protection.corridor, protection.pace, protection.slower, protection.lanes),
        *(analysis.short, analysis.recordings, analysis.busy),
        *(tuning.tune, tuning.demo, feedback.feedback),
        *(nodes.latency, cmd_vel.cmd_vel, nodes.footprint, nodes.idle, nodes.graph),
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    os.environ.update(confined_environment(), ROS_DOMAIN_ID="19")
    results = {"machine": {"cores": os.cpu_count(), "kind": platform.machine(), "python": platform.python_version()}}
    for name in sys.argv[1:] or BENCHMARKS:
        results[name] = {}
        for label, figures in BENCHMARKS[name]():
            results[name][label] = figures
            print(f"{name}: {label}: " + ", ".join(f"{key} {value:.4g}" for key, value in figures.items()), flush=True)
            write_json(Path("out/bench.json"), results)
