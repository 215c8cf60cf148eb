"""GPX: the points of its tracks. They are parsed as a stream, so that a file that was cut short loses only its end."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import TextIO
from xml.parsers import expat

from ....core.errors import UnpredictableError
from ..dates import seconds_of
from ..headings import claims
from ..rows import MAX_ROBOTS
from ..table import SAMPLE_ROWS, Row, Table

MAX_POINTS = 2_000_000
# No DOCTYPE may come first, so no entity is ever expanded.
_START = re.compile(r"[\s\ufeff]*(?:<\?(?:(?!\?>).)*\?>\s*|<!--(?:(?!-->).)*-->\s*)*<(?:\w+:)?gpx\b", re.S)
_NAMES = ("time", "lat", "lon", "ele", "fix", "track")


@dataclass
class _Track:
    name: str
    points: list[Row] = field(default_factory=list)


class _Parser:
    """Gathers the `tracks`."""

    def __init__(self) -> None:
        self.tracks: list[_Track] = []
        self._open: list[str] = []
        self._point: dict[str, str] = {}
        self._text = ""
        self._count = 0
        self.expat = expat.ParserCreate()
        self.expat.StartElementHandler = self._start
        self.expat.CharacterDataHandler = self._add_text
        self.expat.EndElementHandler = self._end

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(tag.rpartition(":")[2])
        self._text = ""
        if self._open[-1] == "trk":
            self.tracks.append(_Track(f"track{len(self.tracks) + 1}"))
        elif self._open[-1] == "trkpt":
            self._point = attributes

    def _add_text(self, text: str) -> None:
        self._text = (self._text + text)[-200:]

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        parent = self._open[-1:]
        if parent == ["trkpt"]:
            self._point[tag] = self._text.strip()
        elif parent == ["trk"] and tag == "name":
            name = self._text.strip()
            if name and all(track.name != name for track in self.tracks[:MAX_ROBOTS]):
                self.tracks[-1].name = name
        elif tag == "trkpt" and self.tracks:
            self._point["fix"] = "0" if self._point.get("fix") == "none" else "1"
            cells = [self._point.get(name, "") for name in _NAMES[:-1]]
            self.tracks[-1].points.append(Row(self.expat.CurrentLineNumber, cells))
            self._count += 1
            if self._count > MAX_POINTS:
                raise UnpredictableError(f"there are more points than the limit of {MAX_POINTS:,}; split the file")


def recognises(opening: str) -> bool:
    return bool(_START.match(opening))


def _run_at_once(tracks: list[_Track]) -> bool:
    """Whether the tracks overlap in time. Those that follow each other are one robot's."""
    spans = []
    for track in tracks:
        stamps = [point.cells[0] for point in track.points if point.cells[0]]
        with suppress(IndexError, ValueError):
            spans.append((seconds_of(stamps[0]), seconds_of(stamps[-1])))
    return any(start < end for (_, end), (start, _) in pairwise(sorted(spans)))


def table(text: TextIO) -> Table:
    parser = _Parser()
    notes = []
    try:
        parser.expat.Parse(text.read(1 << 16).lstrip("\ufeff \t\n"))
        for block in iter(partial(text.read, 1 << 20), ""):
            parser.expat.Parse(block)
        parser.expat.Parse("", True)
    except expat.ExpatError as error:
        notes.append(f"the XML is cut short or damaged on line {error.lineno}; only the points before it were used")
    several = _run_at_once(parser.tracks)
    rows = [Row(line, [*cells, track.name * several]) for track in parser.tracks for line, cells in track.points]
    if not any(row.cells[0] for row in rows):
        raise UnpredictableError(
            "; ".join([*notes, "this GPX file has no track points with times; give a recorded track"])
        )
    return Table(claims(_NAMES), [row.cells for row in rows[:SAMPLE_ROWS]], iter(rows), kind="GPX", notes=notes)
