"""Writes a standard rosbag2 in MCAP."""

from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer, WriterError
from rosbags.typesys import Stores, get_typestore

from .._base import UnpredictableError

SCENARIO_TOPIC = "/unpredictable/scenario"


class BagWriter:
    def __init__(self, path: Path) -> None:
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Any] = {}
        try:
            self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.open()
        except WriterError as error:
            raise UnpredictableError(f"{path} exists, and a recording is never overwritten; choose another") from error
        except OSError as error:
            raise UnpredictableError(f"cannot write {path}: {error.strerror}; choose another place") from error

    def add_topic(self, topic: str, kind: str) -> None:
        self._connections[topic] = self._writer.add_connection(topic, kind, typestore=self._types)

    def write(self, topic: str, time: float, data: bytes | memoryview) -> None:
        self._writer.write(self._connections[topic], round(time * 1e9), data)

    def write_scenario(self, text: str, time: float) -> None:
        kind = "std_msgs/msg/String"
        self.add_topic(SCENARIO_TOPIC, kind)
        self.write(SCENARIO_TOPIC, time, self._types.serialize_cdr(self._types.types[kind](text), kind))

    def close(self) -> None:
        self._writer.close()
