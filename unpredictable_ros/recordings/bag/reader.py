"""Reads the robots' tracks from a ROS 2 or ROS 1 bag, without ROS."""

import contextlib
import sqlite3
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ...core.errors import UnpredictableError
from ...scenario.scenario import Scenario
from ...sim.watching import known_route
from ..evidence import Flags
from ..recording import Recording
from .body import Body
from .exposed_route import add_exposed_routes
from .names import listing
from .readers.choice import is_likely_robot
from .scenario_run import embedded_scenario, read_run
from .sources import ScenarioFound, Sources
from .storage import MAGIC, Bag, Oversized, first_bytes
from .tracks import track_of


def is_bag(path: Path) -> bool:
    try:
        return path.is_dir() or path.name == "metadata.yaml" or first_bytes(path).startswith(MAGIC)
    except OSError:
        return False


def _of_robots(bag: Bag, robots: dict[str, Body], up: str | None) -> Recording:
    tracks = [track_of(name, body, up, bag.note) for name, body in robots.items()]
    add_exposed_routes(bag, tracks)
    return Recording(bag.name, tracks, bag.notes)


def _recording(bag: Bag, flags: Flags, scenario: Scenario | None) -> Recording:
    sources = Sources(bag, flags.length_unit)
    if flags.topics:
        return _of_robots(bag, sources.named(flags.topics), flags.up)
    lockstep = False
    if scenario is None:
        try:
            return _of_robots(bag, sources.robots(sources.read(is_likely_robot, stop_at_scenario=True)), flags.up)
        except ScenarioFound as found:
            try:
                scenario, lockstep = embedded_scenario(found.args[0])
            except UnpredictableError as error:
                bag.note(f"the scenario in the bag is unreadable ({error}), so only the poses were used")
    if scenario:
        tracks, own_scenario = read_run(bag, scenario)
        seen = {track.name for track in tracks}
        if not (missing := [f"/{name}/odom" for name in scenario.names if name not in seen]):
            for robot, track in enumerate(tracks):
                track.route = known_route(scenario, robot)
            return Recording(scenario.run.name, tracks, bag.notes, scenario, lockstep, own_scenario)
        bag.note(f"there is no odometry on {listing(missing)}, so the scenario was set aside")
    return _of_robots(bag, sources.robots(sources.read(is_likely_robot)), flags.up)


def read_bag(
    path: Path,
    topics: Sequence[str] = (),
    scenario: Scenario | None = None,
    progress: Callable[[str], None] = lambda _: None,
    *,
    up: str | None = None,
    length_unit: str | None = None,
) -> Recording:
    """Read a bag's robots. `topics` overrides their choice; `/tf:FRAME` picks a frame, and `/TOPIC:NAME` a body.

    `scenario` overrides the bag's own. `up`, an axis such as "-y", and `length_unit` override what is found.
    """
    try:
        # Poses that are not finite pass through, to be counted in cleaning.
        with contextlib.ExitStack() as stack, np.errstate(all="ignore"):
            scratch = cache(lambda: Path(stack.enter_context(tempfile.TemporaryDirectory())))
            return _recording(Bag(path, scratch, progress), Flags(topics, up=up, length_unit=length_unit), scenario)
    except Oversized as error:
        raise UnpredictableError(f"{path} has {error}; choose one --topic, or one file of a split bag") from error
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise UnpredictableError(f"cannot read {path}: {cause}; check the path and its permissions") from error
