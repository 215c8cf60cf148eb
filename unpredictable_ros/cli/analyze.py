"""`unpredictable analyze`: recordings in; a report and suggested settings out."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import UnpredictableError
from ..core.settings import real
from .arguments import add_numbers, add_out
from .output import Result, patience

if TYPE_CHECKING:
    from ..analysis.metrics import Analysis
    from ..recordings.recording import Recording

SUMMARY = "measure how predictable a recorded robot is"
MAX_RECORDINGS = 8
MAX_VALUES = 12
_REPORT_FILES = ("metrics.json", "metrics.csv", "report.html")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, nargs="+", metavar="RECORDING", help="a bag, a table or a log; several are compared")
    add_out(parser)
    add_numbers(parser, "--lead", "S", "how far ahead the attacker predicts; default: 1, or the scenario's")
    add_numbers(parser, "--radius", "R", "what counts as a hit, in m; default: 0.1, or the scenario's")
    add(
        "--rate", type=float, default=10.0, metavar="HZ", help="how often the attacker looks, 0 for always; default: 10"
    )
    add("--axes", type=int, choices=(2, 3), help="3 scores in space, with the height; default: 2, or the scenario's")
    add(
        "--topic",
        nargs="+",
        action="extend",
        metavar="T",
        help="the pose topics, /TOPIC:BODY or /tf:FRAME; default: found",
    )
    add("--scenario", metavar="SCENARIO", help="the scenario that a bag from 'ros2 bag record' shows")
    add("--route", metavar="FILE", help="tell the attacker the route: waypoints in CSV or YAML, or a scenario")
    add(
        "--up",
        choices=("x", "y", "z", "-x", "-y", "-z"),
        metavar="AXIS",
        help="the axis that points up: x, y, z, -x, -y or -z; default: found",
    )
    # Otherwise argparse takes the -y of "--up -y" for a flag. It has no public setting for this.
    parser._negative_number_matcher = re.compile(r"-([xyz]|\d+|\d*\.\d+)$")
    add("--columns", nargs="+", metavar="C", help="in text: the time, x, y, with --axes 3 z, and optionally the robot")
    add("--time-unit", choices=("s", "ms", "us", "ns"), help="in text: the unit of the times")
    add("--length-unit", choices=("m", "cm", "mm", "km", "ft", "in"), help="the unit of the positions")
    add("--frame-rate", type=float, metavar="HZ", help="in text: of rows that have a frame's number, or no time at all")
    add("--decimal", choices=("point", "comma"), help="in text: the decimal mark")


def handle(options: Namespace) -> Result:
    from ..analysis.height import climbers, with_axes
    from ..analysis.metrics import analyse
    from .analysis_summary import report

    leads = _distinct_values(options.lead or (), "--lead", 0.01, 600)
    radii = _distinct_values(options.radius or (), "--radius", 1e-6, 1e6)
    rate = real(options.rate, "--rate", 0, 1e4)
    if len(options.recording) > MAX_RECORDINGS:
        raise UnpredictableError(f"at most {MAX_RECORDINGS} recordings are compared; for a split bag give its folder")
    suggestion_files = _suggestion_files(len(options.recording))
    _check_paths(options.recording, outputs=[options.out / name for name in (*_REPORT_FILES, *suggestion_files)])

    analyses = []
    with patience("analysing") as progress:
        for recording, suggestion_file in zip(_read_all(options, progress), suggestion_files, strict=True):
            analysis = analyse(
                with_axes(recording, options.axes), leads=leads, radii=radii, rate=rate, progress=progress
            )
            analyses.append(analysis)
            # Those that follow are asked the same question as the first.
            leads, radii = leads or [analysis.lead], radii or [analysis.radius]
            if not recording.scenario:
                progress("comparing pace, lanes and wander")
                may_fly = analysis.axes != 2 or (options.axes is None and bool(climbers(recording)))
                _advise(analysis, options.out / suggestion_file, may_fly=may_fly)
        return report(analyses, options.out)


def _distinct_values(given: Sequence[float], flag: str, low: float, high: float) -> list[float]:
    if len(given) > MAX_VALUES:
        raise UnpredictableError(f"give at most {MAX_VALUES} values of {flag}")
    return list(dict.fromkeys(real(value, flag, low, high) for value in given))


def _suggestion_files(recordings: int) -> list[str]:
    return ["suggested.yaml", *(f"suggested_{number}.yaml" for number in range(2, recordings + 1))]


def _check_paths(recordings: Sequence[Path], outputs: Sequence[Path]) -> None:
    written = {path.resolve() for path in outputs}
    for path in recordings:
        if not path.exists():
            raise UnpredictableError(f"there is no recording at {path}; check the path")
        if path.resolve() in written:
            raise UnpredictableError(f"the results would overwrite {path}; choose another --out")


def _read_all(options: Namespace, progress: Callable[[str], None]) -> list[Recording]:
    """Recordings of the same name are told apart by their paths."""
    from ..recordings.route_file import read_route, tell_route

    route = read_route(options.route) if options.route else None
    recordings = [_read(path, options, progress) for path in options.recording]
    names = [recording.name for recording in recordings]
    for path, recording in zip(options.recording, recordings, strict=True):
        if names.count(recording.name) > 1:
            recording.name = str(path)
        if route and recording.scenario:
            recording.notes.append("--route was set aside, since the attacker knows the route of the bag's scenario")
        elif route:
            tell_route(recording, route)
    return recordings


def _read(path: Path, options: Namespace, progress: Callable[[str], None]) -> Recording:
    from ..recordings.evidence import Flags
    from ..recordings.reader import read_recording
    from ..scenario.file import load_scenario

    flags = Flags(
        topics=options.topic or (),
        columns=options.columns or (),
        axes=options.axes or 2,
        time_unit=options.time_unit,
        length_unit=options.length_unit,
        frame_rate=options.frame_rate,
        up=options.up,
        decimal=options.decimal,
        comparing=len(options.recording) > 1,
    )
    return read_recording(path, flags, load_scenario(options.scenario) if options.scenario else None, progress)


def _advise(analysis: Analysis, file: Path, *, may_fly: bool) -> None:
    from ..analysis.advice import Advice, advise

    grounded = "Settings are suggested only for a base on the ground. For a drone, start from the scenario 'drone'."
    advice = Advice.refused(grounded) if may_fly else advise(analysis)
    analysis.metrics.update(advice.as_metrics(file))
    if advice.proposal:
        advice.proposal.save(file)
    elif file.exists():
        stale = f"{file.name} is from an earlier run, and says nothing of this one"
        analysis.metrics["notes"] = [*analysis.metrics.get("notes", []), stale]
