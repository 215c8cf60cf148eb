"""Takes the few numbers we need straight from serialised messages, many times faster than building the messages."""

import struct
from array import array
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from ...core.arrays import ComplexArray, IntArray, RealArray
from .records import Sink
from .storage import Oversized, Topic

MAX_NUMBERS = 300_000_000  # 2.4 GB; a pose or a transform takes 9, and a scenario's odometry 13
TF_KINDS = ("TFMessage", "tfMessage")
# What follows the strings. Skipped fields count too, so that a message that is too short is refused.
POSE = "7d"  # x, y, z, quaternion
ODOMETRY = "7d288x3d16xd"  # x, y, z, quaternion, vx, vy, vz, turn rate
ACCEL = "3d24x"
_HEADS = [struct.Struct(order + "iII") for order in "><"]
_LENGTHS = [struct.Struct(order + "I") for order in "><"]
_TRANSFORMS = [struct.Struct(order + "7d") for order in "><"]


def _head(data: bytes, at: int, ros1: bool, child: bool) -> tuple[float, bytes, bytes, int]:
    """The stamp, frame and child frame of the header at `at`, and where the numbers begin."""
    little = 1 if ros1 else data[1]
    sec, nanosec, length = _HEADS[little].unpack_from(data, at := at + 4 * ros1)  # ROS 1 starts with a sequence number
    at += 12 + length
    frame, name = data[at - length : at], b""
    if child:
        at += 0 if ros1 else -at % 4
        (length,) = _LENGTHS[little].unpack_from(data, at)
        at += 4 + length
        name = data[at - length : at]
    # CDR aligns from the end of its 4-byte preamble.
    return (sec % 2**32 if ros1 else sec) + nanosec * 1e-9, frame, name, at if ros1 else at + (4 - at) % 8


@lru_cache(4096)
def _frame(name: bytes) -> str:
    return name.rstrip(b"\0").decode(errors="replace").lstrip("/")


def text_of(data: bytes) -> str:
    return data[8 : 8 + _LENGTHS[data[1]].unpack_from(data, 4)[0]].rstrip(b"\0").decode(errors="replace")


def number_of(data: bytes) -> float:
    return float(struct.unpack_from("><"[data[1]] + "d", data, 4)[0])


def header_of(data: bytes) -> tuple[float, str]:
    """The stamp and the frame of a ROS 2 Header."""
    stamp, frame, _, _ = _head(data, 4, False, False)
    return stamp, _frame(frame)


def cells_of(data: bytes, ros1: bool) -> tuple[str, ComplexArray]:
    """The frame and the centres of a GridCells."""
    little, header = (1, 0) if ros1 else (data[1], 4)
    _, frame, _, _ = _head(data, header, ros1, False)
    at = 16 + len(frame)
    at += 8 if ros1 else 8 + -at % 4  # past the cells' width and height
    (count,) = _LENGTHS[little].unpack_from(data, at)
    at += 4 if ros1 or not count else 4 + -at % 8
    x, y, _ = np.frombuffer(data, "><"[little] + "f8", 3 * count, at).reshape(-1, 3).T
    return _frame(frame), planar(x, y)


class PathMessage:
    """A Path, whose poses are decoded only when they are asked for."""

    def __init__(self, data: bytes, ros1: bool) -> None:
        self._data = data
        self._ros1 = ros1
        self._little = ros1 or data[1]
        self.stamp, frame, _, _ = _head(data, 0 if ros1 else 4, ros1, False)
        self.frame = _frame(frame)
        at = 16 + len(frame)
        at += 0 if ros1 else -at % 4
        (self.count,) = _LENGTHS[self._little].unpack_from(data, at)
        self._start = at + 4
        if self._start + 68 * self.count > len(data):
            raise EOFError
        # Whether the first poses have stamps of their own, further apart than those set in one loop of a planner.
        stamps = [pose[0] for pose in islice(self.poses(), 10)]
        self.is_timed = self.count <= 1 or stamps[-1] - stamps[0] > 5e-4 * (len(stamps) - 1)

    def poses(self) -> Iterator[tuple[float, ...]]:
        """Each is the stamp, x, y, z and the quaternion."""
        at = self._start
        for _ in range(self.count):
            stamp, _, _, at = _head(self._data, at, self._ros1, False)
            yield stamp, *_TRANSFORMS[self._little].unpack_from(self._data, at)
            at += 56

    def last_pose(self) -> tuple[float, ...]:
        """Without its stamp."""
        return _TRANSFORMS[self._little].unpack_from(self._data, len(self._data) - 56)


class Budget:
    """Counts the numbers that one pass over a bag keeps."""

    def __init__(self) -> None:
        self._left = MAX_NUMBERS

    def spend(self, numbers: int) -> None:
        self._left -= numbers
        if self._left < 0:
            raise Oversized(f"more poses than fit in {MAX_NUMBERS * 8e-9:g} GB")


class Rows:
    """A growing table, each row a stamp, a receive time and the numbers of `layout`, in a pair of frames."""

    def __init__(self, budget: Budget, layout: str = POSE) -> None:
        self._budget = budget
        self._layouts = [struct.Struct(order + layout) for order in "><"]
        self._width = 2 + len(self._layouts[0].unpack(bytes(self._layouts[0].size)))
        self._numbers = array("d")
        self._indices = array("i")
        self._frames: dict[tuple[str, str], int] = {}

    def __len__(self) -> int:
        return len(self._indices)

    def append(self, row: list[float], frame: str = "", child: str = "") -> None:
        self._numbers.fromlist(row)
        self._indices.append(self._frames.setdefault((frame, child), len(self._frames)))
        self._budget.spend(self._width)

    def sink(self, topic: Topic) -> Sink:
        """Give what adds the messages of `topic`. Each is a header and the numbers, or in tf a list of those."""
        ros1 = topic.ros1
        is_list = topic.kind in TF_KINDS
        has_child = is_list or topic.kind in ("Odometry", "TransformStamped")
        start = 0 if ros1 else 4

        def add(received: int, data: bytes) -> None:
            little = ros1 or data[1]
            layout = self._layouts[little]
            count = _LENGTHS[little].unpack_from(data, start)[0] if is_list else 1
            at = start + 4 * is_list
            for _ in range(count):
                stamp, frame, child, at = _head(data, at, ros1, has_child)
                self.append([stamp, received * 1e-9, *layout.unpack_from(data, at)], _frame(frame), _frame(child))
                at += layout.size

        return add

    @property
    def table(self) -> RealArray:
        return np.frombuffer(self._numbers).reshape(-1, self._width)

    def by_frames(self) -> dict[tuple[str, str], IntArray]:
        """For each frame and child frame, the indices of their rows."""
        indices = np.array(self._indices, dtype=int)
        groups = np.split(np.argsort(indices, kind="stable"), np.cumsum(np.bincount(indices)))
        return dict(zip(self._frames, groups, strict=False))


def planar(x: RealArray, y: RealArray) -> ComplexArray:
    """Unlike x + 1j * y, silent about infinities."""
    points = x.astype(complex)
    points.imag = y
    return points
