"""Reads any recording, by what the file is and not by what it is called."""

from collections.abc import Callable
from pathlib import Path

from ..core.errors import UnpredictableError
from ..scenario.scenario import Scenario
from .bag.reader import is_bag, read_bag
from .evidence import Flags
from .recording import Recording
from .text.reader import read_text_tracks


def read_recording(
    path: Path,
    flags: Flags = Flags(),
    scenario: Scenario | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Recording:
    """Read a bag, a table or a log. `scenario` is the one that a bag shows."""
    if is_bag(path):
        return read_bag(path, flags.topics, scenario, progress, up=flags.up, length_unit=flags.length_unit)
    if scenario:
        raise UnpredictableError(f"{path} is not a bag, so --scenario does not apply; see --route")
    return read_text_tracks(path, flags)
