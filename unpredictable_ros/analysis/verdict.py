"""The answer in a sentence, and the metrics as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..attack.scoring import ScoreRow, Scores
from ..core.points import Points, lengths
from ..sim.results import ComparedMetrics, ErrorFigures, Metrics, Overview, RobotMetrics
from .metrics import Analysis

EXACT_STATE = "worst_case"
_ENOUGH_MOVING = 20


@dataclass(frozen=True)
class Verdict:
    """The strongest predictor against each robot, pooled. `hit_rate` is None if nothing could be scored."""

    hit_rate: float | None
    while_moving: bool
    sentence: str
    # The same without the attacker who knows the exact state.
    observer_rate: float | None = None
    # `hit_rate` again, if that attacker took part.
    exact_state_rate: float | None = None


def percent(share: float | None) -> str:
    """Never rounds to 0 % or 100 % what is not."""
    if share is None:
        return "–"
    if share in (0, 1) or 0.095 < share < 0.995:
        return f"{100 * share:.0f}%"
    return f"{min(max(100 * share, 0.1), 99.9):.1f}%"


def headline_rows(analysis: Analysis, robot: RobotMetrics) -> list[ScoreRow]:
    return [row for row in robot["predictions"] if (row["lead"], row["radius"]) == (analysis.lead, analysis.radius)]


def counted(row: ScoreRow, while_moving: bool) -> Scores:
    """The part of a row that the headline is about."""
    return row["moving"] if while_moving else row


def _strongest(robots: Sequence[Sequence[ScoreRow]], while_moving: bool) -> list[Scores]:
    scores = ([counted(row, while_moving) for row in rows] for rows in robots)
    return [max(own, key=lambda score: score["hit_rate"] or 0) for own in scores if own]


def pooled_rate(scores: Sequence[Scores]) -> float | None:
    count = sum(score["count"] for score in scores)
    return sum(score["count"] * (score["hit_rate"] or 0) for score in scores) / count if count else None


def verdict(analysis: Analysis) -> Verdict:
    """A parked robot is trivially predictable, so outside a scenario only moving time counts, if there is enough."""
    robots = [headline_rows(analysis, robot) for robot in analysis.metrics["robots"]]
    moving = not analysis.recording.scenario and sum(rows[0]["moving"]["count"] for rows in robots) >= _ENOUGH_MOVING
    if (rate := pooled_rate(_strongest(robots, moving))) is None:
        return Verdict(
            None, False, f"No unbroken stretch is long enough to score a prediction {analysis.lead:g} s ahead."
        )
    who = "this robot" if len(robots) == 1 else f"these {len(robots)} robots"
    when = "" if analysis.recording.scenario else " while moving" if moving else " (little motion was recorded)"
    where = " in space" if analysis.axes == 3 else ""
    sentence = (
        f"An attacker hits {who} {percent(rate)} of the time{when}, "
        f"predicting {analysis.lead:g} s ahead to within {analysis.radius:g} m{where}."
    )
    observers = [[row for row in rows if row["predictor"] != EXACT_STATE] for rows in robots]
    exact_state_rate = rate if observers != robots else None
    return Verdict(rate, moving, sentence, pooled_rate(_strongest(observers, moving)), exact_state_rate)


def observer_sentence(analysis: Analysis) -> str:
    """Where the headline is that of the attacker who knows the exact state, what the others score."""
    result = verdict(analysis)
    if result.observer_rate is None or percent(result.observer_rate) == percent(result.hit_rate):
        return ""
    return f"That attacker knows the exact state; the strongest one with a camera hits {percent(result.observer_rate)}."


def pooled_misses(analysis: Analysis, lead: float) -> dict[str, Points]:
    """Each predictor's misses over all robots, in the time that the verdict counts."""
    moving = verdict(analysis).while_moving
    pooled: dict[str, Points] = {}
    for motion, attack in zip(analysis.motions, analysis.attacks, strict=True):
        misses = attack.misses[:, :, analysis.leads.index(lead)]
        misses = misses[np.isfinite(lengths(misses[:, 0])) & ~(motion.standing(attack.times) & moving)]
        for name, own in zip(attack.predictors, misses.swapaxes(0, 1), strict=True):
            pooled[name] = np.concatenate([pooled[name], own]) if name in pooled else own
    return pooled


