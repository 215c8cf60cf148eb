"""The route that an observer is told: waypoints in YAML or in a table, or a scenario's."""

import re

import numpy as np

from ..attack.predictor import KnownRoute
from ..control.route import RouteSettings
from ..core.documents import read_document
from ..core.errors import UnpredictableError
from ..core.files import locate, read_text
from ..core.settings import LARGEST, check_keys, fields, parse, suggestion
from ..scenario.file import load_scenario
from ..scenario.scenario import Scenario
from ..sim.watching import known_route
from .lengths import PER_METRE
from .recording import Recording
from .text.bodies import check_units
from .text.cells import Numbers
from .text.columns import Column, Role, listed
from .text.delimited import Head
from .text.layout import ordinary_table
from .text.rows import whole_rows
from .text.table import Table

_YAML = re.compile(r"\A\s*\{|^(?:waypoints|robots|formation) *:", re.M)


def _position_columns(table: Table) -> list[Column]:
    if not table.headed:
        if len(table.columns) != 2:
            raise UnpredictableError("without a header a route has two columns, x and y; name them")
        return table.columns
    xs, ys = ([column for column in table.columns if column.role is role and column.rank] for role in (Role.X, Role.Y))
    if len(xs) != 1 or len(ys) != 1:
        raise UnpredictableError(f"one column must be named x and one y, in metres; there are {listed(table.columns)}")
    check_units(xs[0], ys[0])
    return xs + ys


def _from_table(text: str) -> KnownRoute:
    # Among two columns, the space in "1, 2" would pass for the delimiter.
    table = ordinary_table(Head(re.sub(r", +", ",", line) + "\n" for line in text.splitlines()), timed=False)
    columns = _position_columns(table)
    rows = list(whole_rows(table, columns))
    lines = [row.line for row in rows]
    cells = {column: [row.cells[column.index] for row in rows] for column in columns}
    numbers = Numbers(None, table.delimiter)
    numbers.learn(list(cells.values()), lines)
    east, north = (
        numbers.read(cells[column], lines, column) / PER_METRE[column.unit or table.stated.length_unit or "m"]
        for column in columns
    )
    if not (usable := np.hypot(east, north) < LARGEST).all():
        raise UnpredictableError(f"line {lines[usable.argmin()]} lacks a finite x or y")
    waypoints = east + 1j * north
    return KnownRoute(waypoints, loop=bool(len(waypoints) > 2 and waypoints[0] == waypoints[-1]))


def _from_settings(document: object) -> KnownRoute:
    """A scenario's route needs a speed, and an observer does not."""
    given = check_keys(document, fields(RouteSettings), "the route")
    route = KnownRoute.of(parse(RouteSettings, {**given, "speed": given.get("speed") or 1}, "the route"))
    if route is None:
        raise UnpredictableError("waypoints is empty; give points x, y")
    return route if given.get("speed") else KnownRoute(route.waypoints, loop=route.loop)


def read_route(source: str) -> KnownRoute | Scenario:
    """`source` is a file, or the name of a shipped scenario."""
    path = locate(source, "scenario")
    text = read_text(path)
    document = read_document(path) if path.suffix in (".yaml", ".yml") or _YAML.search(text) else None
    if document is not None and {"robots", "formation"} & set(document):
        return load_scenario(path)
    try:
        return _from_table(text) if document is None else _from_settings(document)
    except UnpredictableError as error:
        raise UnpredictableError(f"{path}: {error}") from None


def tell_route(recording: Recording, route: KnownRoute | Scenario) -> None:
    """A scenario's robots are matched by name. A lone track of another name is taken for the leader."""
    for track in recording.tracks:
        if isinstance(route, KnownRoute):
            track.route = route
            continue
        if route.model:
            raise UnpredictableError(f"the route of {route.run.name} is not planar; give --route waypoints x, y")
        if not route.pinned:
            raise UnpredictableError(f"the scenario {route.run.name} follows no route; give --route waypoints")
        if track.name in route.names:
            robot = route.names.index(track.name)
        elif len(recording.tracks) == 1 or len(route.robots) == 1:
            robot = route.leader
            recording.notes.append(f"{track.name} was given the route of {route.names[robot]}")
        else:
            raise UnpredictableError(f"--route has no robot {track.name!r}; {suggestion(track.name, route.names)}")
        track.route = known_route(route, robot)
