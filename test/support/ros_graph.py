"""Our nodes as real processes, and a probe that talks to them over DDS."""

import itertools
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import rclpy
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from unpredictable_ros.core.documents import dump_document
from unpredictable_ros.nodes.base.shell import seconds, stamp_at

__all__ = ["Graph", "accel", "odometry", "planar", "seconds", "stamp_at"]
_serial = itertools.count()


def accel(value, time=0.0):
    message = AccelStamped()
    message.header.stamp = stamp_at(time)
    message.accel.linear.x, message.accel.linear.y = float(value.real), float(value.imag)
    return message


def odometry(time, position=0j, velocity=0j, heading=0.0):
    message = Odometry()
    message.header.stamp, message.header.frame_id = stamp_at(time), "odom"
    pose, linear = message.pose.pose, message.twist.twist.linear
    pose.position.x, pose.position.y = float(position.real), float(position.imag)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    linear.x, linear.y = float(velocity.real), float(velocity.imag)
    return message


def planar(message):
    body = getattr(message, "accel", None) or getattr(message, "twist", message)
    return complex(body.linear.x, body.linear.y)


def start_node(executable, parameters, stem, namespace, prefix=(), remappings=None, extra=()):
    """`parameters` is a mapping, or YAML text as a user would type it."""
    text = parameters if isinstance(parameters, str) else dump_document({"/**": {"ros__parameters": parameters}})
    stem.with_suffix(".yaml").write_text(text)
    script = f"import sys; from unpredictable_ros.nodes.base.entry import {executable} as main; sys.exit(main())"
    arguments = ["--ros-args", "-r", f"__ns:={namespace}", "--params-file", stem.with_suffix(".yaml")]
    arguments += [word for old, new in (remappings or {}).items() for word in ("-r", f"{old}:={new}")]
    with stem.with_suffix(".log").open("wb") as log:
        environment = {**os.environ, "ROS_LOG_DIR": str(stem.parent)}
        process = subprocess.Popen(
            [*prefix, sys.executable, "-c", script, *arguments, *extra], stdout=log, stderr=log, env=environment
        )
    process.log = stem.with_suffix(".log").read_text
    return process


def stop(processes):
    for process in processes:
        process.send_signal(getattr(process, "stop_signal", signal.SIGTERM))
    for process in processes:
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        if getattr(process, "has_children", False):
            # A child that outlived its parent would answer in the next test's graph.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class Graph:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.namespace = f"/test{os.getpid()}_{next(_serial)}"
        self.context = rclpy.Context()
        self.context.init()
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._links, self._clock = [], None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        stop(self.processes)
        self.node.destroy_node()
        self.context.shutdown()

    def start(self, executable, text=None, *, namespace=None, remappings=None, arguments=(), **parameters):
        stem = self.folder / f"{executable}{len(self.processes)}"
        parameters = text or {"use_sim_time": False, **parameters}
        self.processes.append(
            start_node(executable, parameters, stem, namespace or self.namespace, (), remappings, arguments)
        )
        return self.processes[-1]

    def launch(self, words):
        """A program with children of its own, which it stops on SIGINT."""
        with (log := self.folder / f"launch{len(self.processes)}.log").open("wb") as output:
            process = subprocess.Popen(
                words, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
            )
        process.log, process.stop_signal, process.has_children = log.read_text, signal.SIGINT, True
        self.processes.append(process)
        return process

    def publisher(self, kind, topic, qos=1000, *, listeners=1):
        publisher = self.node.create_publisher(kind, topic, qos)
        self._links.append(lambda: publisher.get_subscription_count() >= listeners)
        return publisher

    def listen(self, kind, topic, qos=None):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos or QoSProfile(depth=5000))
        self._links.append(lambda: self.node.count_publishers(topic) > 0)
        return heard

    def connect(self):
        self.wait(lambda: all(link() for link in self._links), "discovery")

    def wait(self, condition, what="the condition", *, meanwhile=None, every=0.02, timeout=40):
        """Spin until `condition` holds, calling `meanwhile` at intervals of `every` seconds."""
        deadline, due = time.monotonic() + timeout, 0.0
        while not condition():
            now = time.monotonic()
            crashed = any((process.poll() or 0) > 0 for process in self.processes)
            assert now < deadline and not crashed, f"gave up on {what}\n" + "\n".join(
                process.log() for process in self.processes
            )
            if meanwhile and now >= due:
                due = now + every
                meanwhile()
            self.executor.spin_once(timeout_sec=min(every, 0.02))

    def exchange(self, publisher, message, heard):
        """Publish once, and return the answer."""
        count = len(heard)
        publisher.publish(message)
        self.wait(lambda: len(heard) > count, "an answer")
        return heard[-1]

    def call(self, kind, service, request):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, service)
        # A reply is lost if the server has not yet discovered the client, so ask until one comes.
        futures = []
        self.wait(
            lambda: any(future.done() for future in futures),
            service,
            meanwhile=lambda: futures.append(client.call_async(request)),
            every=1.0,
        )
        self.node.destroy_client(client)
        return next(future for future in futures if future.done()).result()

    def set_parameter(self, node, name, value):
        """Returns the node's answer, with its `successful` and `reason`."""
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def set_clock(self, time):
        self._clock = self._clock or self.node.create_publisher(Clock, f"{self.namespace}/clock", 10)
        self._clock.publish(Clock(clock=stamp_at(time)))

    def start_on_clock(self, executable, **parameters):
        """A node whose simulated time `set_clock` sets."""
        return self.start(executable, remappings={"/clock": f"{self.namespace}/clock"}, use_sim_time=True, **parameters)

    def now(self):
        return self.node.get_clock().now().nanoseconds * 1e-9
