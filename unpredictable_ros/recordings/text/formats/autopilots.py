"""The tables that PX4, ArduPilot and the Crazyflie client write, known by the names of their fields."""

from dataclasses import replace

from ....core.errors import UnpredictableError
from ..cells import is_whole
from ..columns import AXES, QUATERNION, Column, Role
from ..headings import names_position
from ..table import Table

_PX4_MARKS = {"timestamp_sample", "ref_timestamp", "xy_valid", "pose_frame", "local_frame", "q[0]", "position[0]"}
_PX4_MARKS |= {"lat_lon_reset_counter", "s_variance_m_s", "thrust[0]", "jerk[0]"}
# Sensors and setpoints have an x and a y too.
_PX4_NO_POSITION = {"device_id", "thrust[0]", "jerk[0]", "acceleration[0]"}
_PX4_LOCAL = AXES | {f"position[{index}]": role for index, role in enumerate(AXES.values())}
_PX4_FACING = {"q[0]": Role.QW, "q[1]": Role.QX, "q[2]": Role.QY, "q[3]": Role.QZ, "heading": Role.YAW, "yaw": Role.YAW}
_PX4_GLOBAL = dict.fromkeys(("lat", "latitude_deg"), Role.LATITUDE)
_PX4_GLOBAL |= dict.fromkeys(("lon", "longitude_deg"), Role.LONGITUDE)
_PX4_ALTITUDE = dict.fromkeys(("alt", "altitude_msl_m"), Role.Z)
_PX4_INVALID = {"xy_valid": (0,), "lat_lon_valid": (0,), "fix_type": (0, 1)}
PX4_FIELDS = {"timestamp", "z_valid", *_PX4_LOCAL, *_PX4_FACING, *_PX4_GLOBAL, *_PX4_ALTITUDE, *_PX4_INVALID}

# A Status below 2 is no fix, and an I above 0 is a second receiver.
_ARDUPILOT_INVALID = {"status": (0, 1), "i": (1, 2, 3)}
_ARDUPILOT = {"lat": Role.LATITUDE, "lng": Role.LONGITUDE, "alt": Role.Z}

# What comes before the axis in a position's name, best first, and its unit.
_CRAZYFLIE = {"stateestimate.": "m", "kalman.state": "m", "stateestimatez.": "mm", "lighthouse.": "m", "locsrv.": "m"}


def _by_name(table: Table) -> dict[str, Column]:
    return {column.text.lower(): column for column in table.columns}


def _playing(named: dict[str, Column], roles: dict[str, Role], unit: str = "") -> list[Column]:
    return [named[name].playing(role, unit=unit) for name, role in roles.items() if name in named]


def _flagging(named: dict[str, Column], invalid: dict[str, tuple[int, ...]]) -> list[Column]:
    return [named[name].flagging(*values) for name, values in invalid.items() if name in named]


def px4_topic(table: Table) -> Table:
    """Give a PX4 topic's columns their roles: microseconds since boot, and north, east and down."""
    named = _by_name(table)
    known = [named["timestamp"].playing(Role.TIME), *_flagging(named, _PX4_INVALID)]
    local = _playing(named, _PX4_LOCAL, "m")
    if len(local) > 1 and not _PX4_NO_POSITION.intersection(named):
        known += local + _playing(named, _PX4_FACING, "rad")
        known += [named["z_valid"].flagging(0, role=Role.Z_VALIDITY)] if "z_valid" in named else []
    elif len(geographic := _playing(named, _PX4_GLOBAL)) > 1:
        # Older versions give a receiver's altitude in mm.
        known += geographic + _playing(named, _PX4_ALTITUDE, "mm" if {"alt", "fix_type"} <= set(named) else "m")
    else:
        raise UnpredictableError(
            "this topic of a PX4 log has no positions of the vehicle; give the whole log, or vehicle_local_position,"
            " vehicle_odometry or vehicle_global_position, or choose with --columns"
        )
    return replace(table.with_roles(known), kind=table.kind or "PX4 log", usual_time_unit="us", known_up="-z")


def px4(table: Table) -> Table | None:
    """One topic, as `ulog2csv` or `ros2 topic echo` writes it."""
    named = _by_name(table)
    if "timestamp" not in named or not _PX4_MARKS.intersection(named):
        return None
    stamps = table.numbers_in([named["timestamp"].index])
    converted = not len(stamps) or not is_whole(stamps) or stamps.max() > 1e17
    renamed = "x" not in named and any(column.role is Role.X and column.rank for column in table.columns)
    return None if converted or renamed else px4_topic(table)


def ardupilot(table: Table) -> Table | None:
    """The GPS or POS messages of a log, as `mavlogdump.py --format csv` writes them."""
    named = _by_name(table)
    if not ({"lat", "lng"} <= set(named) and {"timeus", "timems"}.intersection(named)):
        return None
    if not {"nsats", "relhomealt"}.intersection(named):
        return None
    time = next(named[name] for name in ("timestamp", "timeus", "timems") if name in named)
    known = [time.playing(Role.TIME), *_playing(named, _ARDUPILOT), *_flagging(named, _ARDUPILOT_INVALID)]
    return replace(table.with_roles(known), kind="ArduPilot log")


def crazyflie(table: Table) -> Table | None:
    """A log block: milliseconds since boot, and variables named GROUP.NAME. A plain x is the user's own, and wins."""
    named = _by_name(table)
    group = next((group for group in _CRAZYFLIE if f"{group}x" in named and f"{group}y" in named), None)
    if not group or names_position(table.columns):
        return None
    known = [column for column in table.columns if column.role in (Role.TIME, Role.FRAME_NUMBER)]
    known += _playing(named, {group + axis: role for axis, role in AXES.items()}, _CRAZYFLIE[group])
    known += _playing(named, {f"stateestimate.q{axis}": role for axis, role in QUATERNION.items()})
    known += _playing(named, dict.fromkeys(("stateestimate.yaw", "stabilizer.yaw"), Role.YAW), "deg")[:1]
    return replace(table.with_roles(known), kind="Crazyflie log", usual_time_unit="ms", known_up="z")