def strongest_rate(analysis: Analysis, lead: float, radius: float) -> float | None:
    """The headline's figure at another lead or radius. None if that lead was not scored."""
    if (lead, radius) == (analysis.lead, analysis.radius):
        return verdict(analysis).hit_rate
    pooled = pooled_misses(analysis, lead).values() if lead in analysis.leads else ()
    return max((float(np.mean(lengths(misses) <= radius)) for misses in pooled if len(misses)), default=None)


def error_sentence(analysis: Analysis) -> str:
    scenario, metrics = analysis.recording.scenario, analysis.metrics
    if not scenario or (name := scenario.error_name) not in metrics:
        return ""
    error = ErrorFigures.of(metrics, name)
    if not scenario.noisy.any() or any("refuted" in robot.get("certificate", ()) for robot in metrics["robots"]):
        return f"The {name.replace('_', ' ')} is {error.measured:.3g} m."
    return (
        f"The {name.replace('_', ' ')} is {error.measured:.3g} m ("
        + ("" if error.predicted is None else f"predicted {error.predicted:.3g} m; ")
        + f"{error.without_noise:.3g} m without noise)."
    )


def exposure_sentences(analysis: Analysis) -> list[str]:
    """One for each robot that has an `exposed_route`."""
    sentences = []
    for robot, motion in enumerate(analysis.motions):
        track = motion.track
        if exposure := analysis.exposures.get(robot):
            share = percent(exposure.share)
            sentences.append(
                f"{share} of the track of {track.name} was exposed: lanes rested there, or had no room or no plan."
            )
        elif track.exposed_route:
            frame = max(cells.frame for cells in track.exposed_route)  # an empty plan may name none
            sentences.append(
                f"The exposed stretches of {track.name} are not shown, since they are in the frame '{frame}' and its "
                f"track is in '{track.frame}'; choose poses in that frame with --topic, such as /tf:base_link."
            )
    return sentences


def _overview(metrics: Metrics) -> Overview:
    return cast(Overview, {key: value for key, value in metrics.items() if key not in ("format", "robots")})


def combined_metrics(analyses: Sequence[Analysis]) -> Metrics | ComparedMetrics:
    if len(analyses) == 1:
        return analyses[0].metrics
    each = [analysis.metrics for analysis in analyses]
    return {
        "format": each[0]["format"],
        "robots": [{"recording": metrics["name"], **robot} for metrics in each for robot in metrics["robots"]],
        "recordings": [_overview(metrics) for metrics in each],
    }


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def _score_cells(scores: Scores | None) -> list[float | None]:
    return [scores["count"], scores["rmse"], scores["hit_rate"]] if scores else [None] * 3


def metrics_csv(analyses: Sequence[Analysis]) -> str:
    plain = ("predictor", "lead", "radius", "count", "rmse", "hit_rate")
    parts = [(part, key) for part in ("moving", "standing") for key in ("count", "rmse", "hit_rate")]
    writer = csv.writer(text := io.StringIO())
    writer.writerow(["recording", "robot", *plain, "hit_rate_low", "hit_rate_high", *map("_".join, parts)])
    for analysis in analyses:
        for robot in analysis.metrics["robots"]:
            names = _inert(analysis.recording.name), _inert(robot["name"])
            for row in robot["predictions"]:
                attack = row["predictor"], row["lead"], row["radius"]
                split = *_score_cells(row.get("moving")), *_score_cells(row.get("standing"))
                writer.writerow([*names, *attack, *_score_cells(row), *row["hit_rate_interval"], *split])
    return text.getvalue()
