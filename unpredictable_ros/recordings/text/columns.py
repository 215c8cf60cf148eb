"""A column of a table: its heading, its unit and the role that it plays."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

from ..lengths import PER_METRE

CHOOSE = "choose with --columns TIME X Y [ROBOT], by name or number (with --axes 3, TIME X Y Z [ROBOT])"
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600, "days": 1 / 86400}
_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "usec micros microsecond microseconds",
    "ns": "nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
    "min": "minutes",
    "h": "hours",
    "days": "",
    "m": "meter meters metre metres",
    "mm": "millimeter millimeters millimetre millimetres",
    "cm": "centimeter centimeters centimetre centimetres",
    "km": "kilometers kilometres",
    "ft": "feet",
    "in": "inch inches",
    "deg": "degree degrees °",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


class Role(Enum):
    TIME = auto()
    FRAME_NUMBER = auto()
    X = auto()
    Y = auto()
    Z = auto()
    LONGITUDE = auto()
    LATITUDE = auto()
    QX = auto()
    QY = auto()
    QZ = auto()
    QW = auto()
    YAW = auto()
    MATRIX = auto()  # one of a rotation's nine numbers, by rows
    ROBOT = auto()
    VALIDITY = auto()
    Z_VALIDITY = auto()


AXES = {"x": Role.X, "y": Role.Y, "z": Role.Z}
QUATERNION = {"x": Role.QX, "y": Role.QY, "z": Role.QZ, "w": Role.QW}


@dataclass(frozen=True)
class Column:
    """A column, whose heading is `text`. Its `words` are in lower case and without the `unit`.

    Of the columns that claim one `role`, the one of the highest `rank` gets it. Where robots stand side by side,
    `owner` is the robot's name, and a column of rank 0 serves that robot alone. A validity lists its `invalid` values.
    """

    index: int
    text: str = ""
    words: tuple[str, ...] = ()
    unit: str = ""
    role: Role | None = None
    owner: str = ""
    rank: int = 1
    invalid: tuple[int, ...] = ()

    def __str__(self) -> str:
        return repr(self.text[:60]) if self.text else f"column {self.index + 1}"

    @property
    def may_be_length(self) -> bool:
        """Whether it has a unit of length, or none."""
        return not self.unit or self.unit in PER_METRE

    @classmethod
    def headed(cls, index: int, text: str) -> "Column":
        """Split a heading such as "posX [mm]" or "time_in_ms" into words and a unit."""
        plain = re.sub("[\u00b5\u03bc]", "u", text[:200])
        unit = ""
        if bracket := re.search(r"[\[(]\s*(?:in )?([^\[(]*?)\s*[\])]", plain):
            plain = plain.replace(bracket[0], " ")
            unit = bracket[1].lower()
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())
        if not unit and words and words[-1] in UNITS:
            unit = words.pop()
            words = words[:-1] if words[-1:] == ["in"] else words
        return cls(index, text, tuple(words), UNITS.get(unit, unit))

    def playing(self, role: Role | None, *, unit: str = "", owner: str = "", rank: int = 1) -> "Column":
        return replace(self, role=role, unit=unit or self.unit, owner=owner, rank=rank)

    def flagging(self, *invalid: int, role: Role = Role.VALIDITY) -> "Column":
        return replace(self, role=role, invalid=invalid)


def listed(columns: Iterable[Column]) -> str:
    named = [str(column) for column in columns]
    return ", ".join(named[:12]) + (", ..." if len(named) > 12 else "")
