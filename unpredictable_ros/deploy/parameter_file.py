"""A user's ROS parameter file, written again so that ROS's own parser reads what was meant."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from ..core.documents import dump_document, read_document
from ..core.errors import UnpredictableError
from ..core.files import write_atomically
from ..core.settings import as_list, real

_MARK = "ros__parameters"


def _plain(value: object, name: str) -> object:
    """ROS refuses lists that are empty or nested, or that mix whole and real numbers."""
    if isinstance(value, dict):
        return {key: _plain(part, key) for key, part in value.items() if part not in ([], None)}
    if not isinstance(value, list):
        return value
    flat = [item for row in value for item in as_list(row)]
    return flat if len(set(map(type, flat))) == 1 else [real(item, f"each value of {name}") for item in flat]


def _node_section(section: object, overridden: Collection[str], path: Path) -> dict[str, object]:
    if not isinstance(section, dict) or not isinstance(section.get(_MARK, {}), dict):
        raise UnpredictableError(f"{path} is not a parameter file; put its values under '/**:' and '{_MARK}:'")
    return {
        key: _plain({name: value for name, value in part.items() if name not in overridden}, key)
        if key == _MARK
        else _node_section(part, overridden, path)
        for key, part in section.items()
    }


def copy_parameters(source: Path, target: Path, overridden: Collection[str]) -> None:
    """Leaves out what is `overridden`: ROS would keep the file's value if the new one has another type."""
    write_atomically(target, dump_document(_node_section(read_document(source), overridden, source)))


def section_matches(section: str, nodes: Collection[str]) -> bool:
    """As rclpy does it: `/*` is one part of a name, and `/**` any number of parts."""
    parts = ("/" + section.removeprefix("/")).split("/*")
    pattern = r"(/\w+)".join(parts)
    return any(re.fullmatch(pattern, node) for node in nodes)


def sections_for(
    tree: Mapping[str, object], nodes: Collection[str], but_not: Collection[str] = (), section: str = ""
) -> Iterator[dict[str, object]]:
    """The parameters of each section that reaches one of the fully named `nodes`. Nested keys join into one name."""
    for key, branch in tree.items():
        if not isinstance(branch, dict):
            continue
        if key != _MARK:
            yield from sections_for(branch, nodes, but_not, f"{section.rstrip('/')}/{key}" if section else str(key))
        elif section_matches(section, nodes) and not section_matches(section, but_not):
            yield branch


def values_for(path: Path, node: str, but_not: Collection[str] = ()) -> dict[str, object]:
    """What the file gives the fully named `node`, leaving out sections that also reach a node in `but_not`.

    A later section overrides an earlier one.
    """
    sections = sections_for(_node_section(read_document(path), (), path), [node], but_not)
    return {name: value for section in sections for name, value in section.items()}
