"""The order of evidence by which every reader decides what a recording means.

1. The user's flags.
2. A known format's signature, or a message's type and frames.
3. The columns' own headings.
4. What the numbers allow physically.

The first that speaks decides. Free text, such as a comment or a topic's name, changes no value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

_Value = TypeVar("_Value")
AS_ASKED = "as asked"
AS_STATED = "as the file has it"


@dataclass(frozen=True)
class Flags:
    """What the user settled. `columns` are TIME X Y [ROBOT], with three `axes` TIME X Y Z [ROBOT]."""

    topics: Sequence[str] = ()
    columns: Sequence[str] = ()
    axes: int = 2
    time_unit: str | None = None
    length_unit: str | None = None
    frame_rate: float | None = None
    up: str | None = None
    decimal: str | None = None
    # With several recordings a flag cannot say which it means, so a table's own unit of length or frame rate holds.
    comparing: bool = False


@dataclass(frozen=True)
class Finding(Generic[_Value]):
    """A decision and its `reason`. A `doubt` tells the user of another reading, and names the flag for it."""

    value: _Value
    reason: str
    doubt: str = ""

    def __str__(self) -> str:
        return f"{self.value} ({self.reason})"


def asked_or_stated(asked: _Value | None, stated: _Value | None, flag: str, flags: Flags) -> Finding[_Value] | None:
    """Decide between what the user `asked` for with a `flag` and what the file `stated`, and say if they differ."""
    if not (asked and stated) or asked == stated:
        value = asked or stated
        return Finding(value, AS_ASKED if asked else AS_STATED) if value else None
    if flags.comparing:
        return Finding(stated, AS_STATED, f"{flag} was set aside, since this file states {stated}")
    return Finding(asked, AS_ASKED, f"{flag} was followed, though the file states {stated}")
