"""Adds noise to an acceleration. Limits shrink the noise before they touch the nominal command."""

import math
from dataclasses import dataclass

import numpy as np

from .._base import Array, Planar, Real
from .._settings import setting
from .barriers import Barriers, BarrierSettings, clip_length, share_within
from .state import State


@dataclass(frozen=True)
class LimitSettings(BarrierSettings):
    max_accel: float = setting(0.0, "The largest acceleration, noise included, in m/s². With 0, no limit.", low=0)
    max_speed: float = setting(0.0, "The largest speed, in m/s. With 0, no limit.", low=0)

    @property
    def need_state(self) -> bool:
        return bool(self.max_speed or self.geofence or self.min_distance)


class AccelLimiter:
    def __init__(self, settings: LimitSettings, period: float, look_ahead: float = 0.0) -> None:
        self._settings = settings
        # Limits act on the velocity that a command reaches in this time, which damps the loop through the base's lag.
        self._response = period + 2 * settings.lag
        self._barriers = Barriers(settings, 2.5 * self._response, settings.max_accel or math.inf, look_ahead)

    def apply(
        self, nominal: Planar, noise: Planar, state: State | None, others: Array | None = None
    ) -> tuple[Planar, Real]:
        """The command, and the share of the noise that is left in it. The share is under 1 whenever a limit acts."""
        settings, share = self._settings, 1.0
        if settings.max_accel:
            share = share_within(nominal, noise, settings.max_accel)
        if state is not None and settings.need_state:
            walls, fastest = self._barriers.walls(state.position, others), settings.max_speed or math.inf
            coming, extra = state.velocity + nominal * self._response, noise * self._response
            share = np.minimum(share, walls.share(coming, extra))
            if settings.max_speed:
                share = np.minimum(share, share_within(coming, extra, fastest))
            allowed = clip_length(walls.slide(clip_length(coming, fastest)), fastest)
            nominal = np.where(share > 0, nominal, (allowed - state.velocity) / self._response)
        return clip_length(nominal + share * noise, settings.max_accel or math.inf), share


class LimitTime:
    """The share of time in which a limit was active, and so voided the certificate."""

    def __init__(self) -> None:
        self._total = self._limited = 0.0
        self._since, self._active = math.inf, False

    def note(self, now: float, active: bool) -> None:
        if 0 < (passed := now - self._since) < math.inf:
            self._total += passed
            self._limited += passed * self._active
        self._since, self._active = now, active

    def pause(self) -> None:
        self._since = math.inf

    @property
    def share(self) -> float:
        return self._limited / self._total if self._total else 0.0
