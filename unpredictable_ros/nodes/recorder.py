"""Writes a scenario's topics to a rosbag2, where `ros2 bag record` is not installed."""

import json
import struct
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import monotonic

from geometry_msgs.msg import AccelStamped, PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64, Header, String

from ..core.errors import UnpredictableError
from ..core.settings import setting
from ..recordings.bag.writer import LIMITING_NODES, BagWriter
from ..scenario.file import load_scenario, scenario_to_document
from .base.health import type_name
from .base.shell import LOCKSTEP_TOPIC, Shell, stamp_at
from .base.spin import serve

_FLUSH_INTERVAL = 0.5
_TOPICS = {
    "odom": Odometry,
    "cmd_accel": AccelStamped,
    "cmd_accel_perturbed": AccelStamped,
    "cmd_vel": TwistStamped,
    **{f"{node}/limited_share": Float64 for node in LIMITING_NODES},
    **{f"{node}/limited": Header for node in LIMITING_NODES},
    **{f"{node}/limited_by": String for node in LIMITING_NODES},
    "attacker/prediction": PoseWithCovarianceStamped,
    "attacker/error": Float64,
    "attacker/mse": Float64,
    "attacker/hit_rate": Float64,
}


@dataclass(frozen=True)
class RecorderSettings:
    bag: str = setting("", "The folder to make. It must not exist.")
    scenario: str = setting("", "The scenario whose robots to record. It is stored in the bag too.")


class Recorder(Shell):
    keeps_backlog = True

    def __init__(self, **options: object) -> None:
        super().__init__("recorder", **options)
        settings = self.settings(RecorderSettings)
        if not (settings.bag and settings.scenario):
            raise UnpredictableError("set the parameters 'bag' and 'scenario'")
        scenario = load_scenario(settings.scenario)
        self._bag = BagWriter(Path(settings.bag))
        self._bag.write_scenario(
            json.dumps({"format": 1, "lockstep": self.lockstep, "scenario": scenario_to_document(scenario)}), self.now()
        )
        self._next_flush = 0.0
        self._per_step = 3 * len(scenario.robots)
        self._seen: Counter[float] = Counter()
        self._done = self.publisher(Header, LOCKSTEP_TOPIC) if self.lockstep else None
        for robot in scenario.names:
            for name, kind in _TOPICS.items():
                topic = f"/{robot}/{name}"
                self._bag.add_topic(topic, type_name(kind))
                self.subscribe(
                    kind,
                    topic,
                    partial(self._write, topic, kind in (Odometry, AccelStamped)),
                    sensor=True,
                    raw=True,
                    watched=False,
                )

    def _write(self, topic: str, part_of_step: bool, data: bytes) -> None:
        if not (self._done and part_of_step):
            self._bag.write(topic, self.now(), data)
            return
        sec, nanosec = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)  # CDR: the header comes first
        stamp = stamp_at(time := sec + nanosec * 1e-9)
        self._bag.write(topic, self.now(stamp), data)
        self._seen[time] += 1
        if self._seen[time] == self._per_step:
            del self._seen[time]
            self._done.publish(Header(stamp=stamp, frame_id=self.get_fully_qualified_name()))

    def tick(self) -> None:
        if (now := monotonic()) >= self._next_flush:
            self._next_flush = now + _FLUSH_INTERVAL
            self._bag.flush()

    def halt(self) -> None:
        self._bag.close()


def main() -> int:
    return serve(Recorder)
