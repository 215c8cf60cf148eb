"""run and demo."""

import dataclasses
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import UnpredictableError
from .._files import write_atomically, write_json
from ..analysis.bags import read_bag
from ..analysis.metrics import analyse
from ..analysis.recording import Recording
from ..analysis.report import render
from ..nodes._runner import run_nodes
from ..sim.monte_carlo import monte_carlo
from ..sim.node_list import simulated_nodes
from ..sim.scenario import Scenario
from ..sim.scenario_file import load_scenario
from .output import Result, columns, progress


def _record(scenario: Scenario, out: Path, seed: int | None) -> dict[str, Any]:
    if (bag := out / "bag").exists():
        raise UnpredictableError(f"{bag} exists, and a recording is never overwritten; choose another --out")
    with tempfile.TemporaryDirectory() as name:
        nodes = simulated_nodes(scenario, Path(name), seed=seed, bag=bag.absolute())
        progress(f"starting {len(nodes)} nodes, noise {'on' if scenario.run.noise else 'off'}")
        run_nodes(nodes, Path(name), out / "logs", progress)
    analysis = analyse(read_bag(bag))
    write_json(out / "metrics.json", analysis.metrics)
    write_atomically(out / "report.html", render(analysis))
    return analysis.metrics


def _chosen(options: Namespace) -> Scenario:
    scenario = load_scenario(options.scenario)
    return scenario.with_run(duration=options.duration, noise=scenario.run.noise and not options.no_noise)


def _summary(metrics: dict[str, Any], out: Path) -> Result:
    rows = [(r["name"], p["predictor"], p["hit_rate"], p["rmse"]) for r in metrics["robots"] for p in r["predictions"]]
    table = columns(["robot", "predictor", "hit rate", "RMSE (m)"], rows)
    return Result(metrics, f"{table}\nReport: {out / 'report.html'}")


def run(options: Namespace) -> Result:
    return _summary(_record(_chosen(options), options.out, options.seed), options.out)


def simulate(options: Namespace) -> Result:
    scenario = _chosen(options)
    simulation = monte_carlo(scenario, options.runs, options.seed, progress)
    write_json(options.out / "metrics.json", simulation.metrics)
    first = analyse(Recording.of_trace(scenario, simulation.first))
    write_atomically(options.out / "report.html", render(dataclasses.replace(first, metrics=simulation.metrics)))
    return _summary(simulation.metrics, options.out)


def demo(options: Namespace) -> Result:
    scenario = load_scenario(options.scenario).with_run(duration=options.duration)
    runs = {
        name: _record(scenario.with_run(noise=noise), options.out / name, None)
        for name, noise in (("without_noise", False), ("with_noise", True))
    }
    rows = [
        (name, np.mean([robot["predictions"][0]["hit_rate"] for robot in run["robots"]]), run[scenario.error_name])
        for name, run in runs.items()
    ]
    table = columns(["run", "attacker's hit rate", f"{scenario.error_name.replace('_', ' ')} (m)"], rows)
    return Result(runs, f"{table}\nReport: {options.out / 'with_noise' / 'report.html'}")
