"""Lines of text out of a file, however it was saved."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO, TextIO

from ...core.errors import UnpredictableError
from ...core.files import detect_encoding

_MAX_LINE = 100_000
_BINARIES = {
    (b"PK\3\4",): "a ZIP archive or a spreadsheet; unpack it, or save it as CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf"): "a compressed file; unpack it",
    (b"\xa3\x95",): "an ArduPilot log; export it with 'mavlogdump.py --format csv --types GPS'",
}
_UNKNOWN_BINARY = "a binary file of an unknown kind; give a bag, a PX4 log, GPX, NMEA, or a table saved as CSV"


def _stray_bytes(error: UnicodeError) -> tuple[str, int]:
    """A row pasted from a legacy file into UTF-8 still names the same robot."""
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end].decode("cp1252", errors="replace")
    return stray if error.encoding == "utf-8" else "\ufffd", error.end


codecs.register_error(__name__, _stray_bytes)


def decoded(file: BinaryIO, start: bytes) -> io.TextIOWrapper:
    """Open the file as text, in the encoding that its `start` shows."""
    encoding = detect_encoding(start)
    as_utf8 = start.decode(errors="ignore")
    stray_bytes = len(start) - len(as_utf8.encode())
    # One stray byte does not turn UTF-8 into a code page.
    if encoding == "cp1252" and len(re.findall(r"[^\0-\x7f]", as_utf8)) >= 2 * stray_bytes:
        encoding = "utf-8"
    return io.TextIOWrapper(file, encoding, errors=__name__)


def refuse_binary(start: bytes, opening: str) -> None:
    """Name a file that is not text. `opening` is its `start`, decoded."""
    known = next((kind for marks, kind in _BINARIES.items() if start.startswith(marks)), None)
    opening = opening.rstrip("\0")
    controls = len(re.findall(r"[\0-\x08\x0e-\x19]", opening[:4096]))
    plain = len(re.findall(r"[ -~\s]", opening))
    if known or controls > max(1, len(opening[:4096]) / 50) or plain < len(opening) / 5:
        raise UnpredictableError(f"the file is not text, but {known or _UNKNOWN_BINARY}")


def text_lines(file: TextIO) -> Iterator[str]:
    """Give the lines without a terminal's colours."""
    for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE), ""), 1):
        if len(line) == _MAX_LINE and line.strip("\0") == line:
            raise UnpredictableError(f"line {number} is over {_MAX_LINE:,} characters long; put one pose on each line")
        # A power loss can leave zeros at the end, and DOS an end-of-file mark.
        if line := line.rstrip("\0\x1a"):
            yield re.sub(r"\x1b\[[\d;]*m", "", line) if "\x1b" in line else line
