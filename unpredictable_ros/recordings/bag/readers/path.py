"""Reads the track in a Path: whole, growing with each message, or a window of the latest poses."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from ..body import Body
from ..decoding import Budget, PathMessage, Rows
from ..records import DAMAGE
from ..storage import Topic

_AHEAD = 0.1  # s by which a pose may be later than its message, and still have been measured
_SAME_CLOCK = 86400.0  # s between stamps and receive times


class PathReader:
    """Each message repeats those before it, so only the poses that the next one drops are decoded."""

    def __init__(self, topic: Topic, budget: Budget) -> None:
        self._topic = topic
        self._latest: PathMessage | None = None
        self._poses = Rows(budget)
        self._ends = Rows(budget)  # the last pose of each message, with the message's stamp
        self._grew = 0

    def add(self, received: int, data: bytes) -> None:
        message = PathMessage(data, self._topic.ros1)
        if not message.count:
            return
        first = next(message.poses())
        self._ends.append([message.stamp, received * 1e-9, *message.last_pose()])
        before = self._latest or message
        self._latest = message
        old_first = next(before.poses())
        if first[1:] == old_first[1:] and message.count > before.count:
            self._grew += 1
        elif first[0] != old_first[0] and before.is_timed:
            clock_reset = first[0] < old_first[0]
            self._keep(takewhile(lambda pose: clock_reset or pose[0] < first[0], before.poses()))

    def _keep(self, poses: Iterator[tuple[float, ...]]) -> None:
        for stamp, *pose in poses:
            self._poses.append([stamp, math.nan, *pose])

    def bodies(self) -> list[Body]:
        if (latest := self._latest) is None:
            return []
        growing = 2 * self._grew >= len(self._ends) > 2
        ends = Body.of(self._topic.name, "Path", "the last of poses", self._ends.table, latest.frame)
        if not latest.is_timed:
            return [ends if growing else ends.emptied("its poses have no times, as in a plan")]
        notes: tuple[str, ...] = ()
        try:
            self._keep(latest.poses())
        except DAMAGE:
            notes = ("its last message is damaged; all that is readable was used",)
        body = Body.of(self._topic.name, "Path", "poses", self._poses.table, latest.frame)
        was_travelled = -_AHEAD <= ends.received[-1] - body.times[-1] < _SAME_CLOCK
        planned = not growing and not was_travelled and 0 < latest.stamp < body.times[-1] - _AHEAD
        doubt = "its poses lie in the future, as in a plan" if planned else ""
        return [replace(body, clock="the stamps of the poses", doubt=doubt, notes=notes)]
