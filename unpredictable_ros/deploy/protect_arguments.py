"""The arguments of `protect.launch.py`, and which of them go together."""

from dataclasses import dataclass

from ..core.errors import UnpredictableError
from ..core.files import locate
from ..core.settings import setting
from .confinement import on_humble
from .nav2 import wiring
from .parameter_file import values_for

INJECTOR = "cmd_vel_injector"
COSTMAP = "global_costmap/costmap"
# A parameter file can name neither a topic nor a release of ROS, so these complete the shipped ones.
PRESET_ODOMETRY = {"husky": "platform/odom", "turtlebot3": "odom"}
_FOR_DESIGN = ("max_accel", "lead", "radius")


@dataclass(frozen=True)
class ProtectArguments:
    params: str = setting("", "A parameter file, turtlebot3 or husky.")
    nav2: str = setting("", "Nav2's launch file, as a path or PACKAGE/FILE. It is started with the injector wired in.")
    namespace: str = setting("", "The robot's namespace. If empty, the one that Nav2's launch file chooses.")
    cmd_vel_nominal: str = setting("cmd_vel_nominal", "The topic of the commands to perturb.")
    cmd_vel: str = setting("", "The topic to publish. If empty, cmd_vel, or with nav2 the smoother's usual output.")
    odom: str = setting("", "The robot's odometry. If empty, the preset's, or what Nav2's controller reads, or odom.")
    mode: str = setting("", "pace or wander, instead of the parameter file's. Pace without a table designs one.")
    pace_table: str = setting("", "A file or a shipped name, instead of the parameter file's. Implies pace.")
    max_speed: str = setting("", "The base's largest speed in m/s, instead of the parameter file's.")
    mean_speed: str = setting("", "In m/s. Designs a pace table with this mean, and implies pace.")
    max_accel: str = setting("", "For a design: the cap's acceleration in m/s². If empty, 1, or less on a gentle base.")
    lead: str = setting("", "For a design: how far ahead the attacker must predict, in s. If empty, 3.")
    radius: str = setting("", "For a design: what counts as a hit, in m. If empty, 0.15.")
    corridor: str = setting(
        "", "In m, instead of the parameter file's. Implies wander, unless lanes or a mode is given."
    )
    lanes: bool = setting(False, "Start lanes too, which shifts Nav2's plans within corridor. Implies pace.")
    costmap: str = setting("global_costmap/costmap", "With lanes: the topic of Nav2's global costmap.")
    rest_zones: str = setting("", "A file of zones where pace and lanes rest. Implies pace.")
    stamped: str = setting("", "true for TwistStamped or false for Twist, instead of the parameter file's.")
    use_sim_time: bool = setting(False, "true in a simulator.")

    def __post_init__(self) -> None:
        if self.mean_speed and self.pace_table:
            raise UnpredictableError("mean_speed:= designs a table, and pace_table:= names one; give one of them")
        if self.mean_speed and self.mode not in ("", "pace"):
            raise UnpredictableError(f"mean_speed:= is for pace, not for mode:={self.mode}")
        if self.lanes and self.mode not in ("", "pace"):
            raise UnpredictableError(f"lanes:=true goes with pace, not with mode:={self.mode}")
        if self.rest_zones and self.mode not in ("", "pace"):
            raise UnpredictableError(f"rest_zones:= are for pace and lanes, not for mode:={self.mode}")
        if self.lanes and on_humble():
            raise UnpredictableError(
                "lanes:=true needs Jazzy or later, since the behaviour tree that calls lanes is in BehaviorTree.CPP's "
                "format 4, which Humble does not read; give mode:=pace in its place"
            )
        if self.costmap != COSTMAP and not self.lanes:
            raise UnpredictableError("costmap:= is for lanes; give lanes:=true too")
        if self.corridor and (self.mean_speed or self.pace_table) and not (self.mode or self.lanes):
            raise UnpredictableError(
                "corridor:= is for wander, and a pace table for pace; choose with mode:= or lanes:="
            )

    def refuse_design_arguments(self) -> None:
        """Call it if no table is to be designed, so that no argument is dropped without a word."""
        if unused := [name for name in _FOR_DESIGN if getattr(self, name)]:
            raise UnpredictableError(
                f"{unused[0]}:= is for designing a pace table; give mean_speed:= too, or mode:=pace and no table"
            )

    @property
    def is_preset(self) -> bool:
        return self.params in PRESET_ODOMETRY

    @property
    def implied_mode(self) -> str:
        """Empty if the parameter file decides."""
        if self.mean_speed or self.pace_table:
            return "pace"
        if self.lanes:
            return "" if self._file_wants_lanes_alone() else "pace"
        if self.corridor:
            return "wander"
        return "pace" if self.rest_zones else ""

    def _file_wants_lanes_alone(self) -> bool:
        """A robot may be too slow for any pace. Its file then switches the injector off, and names no table."""
        injector = self.in_file(INJECTOR, but_not="lanes")
        return injector.get("enabled") is False and "pace_table" not in self.in_file(INJECTOR)

    @property
    def topics(self) -> dict[str, str]:
        """The injector's remappings, before anything is known of Nav2."""
        return {
            "cmd_vel_nominal": self.cmd_vel_nominal,
            "cmd_vel": self.cmd_vel or (wiring.smoother_output() if self.nav2 else "cmd_vel"),
            "odom": self.odom or PRESET_ODOMETRY.get(self.params, "odom"),
        }

    def in_file(self, node: str, but_not: str = "") -> dict[str, object]:
        """What the parameter file gives this robot's `node`, in sections that do not reach `but_not`."""
        if not self.params:
            return {}
        name, *others = (f"/{self.namespace.strip('/')}/{each}".replace("//", "/") for each in (node, but_not) if each)
        return values_for(locate(self.params, "robot"), name, others)
