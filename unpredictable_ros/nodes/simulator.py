"""Each robot's command → each robot's odom, and /clock."""

import math
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rosgraph_msgs.msg import Clock as ClockMessage
from std_msgs.msg import Header

from .._base import UnpredictableError
from .._settings import Names, Reals, points, setting
from ..control.state import State
from ..sim.plants import PointMass
from ._shell import LOCKSTEP_TOPIC, Shell, seconds, stamp_at
from ._spin import serve


@dataclass(frozen=True)
class SimulatorSettings:
    robots: Names = setting(("",), "The robots' namespaces.")
    starts: Reals = setting((), "Where each starts: x, y in m. At the origin if absent.", group=2)
    period: float = setting(0.05, "The simulated time of a step, in s.", low=1e-3, high=100)
    duration: float = setting(0.0, "End after this much simulated time, in s. With 0, never.", low=0)
    speed: float = setting(1.0, "Times real time. In lockstep, 0 is as fast as the nodes answer.", low=0, high=1e4)
    observers: int = setting(0, "In lockstep, how many attackers and recorders must finish each step.", low=0)

    def __post_init__(self) -> None:
        if self.starts and len(self.starts) != 2 * len(self.robots):
            raise UnpredictableError("starts must have an x and a y for each of the robots")


class Simulator(Shell):
    """In lockstep a step waits for every robot's command, so none is skipped however fast it runs."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", **options)
        self._settings = settings = self.settings(SimulatorSettings)
        if not (settings.speed or self.lockstep):
            raise UnpredictableError("a speed of 0 needs lockstep; set one of them")
        self._plant = PointMass(np.array(points(settings.starts) or [0j] * len(settings.robots)))
        self._commands = np.zeros(len(settings.robots), dtype=complex)
        self._step, self._logged = 0, -math.inf
        self._answers: set[int | str] = set()
        self._time_has_come = not settings.speed
        self._clock_output = self.create_publisher(ClockMessage, "/clock", 10)
        self._outputs = [self.publisher(Odometry, f"{name}/odom".lstrip("/")) for name in settings.robots]
        for index, name in enumerate(settings.robots):
            self.subscribe(AccelStamped, f"{name}/cmd_accel_perturbed".lstrip("/"), partial(self._command, index))
        if self.lockstep:
            self.subscribe(Header, LOCKSTEP_TOPIC, lambda header: self._answer(header.frame_id, header))
        if settings.speed:
            self.create_timer(
                settings.period / settings.speed, self._pace, clock=Clock(clock_type=ClockType.STEADY_TIME)
            )
        self._publish()

    @property
    def _simulated(self) -> float:
        return self._step * self._settings.period

    def _command(self, index: int, message: AccelStamped) -> None:
        command = complex(message.accel.linear.x, message.accel.linear.y)
        self._commands[index] = command if State(command, 0j).plausible() else 0j
        self._answer(index, message.header)

    def _answer(self, who: int | str, header: Header) -> None:
        if self.lockstep and abs(seconds(header.stamp) - self._simulated) < self._settings.period / 2:
            self._answers.add(who)
            self._advance()

    def _pace(self) -> None:
        self._time_has_come = True
        self._advance()

    def _advance(self) -> None:
        settings = self._settings
        missing = self.lockstep and len(self._answers) < len(settings.robots) + settings.observers
        if missing or not self._time_has_come or self.finished:
            return
        if settings.duration and self._step >= round(settings.duration / settings.period):
            self.finished = True
            return
        self._answers.clear()
        self._time_has_come = not settings.speed
        self._plant.step(self._commands, settings.period)
        self._step += 1
        self._publish()

    def _publish(self) -> None:
        stamp, state = stamp_at(self._simulated), self._plant.state
        self._clock_output.publish(ClockMessage(clock=stamp))
        body_velocity = state.velocity * np.exp(-1j * state.heading)
        for index, output in enumerate(self._outputs):
            message = Odometry()
            message.header.stamp, message.header.frame_id = stamp, "world"
            message.child_frame_id = f"{self._settings.robots[index]}/base_link".lstrip("/")
            pose, twist = message.pose.pose, message.twist.twist
            pose.position.x, pose.position.y = float(state.position[index].real), float(state.position[index].imag)
            pose.orientation.z, pose.orientation.w = (
                math.sin(state.heading[index] / 2),
                math.cos(state.heading[index] / 2),
            )
            twist.linear.x, twist.linear.y = float(body_velocity[index].real), float(body_velocity[index].imag)
            twist.angular.z = float(state.turn_rate[index])
            output.publish(message)
        if self._settings.duration and monotonic() - self._logged > 2:
            self._logged = monotonic()
            self.get_logger().info(f"simulated {self._simulated:g} of {self._settings.duration:g} s")


def main() -> int:
    return serve(Simulator)
