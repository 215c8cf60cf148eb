"""Runs nodes until a signal, then lets them say their last word."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from .._base import UnpredictableError
from ._shell import Shell

_TICK = 0.02
_DRAIN = 0.2
_FIRST_DISCOVERY = 1.0


def _spin(nodes: Sequence[Shell], stopped: Callable[[], bool]) -> None:
    # The events executor delivers nothing in some builds. No timer is used: each one slows every message.
    executor = SingleThreadedExecutor()
    for node in nodes:
        node.warn_of_unknown_parameters()
        executor.add_node(node)
    next_tick = next_report = 0.0
    while True:
        executor.spin_once(timeout_sec=_TICK)
        if (now := time.monotonic()) >= next_tick:
            next_tick = now + _TICK / 2
            if stopped() or any(node.finished for node in nodes):
                break
            for node in nodes:
                node.tick()
            if now >= next_report:
                next_report = now + 1
                for node in nodes:
                    node.report_health()
    # A recorder must not lose what is already on its way.
    deadline = time.monotonic() + _DRAIN * all(node.keeps_backlog for node in nodes)
    while time.monotonic() < deadline:
        executor.spin_once(timeout_sec=_TICK)


def _refuse(cause: str) -> int:
    """Says why first, since Fast DDS can hang or crash when endpoints go during its first discovery."""
    print(f"error: {cause}", file=sys.stderr, flush=True)
    time.sleep(_FIRST_DISCOVERY)
    return 2


def serve(*makers: Callable[[], Shell], parent: int | None = None) -> int:
    """Returns the exit status. With a `parent` process id, the nodes end when it does."""
    signals: list[int] = []

    def note(number: int, _: Any) -> None:
        signals.append(number)

    # rclpy's own handlers shut the context down first, after which no stop command could be sent.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respects nohup
            signal.signal(number, note)
    try:
        with contextlib.ExitStack() as stack:
            nodes = []
            try:
                rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
                stack.callback(rclpy.try_shutdown)
                for make in makers:
                    nodes.append(node := make())
                    stack.callback(node.destroy_node)
                    stack.callback(node.halt)
            except UnpredictableError as error:
                return _refuse(str(error))
            except (RuntimeError, NameValidationException) as error:
                return _refuse(f"ROS could not start: {' '.join(str(error).split())}")
            _spin(nodes, lambda: bool(signals) or parent not in (None, os.getppid()))
    except UnpredictableError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0
