"""The pace table: a chain of speed caps, and its certificate."""

import dataclasses
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..core.arrays import RealArray
from ..core.errors import UnpredictableError
from .chain import Chain, Ladder, Walk
from .pace_request import PROGRESS_DISTANCE, PROGRESS_TIME, PaceRequest
from .randomness import Uniform, uniform_source
from .table_file import PACE, read_table_file, write_table_file

MAX_SAMPLES = 10_000_000


@dataclass(frozen=True)
class PaceGuarantee:
    """For an attacker who knows the route, the chain and its state, and has seen the present step begin.

    Its best aim is within `radius` with `hit_probability`, as a mean over time, and with `worst_state` at the worst
    moment. No motion within the table's speeds and acceleration can hold it below `lower_bound`.
    """

    radius: float
    hit_probability: float
    worst_state: float
    lower_bound: float


@dataclass(frozen=True, eq=False)
class PaceTable:
    """A random speed cap, made by `design_pace` or read by `PaceTable.load`.

    Once a period the `chain` picks an acceleration, so the cap is linear between its levels. `request` is what was
    asked for, and `certificate` has one entry a radius.
    """

    request: PaceRequest
    chain: Chain
    certificate: tuple[PaceGuarantee, ...]

    @property
    def period(self) -> float:
        """The chain's step, in seconds."""
        return self.request.period

    @cached_property
    def speeds(self) -> RealArray:
        """The cap on reaching each state, in m/s."""
        request = self.request
        return np.linspace(request.min_speed, request.max_speed, request.top_level + 1)[self.chain.ladder.levels]

    @property
    def mean_speed(self) -> float:
        return float(self.chain.stationary @ self.speeds)

    def sample(self, count: int, *, seed: int | None = None) -> RealArray:
        """The cap at the ends of `count` periods in a row, of shape (count,): secret unless a `seed` is given."""
        if not 0 <= count <= MAX_SAMPLES:
            raise UnpredictableError(f"the number of periods must be from 0 to {MAX_SAMPLES:,}, not {count}")
        caps, speeds = Caps(self, uniform_source(seed)), np.empty(count)
        for index in range(count):
            caps.step(covered=(caps.start + caps.end) / 2 * self.period)
            speeds[index] = caps.end
        return speeds

    def save(self, path: str | Path) -> None:
        """Write JSON to `path`, atomically."""
        content = {
            "request": dataclasses.asdict(self.request),
            "certificate": [dataclasses.asdict(entry) for entry in self.certificate],
            "probabilities": self.chain.probabilities.tolist(),
        }
        write_table_file(path, PACE, content)

    @classmethod
    def load(cls, path: str | Path) -> "PaceTable":
        """Read the file or the shipped name `path`. A damaged, edited or newer table is refused."""
        return read_table_file(path, PACE, _from_document)


def _numbers(section: object) -> dict[str, float]:
    if not isinstance(section, dict):
        raise TypeError("a section holds no keys")
    return {key: float(value) for key, value in section.items() if not isinstance(value, list)}


def _from_document(document: Mapping[str, object]) -> PaceTable:
    asked, entries = document["request"], document["certificate"]
    if not (isinstance(asked, dict) and isinstance(entries, list)):
        raise TypeError("its request or certificate has the wrong form")
    request = PaceRequest(radius=tuple(map(float, asked["radius"])), **_numbers(asked))
    probabilities = np.asarray_chkfinite(document["probabilities"], dtype=float)
    chain = Chain(Ladder.free(request.top_level, request.largest_move), probabilities)
    return PaceTable(request, chain, tuple(PaceGuarantee(**_numbers(entry)) for entry in entries))


class Caps:
    """The cap, period by period: it runs from `start` to `end` in the present one.

    It is `hurried` while the robot has lately covered too little for Nav2's progress checker. It then rises as fast
    as it may, whatever the chain would draw, and the certificate does not hold.
    """

    def __init__(self, table: PaceTable, uniform: Uniform) -> None:
        self._walk = Walk(table.chain, uniform)
        self._speeds: list[float] = table.speeds.tolist()
        self._request = table.request
        # The distance so far, at the end of each recent period. A new goal restarts Nav2's checker, so the robot
        # counts as having just made its progress.
        steps = int(PROGRESS_TIME / table.period)
        self._odometer = deque([0.0] * steps + [PROGRESS_DISTANCE], maxlen=steps + 1)
        self.start = self.end = self._speeds[self._walk.state]
        self.hurried = False

    def step(self, covered: float, scale: float = 1.0, carried_out: float = 1.0) -> None:
        """Begins the next period. The robot `covered` this distance in the last; the rest is for `progress_steps`."""
        odometer = self._odometer
        odometer.append(odometer[-1] + covered)
        steps = min(self._request.progress_steps(scale, carried_out), len(odometer) - 1)
        self.hurried = steps > 0 and odometer[-1] - odometer[-1 - steps] < PROGRESS_DISTANCE - 1e-9
        if self.hurried:
            self._walk.climb()
        else:
            self._walk.step()
        self.start, self.end = self.end, self._speeds[self._walk.state]
