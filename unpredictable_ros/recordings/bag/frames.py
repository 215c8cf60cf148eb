"""Reads a bag's tf trees, decides which of their frames are robots, and follows those in the tree's root."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import RealArray
from ..orientation import composed, rotated
from .body import Body
from .decoding import TF_KINDS, Budget, Rows
from .names import could_be_robot, is_base_frame, is_world_frame
from .records import Sink
from .storage import Bag, Topic

_NO_TURN = np.array([[0.0, 0.0, 0.0, 1.0]])


class Link(NamedTuple):
    """A frame's place in its parent. A row is the stamp, the receive time, the translation and the quaternion."""

    parent: str
    static: bool
    rows: RealArray


class Tree(NamedTuple):
    """The links on one tf topic and its `_static` twin, by their child frames."""

    topic: str
    links: dict[str, Link]

    def chain(self, frame: str) -> list[str]:
        """The frame and its parents, short of the root."""
        chain = []
        while frame in self.links and frame not in chain:
            chain.append(frame)
            frame = self.links[frame].parent
        return chain

    def moving_frames(self) -> list[str]:
        return [frame for frame in sorted(self.links) if not all(self.links[each].static for each in self.chain(frame))]

    def base_frames(self) -> list[str]:
        """Frames named like a base, else the outermost that travel; never one that rides on another."""
        frames = self.moving_frames()
        others = [frame for frame in frames if could_be_robot(frame) and not is_world_frame(frame)]

        def travelling(axes: int) -> list[str]:
            return [frame for frame in others if np.ptp(self.links[frame].rows[:, 2 : 2 + axes], axis=0).any()]

        bases = list(filter(is_base_frame, frames)) or travelling(2) or travelling(3)
        return [frame for frame in bases if not set(self.chain(frame)[1:]) & set(bases)]

    def is_on_robot(self, frame: str) -> bool:
        chain = self.chain(frame)
        hangs_from_base = any(is_base_frame(self.links[each].parent) for each in chain)
        return hangs_from_base or not set(chain).isdisjoint(self.base_frames())

    def body(self, frame: str) -> Body:
        """Follow a moving frame at the stamps of its busiest link. Each other link has the value last received."""
        chain = [self.links[each] for each in self.chain(frame)]
        pace = max((link.rows for link in chain if not link.static), key=len)
        points = np.zeros((len(pace), 3))
        quaternions = _NO_TURN
        for link in chain:
            if (rows := link.rows) is not pace:
                rows = rows[np.argsort(rows[:, 1], kind="stable")]
                rows = rows[np.maximum(np.searchsorted(rows[:, 1], pace[:, 1], side="right") - 1, 0)]
            turns = np.where(rows[:, 5:].any(axis=1, keepdims=True), rows[:, 5:], _NO_TURN)
            points = rows[:, 2:5] + rotated(points, turns)
            quaternions = composed(turns, quaternions)
        root = chain[-1].parent
        table = np.column_stack([pace[:, :2], points, quaternions])
        body = Body.of(self.topic, f"in {root}", f"the transforms from {root} to {frame}", table, root)
        return replace(body, child_frame=frame, label=frame)


def tf_topics(bag: Bag) -> list[str]:
    return sorted(name for name, topic in bag.topics.items() if topic.kind in TF_KINDS)


def read_trees(bag: Bag) -> dict[str, Tree]:
    """Read the trees of a bag that has been scanned before, by their topics. Of two parents the commoner wins."""
    budget = Budget()
    transforms = {name: Rows(budget) for name in tf_topics(bag)}

    def choose(topic: Topic) -> Sink | None:
        return transforms[topic.name].sink(topic) if topic.name in transforms else None

    if transforms:
        bag.scan(choose)
    trees: dict[str, Tree] = {}
    for name, rows in transforms.items():
        topic = name.removesuffix("_static")
        links = trees.setdefault(topic, Tree(topic, {})).links
        for (parent, child), own in rows.by_frames().items():
            if child not in links or len(own) > len(links[child].rows):
                links[child] = Link(parent, name != topic, rows.table[own])
    return trees
