"""The way a robot faces, from a column of angles or from rotation matrices."""

import math

import numpy as np

from ...core.arrays import ComplexArray, RealArray
from ..orientation import if_measured

# An angle is read in another way than the plainest only if that fits the direction of travel better by this much.
_CLEARLY = 0.2


def quaternions_of(rows: RealArray) -> RealArray:
    """Turn matrices, each a row of nine numbers, into quaternions. NaN where a matrix is no rotation."""
    from scipy.spatial.transform import Rotation  # slow to import, and few files need it

    matrices = rows.reshape(-1, 3, 3)
    quaternions = np.full((len(matrices), 4), np.nan)
    proper = np.asarray((np.abs(matrices) < 2).all(axis=(1, 2)))
    proper[proper] = np.linalg.det(matrices[proper]) > 0.5
    if proper.any():
        quaternions[proper] = Rotation.from_matrix(matrices[proper]).as_quat()
    return quaternions


def headings_of(angles: RealArray, positions: ComplexArray, unit: str) -> RealArray | None:
    """Give headings in rad from x. Angles may be in degrees, or a compass's: the direction of travel tells which."""
    if if_measured(angles) is None:
        return None
    readings = [] if unit == "deg" else [angles]
    readings += [] if unit.startswith("rad") else [np.radians(angles)]
    readings += [math.pi / 2 - reading for reading in readings]
    moves = np.diff(positions)
    distance = np.nansum(np.abs(moves))
    # The angle is doubled, so that reversing fits too.
    fits = [np.nansum(np.abs(moves) * np.cos(2 * (np.angle(moves) - reading[1:]))) for reading in readings]
    return readings[int(np.argmax(fits)) if max(fits) > fits[0] + _CLEARLY * distance else 0]
