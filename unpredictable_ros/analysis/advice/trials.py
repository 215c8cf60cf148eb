"""Comparisons of the ways for one recording. Each series changes one thing of the user's question, ever more."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...sim.results import Change, Remedy
from ..metrics import Analysis
from ..verdict import strongest_rate
from .chains import chain_options
from .gain import Comparison, Stakes
from .limits import FASTEST, ShownLimits, rounded
from .option import LARGEST_RADIUS, LONGEST_LEAD, SMALLEST_RADIUS
from .wander import Wanderer

# A smaller radius is easier to escape, and a larger one leaves more hits to prevent.
_RADIUS_FACTORS = (0.5, 2, 0.2, 5, 0.1, 10, 0.05, 0.02, 0.01, 0.005, 0.002)
_SPEED_FACTORS = (1.5, 2, 3, 5)


class Trial(NamedTuple):
    """A `comparison` for a robot with these `limits`."""

    limits: ShownLimits
    comparison: Comparison


class Trials:
    def __init__(self, analysis: Analysis, limits: ShownLimits) -> None:
        self._analysis, self._limits = analysis, limits
        leads = [lead for lead in analysis.leads if lead <= LONGEST_LEAD]
        self._longer = [lead for lead in leads if lead > analysis.lead]
        self._shorter = [lead for lead in reversed(leads) if lead < analysis.lead]
        self.wanderer = Wanderer(limits, analysis.radius, leads)

    def of_all_ways(self, stakes: Stakes) -> Comparison:
        """For the recorded robot and the user's radius."""
        wander = self.wanderer.option(stakes.lead)
        return Comparison(stakes, chain_options(self._limits, stakes) + ([wander] if wander else []))

    def _measured(self, lead: float, radius: float, scale: float = 1.0) -> Stakes | None:
        """None unless there are hits worth preventing. `scale` enlarges the recorded motion, and so every miss."""
        rate = strongest_rate(self._analysis, lead, radius / scale)
        stakes = Stakes(lead, radius, rate or 0.0)
        return None if stakes.are_low else stakes

    def other_leads(self) -> Iterator[Trial]:
        for lead in (*self._longer, *self._shorter):
            if stakes := self._measured(lead, self._analysis.radius):
                yield Trial(self._limits, self.of_all_ways(stakes))

    def other_radii(self) -> Iterator[Trial]:
        """Wander is left out here and for higher speeds, since each would take a simulation of its own."""
        for factor in _RADIUS_FACTORS:
            radius = rounded(factor * self._analysis.radius)
            if SMALLEST_RADIUS <= radius <= LARGEST_RADIUS and (stakes := self._measured(self._analysis.lead, radius)):
                yield Trial(self._limits, Comparison(stakes, chain_options(self._limits, stakes)))

    def higher_speeds(self) -> Iterator[Trial]:
        for factor in _SPEED_FACTORS:
            if factor * self._limits.usual_speed > FASTEST:
                return
            if stakes := self._measured(self._analysis.lead, self._analysis.radius, scale=factor):
                faster = self._limits.scaled(factor)
                yield Trial(faster, Comparison(stakes, chain_options(faster, stakes)))

    def informed_attacker(self) -> Iterator[Trial]:
        """Against one who knows the route and the state, and is taken to hit the unprotected robot always."""
        for lead in (self._analysis.lead, *self._longer):
            yield Trial(self._limits, self.of_all_ways(Stakes(lead, self._analysis.radius, hit_rate_now=1.0)))


def first_that_pays(trials: Iterable[Trial]) -> Trial | None:
    return next((trial for trial in trials if trial.comparison.winner), None)


def as_remedy(change: Change, trial: Trial) -> Remedy:
    stakes, winner = trial.comparison.stakes, trial.comparison.winner
    assert winner
    return {
        "change": change,
        "lead": stakes.lead,
        "radius": stakes.radius,
        "max_speed": trial.limits.drive.max_speed,
        "hit_rate_now": None if change == "attacker" else stakes.hit_rate_now,
        **winner.figures,
    }
