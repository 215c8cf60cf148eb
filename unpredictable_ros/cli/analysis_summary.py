"""An analysis in the terminal, for every command that writes a report."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from ..analysis import claims
from ..analysis.metrics import Analysis
from ..analysis.verdict import counted, error_sentence, exposure_sentences, observer_sentence, percent, verdict
from ..report.answer import answer
from ..report.charts import MOST_ROBOTS
from ..report.page import write_results
from .output import Result, columns, printable


def _scores(analysis: Analysis) -> str:
    """Of the time that the headline counts, which the last row pools."""
    result, robots = verdict(analysis), analysis.metrics["robots"]
    rows = []
    for robot in robots[:MOST_ROBOTS]:
        for _, alike in groupby(robot["predictions"], key=lambda row: (row["lead"], row["radius"])):
            for row in sorted(alike, key=lambda row: -(counted(row, result.while_moving)["hit_rate"] or 0)):
                scores = counted(row, result.while_moving)
                attack = (robot["name"], row["predictor"], row["lead"], row["radius"])
                rows.append((*attack, percent(scores["hit_rate"]), scores["rmse"]))
    if len(robots) > 1:
        rows.append((f"all {len(robots)}", "strongest", analysis.lead, analysis.radius, percent(result.hit_rate), None))
    rate = "hit rate while moving" if result.while_moving else "hit rate"
    return columns(["robot", "predictor", "lead (s)", "radius (m)", rate, "RMSE (m)"], rows)


def _certificate_lines(analysis: Analysis) -> Iterator[str]:
    if robots := claims.certified_robots(analysis):
        at_steps = max(robot["certificate"]["at_control_steps"] for robot in robots)
        at_any_rate = max(robot["certificate"]["worst_moment"] for robot in robots)
        everyone = len(analysis.metrics["robots"])
        which = "" if len(robots) == everyone else f", for {len(robots)} of {everyone} robots"
        yield (
            f"Certified{claims.certified_point(analysis)}{which}: at most {at_steps:.3g} looking at control steps, "
            f"and {at_any_rate:.3g} looking at any rate."
        )
        if all("noisy_observer" in robot["certificate"] for robot in robots):
            noisy = max(robot["certificate"]["noisy_observer"] for robot in robots)
            yield f"With the attacker's noise and rate, the best linear filter scores {noisy:.3g}; that is not a bound."
        yield from (f"caveat: {caveat}" for caveat in claims.caveats(robots))
    yield from claims.refutations(analysis)[:MOST_ROBOTS]
    yield from claims.further_sentences(analysis)


def _advice_lines(analysis: Analysis) -> Iterator[str]:
    if sentence := claims.suggestion_sentence(analysis):
        yield sentence
    if remedies := claims.remedy_sentences(analysis):
        yield "What would pay:"
        yield from (f"  {remedy}" for remedy in remedies)
    if advice := analysis.metrics.get("suggestion"):
        yield f"The settings for {advice['method']} at a lead of {advice['lead']:g} s are in {advice['file']}."


def _lines(analysis: Analysis, *, named: bool) -> Iterator[str]:
    if named:
        yield f"{printable(analysis.recording.name)}:"
    yield _scores(analysis)
    for robot in [] if analysis.recording.scenario else analysis.metrics["robots"][:MOST_ROBOTS]:
        yield printable(f"{robot['name']} was read with")
        yield from (printable(f"  {what}: {how}") for what, how in robot.get("assumed", {}).items())
    yield from (f"note: {printable(note)}" for note in analysis.metrics.get("notes", []))
    yield from _certificate_lines(analysis)
    yield from map(printable, exposure_sentences(analysis)[:MOST_ROBOTS])
    yield from _advice_lines(analysis)


def _answer_lines(analyses: Sequence[Analysis]) -> Iterator[str]:
    if len((shown := answer(analyses)).columns) > 1:
        yield ""
        yield columns([shown.question, *shown.columns], [(row.label, *row.cells) for row in shown.rows])
        yield from shown.notes
        yield ""


def _headline(analysis: Analysis) -> str:
    sentences = (verdict(analysis).sentence, observer_sentence(analysis), error_sentence(analysis))
    return f"{printable(analysis.recording.name)}: {' '.join(filter(None, sentences))}"


def report(analyses: Sequence[Analysis], out: Path) -> Result:
    """Writes the files, and gives the text."""
    metrics = write_results(analyses, out)
    details = [line for analysis in analyses for line in _lines(analysis, named=len(analyses) > 1)]
    lines = [*details, *_answer_lines(analyses), *map(_headline, analyses), f"Report: {out / 'report.html'}"]
    return Result(metrics, "\n".join(lines))
