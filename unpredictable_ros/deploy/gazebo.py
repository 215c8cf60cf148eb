"""A scenario as a Gazebo world, a bridge configuration and a list of nodes. The robots are part of the world."""

import dataclasses
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..core.documents import dump_document
from ..core.errors import UnpredictableError
from ..core.files import write_atomically
from ..safety.acceleration import LimitSettings
from ..scenario.base import BaseSettings
from ..scenario.scenario import Robot, Scenario
from .confinement import on_humble
from .node_list import robot_nodes, save_files, visualizer_node
from .node_spec import NodeSpec

# Gazebo publishes its clock at every step, and every node must take each of those messages.
STEP = 0.01
_AMPLE = 20.0
# Its first odometry takes the start position for a step from the origin, and reports a huge speed.
_SETTLED = 0.5
_BODY_RADIUS, _WHEEL_RADIUS, _TRACK = 0.2, 0.08, 0.36
_COLOURS = ("0.12 0.47 0.71 1", "1 0.5 0.05 1", "0.17 0.63 0.17 1", "0.84 0.15 0.16 1", "0.58 0.4 0.74 1")


@dataclass(frozen=True)
class Release:
    command: tuple[str, str]
    plugin_file: str
    plugin_class: str
    messages: str
    versions: range


RELEASES = {
    "harmonic": Release(("gz", "sim"), "gz-sim-{}-system", "gz::sim::systems::{}", "gz.msgs", range(7, 100)),
    "fortress": Release(
        ("ign", "gazebo"), "ignition-gazebo-{}-system", "ignition::gazebo::systems::{}", "ignition.msgs", range(6, 7)
    ),
}


def _installed(release: Release) -> bool:
    """The command alone proves nothing: Gazebo Classic has a `gz` too, and Gazebo's libraries bring both commands."""
    try:
        answer = subprocess.run([*release.command, "--versions"], capture_output=True, text=True, timeout=30).stdout
    except (OSError, subprocess.TimeoutExpired):
        return False
    newest = re.search(r"^(\d+)\.\d+", answer, re.MULTILINE)
    return newest is not None and int(newest[1]) in release.versions


def find_release(name: str) -> Release:
    """Of two that are installed, `auto` takes the one for which this ROS's bridge is built."""
    remedy = "install ros-$ROS_DISTRO-ros-gz"
    if name != "auto":
        if not shutil.which(program := RELEASES[name].command[0]):
            raise UnpredictableError(f"'{program}' is not installed; {remedy}, or leave gazebo:= out")
        return RELEASES[name]
    for candidate in ("fortress", "harmonic") if on_humble() else ("harmonic", "fortress"):
        if _installed(RELEASES[candidate]):
            return RELEASES[candidate]
    raise UnpredictableError(f"neither 'gz sim' nor 'ign gazebo' names a version from Fortress on; {remedy}")


def _tag(tag: str, /, *children: Element, name: str = "", type: str = "", **leaves: object) -> Element:
    element = Element(tag, {key: value for key, value in (("name", name), ("type", type)) if value})
    for key, value in leaves.items():
        ElementTree.SubElement(element, key).text = str(value)
    element.extend(children)
    return element


def _plugin(release: Release, system: str, **leaves: object) -> Element:
    plugin = _tag("plugin", name=release.plugin_class.format(system.title().replace("-", "")), type="", **leaves)
    plugin.set("filename", release.plugin_file.format(system))
    return plugin


def _solid(
    name: str, shape: Element, colour: str, *, friction: float | None, pose: str = "0 0 0 0 0 0"
) -> list[Element]:
    """Without `friction` it is only seen."""
    visual = _tag(
        "visual", _tag("geometry", shape), _tag("material", ambient=colour, diffuse=colour), name=name, pose=pose
    )
    if friction is None:
        return [visual]
    surface = _tag("surface", _tag("friction", _tag("ode", mu=friction, mu2=friction)))
    return [visual, _tag("collision", _tag("geometry", shape), surface, name=f"{name}_contact", pose=pose)]


def _inertial(mass: float, moment: float) -> Element:
    return _tag("inertial", _tag("inertia", ixx=moment, iyy=moment, izz=moment), mass=mass)


def _wheels(release: Release, robot: Robot, base: BaseSettings) -> list[Element]:
    parts = []
    for side, y in (("left", _TRACK / 2), ("right", -_TRACK / 2)):
        tyre = _solid("tyre", _tag("sphere", radius=_WHEEL_RADIUS), "0.1 0.1 0.1 1", friction=2.0)
        parts.append(_tag("link", _inertial(0.5, 0.002), *tyre, name=side, pose=f"0 {y} {_WHEEL_RADIUS} 0 0 0"))
        axis = _tag("axis", _tag("limit", lower=-1e16, upper=1e16), xyz="0 1 0")
        parts.append(_tag("joint", axis, name=f"{side}_axle", type="revolute", parent="base_link", child=side))
    limits = {
        "linear_velocity": base.max_speed,
        "angular_velocity": base.max_turn_rate,
        # Twice the adapter's, so that the base follows each step of its ramp within half a period.
        "linear_acceleration": 2 * base.max_accel,
        "angular_acceleration": 2 * base.max_turn_accel,
    }
    drive = _plugin(
        release,
        "diff-drive",
        left_joint="left_axle",
        right_joint="right_axle",
        wheel_separation=_TRACK,
        wheel_radius=_WHEEL_RADIUS,
        topic=f"/{robot.name}/cmd_vel",
        odom_topic=f"/{robot.name}/wheel_odom",  # starts at zero, and must not share the topic of the true pose
        **{f"{end}_{name}": sign * value for name, value in limits.items() for end, sign in (("min", -1), ("max", 1))},
    )
    return [*parts, drive]


