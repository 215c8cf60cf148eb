"""From the arguments of `protect.launch.py`, and what is known of Nav2, to the nodes that it starts."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import cast

from ..control.zones.files import ZoneSettings, read_zones
from ..core.errors import UnpredictableError
from ..core.settings import Parameters, changed, fields, parse, real
from ..noise.lane_chain import LaneSettings
from ..noise.pace_table import PaceTable
from .confinement import on_humble
from .nav2 import wiring
from .nav2.facts import Nav2Facts
from .node_spec import NodeSpec, brake_node
from .pace_choice import choose_pace
from .protect_arguments import COSTMAP, INJECTOR, ProtectArguments

_PASSED_ON = ("mode", "pace_table", "max_speed", "corridor", "rest_zones", "stamped", "use_sim_time")
# What lanes takes from a section of the file that the injector reads too. The `corridor` there is wander's.
_FOR_BOTH = ("enabled", "seed", "use_sim_time", *fields(ZoneSettings))


def beside_nav2(given: ProtectArguments, nav2: Nav2Facts | None) -> ProtectArguments:
    """The arguments, with the namespace and the odometry that Nav2 uses where the user has named none."""
    if not nav2:
        return given
    given = dataclasses.replace(given, namespace=given.namespace or nav2.namespace)
    in_file = given.in_file(INJECTOR)
    # Such limits are drawn in the frame of one odometry, which must not change unasked.
    needs_its_frame = in_file.get("geofence") or in_file.get("min_distance")
    return given if given.odom or given.is_preset or needs_its_frame else dataclasses.replace(given, odom=nav2.odom)


def _implied_stamped(given: ProtectArguments, nav2: Nav2Facts | None) -> bool | None:
    """None if the parameter file or the node's default decides."""
    if on_humble() and (given.nav2 or given.is_preset):
        return False  # there, Nav2 and both makers' bases use plain twists
    if nav2 and nav2.stamped is not None:
        return nav2.stamped
    if given.nav2 and "stamped" not in given.in_file(INJECTOR):
        return wiring.stamped_by_default()
    return None


def _base_topic(given: ProtectArguments, nav2: Nav2Facts | None) -> str:
    """The topic on which Nav2's collision monitor passes our commands to the base. Empty if there is no monitor."""
    if not given.nav2 or on_humble():
        return ""
    reads = nav2.monitor_input if nav2 else wiring.smoother_output()
    ours = given.topics["cmd_vel"]
    if reads.rpartition("/")[2] != ours.rpartition("/")[2]:
        return ""
    return nav2.monitor_output if nav2 else "cmd_vel"


def _check_zones(parameters: Mapping[str, object]) -> None:
    """Refuses a faulty zone file before any process has started."""
    of_zones = {name: value for name, value in parameters.items() if name in fields(ZoneSettings)}
    read_zones(parse(ZoneSettings, of_zones, "the parameters"))


def protecting_node(
    given: ProtectArguments,
    folder: Path,
    progress: Callable[[str], None],
    *,
    nav2: Nav2Facts | None = None,
    warn: Callable[[str], None] = print,
) -> NodeSpec:
    """The injector, with the parameters that override the file's. A table that is not cached goes into `folder`."""
    topics = given.topics
    values = {name: value for name, value in changed(given).items() if name in _PASSED_ON}
    if given.implied_mode:
        values.setdefault("mode", given.implied_mode)
    if (stamped := _implied_stamped(given, nav2)) is not None:
        values.setdefault("stamped", stamped)
    if base_topic := _base_topic(given, nav2):
        values["stop_base"] = True
        topics["cmd_vel_base"] = base_topic
    if given.lanes:
        values.pop("corridor", None)
    in_force = given.in_file(INJECTOR) | values
    if in_force.get("mode") == "pace":
        _check_zones(in_force)
        values |= choose_pace(given, nav2, folder, progress, warn)
    else:
        given.refuse_design_arguments()
        if given.lanes:  # which then runs alone, and has the zones to itself
            values.pop("rest_zones", None)
    return NodeSpec(INJECTOR, given.namespace, values, topics)


def brake_for(injector: NodeSpec, given: ProtectArguments) -> NodeSpec:
    """It publishes where and what the `injector` does."""
    values = given.in_file(INJECTOR) | injector.parameters
    shared = {name: value for name, value in values.items() if name in ("stamped", "use_sim_time")}
    return brake_node(given.namespace, given.topics["cmd_vel"], cast(Parameters, shared))


def _mean_speed(given: ProtectArguments, injector: NodeSpec | None) -> float | None:
    """Of the pace. None until the `injector`'s table is designed, unless the user has given it."""
    if given.mean_speed:
        return real(given.mean_speed, "mean_speed")
    table = injector.parameters.get("pace_table") if injector else None
    return PaceTable.load(str(table)).request.mean_speed if table else None


def lanes_node(given: ProtectArguments, injector: NodeSpec | None = None) -> NodeSpec:
    """With all its parameters, the file's too. Only what the user states is set, since the defaults need no design."""
    from ..design.lanes import check_size  # a robot with a ready table needs no scipy

    values = {name: value for name, value in given.in_file("lanes").items() if name in _FOR_BOTH}
    values |= given.in_file("lanes", but_not=INJECTOR)
    values |= {name: real(text, name) for name in ("corridor", "radius") if (text := getattr(given, name))}
    if given.lead and (mean_speed := _mean_speed(given, injector)):
        values["lead_distance"] = real(given.lead, "lead") * mean_speed
    if given.rest_zones:
        values["rest_zones"] = given.rest_zones
    if given.use_sim_time:
        values["use_sim_time"] = True
    try:
        for_design = {name: value for name, value in values.items() if name in fields(LaneSettings)}
        check_size(parse(LaneSettings, for_design, "the parameters"))
    except UnpredictableError as error:
        origin = "; it is lead:= times mean_speed:=" if given.lead and "lead_distance" in str(error) else ""
        raise UnpredictableError(f"for lanes, {error}{origin}") from error
    return NodeSpec("lanes", given.namespace, cast(Parameters, values), {COSTMAP: given.costmap})


def lanes_corridor(given: ProtectArguments) -> float:
    """How far lanes shifts a plan to each side, in m."""
    return real(lanes_node(given).parameters.get("corridor", LaneSettings().corridor), "corridor")
