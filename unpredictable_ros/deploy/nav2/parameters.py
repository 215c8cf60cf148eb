"""Nav2's parameter file, read as Nav2's own launch files read it."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import yaml

from ...core.errors import UnpredictableError
from ...core.files import read_text, write_atomically
from ...core.settings import as_list, real
from ..parameter_file import sections_for


def _flattened(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """ROS joins nested keys with dots."""
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


class NodeParameters:
    """What the file gives one of Nav2's nodes. `substitute` resolves launch's `$(…)` in a text."""

    def __init__(self, node: str, values: Mapping[str, object], substitute: Callable[[str], str]) -> None:
        self._node, self._values, self._substitute = node, values, substitute

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def text(self, name: str, default: str = "") -> str:
        return self._substitute(str(self._values.get(name, default)))

    def texts(self, name: str, default: list[str]) -> list[str]:
        value = self._values.get(name, default)
        if isinstance(value, str):  # a substitution may stand for a whole list
            value = [item.strip(" '\"") for item in self._substitute(value).strip("[] ").split(",")]
        return [self._substitute(str(item)) for item in as_list(value)]

    def number(self, name: str, default: float = 0.0) -> float:
        return real(self.text(name, str(default)), f"{name} of Nav2's {self._node}")

    def numbers(self, name: str, default: list[float]) -> list[float]:
        texts = self.texts(name, [str(number) for number in default])
        if len(texts) < len(default):
            raise UnpredictableError(f"{name} of Nav2's {self._node} must have {len(default)} numbers")
        return [real(text, f"each value of {name} of Nav2's {self._node}") for text in texts]


class ParameterFile:
    """The file at `path`, for nodes in `namespace`. Its sections may name that namespace or leave it out."""

    def __init__(self, path: Path, namespace: str, substitute: Callable[[str], str] = str) -> None:
        try:
            # Not `read_document`: Nav2 takes a key that is given twice, and makers' files have such keys.
            document = yaml.safe_load(read_text(path))
        except (yaml.YAMLError, RecursionError) as error:
            cause = " ".join(str(error).split())
            raise UnpredictableError(f"Nav2's parameter file {path} is not YAML: {cause:.200}") from error
        self._document: dict[str, object] = document if isinstance(document, dict) else {}
        self._namespace, self._substitute = namespace.strip("/"), substitute

    def _names(self, node: str) -> list[str]:
        return [f"/{node}", f"/{self._namespace}/{node}".replace("//", "/")]

    def of(self, node: str) -> NodeParameters:
        """A later section overrides an earlier one."""
        sections = sections_for(self._document, self._names(node))
        values = {name: value for section in sections for name, value in _flattened(section)}
        return NodeParameters(node, values, self._substitute)

    @property
    def is_for_navigation(self) -> bool:
        """Whether it has a section for the controller. Localisation and mapping often have files of their own."""
        return any(sections_for(self._document, self._names("controller_server"), but_not=self._names("another")))

    def set(self, node: str, name: str, value: object) -> None:
        """Sets a parameter in every section that reaches `node`, so that none overrides it."""
        sections = list(sections_for(self._document, self._names(node)))
        for section in sections:
            section[name] = value
        if not sections:
            self._document[node] = {"ros__parameters": {name: value}}

    def save(self, path: Path) -> None:
        write_atomically(path, yaml.safe_dump(self._document, sort_keys=False))