def _model(release: Release, scenario: Scenario, index: int, base: BaseSettings) -> Element:
    robot, start = scenario.robots[index], scenario.starts[index]
    hull = _tag("cylinder", radius=_BODY_RADIUS, length=0.1)
    body = _solid("hull", hull, _COLOURS[index % len(_COLOURS)], friction=0.5 if base.differential else None)
    body += _solid("nose", _tag("box", size="0.15 0.04 0.02"), "1 1 1 1", friction=None, pose="0.11 0 0.06 0 0 0")
    if base.differential:
        for name, x in (("front_caster", 0.16), ("rear_caster", -0.16)):
            body += _solid(
                name, _tag("sphere", radius=0.04), "0.3 0.3 0.3 1", friction=0.0, pose=f"{x} 0 -0.0395 0 0 0"
            )
        drive = _wheels(release, robot, base)
    else:  # it glides
        drive = [_plugin(release, "velocity-control", topic=f"/{robot.name}/cmd_vel")]
    odometry = _plugin(
        release,
        "odometry-publisher",
        odom_topic=f"/{robot.name}/odom",
        odom_frame="world",
        robot_base_frame=f"{robot.name}/base_link",
        odom_publish_frequency=max(20.0, 1 / scenario.run.period),
    )
    skid = [] if base.differential else _solid("skid", _tag("box", size="0.1 0.1 0.16"), "0.3 0.3 0.3 1", friction=0.0)
    link = _tag("link", _inertial(4, 0.05), *body, *skid, name="base_link", pose=f"0 0 {_WHEEL_RADIUS} 0 0 0")
    return _tag(
        "model", link, *drive, odometry, name=robot.name, pose=f"{start.real} {start.imag} 0 0 0 {robot.heading}"
    )


def world(scenario: Scenario, release: Release, speed: float = 1.0) -> str:
    scenario = with_base(scenario)
    assert scenario.base
    floor = _solid("floor", _tag("plane", normal="0 0 1", size="400 400"), "0.8 0.8 0.8 1", friction=2.0)
    contents = _tag(
        "world",
        _tag("physics", name="physics", type="ignored", max_step_size=STEP, real_time_factor=speed),
        *(_plugin(release, system) for system in ("physics", "user-commands", "scene-broadcaster")),
        # No robot's name starts with an underscore.
        _tag("light", name="_sun", type="directional", pose="0 0 10 0 0 0", direction="-0.4 0.2 -0.9"),
        _tag("model", _tag("link", *floor, name="floor"), name="_ground", static="true"),
        *(_model(release, scenario, index, scenario.base) for index in range(len(scenario.robots))),
        name="yard",
    )
    root = _tag("sdf", contents)
    root.set("version", "1.8")
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode") + "\n"


def bridge(scenario: Scenario, release: Release) -> list[dict[str, str]]:
    links = [("/clock", "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS")]
    for name in scenario.names:
        links.append((f"/{name}/odom", "nav_msgs/msg/Odometry", "Odometry", "GZ_TO_ROS"))
        links.append((f"/{name}/cmd_vel", "geometry_msgs/msg/TwistStamped", "Twist", "ROS_TO_GZ"))
    return [
        {
            "ros_topic_name": topic,
            "gz_topic_name": topic,
            "ros_type_name": ros,
            "gz_type_name": f"{release.messages}.{gz}",
            "direction": direction,
        }
        for topic, ros, gz, direction in links
    ]


def with_base(scenario: Scenario) -> Scenario:
    """Point masses become holonomic bases that hardly ever meet a limit."""
    if scenario.model:
        raise UnpredictableError(
            "Gazebo runs only planar robots, not a 'model'; use formation.launch.py or 'unpredictable simulate'"
        )
    if scenario.base:
        return scenario
    limits = scenario.limits or LimitSettings(lag=0)
    limits = dataclasses.replace(limits, max_accel=min(limits.max_accel or _AMPLE, _AMPLE))
    base = BaseSettings("holonomic", max_speed=_AMPLE, max_accel=_AMPLE, lag=0)
    return dataclasses.replace(scenario, base=base, limits=limits)


def prepare(
    scenario: Scenario, release: Release, folder: Path, *, speed: float = 1.0, seed: int | None = None
) -> list[NodeSpec]:
    """Writes `world.sdf`, `bridge.yaml` and what the nodes read into `folder`, and returns our nodes."""
    scenario = with_base(scenario)
    save_files(scenario, folder)
    write_atomically(folder / "world.sdf", world(scenario, release, speed))
    write_atomically(folder / "bridge.yaml", dump_document(bridge(scenario, release)))
    nodes = [node for index in range(len(scenario.robots)) for node in robot_nodes(scenario, index, folder, seed)]
    nodes = [node.adding(start_time=_SETTLED) if node.executable.endswith("controller") else node for node in nodes]
    return [node.adding(use_sim_time=True) for node in [*nodes, visualizer_node(scenario)]]
