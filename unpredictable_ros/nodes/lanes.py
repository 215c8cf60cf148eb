"""shift_path (a SmoothPath action), the global costmap → the plan, shifted at random, and exposed_route."""

import math
import threading
from dataclasses import asdict
from typing import cast

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import Point, PolygonStamped
from nav_msgs.msg import GridCells, Path
from rclpy.action import ActionServer
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header

from ..control.lanes.footprint import Footprint
from ..control.lanes.plan import Plan
from ..control.lanes.shifter import RoomSettings, Shifted, Shifter
from ..control.lanes.use import LanesUse
from ..control.state import heading_of
from ..control.zones.area import Zones
from ..core.arrays import ComplexArray
from ..core.errors import UnpredictableError
from ..design.cache import cache_file, cached
from ..design.lanes import check_size, design_lanes
from ..noise.lane_chain import LaneChain, LaneSettings
from ..noise.randomness import uniform_source
from .base.commands import NoiseSettings, seed_of
from .base.costmap import CostmapInput, NoCostmap, Service
from .base.shell import Shell, seconds
from .base.spin import serve
from .base.zones import ZoneInput

# Exposed stretches are drawn as squares of this size, in m.
_EXPOSED_CELL = 0.2
# Without a footprint the body is taken to reach this far, in m.
_ASSUMED_RADIUS = 0.5
_BYPASSED = (
    "the robot follows a plan that lanes was not given, so lanes protects nothing; start Nav2 with protect.launch.py's "
    "nav2:= and lanes:=true, and name no behavior_tree in the goal"
)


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
        if plan.faces_its_way:
            turn = pose.orientation
            turn.x, turn.y, turn.z, turn.w = 0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)


def _costmap_service() -> Service | None:
    """None where only the action's messages are built. Lanes then waits for published costmaps."""
    try:
        from nav2_msgs.srv import GetCostmap
    except ImportError:
        return None
    return cast(Service, GetCostmap)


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
        self._room = self.settings(RoomSettings)
        check_size(lanes)
        self.allow_changes(self._noise, lambda noise, _: setattr(self, "_noise", noise))
        self._uniform = uniform_source(seed_of(self, self._noise))
        self._exposed_share, self._result = 1.0, SmoothPath.Result
        self._costmaps = CostmapInput(self, _costmap_service())
        self._footprint = Footprint()
        footprints = f"{self._costmaps.namespace}/published_footprint"
        self.subscribe(PolygonStamped, footprints, self._see_footprint, newest_only=True, watched=False)
        self._zones: Zones | None = None
        self._zone_input = ZoneInput(self, self._use_zones)
        self._exposed_output = self.publisher(GridCells, "exposed_route", latched=True)
        # In a group of its own, so that costmaps arrive while a request waits for one.
        group = ReentrantCallbackGroup()
        self._server = ActionServer(
            self, SmoothPath, "shift_path", self._answer, callback_group=group, result_timeout=10
        )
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

    def _see_footprint(self, footprint: PolygonStamped) -> None:
        self._footprint.see(np.array([complex(corner.x, corner.y) for corner in footprint.polygon.points]))

    def _use_zones(self, zones: Zones | None) -> None:
        self._zones = zones

    def tick(self) -> None:
        self._costmaps.tick()
        self._zone_input.tick()
        if not self._nav2.bypassed(self.now()):
            return
        self.warn(_BYPASSED)
        self._exposed_share = 1.0
        if self._unshown_plan:
            path = deserialize_message(self._unshown_plan, Path)
            self._unshown_plan = b""
            self._show_exposed(path, _plan_of(path).points)

    def _body_radius(self) -> float:
        if radius := self._room.robot_radius or self._footprint.radius:
            return radius
        self.warn(f"no footprint has come, so the body is taken to reach {_ASSUMED_RADIUS:g} m; set robot_radius")
        return _ASSUMED_RADIUS

    async def _shift(self, plan: Plan, header: Header, *, new_trip: bool) -> Shifted:
        shifter = self._shifter
        if not shifter:
            return Shifted(plan, plan.points, "the offset is still being designed")
        if not self._noise.enabled:
            return shifter.leave(plan, "")
        if new_trip and len(plan.points):
            shifter.begin_trip()
            self._footprint.see_start_of_trip(complex(plan.points[0]))
        plan_time = min(self.now(), seconds(header.stamp) or math.inf)
        try:
            costmap = await self._costmaps.newer_than(plan_time, header.frame_id)
        except NoCostmap as cause:
            return shifter.leave(plan, str(cause))
        if self._zones and self._zones.frame != header.frame_id:
            frames = f"it is in the frame {header.frame_id!r}, and the rest zones in {self._zones.frame!r}"
            return shifter.leave(plan, f"{frames}; see `map_frame`")
        return shifter.shift(plan, costmap, self._body_radius(), self._zones)

    async def _answer(self, goal: ServerGoalHandle) -> object:
        self.update_clock()
        path = goal.request.path
        plan = _plan_of(path)
        shifted = await self._shift(plan, path.header, new_trip=self._nav2.see_request(self.now()))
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
