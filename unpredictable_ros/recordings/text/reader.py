"""Reads a table or a log: finds its format, chooses its columns, reads its rows and makes the tracks."""

import io
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import UnpredictableError
from ...core.settings import real
from ..evidence import Flags
from ..recording import Recording
from .bodies import choose
from .delimited import Head
from .formats import gpx, nmea, ros_echo, table_in, ulog
from .lines import decoded, refuse_binary, text_lines
from .rows import read_rows
from .table import Table
from .tracks import to_recording

MAX_TEXT_BYTES = 1_000_000_000
MAX_ROWS = 10_000_000
_ALIKE = bytes.maketrans(b"123456789\r", b"000000000\n")
_IRRELEVANT = bytes(set(range(256)) - set(b"0123456789\r\n#"))


def _count_rows(chunks: Iterable[bytes]) -> int:
    """Count the lines that have a digit before any #, in any encoding, without parsing, and no further than needed."""
    count = 0
    marks = b"\n"
    for chunk in chunks:
        marks = marks[-1:] + chunk.translate(_ALIKE, _IRRELEVANT)
        count += marks.count(b"\n0")
        if count > 2 * MAX_ROWS:
            break
    return count


def _check_length(path: Path, head: Head, table: Table) -> None:
    if path.stat().st_size < 4 * MAX_ROWS:  # no row is shorter than that
        return
    titles = _count_rows(line.encode(errors="replace") for line in head.lines) - len(table.sample)
    with path.open("rb") as file:
        if _count_rows(iter(partial(file.read, 1 << 20), b"")) - titles > MAX_ROWS:
            raise UnpredictableError(f"there are more rows than the limit of {MAX_ROWS:,}; split the file")


def _table_of_text(path: Path, text: io.TextIOWrapper, start: bytes, flags: Flags) -> Table:
    opening = text.read(1 << 16)
    text.seek(0)
    for log in (gpx, nmea, ros_echo):
        if log.recognises(opening):
            return log.table(text)
    refuse_binary(start, opening)
    head = Head(text_lines(text))
    if not "".join(head.lines).strip():
        raise UnpredictableError("the file is empty; give a CSV or TUM trajectory")
    table = table_in(head, flags)
    _check_length(path, head, table)
    return table


def _read(path: Path, flags: Flags) -> Recording:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise UnpredictableError(f"the file is larger than the limit of {MAX_TEXT_BYTES // 10**6} MB; split it")
    with path.open("rb") as file:
        start = file.read(1 << 20)
        file.seek(0)
        text = decoded(file, start)
        if start.startswith(ulog.MAGIC):
            table = ulog.table(file, flags)
        elif flags.topics:
            raise UnpredictableError("this is neither a bag nor a PX4 log, so --topic does not apply; see --columns")
        else:
            table = _table_of_text(path, text, start, flags)
        choice = choose(table, flags)
        recording = to_recording(path.stem, choice, read_rows(choice, flags), flags)
    names = [track.name for track in recording.tracks if track.name != path.stem]
    if text.encoding == "cp1252" and not "".join(names).isascii():
        recording.notes.append("robot names were read as Windows-1252; if they look wrong, save the file as UTF-8")
    return recording


def read_text_tracks(path: Path, flags: Flags = Flags()) -> Recording:
    """Read the robots' tracks from any file that is not a bag."""
    if flags.frame_rate is not None:
        real(flags.frame_rate, "--frame-rate", 1e-3, 1e6)
    try:
        with np.errstate(all="ignore"):  # values that are not finite are counted, here or in cleaning
            return _read(path, flags)
    except OSError as error:
        raise UnpredictableError(f"cannot read {path}: {error.strerror or error}; check the path") from error
    except UnpredictableError as error:
        raise UnpredictableError(f"{path}: {error}") from None
