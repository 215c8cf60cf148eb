"""A depot of 25 m by 8 m with a corridor, a door and a pillar: as a map for Nav2, and as a lidar sees it."""

import numpy as np
import yaml
from scipy.ndimage import binary_erosion

WEST, EAST = 1.5 + 4j, 23.5 + 4j
BEYOND_THE_DOOR, BESIDE_THE_PILLAR = 15 + 4j, 18 + 6j
INSIDE_A_WALL = 5 + 1.5j
PERSON = 0.15  # half the side of one, in m
SIZE, CELL = (25, 8), 0.05
# Each is left, bottom, right and top, in m.
BLOCKS = np.array(
    [
        *([0, 0, 25, 0.2], [0, 7.8, 25, 8], [0, 0, 0.2, 8], [24.8, 0, 25, 8]),
        *([3, 0, 8, 3], [3, 5, 8, 8]),  # the corridor, 2 m wide
        *([12.9, 0, 13.1, 3.4], [12.9, 4.6, 13.1, 8]),  # the door, 1.2 m wide
        [17.7, 3.5, 18.3, 4.1],  # the pillar
    ]
)


def save_map(folder):
    x, y = np.meshgrid(*((np.arange(round(side / CELL)) + 0.5) * CELL for side in SIZE))
    blocked = np.any([(left < x) & (x < right) & (low < y) & (y < top) for left, low, right, top in BLOCKS], axis=0)
    # A lidar maps only surfaces. AMCL would lose its way among solid blocks, which fit any ray that is too long.
    unseen = binary_erosion(blocked, border_value=1)
    pixels = np.select([unseen, blocked], [205, 0], 254).astype(np.uint8)[::-1]
    (folder / "yard.pgm").write_bytes(b"P5 %d %d 255\n" % pixels.shape[::-1] + pixels.tobytes())
    description = {"image": "yard.pgm", "resolution": CELL, "origin": [0.0, 0.0, 0.0], "negate": 0}
    (folder / "yard.yaml").write_text(yaml.safe_dump(description | {"occupied_thresh": 0.65, "free_thresh": 0.19}))


def ranges(position, angles, people=()):
    """How far each ray goes. It is in a block once it is between both pairs of the block's sides."""
    squares = [np.tile([place.real, place.imag], 2) + PERSON * np.array([-1, -1, 1, 1]) for place in people]
    blocks = np.vstack([BLOCKS, *squares])
    ways = np.exp(1j * (angles + 1e-9))[:, None, None]
    to_sides = (blocks[:, ::2] - position.real) / ways.real
    to_ends = (blocks[:, 1::2] - position.imag) / ways.imag
    enters = np.maximum(to_sides.min(axis=2), to_ends.min(axis=2))
    leaves = np.minimum(to_sides.max(axis=2), to_ends.max(axis=2))
    return np.where((enters > 0) & (enters < leaves), enters, np.inf).min(axis=1)


def clearance(positions):
    """The least distance from any of the `positions` to a block."""
    x, y = positions.real[:, None], positions.imag[:, None]
    left, low, right, top = BLOCKS.T
    return np.hypot(x - np.clip(x, left, right), y - np.clip(y, low, top)).min()
