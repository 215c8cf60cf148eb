"""One HTML page that needs no network. The templates escape all text; only our charts, style and script are markup."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from ..analysis import claims
from ..analysis.metrics import Analysis
from ..analysis.verdict import (
    EXACT_STATE,
    Verdict,
    combined_metrics,
    counted,
    error_sentence,
    exposure_sentences,
    headline_rows,
    metrics_csv,
    observer_sentence,
    percent,
    strongest_rate,
    verdict,
)
from ..attack.scoring import ScoreRow
from ..core.documents import dump_document
from ..core.files import write_atomically, write_json
from ..sim.results import ComparedMetrics, Metrics, RobotMetrics
from . import charts, rate_charts
from .answer import Answer, answer, kind_of_figure
from .chart import Chart
from .replay_data import Replay, replay_data

_REPLAY_POINTS = 50_000


@dataclass(frozen=True)
class _Strongest:
    """The best of each kind of attacker against one robot, in the time that the headline counts."""

    robot: str
    observer: str | None
    observer_rate: float | None
    exact_state_rate: float | None


def _strongest(analysis: Analysis, robot: RobotMetrics, while_moving: bool) -> _Strongest:
    def rate(row: ScoreRow) -> float | None:
        return counted(row, while_moving)["hit_rate"]

    rows = sorted(headline_rows(analysis, robot), key=lambda row: -(rate(row) or 0))
    observers = [row for row in rows if row["predictor"] != EXACT_STATE]
    exact_state_rate = rate(rows[0]) if len(observers) < len(rows) else None
    if not observers:
        return _Strongest(robot["name"], None, None, exact_state_rate)
    return _Strongest(robot["name"], observers[0]["predictor"], rate(observers[0]), exact_state_rate)


@dataclass(frozen=True)
class _Section:
    """What the templates show of one recording. `robots` are those that fit on the page."""

    name: str
    lead: float
    radius: float
    axes: int
    has_scenario: bool
    metrics: Metrics
    robots: list[RobotMetrics]
    verdict: Verdict
    error_sentence: str
    exposure_sentences: list[str]
    observer_sentence: str
    certified: list[RobotMetrics]
    certified_point: str
    caveats: list[str]
    refutations: list[str]
    further_sentences: list[str]
    suggestion_sentence: str
    remedy_sentences: list[str]
    hit_rate_by_lead: dict[float, float | None]
    own_answer: Answer | None
    strongest: list[_Strongest]
    replay: Replay
    attack_charts: list[Chart]
    undrawn: list[str]
    theory_charts: list[Chart]


def _section(analysis: Analysis, replay_points: int, *, compared: bool) -> _Section:
    robots = analysis.metrics["robots"][: charts.MOST_ROBOTS]
    certified = claims.certified_robots(analysis)[: charts.MOST_ROBOTS]
    result, advice = verdict(analysis), analysis.metrics.get("suggestion")
    suggested_leads = [effect["lead"] for effect in advice["effect"]] if advice else []
    heights = [charts.heights_over_time(analysis)] if analysis.axes == 3 else []
    return _Section(
        name=analysis.recording.name,
        lead=analysis.lead,
        radius=analysis.radius,
        axes=analysis.axes,
        has_scenario=analysis.recording.scenario is not None,
        metrics=analysis.metrics,
        robots=robots,
        verdict=result,
        error_sentence=error_sentence(analysis),
        exposure_sentences=exposure_sentences(analysis)[: charts.MOST_ROBOTS],
        observer_sentence=observer_sentence(analysis),
        certified=certified,
        certified_point=claims.certified_point(analysis),
        caveats=claims.caveats(certified),
        refutations=claims.refutations(analysis)[: charts.MOST_ROBOTS],
        suggestion_sentence=claims.suggestion_sentence(analysis),
        remedy_sentences=claims.remedy_sentences(analysis),
        further_sentences=claims.further_sentences(analysis),
        hit_rate_by_lead={lead: strongest_rate(analysis, lead, analysis.radius) for lead in suggested_leads},
        own_answer=answer([analysis]) if compared and advice else None,
        strongest=[_strongest(analysis, robot, result.while_moving) for robot in robots],
        replay=replay_data(analysis, replay_points),
        attack_charts=[*rate_charts.of_each_predictor(analysis), charts.errors_over_time(analysis), *heights],
        undrawn=[name for name in claims.predictors_used(analysis) if name not in analysis.attacks[0].predictors],
        theory_charts=charts.against_theory(analysis),
    )


def _shipped(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _unbroken(text: str) -> str:
    """Keeps a number and its unit on one line."""
    return re.sub(r"(?<=\d) (?=[ms]\b)", "\N{NO-BREAK SPACE}", text)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_shipped),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["percent"] = percent
    environment.filters["kind_of_figure"] = kind_of_figure
    environment.filters["unbroken"] = _unbroken
    environment.filters["yaml"] = dump_document
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("report.html.j2")


def render(analyses: Sequence[Analysis]) -> str:
    compared = len(analyses) > 1
    return _template().render(
        answer=answer(analyses),
        sections=[_section(analysis, _REPLAY_POINTS // len(analyses), compared=compared) for analysis in analyses],
        comparison_charts=rate_charts.compared(analyses) if compared else [],
        predictors={name: knows for one in analyses for name, knows in claims.predictors_used(one).items()},
        style=Markup(_shipped("report.css")),
        script=Markup(_shipped("report.js")),
    )


def write_results(analyses: Sequence[Analysis], out: Path) -> Metrics | ComparedMetrics:
    """The metrics come first, so that they survive whatever happens to the drawing."""
    write_json(out / "metrics.json", metrics := combined_metrics(analyses))
    write_atomically(out / "metrics.csv", metrics_csv(analyses))
    write_atomically(out / "report.html", render(analyses))
    return metrics
