"""shift_path (a SmoothPath action), the global costmap → the plan, shifted at random, and exposed_route."""

import math
import threading
from dataclasses import asdict, dataclass

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import Point
from nav_msgs.msg import GridCells, OccupancyGrid, Path
from rclpy.action import ActionServer
from rclpy.action.server import ServerGoalHandle
from rclpy.serialization import deserialize_message

from ..control.lanes.plan import Plan
from ..control.lanes.room import Costmap
from ..control.lanes.shifter import RoomSettings, Shifted, Shifter
from ..control.lanes.use import LanesUse
from ..control.state import Pose, heading_of
from ..core.arrays import ComplexArray
from ..core.errors import UnpredictableError
from ..core.settings import setting
from ..design.cache import cache_file, cached
from ..design.lanes import check_size, design_lanes
from ..noise.lane_chain import LaneChain, LaneSettings
from ..noise.randomness import uniform_source
from .base.commands import NoiseSettings, seed_of
from .base.shell import Shell, seconds
from .base.spin import serve

# Exposed stretches are drawn as squares of this size, in m.
_EXPOSED_CELL = 0.2
_BYPASSED = (
    "the robot follows a plan that lanes was not given, so lanes protects nothing; start Nav2 with protect.launch.py's "
    "nav2:= and lanes:=true, and name no behavior_tree in the goal"
)


@dataclass(frozen=True)
class CostmapSettings:
    costmap_timeout: float = setting(3.0, "An older costmap is stale, in s.", low=0.1, high=1e4)


def _plan_of(path: Path) -> Plan:
    poses = [stamped.pose for stamped in path.poses]
    points = np.array([complex(pose.position.x, pose.position.y) for pose in poses], dtype=complex)
    turns = (pose.orientation for pose in poses)
    # An orientation that was never filled in is no heading, like NavFn's zeros.
    return Plan(points, np.nan_to_num([heading_of(turn.x, turn.y, turn.z, turn.w) for turn in turns]))


def _move_poses(path: Path, plan: Plan, shifted: Plan) -> None:
    for index in np.flatnonzero(shifted.points != plan.points).tolist():
        pose, point, heading = path.poses[index].pose, complex(shifted.points[index]), float(shifted.headings[index])
        pose.position.x, pose.position.y = point.real, point.imag
        if plan.oriented:
            turn = pose.orientation
            turn.x, turn.y, turn.z, turn.w = 0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)


def _costmap_of(grid: OccupancyGrid) -> Costmap | None:
    """None if it makes no sense."""
    info, place, turn = grid.info, grid.info.origin.position, grid.info.origin.orientation
    origin = Pose(complex(place.x, place.y), heading_of(turn.x, turn.y, turn.z, turn.w))
    whole = len(grid.data) == info.width * info.height > 0
    if not (whole and 0.005 <= info.resolution < math.inf and np.isfinite(origin).all()):
        return None
    return Costmap(np.asarray(grid.data, dtype=np.int8).reshape(info.height, info.width), info.resolution, origin)


def _chain_for(settings: LaneSettings) -> LaneChain:
    return cached(cache_file("lanes", asdict(settings)), LaneChain.load, lambda: design_lanes(settings))


