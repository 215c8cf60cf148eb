"""What a command gives back, and how it looks in a terminal."""

import contextlib
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

_PATIENCE = 4


@dataclass(frozen=True)
class Result:
    data: Any
    text: str


def progress(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


@contextlib.contextmanager
def patience(work: str) -> Iterator[None]:
    """Shows that work of unknown length is going on, once it has taken a while."""
    done = threading.Event()

    def count() -> None:
        waited = 0
        while not done.wait(_PATIENCE):
            waited += _PATIENCE
            progress(f"{work} ({waited} s)")

    threading.Thread(target=count, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def printable(text: str) -> str:
    """Names from files must not steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _cell(value: Any) -> str:
    return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else printable(str(value))


def columns(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
