"""What every reader of a message type gives: the poses of the bodies on a topic, before any is taken for a robot."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import BoolArray, IntArray, RealArray


@dataclass(frozen=True, eq=False)
class Body:
    """`points` are (n, 3), and `quaternions` (n, 4) as x, y, z, w. Both are in `frame`, whichever way is up in it."""

    topic: str
    kind: str
    fields: str
    times: RealArray
    received: RealArray  # NaN for the poses of a path, which come many at once
    points: RealArray
    quaternions: RealArray | None = None
    frame: str = ""
    child_frame: str = ""
    # Its name among the bodies of its topic.
    label: str = ""
    in_array: bool = False
    clock: str = "header stamps"
    # What the type itself settles: the unit of length, and the plane of points that already have z up.
    unit: str | None = None
    plane: str | None = None
    # Whether it is a satellite fix. Its reader gives latitude, longitude and altitude.
    geodetic: bool = False
    # Why it is no robot. It is then read only if the user names it.
    doubt: str = ""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, topic: str, kind: str, fields: str, table: RealArray, frame: str = "") -> "Body":
        """Make one from rows of a stamp, a receive time, a point and perhaps a quaternion."""
        quaternions = table[:, 5:] if table.shape[1] > 5 else None
        return cls(topic, kind, fields, table[:, 0], table[:, 1], table[:, 2:5], quaternions, frame)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def address(self) -> str:
        """What `--topic` takes."""
        return f"{self.topic}:{self.label}" if self.label else self.topic

    @property
    def source(self) -> str:
        return f"{self.address} ({self.kind})"

    @property
    def is_full_pose(self) -> bool:
        """A fix or a bare point has no heading, and a path may be anyone's."""
        return self.quaternions is not None and self.kind != "Path"

    @cached_property
    def moments(self) -> RealArray:
        """The stamps, or the receive times if the stamps do not advance."""
        return self.times if len(self) and np.ptp(self.times) else self.received

    @cached_property
    def interval(self) -> float:
        """The usual time from one pose to the next."""
        steps = np.diff(self.moments)
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf

    @cached_property
    def noise(self) -> float:
        """The scatter of its points, from their third differences, in which smooth motion hardly shows."""
        jerks = np.diff(self.finite.points[:, : 2 if self.geodetic else 3], 3, axis=0)
        return float(np.median(np.linalg.norm(jerks, axis=1))) / 20**0.5 if len(jerks) else 0.0

    @cached_property
    def finite(self) -> "Body":
        usable = (np.abs(self.points) < 1e100).all(axis=1) & np.isfinite(self.times)
        return self if usable.all() else self.only(usable)

    def only(self, rows: BoolArray | IntArray) -> "Body":
        turns = None if self.quaternions is None else self.quaternions[rows]
        points = self.points[rows]
        return replace(self, times=self.times[rows], received=self.received[rows], points=points, quaternions=turns)

    def noting(self, *notes: str) -> "Body":
        return replace(self, notes=self.notes + notes)

    def emptied(self, reason: str) -> "Body":
        return self.only(np.arange(0)).noting(reason)

    def without(self, rows: BoolArray, reason: str) -> "Body":
        return self.only(~rows).noting(f"{rows.sum()} pose(s) {reason} were left out") if rows.any() else self
