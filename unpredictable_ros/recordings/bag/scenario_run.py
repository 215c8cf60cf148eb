"""Reads the runs of a scenario: its robots' states, commands and time under limits."""

import contextlib
import json
from typing import NamedTuple

import numpy as np

from ...control.state import State, heading_of, state_from_odometry
from ...core.errors import UnpredictableError
from ...core.files import check_format
from ...scenario.file import scenario_from_document
from ...scenario.flight import WHAT_FLIES
from ...scenario.scenario import Scenario
from ..orientation import rotated
from ..recording import Series, Track
from .accounts import Accounts
from .decoding import ACCEL, ODOMETRY, Budget, Rows, planar, text_of
from .records import Sink
from .storage import Bag, Topic
from .writer import SCENARIO_TOPIC

_COMMANDS = ("cmd_accel", "cmd_accel_perturbed")


def embedded_scenario(text: str) -> tuple[Scenario, bool]:
    """The scenario, and whether it ran in lockstep."""
    try:
        note = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UnpredictableError("it is not JSON") from error
    if not isinstance(note, dict):
        raise UnpredictableError("it is not a JSON object")
    check_format(note, 1, "recording")
    return scenario_from_document(note.get("scenario"), None), note.get("lockstep") is True


def _series(rows: Rows | None, scenario: Scenario) -> Series | None:
    if not rows:
        return None
    times, _, x, y, z = rows.table.T
    return Series(times.copy(), np.column_stack([x, y, z]) if scenario.flies else planar(x, y))


def _track(name: str, topic: str, odometry: Rows, scenario: Scenario) -> Track:
    """Odometry gives the velocity in the body's frame."""
    times, received, x, y, z, *quaternion, vx, vy, vz, turn_rates = odometry.table.T
    if scenario.flies:
        velocities = rotated(np.column_stack([vx, vy, vz]), np.column_stack(quaternion))
        return Track(name, topic, times.copy(), np.column_stack([x, y, z]), received.copy(), velocities)
    headings = np.fromiter(map(heading_of, *quaternion), float)
    state = state_from_odometry(State(planar(x, y), planar(vx, vy), headings, turn_rates))
    track = Track(name, topic, times.copy(), np.asarray(state.position), received.copy())
    track.velocities = np.asarray(state.ahead(scenario.look_ahead).velocity)
    if scenario.base:
        track.headings, track.look_ahead = headings, scenario.look_ahead
    return track


class ScenarioRun(NamedTuple):
    """`tracks` are those of the robots that have odometry. `own_scenario` is the bag's, if it has a readable one."""

    tracks: list[Track]
    own_scenario: Scenario | None


def read_run(bag: Bag, scenario: Scenario) -> ScenarioRun:
    if scenario.model and not scenario.flies:
        raise UnpredictableError(f"odometry cannot carry the model of {scenario.run.name}; a bag needs {WHAT_FLIES}")
    kinds = {"odom": "Odometry"} | dict.fromkeys(_COMMANDS, "AccelStamped")
    accounts = {name: Accounts() for name in scenario.names}
    own_scenario: Scenario | None = None
    lockstep = False
    rows: dict[str, Rows] = {}
    budget = Budget()

    def keep_scenario(_: int, data: bytes) -> None:
        nonlocal own_scenario, lockstep
        if own_scenario is None:
            with contextlib.suppress(UnpredictableError):
                own_scenario, lockstep = embedded_scenario(text_of(data))

    def choose(topic: Topic) -> Sink | None:
        if (topic.name, topic.kind) == (SCENARIO_TOPIC, "String") and not topic.ros1:
            return keep_scenario
        robot, _, end = topic.name[1:].partition("/")
        if robot not in accounts:
            return None
        if kinds.get(end) != topic.kind:
            return None if topic.ros1 else accounts[robot].sink(end, topic.kind)
        return rows.setdefault(topic.name, Rows(budget, ODOMETRY if end == "odom" else ACCEL)).sink(topic)

    bag.scan(choose)
    tracks = []
    for name in scenario.names:
        if not rows.get(topic := f"/{name}/odom"):
            continue
        track = _track(name, topic, rows.pop(topic), scenario)
        track.commands, track.perturbed = (_series(rows.pop(f"/{name}/{end}", None), scenario) for end in _COMMANDS)
        accounts[name].add_to(track, scenario, lockstep=lockstep)
        tracks.append(track)
    return ScenarioRun(tracks, own_scenario)
