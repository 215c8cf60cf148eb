"""What wander would do for a recorded robot, by simulation under a path follower on a straight route."""

from functools import cached_property
from itertools import islice

import numpy as np

from ...attack.attacker import Attacker, AttackerSettings
from ...attack.catalogue import BLIND
from ...attack.pose_ridge import PoseRidge
from ...attack.predictor import Observation
from ...attack.replay import replay
from ...control.state import StateArrays
from ...control.wander import WanderSettings
from ...core.errors import UnpredictableError
from ...core.settings import changed
from ...noise.randomness import uniform_source
from ...sim.corridor import PERIOD, CorridorFigures, drive_straight, study_corridor
from ...sim.results import Effect
from ..metrics import Analysis
from ..verdict import pooled_misses
from .limits import ShownLimits, rounded
from .option import HOPELESS, Option

_CARROT = 0.6
# Under a path follower, the offsets spread over less than this share of the way that the offset could go.
_USED_REACH = 0.5
_RUNS, _STEPS = 24, 1500
_WATCHERS = {**BLIND, "pose_ridge": PoseRidge}


def _watched_hit_rates(analysis: Analysis, states: list[StateArrays], leads: list[float]) -> list[float | None]:
    """Our predictors' misses on the wandering `states`, added to misses drawn from the recording."""
    # Runs of one robot, so that what is learnt from one serves all.
    paths = np.array([state.position for state in states])[..., None]
    headings = np.array([state.heading for state in states])[..., None]
    times = np.arange(len(paths), dtype=float) * PERIOD
    random = np.random.default_rng(0)
    attacker = Attacker(AttackerSettings(rate=10, jitter=1e-3, process_noise=0.1), _WATCHERS, leads, complex)
    seen = (Observation(time, paths[row], heading=headings[row]) for row, time in enumerate(times.tolist()))
    misses = replay(attacker, seen, times, paths, leads)
    assert misses
    rates: list[float | None] = []
    for index, lead in enumerate(leads):
        added, recorded = misses.vectors[len(misses.times) // 3 :, :, index, :, 0], pooled_misses(analysis, lead)
        added = added[np.isfinite(added[:, 0, 0])].swapaxes(0, 1).reshape(len(_WATCHERS), -1)
        sums = [
            own + random.choice(recorded[name], len(own))
            for name, own in zip(_WATCHERS, added, strict=True)
            if recorded[name].size
        ]
        rates.append(max((float(np.mean(np.abs(total) <= analysis.radius)) for total in sums), default=None))
    return rates


class Wanderer:
    """The base is never asked for more speed than it has shown, so the commands may have to slow down to leave some."""

    def __init__(self, limits: ShownLimits, radius: float, leads: list[float]) -> None:
        self._drive, self._usual, self._radius = limits.drive, limits.usual_speed, radius
        self._leads = leads
        top, usual = self._drive.max_speed, self._usual
        extra = rounded(min(0.7 * usual, max(0.4, 0.2 * usual), 0.3 * top))
        self._speed = min(usual, rounded(top - extra))
        self._settings = WanderSettings(rounded(max(4 * radius, 0.1) + 0.15 * top), max_extra_speed=extra)
        self._carrot = max(_CARROT, self._speed)

    @cached_property
    def _study(self) -> CorridorFigures | None:
        """One simulation serves all the leads."""
        try:
            return study_corridor(
                self._settings,
                self._drive,
                speed=self._speed,
                leads=self._leads,
                radius=self._radius,
                carrot=self._carrot,
                states=8,
                futures=300,
            )
        except UnpredictableError:  # it cannot brake or turn within such a corridor
            return None

    def option(self, lead: float) -> Option | None:
        """For one of its leads. None where the offset cannot get far enough within it to help."""
        settings = self._settings
        reach = min(settings.max_extra_speed * lead, settings.max_extra_accel * lead**2 / 2)
        if _USED_REACH * reach < self._radius / HOPELESS**0.5 or not (study := self._study):
            return None
        extra_time = (1 + study.extra_travel_time) * self._usual / self._speed - 1
        parameters = {"corridor": settings.corridor, **changed(settings)}
        return Option("wander", study.hit_probability[self._leads.index(lead)], extra_time, self._speed, parameters)

    def effect(self, analysis: Analysis, leads: list[float]) -> list[Effect]:
        assert self._study
        informed = dict(zip(self._leads, self._study.hit_probability, strict=True))
        steps = drive_straight(self._settings, self._drive, self._speed, self._carrot, uniform_source(0), (_RUNS,))
        watched = _watched_hit_rates(analysis, [state for state, _ in islice(steps, _STEPS)], leads)
        return [
            {"lead": lead, "hit_rate": rate, "knowing_route_and_state": informed[lead]}
            for lead, rate in zip(leads, watched, strict=True)
        ]
