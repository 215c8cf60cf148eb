"""Reads the bag of one of our runs."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReader

from ..control.state import State, heading_of, state_from_odometry
from ..sim.scenario_file import scenario_from_document
from .bag_writer import SCENARIO_TOPIC
from .recording import Recording, Series, Track


def read_bag(path: Path) -> Recording:
    messages = defaultdict(list)
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            messages[connection.topic].append(reader.deserialize(data, connection.msgtype))
    scenario = scenario_from_document((note := json.loads(messages[SCENARIO_TOPIC][0].data))["scenario"], None)  # type: ignore[attr-defined]

    def series(topic: str, *fields: str) -> Series:
        from operator import attrgetter

        stamps = [attrgetter("header.stamp")(message) for message in messages[topic]]
        vectors = [attrgetter(".".join(fields))(message) for message in messages[topic]]
        return Series(
            np.array([s.sec + s.nanosec * 1e-9 for s in stamps]), np.array([complex(v.x, v.y) for v in vectors])
        )

    tracks = []
    for name in scenario.names:
        poses = series(f"/{name}/odom", "pose.pose.position")
        odometry: list[Any] = messages[f"/{name}/odom"]
        headings = np.array([heading_of(q.x, q.y, q.z, q.w) for q in (m.pose.pose.orientation for m in odometry)])
        rates = np.array([m.twist.twist.angular.z for m in odometry])
        raw = State(poses.values, series(f"/{name}/odom", "twist.twist.linear").values, headings, rates)
        state = state_from_odometry(raw).ahead(scenario.look_ahead)
        commands, perturbed = (
            series(f"/{name}/{topic}", "accel.linear") for topic in ("cmd_accel", "cmd_accel_perturbed")
        )
        tracks.append(
            Track(name, f"/{name}/odom", poses.times, state.position, None, state.velocity, commands, perturbed)
        )
    return Recording(scenario.run.name, tracks, [], scenario, note["lockstep"])
