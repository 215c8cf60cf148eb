"""What Nav2's parameters tell about the robot: how fast it is driven, within which limits, and on which topics."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...core.settings import Parameters
from .parameters import NodeParameters, ParameterFile
from .wiring import NOMINAL_ODOMETRY

# The parameters that limit each controller's forward speed, by a part of its plugin's name.
_SPEED_PARAMETERS = {
    "MPPIController": ("vx_max",),
    "RegulatedPurePursuit": ("desired_linear_vel", "max_linear_vel"),
    "DWBLocalPlanner": ("max_vel_x", "max_speed_xy"),
    "GracefulController": ("v_linear_max",),
}
# Nav2's defaults, in SI units. The smoother's lists are for x, y and the turn.
_CONTROLLER_SPEED = 0.5
_MAX_VELOCITY, _MAX_ACCEL, _SMOOTHING_FREQUENCY = [0.5, 0.0, 2.5], [2.5, 0.0, 3.2], 20.0
_PROGRESS_DISTANCE, _PROGRESS_TIME = 0.5, 10.0


@dataclass(frozen=True)
class Nav2Facts:
    """In SI units. Topics are those after the launch file's own remappings."""

    namespace: str
    # The fastest forward command, and the parameter that sets it.
    top_speed: float
    top_speed_origin: str
    # The lesser of the smoother's acceleration and braking.
    accel: float
    # The injector's parameters with which it lets through all that the smoother sends, and no more.
    limits: Parameters
    # The mean speed that the progress checker demands, or 0 if it is no stricter than Nav2's default.
    progress_speed: float
    # None where the parameters do not say.
    stamped: bool | None
    # What the controller reads. Empty if that is already the injector's.
    odom: str
    # What the collision monitor reads, and what it sends to the base.
    monitor_input: str
    monitor_output: str


@dataclass(frozen=True, order=True)
class _SpeedLimit:
    speed: float
    origin: str


def _controller_limit(server: NodeParameters, name: str) -> _SpeedLimit:
    """The top speed of the controller `name`. It is infinite for a plugin that we do not know how to read."""
    # A rotation shim wraps the real controller. Since Lyrical, that has a section of its own.
    section = f"{name}.primary_controller" if f"{name}.primary_controller.plugin" in server else name
    plugin = server.text(f"{section}.primary_controller") or server.text(f"{section}.plugin")
    known = [keys for kind, keys in _SPEED_PARAMETERS.items() if kind in plugin]
    # Other plugins often borrow these names.
    names = [f"{section}.{key}" for keys in known or _SPEED_PARAMETERS.values() for key in keys]
    limits = [_SpeedLimit(server.number(each), f"controller_server's {each}") for each in names if each in server]
    default = _SpeedLimit(_CONTROLLER_SPEED if known else math.inf, f"the default of controller_server's {name}")
    return min((limit for limit in limits if limit.speed > 0), default=default)


def _top_speed(server: NodeParameters, smoother: NodeParameters) -> _SpeedLimit:
    """That of the fastest controller, unless the smoother cuts it. Pace follows a slower one by itself."""
    names = server.texts("controller_plugins", ["FollowPath"])
    clamp = _SpeedLimit(smoother.numbers("max_velocity", _MAX_VELOCITY)[0], "velocity_smoother's max_velocity")
    return min(max((_controller_limit(server, name) for name in names), default=clamp), clamp)


@dataclass(frozen=True)
class _Axes:
    """The sizes of one of the smoother's limits."""

    forward: float
    sideways: float
    turn: float

    @classmethod
    def read(cls, smoother: NodeParameters, name: str, default: list[float]) -> "_Axes":
        sizes = [abs(value) for value in smoother.numbers(name, default)]
        return cls(sizes[0], sizes[1], sizes[-1])  # a list of six is for all axes in space


def _limits(smoother: NodeParameters) -> Parameters:
    speeds = [_Axes.read(smoother, name, _MAX_VELOCITY) for name in ("max_velocity", "min_velocity")]
    accels = [_Axes.read(smoother, name, _MAX_ACCEL) for name in ("max_accel", "max_decel")]
    holonomic = any(speed.sideways for speed in speeds)
    frequency = smoother.number("smoothing_frequency", _SMOOTHING_FREQUENCY)
    sizes = {
        "max_speed": max(math.hypot(speed.forward, speed.sideways) for speed in speeds),
        "max_turn_rate": max(speed.turn for speed in speeds),
        "max_accel": max(math.hypot(accel.forward, accel.sideways * holonomic) for accel in accels),
        "max_turn_accel": max(accel.turn for accel in accels),
        "period": 1 / frequency if frequency > 0 else 0.0,
    }
    drive = "holonomic" if holonomic else "differential"
    return {"drive": drive, **{name: size for name, size in sizes.items() if size}}


def _progress_speed(server: NodeParameters) -> float:
    demands = [0.0]
    # Humble has one checker, and names it in the singular.
    for name in server.texts("progress_checker_plugins", [server.text("progress_checker_plugin", "progress_checker")]):
        distance = server.number(f"{name}.required_movement_radius", _PROGRESS_DISTANCE)
        time = server.number(f"{name}.movement_time_allowance", _PROGRESS_TIME)
        if time > 0 and (distance > _PROGRESS_DISTANCE or time < _PROGRESS_TIME):
            demands.append(distance / time)
    return max(demands)


def read_facts(file: ParameterFile, namespace: str, remapped: Callable[[str, str], str]) -> Nav2Facts:
    """`remapped` gives the topic that a node really uses, from the node's name and the topic that it asks for."""
    server, smoother = file.of("controller_server"), file.of("velocity_smoother")
    monitor = file.of("collision_monitor")
    top_speed = _top_speed(server, smoother)
    stamped = smoother.text("enable_stamped_cmd_vel").lower()
    odom = remapped("controller_server", server.text("odom_topic", "odom"))
    return Nav2Facts(
        namespace=namespace,
        top_speed=top_speed.speed,
        top_speed_origin=top_speed.origin,
        accel=min(_Axes.read(smoother, name, _MAX_ACCEL).forward for name in ("max_accel", "max_decel")),
        limits=_limits(smoother),
        progress_speed=_progress_speed(server),
        stamped=stamped == "true" if stamped else None,
        odom="" if odom.rpartition("/")[2] == NOMINAL_ODOMETRY else odom,
        monitor_input=monitor.text("cmd_vel_in_topic", "cmd_vel_smoothed"),
        monitor_output=remapped("collision_monitor", monitor.text("cmd_vel_out_topic", "cmd_vel")),
    )
