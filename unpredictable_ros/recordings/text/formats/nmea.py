"""NMEA 0183: one row for each fix, from the GGA, RMC, GLL and GNS sentences that tell of it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TextIO

from ..headings import claims
from ..table import Row, Table

_KINDS = r"\$[A-Z]{2}(?:GGA|RMC|GLL|GNS),"
# A logger may put its own stamp first. After more than that, the sentence is a cell of some table.
_LINE = re.compile(rf'^[^#"\n,;\t]*[,;\t]?{_KINDS}', re.M)
_SENTENCE = re.compile(rf"{_KINDS}[\w.,-]*(?:\*[0-9A-Fa-f]{{2}})?")
# For each kind of sentence, the field that tells of the fix, and its letter for none. The library's own test also
# refuses the "not for navigation" that most receivers write.
_STATUS = {"GGA": ("gps_qual", "0"), "RMC": ("status", "V"), "GLL": ("status", "V"), "GNS": ("mode_indicator", "N")}


@dataclass
class _Fix:
    """What the sentences of one moment say. Without a `place`, the receiver had no fix."""

    line: int
    time_of_day: float | None
    kind: str
    place: tuple[float, float] | None = None
    altitude: str = ""


def recognises(opening: str) -> bool:
    return len(_LINE.findall(opening)) > 1


def _parsed(line: int, text: str, *, checked: bool) -> _Fix | None:
    """None for a damaged sentence."""
    import pynmea2  # few recordings need it

    try:
        sentence = pynmea2.parse(text, check=checked)
        time = sentence.timestamp
        seconds = 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6 if time else None
        fix = _Fix(line, seconds, sentence.sentence_type)
        field, without_fix = _STATUS[sentence.sentence_type]
        if str(getattr(sentence, field) or "").strip(without_fix) and sentence.lat and sentence.lon:
            fix.place = (sentence.latitude, sentence.longitude)
            fix.altitude = str(getattr(sentence, "altitude", ""))
    except (ValueError, AttributeError):
        return None
    return fix


def _fixes(text: TextIO) -> Iterator[_Fix | Row]:
    """Join the sentences of each moment. One that fails its checksum gives an empty row, which is counted as lost."""
    fix = None
    checked = False
    for number, line in enumerate(iter(partial(text.readline, 100_000), ""), 1):
        for found in _SENTENCE.findall(line):
            checked = checked or "*" in found
            if (new := _parsed(number, found, checked=checked)) is None:
                yield Row(number, [])
            # Before the receiver knows the time, a moment ends when its first kind of sentence comes again.
            elif fix and new.time_of_day == fix.time_of_day and (new.time_of_day is not None or new.kind != fix.kind):
                fix.place = fix.place or new.place
                fix.altitude = fix.altitude or new.altitude
            else:
                yield from [fix] if fix else []
                fix = new
    yield from [fix] if fix else []


def _rows(text: TextIO) -> Iterator[Row]:
    for fix in _fixes(text):
        if isinstance(fix, Row):
            yield fix
        elif fix.place and fix.time_of_day is not None:
            yield Row(fix.line, [repr(fix.time_of_day), *map(repr, fix.place), fix.altitude])
        else:
            yield Row(fix.line, ["nan", "0", "0", ""])


def table(text: TextIO) -> Table:
    columns = claims(["time [s]", "latitude", "longitude", "altitude"])
    return Table(columns, [], _rows(text), kind="NMEA 0183", times_of_day=True)
