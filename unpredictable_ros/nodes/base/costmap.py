"""Nav2's global costmap, in a state that is at least as new as a plan."""

import math
from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple, Protocol

import numpy as np
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import OccupancyGrid
from numpy.typing import NDArray
from rclpy.task import Future

from ...control.lanes.costmap import Costmap, published_costs
from ...control.state import Pose, heading_of
from ...core.settings import setting
from .shell import Shell, seconds

TOPIC = "global_costmap/costmap"
# In s. The behaviour tree gives up on lanes after 1.5 s, and the wall clock ends a wait on a clock that stands still.
_LONGEST_WAIT, _LONGEST_WALL_WAIT = 1.2, 5.0
_MALFORMED = "the costmap is malformed"


@dataclass(frozen=True)
class CostmapSettings:
    costmap_timeout: float = setting(3.0, "An older costmap is stale, in s.", low=0.1, high=1e4)


class Service(Protocol):
    """The type `nav2_msgs/srv/GetCostmap`, which only the lanes node imports."""

    Request: type


class NoCostmap(Exception):
    """Its text says why."""


class _Waiting(NamedTuple):
    """A request that waits for knowledge from after `plan_time`. It is `done` when that has come, or will not."""

    done: Future
    plan_time: float
    since: float
    wall_since: float


def _costmap_of(costs: NDArray[np.int8], width: int, height: int, resolution: float, origin: PoseMessage) -> Costmap:
    place, turn = origin.position, origin.orientation
    pose = Pose(complex(place.x, place.y), heading_of(turn.x, turn.y, turn.z, turn.w))
    if not (len(costs) == width * height > 0 and 0.005 <= resolution < math.inf and np.isfinite(pose).all()):
        raise NoCostmap(_MALFORMED)
    return Costmap(costs.reshape(height, width), resolution, pose)


class CostmapInput:
    """The planner reads the costmap itself, and so knows of a person up to seconds before the topic shows him.

    Nav2's `service` gives the costmap as it is now. Without that service, the next published one is awaited.
    """

    def __init__(self, node: Shell, service: Service | None) -> None:
        self._node = node
        self._timeout = node.patience = node.settings(CostmapSettings).costmap_timeout
        self._grid: OccupancyGrid | None = None
        self._grid_time = -math.inf
        self._waiting: list[_Waiting] = []
        node.subscribe(OccupancyGrid, TOPIC, self._keep, latched=True, newest_only=True)
        # Nav2's other names for this costmap follow a remapping of its topic.
        self.namespace, _, name = node.resolve_topic_name(TOPIC).rpartition("/")
        self._client = node.create_client(service, f"{self.namespace}/get_{name}") if service else None

    def _keep(self, grid: OccupancyGrid) -> None:
        self._grid = grid
        # A latched costmap can be old when it comes, and a stamp can be from a clock that is ahead.
        self._grid_time = min(self._node.now(), seconds(grid.header.stamp) or math.inf)
        self.tick()

    def tick(self) -> None:
        """Ends the waits that are over."""
        for waiting in self._waiting:
            in_time = 0 <= self._node.now() - waiting.since <= _LONGEST_WAIT
            given_up = not in_time or monotonic() - waiting.wall_since > _LONGEST_WALL_WAIT
            if (given_up or self._grid_time > waiting.plan_time) and not waiting.done.done():
                waiting.done.set_result(None)
        self._waiting = [waiting for waiting in self._waiting if not waiting.done.done()]

    def _published(self, frame: str) -> Costmap:
        grid = self._grid
        if grid is None:
            raise NoCostmap("no costmap has come")
        if not 0 <= self._node.now() - self._grid_time <= self._timeout:
            raise NoCostmap("the costmap is stale; is its always_send_full_costmap true?")
        if grid.header.frame_id != frame:
            raise NoCostmap(f"it is in the frame {frame!r}, and the costmap in {grid.header.frame_id!r}")
        info = grid.info
        return _costmap_of(np.asarray(grid.data, dtype=np.int8), info.width, info.height, info.resolution, info.origin)

    async def newer_than(self, plan_time: float, frame: str) -> Costmap:
        """The costmap in `frame`, with all that was known at `plan_time`. Raises `NoCostmap` if there is none."""
        published = self._published(frame)
        if self._grid_time > plan_time:
            return published
        client = self._client if self._client and self._client.service_is_ready() else None
        done = client.call_async(client.srv_type.Request()) if client else Future()
        self._waiting.append(_Waiting(done, plan_time, self._node.now(), monotonic()))
        if reply := await done:
            about, costs = reply.map.metadata, published_costs(np.asarray(reply.map.data, dtype=np.uint8))
            served = _costmap_of(costs, about.size_x, about.size_y, about.resolution, about.origin)
            # Nav2 serves it without a lock, so it can be caught before its inflation is redrawn.
            return served.or_worse(published)
        if client:
            client.remove_pending_request(done)
        if self._grid_time > plan_time:
            return self._published(frame)
        raise NoCostmap("the costmap is older than the plan, and no newer one came; raise its publish_frequency")
