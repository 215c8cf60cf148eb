"""Writes a standard rosbag2 in MCAP."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import yaml
from mcap.writer import CompressionType, Writer
from rosbags.typesys import Stores, get_typestore

from ...core.errors import UnpredictableError

# Each of these tells when and why it changed a robot's command, and for what share of the time.
LIMITING_NODES = ("noise_injector", "drive_adapter", "lqr_controller", "formation_controller")
SCENARIO_TOPIC = "/unpredictable/scenario"
_METADATA_VERSION = 8
_DEFAULT_QOS = ""  # with no profile on offer, a player uses its default


@dataclass
class _Topic:
    kind: str
    channel: int
    count: int = 0


class BagWriter:
    def __init__(self, path: Path) -> None:
        self._path, self._failed = path, False
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._topics: dict[str, _Topic] = {}
        self._schemas: dict[str, int] = {}
        self._first_ns, self._last_ns = 2**63 - 1, 0
        self._file_name = f"{path.name}.mcap"
        try:
            if path.exists():
                raise UnpredictableError(f"{path} exists, and a recording is never overwritten; choose another")
            path.mkdir(parents=True)
            self._file = (path / self._file_name).open("xb")
            # Without compression, a chunk that is cut short is readable up to the cut.
            self._writer = Writer(self._file, compression=CompressionType.NONE)
            self._writer.start(profile="ros2")
        except OSError as error:
            raise UnpredictableError(f"cannot write {path}: {error.strerror}; choose another place") from error

    def add_topic(self, topic: str, kind: str) -> None:
        if kind not in self._schemas:
            definition, _ = self._types.generate_msgdef(kind, ros_version=2)
            self._schemas[kind] = self._writer.register_schema(kind, "ros2msg", definition.encode())
        qos = {"offered_qos_profiles": _DEFAULT_QOS}
        self._topics[topic] = _Topic(kind, self._writer.register_channel(topic, "cdr", self._schemas[kind], qos))

    def write(self, topic: str, time: float, data: bytes | memoryview) -> None:
        entry, time_ns = self._topics[topic], round(time * 1e9)
        try:
            self._writer.add_message(entry.channel, log_time=time_ns, data=bytes(data), publish_time=time_ns)
        except OSError as error:
            raise self._failure(error) from error
        entry.count += 1
        self._first_ns, self._last_ns = min(self._first_ns, time_ns), max(self._last_ns, time_ns)

    def write_scenario(self, text: str, time: float) -> None:
        kind = "std_msgs/msg/String"
        self.add_topic(SCENARIO_TOPIC, kind)
        self.write(SCENARIO_TOPIC, time, self._types.serialize_cdr(self._types.types[kind](text), kind))

    def flush(self) -> None:
        """Hand all that was written to the operating system, where it outlives this process."""
        try:
            self._writer.flush()
        except OSError as error:
            raise self._failure(error) from error

    def close(self) -> None:
        if self._failed:
            with contextlib.suppress(OSError):
                self._file.close()
            return
        information = self._information()
        try:
            with self._file:
                self._writer.add_metadata("rosbag2", {"serialized_metadata": yaml.safe_dump(information)})
                self._writer.finish()
            (self._path / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": information}))
        except OSError as error:
            raise self._failure(error) from error

    def _information(self) -> dict[str, object]:
        """What rosbag2 expects in metadata.yaml."""
        start_ns = min(self._first_ns, self._last_ns)

        def extent() -> dict[str, object]:  # built anew for each use, or YAML would write aliases
            return {
                "starting_time": {"nanoseconds_since_epoch": start_ns},
                "duration": {"nanoseconds": self._last_ns - start_ns},
                "message_count": sum(topic.count for topic in self._topics.values()),
            }

        topics = [
            {
                "message_count": topic.count,
                "topic_metadata": {
                    "name": name,
                    "type": topic.kind,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": _DEFAULT_QOS,
                    "type_description_hash": self._types.hash_rihs01(topic.kind),
                },
            }
            for name, topic in self._topics.items()
        ]
        return {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            "relative_file_paths": [self._file_name],
            "files": [{"path": self._file_name, **extent()}],
            **extent(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "custom_data": None,
            "ros_distro": "jazzy",
        }

    def _failure(self, error: OSError) -> UnpredictableError:
        self._failed = True
        return UnpredictableError(f"cannot write {self._path}: {error.strerror}; make room or choose another place")
