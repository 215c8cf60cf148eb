"""Gives each track what `lanes` published on its robot's `exposed_route`."""

from collections.abc import Sequence

from ..recording import ExposedCells, Track
from .decoding import Budget, cells_of
from .names import listing, namespace_of
from .records import Sink
from .storage import Bag, Topic


def _namespace(track: Track) -> str:
    topic, _, frame = track.source.split()[0].partition(":")
    return frame.rpartition("/")[0] or namespace_of(topic)


def _read(bag: Bag, topics: Sequence[str]) -> dict[str, list[ExposedCells]]:
    messages: dict[str, list[ExposedCells]] = {topic: [] for topic in topics}
    budget = Budget()

    def choose(topic: Topic) -> Sink | None:
        def add(received: int, data: bytes) -> None:
            frame, centres = cells_of(data, topic.ros1)
            budget.spend(2 * len(centres))
            messages[topic.name].append(ExposedCells(received * 1e-9, frame, centres))

        return add if topic.name in messages else None

    bag.scan(choose)
    return messages


def add_exposed_routes(bag: Bag, tracks: Sequence[Track]) -> None:
    """The bag has been scanned before, so its topics are known."""
    topics = [
        name for name, topic in bag.topics.items() if name.endswith("/exposed_route") and topic.kind == "GridCells"
    ]
    if not topics:
        return
    for topic, messages in _read(bag, topics).items():
        owners = [track for track in tracks if namespace_of(topic) in (track.name, _namespace(track))]
        # A robot that is alone may have a namespace on only some of its topics.
        if len(tracks) == len(topics) == 1 and "" in (namespace_of(topic), _namespace(tracks[0])):
            owners = list(tracks)
        if not (owners and messages):
            bag.note(f"{listing([topic])} is not drawn: it {'is of none of these robots' if messages else 'is empty'}")
        for track in owners:
            track.exposed_route = messages
