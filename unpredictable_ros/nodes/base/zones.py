"""A node's rest zones: its parameters for them, and their picture for RViz."""

from collections.abc import Callable

from geometry_msgs.msg import Point
from rclpy.publisher import Publisher

from ...control.zones.area import Zones
from ...control.zones.files import ZoneSettings, read_zones
from .shell import Shell

_LINE_WIDTH = 0.08  # m


class ZoneInput:
    """Calls `use` with the zones, or with None, at the start and after each change. It may refuse by raising."""

    def __init__(self, node: Shell, use: Callable[[Zones | None], None]) -> None:
        self._node = node
        self._use = use
        self._markers: Publisher | None = None
        settings = node.settings(ZoneSettings)
        self._apply(settings, ())
        node.allow_changes(settings, self._apply)

    def _apply(self, settings: ZoneSettings, _: tuple[str, ...]) -> None:
        zones = read_zones(settings)
        self._use(zones)
        if zones:
            self._node.get_logger().info(
                f"rest zones: {zones.outline.area:.1f} m² in the frame {zones.frame!r}, from {settings.rest_zones}; "
                f"within {zones.margin:g} m of them nothing is protected"
            )
        elif settings.rest_zones:
            self._node.get_logger().warning(f"{settings.rest_zones} marks no zone, so the robot rests nowhere")
        if zones or self._markers:
            self._draw(zones)

    def _draw(self, zones: Zones | None) -> None:
        from visualization_msgs.msg import Marker, MarkerArray  # a node without zones starts sooner without them

        marker = Marker(ns=self._node.get_name(), type=Marker.LINE_LIST, action=Marker.ADD if zones else Marker.DELETE)
        if zones:
            marker.header.frame_id = zones.frame
            marker.frame_locked = True
            marker.scale.x = _LINE_WIDTH
            marker.color.g, marker.color.b, marker.color.a = 0.7, 1.0, 1.0
            edges = zip(zones.outline.starts.tolist(), zones.outline.ends.tolist(), strict=True)
            marker.points = [Point(x=corner.real, y=corner.imag) for edge in edges for corner in edge]
        self._markers = self._markers or self._node.publisher(MarkerArray, "rest_zones", latched=True)
        self._markers.publish(MarkerArray(markers=[marker]))
