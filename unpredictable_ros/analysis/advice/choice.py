"""The way that pays best at the user's lead. If none pays: why, what would, and settings for a longer lead."""

from dataclasses import dataclass, field
from pathlib import Path

from ...design.pace import certify_pace
from ...sim.results import Change, Effect, Overview, Remedy
from ..claims import nothing_pays_sentence
from ..metrics import Analysis
from ..verdict import percent, verdict
from .chains import lanes_option
from .gain import Comparison, Stakes
from .limits import ShownLimits, shown_limits
from .option import LARGEST_RADIUS, LONGEST_LEAD, SMALLEST_RADIUS, Option
from .proposal import Proposal
from .trials import Trial, Trials, as_remedy, first_that_pays

# A way whose figure is above this is not worth naming.
_USELESS = 0.9
# The effect is given up to this many times the suggested lead.
_EFFECT_REACH = 3


@dataclass(frozen=True, eq=False)
class Advice:
    """`findings` are the keys of the metrics that say why there is no `proposal`, or none at the user's lead."""

    proposal: Proposal | None
    findings: Overview = field(default_factory=Overview)

    @classmethod
    def refused(cls, why: str) -> "Advice":
        return cls(None, {"why_no_suggestion": why})

    def as_metrics(self, file: Path) -> Overview:
        return {"suggestion": self.proposal.as_metrics(file) if self.proposal else None, **self.findings}


def _certificate_at(lead: float, best: Option, limits: ShownLimits, stakes: Stakes) -> float:
    if lead == stakes.lead:
        return best.hit_probability
    if best.table:
        return certify_pace(best.table, lead=lead)[0].hit_probability
    lanes = lanes_option(limits, lead, stakes.radius)
    assert lanes
    return lanes.hit_probability


def _proposal(analysis: Analysis, trials: Trials, trial: Trial) -> Proposal:
    limits, comparison = trial
    stakes, best = comparison.stakes, comparison.winner
    assert best
    leads = [lead for lead in analysis.leads if stakes.lead <= lead <= min(_EFFECT_REACH * stakes.lead, LONGEST_LEAD)]
    effect: list[Effect]
    if best.method == "wander":
        effect = trials.wanderer.effect(analysis, leads)
    else:  # observers do no better than a certificate, so no figure is simulated for them
        effect = [
            {"lead": lead, "hit_rate": None, "knowing_route_and_state": _certificate_at(lead, best, limits, stakes)}
            for lead in leads
        ]
    return Proposal(limits, comparison, best, stakes.lead == analysis.lead, effect)


def _why_nothing_pays(comparison: Comparison) -> str:
    now, best = percent(comparison.stakes.hit_rate_now), comparison.best
    if comparison.stakes.are_low:
        return f"The robot is hard to hit already: {now} leaves too little to gain."
    if not best or best.hit_probability > _USELESS:
        return "The robot cannot get away that soon."
    cost = f", for trips {percent(best.extra_travel_time)} longer" if best.extra_travel_time > 0 else ""
    return (
        f"Against {now} now, the strongest protection, {best.method}, promises {percent(best.hit_probability)}{cost}."
    )


def _where_nothing_pays(analysis: Analysis, trials: Trials, asked: Comparison) -> Advice:
    by_lead = first_that_pays(trials.other_leads())
    is_longer = by_lead is not None and by_lead.comparison.stakes.lead > analysis.lead
    found: dict[Change, Trial | None] = {
        "lead": by_lead,
        "radius": first_that_pays(trials.other_radii()),
        "speed": first_that_pays(trials.higher_speeds()),
        "attacker": None if is_longer else first_that_pays(trials.informed_attacker()),
    }
    remedies: list[Remedy] = [as_remedy(change, trial) for change, trial in found.items() if trial]
    why = _why_nothing_pays(asked)
    findings: Overview = {"why_nothing_pays": why, "what_would_pay": remedies}
    if by_lead and is_longer:
        return Advice(_proposal(analysis, trials, by_lead), findings)
    rest = (
        "No settings are suggested for any lead."
        if remedies
        else "Nothing paid at any lead, radius or speed that was tried."
    )
    return Advice(None, {"why_no_suggestion": f"{nothing_pays_sentence(analysis)} {why} {rest}", **findings})


def advise(analysis: Analysis) -> Advice:
    if not (limits := shown_limits(analysis.motions)):
        return Advice.refused("There is too little motion here to suggest settings from.")
    if not SMALLEST_RADIUS <= analysis.radius <= LARGEST_RADIUS or analysis.lead > LONGEST_LEAD:
        return Advice.refused(
            f"Settings are suggested for leads up to {LONGEST_LEAD:g} s, "
            f"and radii from {SMALLEST_RADIUS:g} to {LARGEST_RADIUS:g} m."
        )
    if (hit_rate_now := verdict(analysis).hit_rate) is None:
        return Advice.refused("Without a hit rate there is no gain to weigh; record for longer, or shorten --lead.")
    trials, stakes = Trials(analysis, limits), Stakes(analysis.lead, analysis.radius, hit_rate_now)
    asked = Comparison(stakes, []) if stakes.are_low else trials.of_all_ways(stakes)
    if asked.winner:
        return Advice(_proposal(analysis, trials, Trial(limits, asked)))
    return _where_nothing_pays(analysis, trials, asked)
