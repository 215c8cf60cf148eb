"""What a report opens with: without and with protection side by side, and the cost."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from ..analysis import claims
from ..analysis.metrics import Analysis
from ..analysis.verdict import observer_sentence, percent, verdict
from ..scenario.scenario import ErrorName
from ..sim.results import ErrorFigures, Suggestion
from .twin import Twin, twin_of

_UNMEASURED = "not measured"
_KIND_OF_FIGURE = {
    "pace": "The figure for pace is certified, while the planner asks for the top speed.",
    "lanes": "The figure for lanes is certified for the path, where it has room. "
    "It is no bound for the robot, which cuts the bends.",
    "wander": "The figure for wander is simulated under a path follower on a straight route, with room beside it.",
}


@dataclass(frozen=True)
class Row:
    label: str
    meaning: str
    cells: list[str]


@dataclass(frozen=True)
class Answer:
    """Each of the `rows` has a cell for each of the `columns`. The `notes` say what kind of figures these are."""

    headline: str
    sentences: list[str]
    question: str = ""
    columns: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def kind_of_figure(method: str) -> str:
    return _KIND_OF_FIGURE[method]


def _metres(value: float | None) -> str:
    return "–" if value is None else f"{value:.3f} m" if value < 0.1 else f"{value:.2f} m"


def _rate(share: float | None) -> str:
    return _UNMEASURED if share is None else percent(share)


def _question(analysis: Analysis, lead: float) -> str:
    where = " in space" if analysis.axes == 3 else ""
    return f"Hits within {analysis.radius:g} m{where}, {lead:g} s ahead"


def _observer_row(analyses: Sequence[Analysis], cells: list[str]) -> Row:
    used = {name for analysis in analyses for name in claims.predictors_used(analysis)}
    told = [what for name, what in (("route_ridge", "the route"), ("kalman_plan", "the commands")) if name in used]
    return Row("Camera observer", "watches the robot" + (f", and knows {' and '.join(told)}" if told else ""), cells)


def _exact_state_row(cells: list[str]) -> Row:
    return Row("Exact-state attacker", "knows all but the random draws to come", cells)


def _error_row(name: str, errors: Sequence[float | None]) -> Row:
    return Row(name.replace("_", " ").capitalize(), "the cost, as a root mean square", list(map(_metres, errors)))


def _without_and_with(without: float | None, protected: float | None) -> str:
    return (
        f"A camera observer hits {percent(without)} of the time without protection, and {percent(protected)} with it."
    )


def _cost_sentence(name: str, without: float, protected: float) -> str:
    return f"The cost: the {name.replace('_', ' ')} goes from {_metres(without)} to {_metres(protected)}."


def _best_moment_notes(analysis: Analysis) -> list[str]:
    if not (worst := analysis.metrics.get("centre_worst_case")):
        return []
    low, high = map(percent, worst["interval"])
    return [f"Simulated with protection, an exact-state attacker who aims just after a draw hits {low} to {high}."]


def _side_by_side(analyses: Sequence[Analysis]) -> list[Row]:
    results = [verdict(analysis) for analysis in analyses]
    rows = [_observer_row(analyses, [_rate(result.observer_rate) for result in results])]
    if any(result.exact_state_rate is not None for result in results):
        rows.append(_exact_state_row([_rate(result.exact_state_rate) for result in results]))
    formation = [analysis.metrics.get("formation_error") for analysis in analyses]
    tracking = [analysis.metrics.get("tracking_error") for analysis in analyses]
    for name, errors in (("formation_error", formation), ("tracking_error", tracking)):
        if any(error is not None for error in errors):
            rows.append(_error_row(name, errors))
    paths = [fmean(robot["path_length"] for robot in analysis.metrics["robots"]) for analysis in analyses]
    return [*rows, Row("Distance travelled", "by a robot, on average", [f"{path:.1f} m" for path in paths])]


def _alone(analysis: Analysis, column: str, sentences: Sequence[str]) -> Answer:
    """There is nothing to set beside this analysis, and the `sentences` say why."""
    result, said = verdict(analysis), list(filter(None, [observer_sentence(analysis), *sentences]))
    if result.hit_rate is None:
        return Answer(result.sentence, said)
    return Answer(result.sentence, said, _question(analysis, analysis.lead), [column], _side_by_side([analysis]))


def _after_nothing_pays(analysis: Analysis, shown: Answer) -> Answer:
    """Puts that finding and its cause before the rest."""
    sentences = [shown.headline, analysis.metrics["why_nothing_pays"], *shown.sentences]
    return replace(shown, headline=claims.nothing_pays_sentence(analysis), sentences=sentences)


def _with_suggestion(analysis: Analysis, advice: Suggestion) -> Answer:
    lead, method, bound = advice["lead"], advice["method"], advice["hit_probability"]
    watched = next((effect["hit_rate"] for effect in advice["effect"] if effect["lead"] == lead), None)
    informed = ("at most " if method == "pace" else "") + percent(max(bound, watched or 0.0))
    rows = [
        _observer_row([analysis], [percent(advice["hit_rate_now"]), informed if method == "pace" else _rate(watched)]),
        Row("Exact-state attacker", "knows the route and the state", ["up to 100%", informed]),
        Row("Trip time", "the cost", ["as recorded", claims.trip_cost(advice)]),
    ]
    notes = [
        "The observer's figure for now is measured on this recording. "
        "The exact-state attacker cannot be replayed on it, and without protection nothing limits its hits.",
        kind_of_figure(method),
    ]
    measured, offer = verdict(analysis).sentence, claims.offer_sentence(advice)
    shown = Answer(measured, [offer], _question(analysis, lead), ["Now", f"With {method}"], rows, notes)
    return shown if advice["helps"] else _after_nothing_pays(analysis, shown)


def _twin_note(analysis: Analysis, twin: Twin) -> str:
    runs = analysis.metrics.get("runs")
    source = f"{runs} simulated run{'s' * (runs > 1)}" if runs else "this recording"
    who = f" of the first {twin.robots} robots" if twin.robots < len(analysis.metrics["robots"]) else ""
    return (
        f"The figures with protection are measured on {source}. Those without are from the same scenario, simulated "
        f"with the noise off; its hit rates are an estimate from the first {twin.duration:g} s{who}, "
        "against the quick predictors alone."
    )


def _with_twin(analysis: Analysis, twin: Twin, error_name: ErrorName) -> Answer:
    result, sentences = verdict(analysis), []
    rows = [
        _observer_row([analysis], [percent(twin.observer_rate), _rate(result.observer_rate)]),
        _exact_state_row([percent(twin.exact_state_rate), _rate(result.exact_state_rate)]),
    ]
    if error_name in analysis.metrics:
        error = ErrorFigures.of(analysis.metrics, error_name)
        rows.append(_error_row(error_name, [error.without_noise, error.measured]))
        sentences.append(_cost_sentence(error_name, error.without_noise, error.measured))
    watched = result.observer_rate is not None
    headline = _without_and_with(twin.observer_rate, result.observer_rate) if watched else result.sentence
    columns = ["Without protection", "With protection"]
    notes = [_twin_note(analysis, twin), *_best_moment_notes(analysis)]
    return Answer(headline, sentences, _question(analysis, analysis.lead), columns, rows, notes)


def _of_one(analysis: Analysis) -> Answer:
    if not (scenario := analysis.recording.scenario):
        if advice := analysis.metrics.get("suggestion"):
            return _with_suggestion(analysis, advice)
        if "why_nothing_pays" in analysis.metrics:
            return _after_nothing_pays(analysis, _alone(analysis, "Now", claims.remedy_sentences(analysis)[:1]))
        return _alone(analysis, "Now", [claims.suggestion_sentence(analysis)])
    if claims.refutations(analysis):
        return _alone(
            analysis, "This run", ["The data disagree with the scenario, so no run of it is set beside them."]
        )
    if not scenario.noisy.any():
        return _alone(analysis, "Without protection", ["The noise is off; 'unpredictable demo' runs with it as well."])
    if verdict(analysis).hit_rate is not None and (twin := twin_of(analysis)):
        return _with_twin(analysis, twin, scenario.error_name)
    return _alone(analysis, "With protection", ["For a run without protection to compare, use 'unpredictable demo'."])


def _noise_off_then_on(analyses: Sequence[Analysis]) -> bool:
    if len(analyses) != 2 or any(claims.refutations(one) or verdict(one).observer_rate is None for one in analyses):
        return False
    first, second = (analysis.recording.scenario for analysis in analyses)
    return bool(first and second and first.names == second.names and not first.noisy.any() and second.noisy.any())


def _of_several(analyses: Sequence[Analysis]) -> Answer:
    first, names, sentences = analyses[0], [analysis.recording.name for analysis in analyses], []
    rows, question = _side_by_side(analyses), _question(first, first.lead)
    notes = ["Each hit rate is measured on its recording, for the strongest predictor of its kind."]
    questions = [_question(analysis, analysis.lead) for analysis in analyses]
    if len(set(questions)) > 1:
        rows, question = [*rows, Row("What counts", "", questions)], "Hits"
    if len(set(questions)) == 1 and _noise_off_then_on(analyses):
        headline = _without_and_with(*(verdict(analysis).observer_rate for analysis in analyses))
        notes += _best_moment_notes(analyses[1])
        assert first.recording.scenario
        name = first.recording.scenario.error_name
        if all(name in analysis.metrics for analysis in analyses):
            sentences.append(_cost_sentence(name, *(ErrorFigures.of(one.metrics, name).measured for one in analyses)))
    else:
        *others, last = (f"{_rate(verdict(one).hit_rate)} ({one.recording.name})" for one in analyses)
        headline = f"An attacker hits {', '.join(others)} and {last}."
    return Answer(headline, sentences, question, names, rows, notes)


def answer(analyses: Sequence[Analysis]) -> Answer:
    return _of_one(analyses[0]) if len(analyses) == 1 else _of_several(analyses)
