"""Keeps the tables that are designed at a start, so that the next start finds them ready."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Protocol, TypeVar

from ..core.errors import UnpredictableError


class _Savable(Protocol):
    def save(self, path: Path) -> None: ...


_Table = TypeVar("_Table", bound=_Savable)


def cache_file(kind: str, request: Mapping[str, object]) -> Path:
    """Where the table of this `kind` that answers this `request` is kept."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    digest = hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()
    return folder / "unpredictable_ros" / f"{kind}-{digest[:16]}.json"


def cached(file: Path, load: Callable[[Path], _Table], design: Callable[[], _Table]) -> _Table:
    """The table in `file`. One that is missing or damaged is designed, and kept there if the disk allows it."""
    with contextlib.suppress(UnpredictableError):
        return load(file)
    table = design()
    with contextlib.suppress(UnpredictableError):
        table.save(file)
    return table
