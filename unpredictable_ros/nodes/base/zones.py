"""A node's rest zones: its parameters for them, and their picture for RViz."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, NamedTuple

from geometry_msgs.msg import Point
from rclpy.publisher import Publisher

from ...control.zones.area import Zones
from ...control.zones.files import ZoneSettings, read_zones
from ...core.errors import UnpredictableError
from .shell import Shell

if TYPE_CHECKING:
    from visualization_msgs.msg import MarkerArray

_LINE_WIDTH = 0.08  # m
# No command passes while a new file is awaited. One that takes longer than this, in s, is read in the background.
_LONGEST_WAIT = 0.05


class _Loaded(NamedTuple):
    file: str
    zones: Zones | None
    picture: "MarkerArray"


def _load(settings: ZoneSettings, node_name: str) -> _Loaded:
    from visualization_msgs.msg import Marker, MarkerArray  # a node without zones starts sooner without them

    zones = read_zones(settings)
    marker = Marker(ns=node_name, type=Marker.LINE_LIST, action=Marker.ADD if zones else Marker.DELETE)
    if zones:
        marker.header.frame_id = zones.frame
        marker.frame_locked = True
        marker.scale.x = _LINE_WIDTH
        marker.color.g, marker.color.b, marker.color.a = 0.7, 1.0, 1.0
        edges = zip(zones.outline.starts.tolist(), zones.outline.ends.tolist(), strict=True)
        marker.points = [Point(x=corner.real, y=corner.imag) for edge in edges for corner in edge]
    return _Loaded(settings.rest_zones, zones, MarkerArray(markers=[marker]))


class ZoneInput:
    """Calls `use` with the zones, or with None, whenever they change. It may refuse them by raising."""

    def __init__(self, node: Shell, use: Callable[[Zones | None], None]) -> None:
        self._node = node
        self._use = use
        self._pictures: Publisher | None = None
        self._reader = ThreadPoolExecutor(max_workers=1)
        self._loading: Future[_Loaded] | None = None
        # Why the file that was last accepted is not in use after all.
        self._failure = ""
        settings = node.settings(ZoneSettings)
        if settings.rest_zones:
            self._adopt(_load(settings, node.get_name()))
        node.allow_changes(settings, self._change)

    def _change(self, settings: ZoneSettings, _: tuple[str, ...]) -> None:
        loading = self._reader.submit(_load, settings, self._node.get_name())
        if wait([loading], _LONGEST_WAIT).done:
            self._adopt(loading.result())
        else:
            self._loading = loading

    def tick(self) -> None:
        """Adopts a file that has been read in the background, or keeps warning that it was faulty."""
        if (loading := self._loading) and loading.done():
            self._loading = None
            try:
                self._adopt(loading.result())
            except UnpredictableError as error:
                self._failure = f"kept the old rest zones: {error}"
        if self._failure:
            self._node.warn(self._failure)

    def _adopt(self, loaded: _Loaded) -> None:
        self._use(loaded.zones)
        self._loading = None
        self._failure = ""
        if zones := loaded.zones:
            self._node.get_logger().info(
                f"rest zones: {zones.outline.area:.1f} m² in the frame {zones.frame!r}, from {loaded.file}; "
                f"within {zones.margin:g} m of them nothing is protected"
            )
        elif loaded.file:
            self._node.get_logger().warning(f"{loaded.file} marks no zone, so the robot rests nowhere")
        else:
            self._node.get_logger().info("rest zones: none")
        self._pictures = self._pictures or self._node.publisher(type(loaded.picture), "rest_zones", latched=True)
        self._pictures.publish(loaded.picture)
