"""What a robot's nodes told of their limits: when, for how long and why."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import BoolArray, RealArray
from ...safety.reasons import Reason
from ...scenario.scenario import Scenario
from ..recording import Series, Track
from .decoding import header_of, number_of, text_of
from .records import Sink
from .writer import LIMITING_NODES


class _Change(NamedTuple):
    time: float
    limited: bool


def _limited(times: RealArray, changes: list[_Change]) -> BoolArray:
    """For each of `times`, whether the node's last word was that a limit acts. A command is stamped after its cause."""
    moments, states = np.array(sorted(changes, key=lambda change: change.time)).T
    return Series(moments, states.astype(complex)).at(times) != 0


class Accounts:
    """Collects one robot's, by node."""

    def __init__(self) -> None:
        self._shares: dict[str, float] = {}
        self._changes: dict[str, list[_Change]] = defaultdict(list)
        self._reasons: dict[str, set[str]] = defaultdict(set)

    def sink(self, topic: str, kind: str) -> Sink | None:
        """Gives what takes the messages of a `topic` within the robot's namespace, if it is one of the accounts."""
        node, _, name = topic.partition("/")
        keep = {
            ("limited_share", "Float64"): self._keep_share,
            ("limited", "Header"): self._keep_change,
            ("limited_by", "String"): self._keep_reasons,
        }.get((name, kind))
        return partial(keep, node) if keep and node in LIMITING_NODES else None

    def _keep_share(self, node: str, _: int, data: bytes) -> None:
        if (share := number_of(data)) >= 0:
            self._shares[node] = share

    def _keep_change(self, node: str, _: int, data: bytes) -> None:
        stamp, word = header_of(data)
        self._changes[node].append(_Change(stamp, bool(word)))

    def _keep_reasons(self, node: str, _: int, data: bytes) -> None:
        self._reasons[node].update(text_of(data).split())

    def _untold(self, scenario: Scenario) -> tuple[str, ...]:
        timed = self._shares.keys() | self._changes.keys()
        limiting = {"noise_injector", "drive_adapter"} if scenario.base else {"noise_injector"}
        controller = "formation_controller" if scenario.cooperative else "lqr_controller"
        told = {
            # An earlier lqr_controller has the other two topics, but does not count a route that waits.
            "the route waited or a robot caught up": controller in timed and controller in self._reasons,
            "a limit acted or odometry was in doubt": limiting <= timed,
            "a seed was set": "noise_injector" in self._reasons,
        }
        return tuple(what for what, known in told.items() if not known)

    def add_to(self, track: Track, scenario: Scenario, *, lockstep: bool) -> None:
        """Fills in the track. A run in `lockstep` has no leash, and our own recorder has kept all of it."""
        track.limited_share = min(sum(self._shares.values()), 1.0) if self._shares else None
        if self._changes:
            track.limited = np.any([_limited(track.times, each) for each in self._changes.values()], axis=0)
            # Counted once where two nodes limit at the same time.
            track.limited_share = float(track.limited.mean()) or track.limited_share
        names = set().union(*self._reasons.values())
        track.reasons = frozenset(reason for reason in Reason if reason.name.lower() in names)
        track.untold = () if lockstep else self._untold(scenario)
