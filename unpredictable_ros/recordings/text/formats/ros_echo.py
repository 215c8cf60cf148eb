"""Plain `ros2 topic echo` or `rostopic echo`: one YAML document a message, read as a row of its fields.

A YAML library would take minutes for an hour of odometry, and refuse the warnings among the messages.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TextIO

from ....core.errors import UnpredictableError
from ..headings import claims
from ..table import SAMPLE_ROWS, Row, Table
from .autopilots import px4

_LINE = re.compile(r" *(?:[a-z_]\w*:(?: .*)?|- .*)|.*---")
_FIELD = re.compile(r"^( *)(?:([a-z_]\w*):|-)(?: +(\S.*))? *$", re.M)
_VALUE = re.compile(r"^ *(?:[a-z_]\w*:|-) +(?=\S)['\"]?([^'\"\n]*)", re.M)
_END = re.compile(r"--- *\n")
_MAX_MESSAGE = 1_000_000  # characters


class _Message(NamedTuple):
    line: int
    text: str


def recognises(opening: str) -> bool:
    lines = [line for line in opening.splitlines() if line.strip()]
    return "---" in opening and sum(bool(_LINE.fullmatch(line)) for line in lines) > 0.8 * len(lines)


def _messages(text: TextIO) -> Iterator[_Message]:
    """The last is empty, unless the file was cut."""
    line = 1
    rest = ""
    for block in iter(partial(text.read, 1 << 20), ""):
        *whole, rest = _END.split(rest + block)
        for message in whole:
            yield _Message(line, message)
            line += message.count("\n") + 1
        if len(rest) > _MAX_MESSAGE:
            raise UnpredictableError(f"line {line} starts a message of over {_MAX_MESSAGE:,} characters; echo a pose")
    yield _Message(line, rest.rpartition("\n")[0])


def _field_names(message: str) -> tuple[str, ...]:
    """The dotted name of each value, such as pose.position.x or q[0]."""
    names = []
    path: dict[int, str] = {}  # by indent
    items = 0
    for indent, key, value in _FIELD.findall(message):
        if key:
            path = {depth: name for depth, name in path.items() if depth < len(indent)} | {len(indent): key}
            items = 0
        elif re.match(r"\w+:", value):
            raise UnpredictableError("each message is a list of poses; record a bag of this topic, or echo one pose")
        if value:
            names.append(".".join(path.values()) + ("" if key else f"[{items}]"))
            items += not key
    return tuple(names)


def _rows(messages: Iterator[_Message], width: int) -> Iterator[Row]:
    for message in messages:
        if values := _VALUE.findall(message.text):
            yield Row(message.line, values if len(values) == width else [])


def table(text: TextIO) -> Table:
    messages = _messages(text)
    opening = list(islice(messages, SAMPLE_ROWS))
    shapes = Counter(filter(None, (_field_names(message.text) for message in opening)))
    if not shapes:
        raise UnpredictableError("no message has a value; echo a pose")
    names = max(shapes, key=lambda shape: (shapes[shape], len(shape)))
    sample = [row.cells for row in _rows(iter(opening), len(names)) if row.cells]
    echoed = Table(claims(names), sample, _rows(chain(opening, messages), len(names)))
    return px4(echoed) or echoed
