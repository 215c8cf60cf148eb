"""Reads rest zones from a file: a Nav2 filter mask, or polygons."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import BoolArray, ComplexArray
from ...core.documents import Document, read_document
from ...core.errors import UnpredictableError
from ...core.files import check_format
from ...core.occupancy import read_map
from ...core.settings import as_list, check_keys, real, setting
from ..plane import cross
from .area import Outline, Zones

FORMAT = 1
# The injector tries the edges for each command, and draws them while it drives.
MAX_EDGES, MAX_CORNERS = 20_000, 1_000
# Map projections reach 10,000 km.
_FARTHEST = 1e8


@dataclass(frozen=True)
class ZoneSettings:
    rest_zones: str = setting("", "A file of zones where pace and lanes rest: a filter mask, or polygons.", live=True)
    rest_margin: float = setting(
        0.5, "The robot rests while its centre is this near a zone, in m.", low=0, high=100, live=True
    )
    map_frame: str = setting("map", "The frame that the zones are drawn in.")


def read_zones(settings: ZoneSettings) -> Zones | None:
    """None if the settings name no file, or the file no zone."""
    if not settings.rest_zones:
        return None
    path = Path(os.path.expanduser(settings.rest_zones))
    document = read_document(path)
    try:
        outline = _of_mask(document, path) if "image" in document else _of_polygons(document)
    except UnpredictableError as error:
        raise UnpredictableError(f"{path}: {error}") from error
    return Zones(outline, settings.rest_margin, settings.map_frame.lstrip("/")) if len(outline.starts) else None


def _check_edges(count: int) -> None:
    if count > MAX_EDGES:
        raise UnpredictableError(
            f"the zones have more than the limit of {MAX_EDGES:,} edges; draw them simpler, and without the map's walls"
        )


def _of_mask(document: Document, path: Path) -> Outline:
    """A cell is in a zone if its value is above zero, which is where Nav2's keep-out and speed filters act."""
    mask = read_map(document, path)
    marked = np.pad(mask.values > 0, 1)
    floors = _level_edges(marked[1:, 1:-1] & ~marked[:-1, 1:-1])
    ceilings = _level_edges(marked[:-1, 1:-1] & ~marked[1:, 1:-1])
    # Transposed, upright edges are level. Mirroring them back swaps x and y.
    lefts = _level_edges((marked[1:-1, 1:] & ~marked[1:-1, :-1]).T)
    rights = _level_edges((marked[1:-1, :-1] & ~marked[1:-1, 1:]).T)
    starts = np.concatenate([floors.starts, ceilings.ends, 1j * lefts.ends.conj(), 1j * rights.starts.conj()])
    ends = np.concatenate([floors.ends, ceilings.starts, 1j * lefts.starts.conj(), 1j * rights.ends.conj()])
    _check_edges(len(starts))
    return Outline(mask.place(starts), mask.place(ends))


def _level_edges(borders: BoolArray) -> Outline:
    """One edge from left to right for each run of flags in a row, in cells."""
    rows = np.flatnonzero(borders.any(axis=1))
    changes = np.diff(np.pad(borders[rows], ((0, 0), (1, 1))), axis=1)
    _check_edges(int(changes.sum()) // 2)
    chosen, columns = np.nonzero(changes)
    corners = columns + 1j * rows[chosen]
    return Outline(corners[::2], corners[1::2])


def _of_polygons(document: Document) -> Outline:
    check_format(document, FORMAT, "zone file")
    if "zones" not in document:
        raise UnpredictableError("it has neither 'zones', for polygons, nor the 'image' of a filter mask")
    check_keys(document, ("format", "zones"), "the zone file")
    zones = document["zones"] or {}
    if not isinstance(zones, dict):
        raise UnpredictableError("'zones' must hold 'name: corners' pairs, such as door: [[0, 0], [1, 0], [1, 2]]")
    starts: list[complex] = []
    ends: list[complex] = []
    for name, given in zones.items():
        corners = _polygon(given, f"the zone {name!r:.40}")
        starts.extend(corners)
        ends.extend(np.roll(corners, -1))
        _check_edges(len(starts))
    return Outline(np.array(starts, dtype=complex), np.array(ends, dtype=complex))


def _corners(given: object, zone: str) -> ComplexArray:
    """From pairs, from a flat list, or from the quoted pairs of a collision monitor's `points`."""
    wrong_form = UnpredictableError(f"{zone} must be a list of corners, such as [[0, 0], [1, 0], [1, 2]]")
    if isinstance(given, str):
        try:
            given = json.loads(given)
        except (ValueError, RecursionError):
            raise wrong_form from None
    if not isinstance(given, list):
        raise wrong_form
    numbers = [number for entry in given for number in as_list(entry)]
    if len(numbers) % 2 or {len(as_list(entry)) for entry in given} not in ({1}, {2}):
        raise wrong_form
    if len(numbers) > 2 * MAX_CORNERS:
        raise UnpredictableError(f"{zone} has more than the limit of {MAX_CORNERS:,} corners")
    values = np.array([real(number, f"each coordinate of {zone}", -_FARTHEST, _FARTHEST) for number in numbers])
    return values[::2] + 1j * values[1::2]


def _polygon(given: object, zone: str) -> ComplexArray:
    """Its corners, anticlockwise."""
    corners = _corners(given, zone)
    outline = Outline(corners - corners[0], np.roll(corners, -1) - corners[0])
    if _crosses_itself(outline):
        raise UnpredictableError(f"the sides of {zone} cross; list its corners in order around it")
    if abs(outline.area) < 1e-9:
        raise UnpredictableError(f"{zone} has no area; it needs three corners that are not in line")
    return corners if outline.area > 0 else corners[::-1]


def _crosses_itself(outline: Outline) -> bool:
    starts, edges = outline.starts[:, None], (outline.ends - outline.starts)[:, None]
    # Entry (i, j): the ends of edge j lie on opposite sides of edge i.
    straddles = cross(edges, outline.starts - starts) * cross(edges, outline.ends - starts) < -1e-12
    return bool((straddles & straddles.T).any())
