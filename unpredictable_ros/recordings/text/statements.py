"""The lines above a table that do nothing but state its units, its frame rate or its frame. They count as headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..lengths import PER_METRE
from .columns import PER_SECOND, UNITS

_GRAMMAR = "all are is in the of and given expressed measured unit units column columns data value values"
_TRACK = "position positions pos coordinate coordinates length lengths distance distances translation x y xy xyz"
_CLOCK = "t time times timestamp timestamps stamp stamps"
_OTHERS = "z height yaw heading theta angle angles orientation rotation speed velocity velocities"
_SUBJECTS = {*_TRACK.split(), *_CLOCK.split()}
_VOCABULARY = {*_GRAMMAR.split(), *_SUBJECTS, *_OTHERS.split()}
_ANY_UNIT = re.compile(rf"{'|'.join(UNITS)}|rad|radians|\w+/[sh]")
_VALUES = re.compile(r'[\s#%"]*[-+.]?\d[-+\d.,;|"\s]*')
_RATE = re.compile(r"\W*(?:(?:fps|frame[ _-]?rate)\W+(\d+(?:\.\d+)?)(?: ?hz| ?fps)?|(\d+(?:\.\d+)?) ?fps)\W*", re.I)
_FRAME = re.compile(r"\W*(?:coordinate |reference )?frame(?:[ _]id)?\W+([\w/]+)\W*", re.I)


@dataclass(frozen=True)
class Stated:
    """What a file says of all its rows. An empty value says nothing."""

    length_unit: str = ""
    time_unit: str = ""
    frame_rate: float = 0.0
    frame: str = ""


def _units_stated(line: str) -> list[str]:
    """The track's units in a line such as "# positions in mm, time in s". A line with any other word states none."""
    words = re.findall(r"[^\W_]+(?:/[sh])?", re.sub("[\u00b5\u03bc]", "u", line[:500]).lower())
    if not all(word in _VOCABULARY or _ANY_UNIT.fullmatch(word) for word in words):
        return []
    units = []
    subject: set[str] = set()
    for word in words:
        if word in _VOCABULARY:
            subject.add(word)
            continue
        if subject & _SUBJECTS or not subject.intersection(_OTHERS.split()):
            units.append(UNITS.get(word, word))
        subject = set()
    return units


def stated_in(lines: Sequence[str]) -> Stated:
    """Gather what the lines state. Units that contradict each other count as none."""
    # Above a row of values, units head a little table of their own, such as the robot's size.
    headless = (line for line, below in pairwise([*lines, ""]) if not _VALUES.fullmatch(below[:500]))
    units = {unit for line in headless for unit in _units_stated(line)}
    lengths = units.intersection(PER_METRE)
    times = units.intersection(PER_SECOND)
    rates = (float(match[1] or match[2]) for line in lines if (match := _RATE.fullmatch(line[:200])))
    frames = (match[1] for line in lines if (match := _FRAME.fullmatch(line[:200])))
    return Stated(
        length_unit=lengths.pop() if len(lengths) == 1 else "",
        time_unit=times.pop() if len(times) == 1 else "",
        frame_rate=next(rates, 0.0),
        frame=next(frames, ""),
    )
