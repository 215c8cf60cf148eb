"""The layouts of message types, from the definitions that a bag carries or else from those of ROS itself."""

import re
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from rosbags.interfaces import Nodetype
from rosbags.interfaces.typing import Typesdict
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore

MAX_DEFINITION = 200_000  # characters
_MOST_FIELDS = 2000
_DEEPEST = 12


class Definition(NamedTuple):
    """`types` holds the type `kind`, and all types within it."""

    kind: str
    types: Typesdict
    ros1: bool

    def fields(self, kind: str) -> dict[str, str]:
        """The type of each field by its dotted path, outermost first. An array's is as `float32[3]` or `string[]`."""
        fields: dict[str, str] = {}
        waiting = deque([("", kind)])
        while waiting and len(fields) < _MOST_FIELDS:
            prefix, kind = waiting.popleft()
            for name, inner in _members(self.types, kind).items():
                fields[prefix + name] = inner
                if inner in self.types:
                    waiting.append((f"{prefix}{name}.", inner))
        return fields

    def decoder(self) -> Callable[[bytes], object]:
        """Give what decodes a message. It raises ValueError for one that does not fit."""
        store = get_typestore(Stores.EMPTY)
        deserialise = store.deserialize_ros1 if self.ros1 else store.deserialize_cdr

        def decode(data: bytes) -> object:
            try:
                if self.kind not in store.types:
                    store.register({name: ([], fields) for name, (_, fields) in self.types.items()})
                return deserialise(data, self.kind)
            except (SerdeError, TypesysError, AssertionError, SyntaxError, TypeError, MemoryError) as error:
                raise ValueError(error) from error

        return decode


@cache
def _standard(ros1: bool) -> Typesdict:
    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE).fielddefs


def _parse(kind: str, text: str) -> Typesdict:
    if not text.strip():
        return {}
    if not re.search(r"(?m)^\s*module \w+\s*\{", text):
        return get_types_from_msg(text, kind)
    parts = re.split(r"(?m)^=+\nIDL: .*\n", re.sub(r"(?m)^#include .*", "", text))
    return {name: fields for part in parts if part.strip() for name, fields in get_types_from_idl(part).items()}


def _members(types: Typesdict, kind: str) -> dict[str, str]:
    members = {}
    for name, description in types[kind][1]:
        brackets = ""
        if description[0] == Nodetype.ARRAY or description[0] == Nodetype.SEQUENCE:
            brackets = f"[{description[1][1]}]" if description[0] == Nodetype.ARRAY else "[]"
            description = description[1][0]
        members[name] = (description[1] if description[0] == Nodetype.NAME else description[1][0]) + brackets
    return members


def definition_of(kind: str, text: str, ros1: bool) -> Definition | None:
    """Parse a type's definition. None if the type is unknown, or its `text` is unreadable."""
    kind = f"{kind.partition('/')[0]}/msg/{kind.rpartition('/')[2]}"
    if len(text) > MAX_DEFINITION:
        return None
    try:
        known = _standard(ros1) | _parse(kind, text)
        types: Typesdict = {}
        level = {kind}
        for _ in range(_DEEPEST):
            types |= {name: known[name] for name in level}
            level = {each.partition("[")[0] for name in level for each in _members(known, name).values() if "/" in each}
    except (TypesysError, KeyError, ValueError, AssertionError, RecursionError):
        return None
    return None if level else Definition(kind, types, ros1)