class Lanes(Shell):
    """Every request succeeds: on any doubt the answer is the plan as it came."""

    def __init__(self, **options: object) -> None:
        try:
            from nav2_msgs.action import SmoothPath
        except ImportError as error:
            raise UnpredictableError("lanes needs Nav2's messages; install ros-$ROS_DISTRO-nav2-msgs") from error
        super().__init__("lanes", **options)
        self._noise, lanes = self.settings(NoiseSettings), self.settings(LaneSettings)
        self._room, self._timeout = self.settings(RoomSettings), self.settings(CostmapSettings).costmap_timeout
        check_size(lanes)
        self.allow_changes(self._noise, lambda noise, _: setattr(self, "_noise", noise))
        self._uniform = uniform_source(seed_of(self, self._noise))
        self._grid: OccupancyGrid | None = None
        self._grid_time, self._exposed_share, self._result = -math.inf, 1.0, SmoothPath.Result
        self.patience = self._timeout
        self.subscribe(OccupancyGrid, "global_costmap/costmap", self._keep_grid, latched=True)
        self._exposed_output = self.publisher(GridCells, "exposed_route", latched=True)
        self._server = ActionServer(self, SmoothPath, "shift_path", self._answer, result_timeout=10)
        self._nav2, self._unshown_plan = LanesUse(), b""
        # Raw, since only a plan that bypasses us is ever read.
        self.subscribe(Path, "plan", self._see_plan, raw=True, newest_only=True, watched=False)
        self.subscribe(GoalStatusArray, "follow_path/_action/status", self._see_controller, latched=True, watched=False)
        self._shifter: Shifter | None = None
        self._unclaimed: LaneChain | None = None
        if (shipped := LaneChain.shipped()).settings == lanes:
            self._use(shipped)
        else:  # Nav2 refuses a behaviour tree whose server is missing, so it must not wait for the design.
            threading.Thread(target=lambda: self._use(_chain_for(lanes)), daemon=True).start()

    def _use(self, lanes: LaneChain) -> None:
        settings = lanes.settings
        self._unclaimed = lanes
        self._shifter = Shifter(lanes, self._room, self._uniform)
        self.get_logger().info(
            f"lanes: corridor {settings.corridor:g} m, max_curvature {settings.max_curvature:g}, cost_margin "
            f"{self._room.cost_margin}, clearance {self._room.clearance:g} m; waiting for Nav2's first plan"
        )

    def _claim_once(self) -> None:
        """Logs the certificate, which means nothing until a plan has been shifted."""
        if lanes := self._unclaimed:
            self._unclaimed, settings = None, lanes.settings
            self.get_logger().info(
                f"lanes shifts Nav2's plans; with the whole corridor, the offset {settings.lead_distance:g} m ahead is "
                f"hit within {settings.radius:g} m with probability {lanes.hit_probability:.3f} "
                f"(worst state {lanes.worst_state:.3f}, lower bound {lanes.lower_bound:.3f})"
            )

    def _see_plan(self, serialized: bytes) -> None:
        self._nav2.see_plan(self.now())
        self._unshown_plan = serialized

    def _see_controller(self, goals: GoalStatusArray) -> None:
        following = any(goal.status == GoalStatus.STATUS_EXECUTING for goal in goals.status_list)
        self._nav2.see_controller(self.now(), following=following)

    def tick(self) -> None:
        if not self._nav2.bypassed(self.now()):
            return
        self.warn(_BYPASSED)
        self._exposed_share = 1.0
        if self._unshown_plan:
            path = deserialize_message(self._unshown_plan, Path)
            self._unshown_plan = b""
            self._show_exposed(path, _plan_of(path).points)

    def _keep_grid(self, grid: OccupancyGrid) -> None:
        # A latched costmap can be old when it comes, and a stamp can be from a clock that is ahead.
        self._grid, self._grid_time = grid, min(self.now(), seconds(grid.header.stamp) or math.inf)

    def _shift(self, plan: Plan, frame: str) -> Shifted:
        shifter, grid = self._shifter, self._grid
        if not shifter:
            return Shifted(plan, plan.points, "the offset is still being designed")
        if not self._noise.enabled:
            return shifter.leave(plan, "")
        if grid is None:
            return shifter.leave(plan, "no costmap has come")
        if not 0 <= self.now() - self._grid_time <= self._timeout:
            return shifter.leave(plan, "the costmap is stale; is its always_send_full_costmap true?")
        if grid.header.frame_id != frame:
            return shifter.leave(plan, f"it is in the frame {frame!r}, and the costmap in {grid.header.frame_id!r}")
        costmap = _costmap_of(grid)
        return shifter.shift(plan, costmap) if costmap else shifter.leave(plan, "the costmap is malformed")

    def _answer(self, goal: ServerGoalHandle) -> object:
        self.update_clock()
        self._nav2.see_request(self.now())
        path = goal.request.path
        plan = _plan_of(path)
        shifted = self._shift(plan, path.header.frame_id)
        if shifted.doubt:
            self.warn(f"the plan is left unchanged: {shifted.doubt}")
        else:
            _move_poses(path, plan, shifted.plan)
            if len(shifted.exposed) < len(plan.points):
                self._claim_once()
        self._show_exposed(path, shifted.exposed)
        goal.succeed()
        return self._result(path=path, was_completed=True)

    def _show_exposed(self, path: Path, points: ComplexArray) -> None:
        self._exposed_share = len(points) / max(len(path.poses), 1)
        exposed = points[np.isfinite(points)]
        centres = np.unique(np.round(exposed / _EXPOSED_CELL)) * _EXPOSED_CELL
        cells = [Point(x=centre.real, y=centre.imag) for centre in centres.tolist()]
        size = _EXPOSED_CELL
        self._exposed_output.publish(GridCells(header=path.header, cell_width=size, cell_height=size, cells=cells))

    def status(self) -> dict[str, str]:
        return {"enabled": str(self._noise.enabled), "exposed_share": f"{self._exposed_share:.3f}"}

    def halt(self) -> None:
        self._server.destroy()


def main() -> int:
    return serve(Lanes)
