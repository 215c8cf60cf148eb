"""NMEA 0183: one row for each fix, from the GGA, RMC, GLL and GNS sentences that tell of it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TextIO

from ..headings import claims
from ..table import Row, Table

_KINDS = r"\$[A-Z]{2}(?:GGA|RMC|GLL|GNS),"
# A logger may put its own stamp first. After more than that, the sentence is a cell of some table.
_LINE = re.compile(rf'^[^#"\n,;\t]*[,;\t]?{_KINDS}', re.M)
_SENTENCE = re.compile(rf"{_KINDS}[\w.,-]*(?:\*[0-9A-Fa-f]{{2}})?")
_DAY = 86400.0  # s


@dataclass
class _Fix:
    """What the sentences of one moment say. Without a `place`, the receiver had no fix."""

    line: int
    time_of_day: float | None
    kinds: set[str] = field(default_factory=set)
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
        fix = _Fix(line, seconds, {sentence.sentence_type})
        valid = sentence.mode_indicator.strip("N") if sentence.sentence_type == "GNS" else sentence.is_valid
        if valid and sentence.lat and sentence.lon:
            fix.place = (sentence.latitude, sentence.longitude)
            fix.altitude = str(getattr(sentence, "altitude", ""))
    except (ValueError, AttributeError):
        return None
    return fix


def _row(fix: _Fix, days: int) -> Row:
    time = "nan" if fix.time_of_day is None else repr(days * _DAY + fix.time_of_day)
    latitude, longitude = map(repr, fix.place) if fix.place else ("0", "0")
    return Row(fix.line, [time, latitude, longitude, fix.altitude])


def _rows(text: TextIO) -> Iterator[Row]:
    """A sentence that fails its checksum gives an empty row, which is counted as lost."""
    fix = None
    days = 0
    latest = 0.0
    checked = False
    for number, line in enumerate(iter(partial(text.readline, 100_000), ""), 1):
        for found in _SENTENCE.findall(line):
            checked = checked or "*" in found
            if (new := _parsed(number, found, checked=checked)) is None:
                yield Row(number, [])
            elif fix and new.time_of_day == fix.time_of_day and not new.kinds & fix.kinds:
                fix.kinds |= new.kinds
                fix.place = fix.place or new.place
                fix.altitude = fix.altitude or new.altitude
            else:
                if fix:
                    yield _row(fix, days)
                fix = new
                if new.place and new.time_of_day is not None:
                    days += new.time_of_day < latest - _DAY / 2  # midnight has passed
                    latest = new.time_of_day
    if fix:
        yield _row(fix, days)


def table(text: TextIO) -> Table:
    return Table(claims(["time [s]", "latitude", "longitude", "altitude"]), [], _rows(text), kind="NMEA 0183")
