"""How far to each side of a route a costmap leaves room."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import ComplexArray, RealArray
from ..zones.area import Zones
from .ground import Demands, Ground

# An offset on the inside of a bend is at most this share of the bend's radius, so that the path does not fold.
_INSIDE_SHARE = 0.4


class Room(NamedTuple):
    """At each point, in m."""

    left: RealArray
    right: RealArray


def room_beside(
    ground: Ground,
    zones: Zones | None,
    points: ComplexArray,
    ways: ComplexArray,
    demands: Demands,
    corridor: float,
    clearance: float,
) -> Room:
    """Up to `clearance` short of the first place that is in a rest zone, or fails the `demands` of that point."""
    # Finer than a cell, so that no diagonal wall is stepped over.
    step = 0.7 * ground.resolution
    reaches = np.arange(0, corridor + clearance + 2 * step, step)
    near_zone = zones.cover(points, beyond=reaches[-1]) if zones else None
    sides = []
    for normals in (1j * ways, -1j * ways):
        rows = points[:, None] + normals[:, None] * reaches
        allowed = ground.allows_rows(rows, demands)
        if zones:
            allowed[near_zone] &= ~zones.cover(rows[near_zone])
        free = np.where(allowed.all(axis=1), len(reaches), allowed.argmin(axis=1)) - 1
        sides.append(np.clip(free * step - clearance, 0.0, corridor))
    return Room(*sides)


def room_in_bends(ways: ComplexArray, stations: RealArray, reach: float) -> Room:
    turn = np.angle(np.interp(stations + reach, stations, ways) * np.interp(stations - reach, stations, ways).conj())
    inside = _INSIDE_SHARE * 2 * reach / np.maximum(np.abs(turn), 1e-9)
    return Room(np.where(turn > 0, inside, np.inf), np.where(turn < 0, inside, np.inf))
