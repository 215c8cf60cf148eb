"""Finds a bag's files, and streams the messages of chosen topics out of them."""

import contextlib
import re
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...core.errors import UnpredictableError
from .records import DAMAGE, MCAP, ROS1, Sink, expand, scan_mcap, scan_ros1, zstd
from .sqlite import SQLITE, scan_sqlite

ZSTD = b"\x28\xb5\x2f\xfd"
MAGIC = (MCAP, SQLITE, b"#ROSBAG", ZSTD)
MAX_FILES = MAX_TOPICS = 100_000
_SPARE_DISK = 2**28
_PART = r"\.(?:mcap|db3|bag)(?:\.zstd|\.active)?"


class Topic(NamedTuple):
    """A topic of a bag. `definition` is that of its type, if the bag has one. `ros1` tells how it is serialised."""

    name: str
    full_kind: str
    definition: str
    ros1: bool

    @property
    def package(self) -> str:
        return self.full_kind.partition("/")[0]

    @property
    def kind(self) -> str:
        """Its type. Only a standard one loses its package, so that a maker's own Odometry is not taken for it."""
        standard = self.package in ("nav_msgs", "geometry_msgs", "std_msgs", "tf2_msgs", "tf")
        return self.full_kind.rpartition("/")[2] if standard else "/" + self.full_kind


# Gives what takes the messages of a topic, or None if they are not wanted.
Choose = Callable[[Topic], Sink | None]


def first_bytes(path: Path) -> bytes:
    """Nothing for a pipe or a device, which looking would block on or use up."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(16)


def _parts(folder: Path) -> list[Path]:
    names = {entry.name for entry in folder.iterdir() if re.search(_PART + "$", entry.name)}
    # A file beside its compressed twin was being compressed when the recorder ended.
    names -= {name + ".zstd" for name in names}
    if len(names) > MAX_FILES:
        raise UnpredictableError(f"{folder} has over {MAX_FILES:,} bag files; name one of them")
    return [folder / name for name in sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))]


class Bag:
    """`metadata.yaml` is not relied on: the files say all that is needed, and it is the first thing to be lost."""

    def __init__(self, path: Path, scratch: Callable[[], Path], progress: Callable[[str], None]) -> None:
        self.path, self._scratch, self._progress = path, scratch, progress
        self.topics: dict[str, Topic] = {}
        self.notes: list[str] = []
        self._copies: dict[Path, Path] = {}
        path.stat()
        if path.name == "metadata.yaml":
            path = path.parent
        if not path.is_dir():
            self._files, self.name = [path], re.sub(_PART + "$", "", path.name)
            return
        self._files, self.name = _parts(path), path.resolve().name
        if not self._files and (path / "bag").is_dir():
            self._files = _parts(path := path / "bag")
        if not self._files:
            raise UnpredictableError(f"{self.path} holds no .mcap, .db3 or .bag file; name a bag's folder or file")
        if len({re.sub(rf"[\d_-]*{_PART}$", "", file.name) for file in self._files}) > 1:
            self.note(
                f"{len(self._files)} files with unlike names were read as one recording; name one to read it alone"
            )
        if (metadata := path / "metadata.yaml").is_file():
            with contextlib.suppress(OSError), metadata.open(errors="replace") as text:
                listed = set(re.findall(rf"(?m)^ *- (?:\S*/)?([^\s/]+{_PART})$", text.read(2**24)))
                if lost := sorted(name for name in listed if not (path / name).exists()):
                    self.note(f"{len(lost)} file(s) that metadata.yaml lists are missing, such as {lost[0]}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _note_damage(self, file: Path) -> None:
        self.note(f"{file.name} is cut short or damaged; all that is readable was used")

    def _plain(self, file: Path) -> Path:
        """The file itself, or a temporary copy if it is compressed or has a journal to apply."""
        if file in self._copies:
            return self._copies[file]
        journals = [Path(f"{file}{end}") for end in ("-wal", "-journal") if first_bytes(Path(f"{file}{end}"))]
        packed = first_bytes(file).startswith(ZSTD)
        if not (packed or journals):
            return file
        copy = self._copies[file] = self._scratch() / str(len(self._copies))
        for journal in journals:
            shutil.copyfile(journal, f"{copy}-{journal.name.rpartition('-')[2]}")
        room = shutil.disk_usage(copy.parent).free - _SPARE_DISK
        with zstd.open(file) if packed else file.open("rb") as source, copy.open("wb") as target:
            try:
                while block := source.read1(2**17):
                    if (room := room - target.write(block)) < 0:
                        raise UnpredictableError(f"no room to unpack {file}; set TMPDIR to a folder on a larger disk")
            except (EOFError, zstd.ZstdError):
                self._note_damage(file)
        return copy

    def _subscribe(self, choose: Choose, ros1: bool, name: str, kind: str, definition: str) -> Sink | None:
        topic = Topic("/" + name.lstrip("/"), kind, definition, ros1)
        if topic.kind != self.topics.setdefault(topic.name, topic).kind:
            return None
        if len(self.topics) > MAX_TOPICS:
            raise Oversized(f"over {MAX_TOPICS:,} topics")
        if (sink := choose(topic)) is None:
            return None

        def deliver(received: int, data: bytes) -> None:
            try:
                sink(received, expand(data, "zstd") if not ros1 and data.startswith(ZSTD) else data)
            except DAMAGE:
                self.note(f"some messages on {topic.name} could not be decoded and were left out")

        return deliver

    def scan(self, choose: Choose) -> None:
        """One pass over all files, in recorded order."""
        for file in self._files:
            self._progress(f"reading {file.name}")
            start = first_bytes(plain := self._plain(file))
            subscribe = partial(self._subscribe, choose, start.startswith(ROS1))
            if start.startswith(SQLITE):
                whole = scan_sqlite(plain, subscribe, private=plain != file)
            elif start.startswith((MCAP, ROS1)):
                with plain.open("rb") as stream:
                    whole = (scan_mcap if start.startswith(MCAP) else scan_ros1)(stream, subscribe)
            elif len(self._files) > 1:
                whole = False
            else:
                raise UnpredictableError(f"{file} is not MCAP, sqlite3 or a ROS 1 bag of format 2.0; check the file")
            if not whole:
                self._note_damage(file)


class Oversized(Exception):
    """Not a ValueError, which the readers take for damage and read past."""
