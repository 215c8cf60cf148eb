"""Gathers the robots of a bag: those that the user names, or else those that its topics and tf trees show."""

import difflib
import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property

from ...core.errors import UnpredictableError
from .body import Body
from .decoding import Budget, text_of
from .frames import Tree, read_trees, tf_topics
from .likeness import Likeness, likeness_of, moves
from .names import is_base_frame, is_command, is_sensor_frame, is_world_frame, listing, namespace_of
from .ranking import is_ample
from .readers.choice import Reader, is_second_choice, is_undefined, reader_for
from .records import Sink
from .robots import choose_robots
from .separation import by_places
from .storage import Bag, Topic
from .tracks import in_metres, on_tangent_plane, without_dropouts
from .writer import SCENARIO_TOPIC

_LEAST_POSES = 10  # of a topic that is named like a goal; real goals are fewer
_NOTHING_BETTER = "it may be a goal or a thing seen, but the bag has nothing better"
_DEFINE = "where its package is installed, convert the bag to MCAP with 'ros2 bag convert'"


class ScenarioFound(Exception):
    """Ends the first pass, which in a bag of ours has only just begun. It holds the scenario's text."""


class Sources:
    """The bodies of one bag, in m. `length_unit` is the user's."""

    def __init__(self, bag: Bag, length_unit: str | None) -> None:
        self._bag = bag
        self._length_unit = length_unit

    def read(self, wanted: Callable[[Topic], bool], *, stop_at_scenario: bool = False) -> list[Body]:
        """Read the bodies on the `wanted` topics in one pass."""
        readers: dict[str, Reader | None] = {}
        budget = Budget()

        def found(_: int, data: bytes) -> None:
            raise ScenarioFound(text_of(data))

        def choose(topic: Topic) -> Sink | None:
            if stop_at_scenario and (topic.name, topic.kind) == (SCENARIO_TOPIC, "String"):
                return found
            if readers.get(topic.name) is None and wanted(topic):
                readers[topic.name] = reader_for(topic, budget)
            return reader.add if (reader := readers.get(topic.name)) else None

        self._bag.scan(choose)
        bodies = [body for reader in readers.values() if reader for body in reader.bodies()]
        return [self._prepared(body) for body in on_tangent_plane(bodies)]

    def _prepared(self, body: Body) -> Body:
        return in_metres(without_dropouts(body), self._length_unit)

    @cached_property
    def _trees(self) -> dict[str, Tree]:
        return read_trees(self._bag)

    def _topics(self) -> list[str]:
        """All that `--topic` can name."""
        poses = [name for name, topic in self._bag.topics.items() if reader_for(topic, Budget())]
        return sorted(poses + tf_topics(self._bag))

    def _is_seen(self, body: Body, bodies: Sequence[Body]) -> bool:
        """Whether it is given in a frame that rides on a robot, which makes it something that the robot sees."""
        frame = body.frame
        if is_base_frame(frame):
            return not is_base_frame(body.child_frame)
        if not frame or is_world_frame(frame) or body.kind == "Odometry":
            return False
        for tree in self._trees.values():
            if frame in tree.links or any(frame == link.parent for link in tree.links.values()):
                return tree.is_on_robot(frame)
        return is_sensor_frame(frame) or any(frame == other.child_frame and moves(other) for other in bodies)

    def _with_tf(self, own: list[Body]) -> dict[str, Body]:
        """Choose the robots. tf is slow to read, so it serves only where the other poses fall short."""
        robots = choose_robots(own)
        unknown_tree = any(namespace_of(topic) not in ("", *robots) for topic in tf_topics(self._bag))
        if robots and all(map(is_ample, robots.values())) and ("" in robots or not unknown_tree):
            return robots
        bases = [self._prepared(tree.body(frame)) for tree in self._trees.values() for frame in tree.base_frames()]
        return choose_robots(own + bases) if bases else robots

    def _second_choices(self, found: Collection[Body], seen: list[Body]) -> list[Body]:
        """Of what was passed over, take what moves like the robots `found` so far, or else the least doubtful."""
        bodies = self.read(is_second_choice) if any(map(is_second_choice, self._bag.topics.values())) else []
        measured = [body for body in bodies if len(body) and not is_command(body.topic)]
        if found:
            return [body for body in measured + seen if Likeness.ALIKE in (likeness_of(body, each) for each in found)]
        lasting = [body for body in bodies if len(body) >= _LEAST_POSES and not self._is_seen(body, bodies)]
        least_doubtful = [body for body in lasting if body in measured] or lasting or seen or measured
        return [body.noting(_NOTHING_BETTER) for body in least_doubtful]

    def robots(self, bodies: Sequence[Body]) -> dict[str, Body]:
        """Find the robots among the likely `bodies` and in tf, and failing that in whatever else has a position."""
        seen = [body for body in bodies if self._is_seen(body, bodies)]
        own = [body for body in bodies if body not in seen]
        robots = self._with_tf(own)
        if not any(body.is_full_pose for body in robots.values()):
            own += self._second_choices(robots.values(), seen)
            robots = choose_robots(own)
        if not robots:
            hint = "name one with --topic, or record" if self._topics() else "record"
            wanted = "Odometry, PoseStamped or /tf"
            raise UnpredictableError(f"{self._bag.path} has no pose of a robot: {self._contents(own)}; {hint} {wanted}")
        used = {name for body in robots.values() for name in (body.topic, body.address)}
        others = [topic for topic in self._topics() if topic.removesuffix("_static") not in used]
        others += [body.address for body in bodies if body.topic in used and body.address not in used]
        rest = f"; also there: {listing(sorted(others))} (choose with --topic)" if others else ""
        self._bag.note(f"chose {listing(body.source for body in robots.values())}{rest}")
        unnamed = "robot" if "robot" not in robots else "unnamed"
        return {
            (name or unnamed) + part.label.removeprefix(body.label): part
            for name, body in robots.items()
            for part in by_places(body)
        }

    def named(self, names: Sequence[str]) -> dict[str, Body]:
        """Find what `--topic` names. An ending such as #2 picks among the tracks that only their places tell apart."""
        names = ["/" + name.strip().lstrip("/") for name in names]
        topics = {re.split("[:#]", name)[0] for name in names}
        bodies = self.read(lambda topic: topic.name in topics)
        chosen = []
        for name in names:
            whole, _, number = name.partition("#")
            topic, _, label = whole.partition(":")
            parts = [part for body in self._on_topic(topic, label.lstrip("/"), bodies) for part in by_places(body)]
            if not (picked := [part for part in parts if not number or part.label.endswith(f"#{number}")]):
                raise self._unknown(name, [part.address for part in parts])
            chosen += picked
        return {body.address: body for body in chosen}

    def _on_topic(self, topic: str, label: str, bodies: Sequence[Body]) -> list[Body]:
        name = f"{topic}:{label}" if label else topic
        if topic in tf_topics(self._bag) and (tree := self._trees.get(topic)):
            frames = [label] if label else tree.base_frames()
            if not frames or frames[0] not in tree.moving_frames():
                raise self._unknown(name, [f"{topic}:{frame}" for frame in tree.moving_frames()])
            return [self._prepared(tree.body(frame)) for frame in frames]
        bodies = [body for body in bodies if body.topic == topic]
        if named := [body for body in bodies if len(body) and label in ("", body.label or body.child_frame)]:
            return named
        known = [body.address for body in bodies if len(body)] or self._topics()
        raise self._unknown(name, [each for each in known if each != name], bodies)

    def _unknown(self, name: str, known: Sequence[str], bodies: Sequence[Body] = ()) -> UnpredictableError:
        close = difflib.get_close_matches(name, known, 1) or [each for each in known if each.endswith(name)]
        hint = f"did you mean {listing(close[:1])}?" if close else f"choose from {listing(known)}"
        undefined = name in self._bag.topics and is_undefined(self._bag.topics[name])
        if not known or undefined or any(body.notes and not len(body) for body in bodies):
            hint = self._contents(bodies)
        return UnpredictableError(f"{self._bag.path} has no pose on {listing([name])}; {hint}")

    def _contents(self, bodies: Sequence[Body]) -> str:
        """For an error: what the bag has, and why that is of no use."""
        topics = sorted(self._bag.topics.values())
        reasons = [f"{body.address}: {reason}" for body in bodies for reason in (*body.notes, body.doubt) if reason]
        kinds = listing(f"{topic.name} ({topic.full_kind})" for topic in topics)
        parts = [listing([*self._bag.notes, *reasons]), f"it has {kinds or 'no topics'}"]
        if undefined := [topic.name for topic in topics if is_undefined(topic)]:
            parts.append(f"it does not define the type of {listing(undefined, 5)}; {_DEFINE}")
        return "; ".join(filter(None, parts))
