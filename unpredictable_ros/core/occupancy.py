"""Reads a map or a filter mask as Nav2's map server does: a YAML file that names an image."""

import cmath
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .arrays import ComplexArray
from .documents import Document
from .errors import UnpredictableError
from .settings import Reals, fields, parse, setting

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_CELLS = 25_000_000
FREE, OCCUPIED, UNKNOWN = 0, 100, -1


@dataclass(frozen=True)
class _Description:
    image: str = setting("", "The image's file, beside this one.")
    resolution: float = setting(0.0, "The side of a cell, in m.", low=1e-4, high=1e3)
    origin: Reals = setting((), "The pose of the image's lower left corner: x, y and heading.", size=3)
    mode: str = setting("trinary", "How a shade becomes a value.", choices=("trinary", "scale", "raw"))
    negate: bool = setting(False, "White is occupied, and black free.")
    occupied_thresh: float = setting(0.65, "A cell at least this dark is occupied.")
    free_thresh: float = setting(0.25, "A cell at most this dark is free.")


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """`values[row, column]` is from FREE to OCCUPIED, or UNKNOWN. Row 0 is the image's bottom."""

    values: NDArray[np.int8]
    resolution: float
    origin: Reals

    def place(self, cells: ComplexArray) -> ComplexArray:
        """Where points that are given as column + i row lie in the map's frame."""
        x, y, heading = self.origin
        return complex(x, y) + cells * cmath.rect(self.resolution, heading)


def _description(document: Document) -> _Description:
    """Keys that Nav2 does not know are ignored, as it ignores them."""
    given = {key: value for key, value in document.items() if key in fields(_Description)}
    if "negate" in given:
        given["negate"] = {"0": False, "1": True}.get(str(given["negate"]), given["negate"])
    if "mode" in given:
        given["mode"] = str(given["mode"]).lower()
    description = parse(_Description, given, "the map")
    for name in ("image", "resolution", "origin"):
        if not getattr(description, name):
            raise UnpredictableError(f"'{name}' is missing; a map needs image, resolution and origin")
    return description


def _value_of_each_shade(description: _Description) -> NDArray[np.int8]:
    shades = np.arange(256)
    if description.mode == "raw":
        return np.where(shades <= OCCUPIED, shades, UNKNOWN).astype(np.int8)
    darkness = shades / 255 if description.negate else 1 - shades / 255
    free, occupied = description.free_thresh, description.occupied_thresh
    scaled = np.round(OCCUPIED * (darkness - free) / max(occupied - free, 1e-9))
    between = scaled if description.mode == "scale" else UNKNOWN
    return np.select([darkness <= free, darkness >= occupied], [FREE, OCCUPIED], between).astype(np.int8)


def _values_of(image: "Image", description: _Description) -> NDArray[np.int8]:
    sixteen_bits = image.mode.startswith("I")
    shades = (np.asarray(image) >> 8).clip(0, 255) if sixteen_bits else np.asarray(image.convert("L"))
    values = _value_of_each_shade(description)[shades]
    if description.mode != "raw" and ("A" in image.getbands() or "transparency" in image.info):
        values[np.asarray(image.convert("RGBA").getchannel("A")) < 255] = UNKNOWN
    return np.asarray(values[::-1])


def _read_values(path: Path, description: _Description) -> NDArray[np.int8]:
    import PIL.Image  # a robot without a mask needs no Pillow

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PIL.Image.DecompressionBombWarning)  # our own limit is lower
            with PIL.Image.open(path) as image:
                if image.width * image.height <= MAX_CELLS:
                    return _values_of(image, description)
    except PIL.Image.DecompressionBombError:
        pass
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, or no image"
        raise UnpredictableError(f"cannot read the image {path}: {cause}") from error
    raise UnpredictableError(f"{path} has more than the limit of {MAX_CELLS:,} cells; use a coarser resolution")


def read_map(document: Document, path: Path) -> OccupancyMap:
    """The map that `document`, from the file at `path`, describes."""
    description = _description(document)
    values = _read_values(path.parent / description.image, description)
    return OccupancyMap(values, description.resolution, description.origin)
