"""Units of length, and whether a track that states none can be in metres."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import RealArray
from ..core.errors import UnpredictableError
from .evidence import Finding

PER_METRE = {"m": 1.0, "mm": 1e3, "cm": 1e2, "km": 1e-3, "ft": 1 / 0.3048, "in": 1 / 0.0254}
# m/s. Cars and aircraft are faster, but so is a slow robot whose track is in centimetres.
_DOUBTFUL_SPEED = 20.0
# The nearest of this many poses is taken for the next, since the very next may be another robot's.
_NEIGHBOURS = 8


class Vigour(NamedTuple):
    """The `speed` that a track keeps up for about three seconds, and how hard it usually swerves while it is fast."""

    speed: float
    swerve: float

    @property
    def is_possible(self) -> bool:
        """Whether a robot can move so, if the track is in metres."""
        return not any(self.speed > limit.speed and self.swerve >= limit.swerve for limit in _BEYOND_ROBOTS)


# In m/s and m/s². The faster a vehicle goes, the more gently it must turn to be believed.
_BEYOND_ROBOTS = (Vigour(_DOUBTFUL_SPEED, 50.0), Vigour(60.0, 20.0), Vigour(150.0, 0.0))


def vigour_of(times: RealArray, points: RealArray) -> Vigour:
    """Measure it between poses about a second apart, so that neither jumps nor noise count. `points` are rows."""
    usual_step = np.clip(np.diff(times), 0, 1).mean() if len(times) > 1 else 0.0
    if not usual_step > 0:
        return Vigour(0.0, 0.0)
    stride = max(1, int(min(1 / usual_step, len(times) / 4)))
    starts = np.arange(0, len(times) - stride, stride)
    if len(starts) < 3:
        return Vigour(0.0, 0.0)
    durations = times[starts + stride] - times[starts]
    durations = np.where(durations > 0.1, durations, np.inf)
    ends = np.minimum(starts[:, None] + stride + np.arange(min(_NEIGHBOURS, stride)), len(times) - 1)
    with np.errstate(all="ignore"):
        moves = points[ends] - points[starts, None]
        nearest = np.linalg.norm(moves, axis=2).argmin(axis=1)
        velocities = np.nan_to_num(moves[np.arange(len(starts)), nearest] / durations[:, None], posinf=0, neginf=0)
        speeds = np.linalg.norm(velocities, axis=1)
        kept_up = np.min([speeds[:-2], speeds[1:-1], speeds[2:]], axis=0)
        swerves = np.linalg.norm(np.diff(velocities, axis=0), axis=1)[1:] / durations[2:]
        fast = kept_up > _DOUBTFUL_SPEED
        return Vigour(float(np.quantile(kept_up, 0.98)), float(np.median(swerves[fast])) if fast.any() else 0.0)


def assume_metres(name: str, vigour: Vigour, reason: str) -> Finding[str]:
    """Take the track of `name` to be in metres. Refuse if no robot moves so, and give a doubt if few do."""
    doubt = f"in metres {name} would move at {vigour.speed:.0f} m/s"
    if not vigour.is_possible:
        raise UnpredictableError(f"{doubt}; pass --length-unit mm, cm or m, or check the unit of its times")
    if vigour.speed > _DOUBTFUL_SPEED:
        return Finding("m", reason, f"{doubt}; if its lengths are in another unit, pass --length-unit")
    return Finding("m", reason)
