"""What each kind of report opens with, and how it looks on a desktop and on a phone."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

from unpredictable_ros.analysis import claims
from unpredictable_ros.analysis.advice import advise
from unpredictable_ros.analysis.metrics import analyse, illustrate
from unpredictable_ros.analysis.verdict import percent, verdict
from unpredictable_ros.attack.catalogue import BUILT_IN
from unpredictable_ros.cli.analysis_summary import report
from unpredictable_ros.recordings.recording import Recording, Track
from unpredictable_ros.report import charts, rate_charts
from unpredictable_ros.report.answer import answer
from unpredictable_ros.report.page import write_results
from unpredictable_ros.report.twin import twin_of
from unpredictable_ros.scenario.file import load_scenario
from unpredictable_ros.sim.monte_carlo import monte_carlo


def simulated(shipped, **run):
    scenario = load_scenario(shipped).with_run(**run)
    return illustrate(scenario, monte_carlo(scenario, 1, 0), 12)


def straight(speed, name="rover", seconds=40):
    times = np.arange(10 * seconds) / 10
    return analyse(Recording(name, [Track(name, name, times, speed * times + 0j)]))


@pytest.fixture(scope="module")
def reports():
    without, protected = (simulated("trio", duration=30, noise=noise, name=f"noise {noise}") for noise in (False, True))
    slow = straight(0.06, "a_very_long_name_" * 6)
    slow.metrics.update(advise(slow).as_metrics(Path("suggested.yaml")))
    return {
        "demo": [without, protected],
        "noise off": [without],
        "simulation": [protected],
        "flight": [simulated("drone", duration=8)],
        "recording": [slow],
        "recordings": [slow, straight(1)],
    }


def cells(shown):
    return {row.label: row.cells for row in shown.rows}


def test_a_demo_shows_both_attackers_beside_the_cost(reports):
    shown, results = answer(reports["demo"]), [verdict(run) for run in reports["demo"]]
    without, protected = cells(shown)["Camera observer"]
    assert [without, protected] == [percent(result.observer_rate) for result in results]
    assert cells(shown)["Exact-state attacker"] == [percent(result.hit_rate) for result in results]
    assert f"{without} of the time without protection, and {protected} with it" in shown.headline
    errors = [float(cell.removesuffix(" m")) for cell in cells(shown)["Formation error"]]
    assert errors == pytest.approx([run.metrics["formation_error"] for run in reports["demo"]], abs=0.005)


@pytest.mark.parametrize("has_calm_run", [True, False])
def test_the_twin_agrees_with_a_whole_run_without_noise(reports, has_calm_run):
    without, protected = reports["demo"]
    if not has_calm_run:
        protected = dataclasses.replace(protected, trace=dataclasses.replace(protected.trace, calm=None))
    twin = twin_of(protected)
    assert twin.observer_rate == pytest.approx(verdict(without).observer_rate, abs=0.04)
    assert twin.exact_state_rate == pytest.approx(verdict(without).hit_rate, abs=0.01)
    assert answer([protected]).columns == ["Without protection", "With protection"]


def test_a_run_that_refutes_its_scenario_gets_no_twin(reports):
    (run,) = reports["simulation"]
    robots = [{**robot, "certificate": {**robot["certificate"], "refuted": "why"}} for robot in run.metrics["robots"]]
    assert answer([dataclasses.replace(run, metrics={**run.metrics, "robots": robots})]).columns == ["This run"]


def test_where_nothing_pays_that_comes_first_and_the_lead_axis_goes_on(reports):
    (slow,) = reports["recording"]
    shown, advice = answer([slow]), slow.metrics["suggestion"]
    assert shown.headline.startswith("Nothing pays 1 s ahead") and f"{advice['lead']:g} s ahead" in shown.question
    assert cells(shown)["Camera observer"][0] == "100%" and cells(shown)["Trip time"][1].endswith("% longer")
    assert advice["lead"] >= 10 and slow.leads[-1] == 30
    assert reports["recordings"][1].leads[-1] == 5


def test_what_would_be_an_empty_chart_is_said_in_words(reports):
    fast = reports["recordings"][1]
    by_lead, _ = rate_charts.of_each_predictor(fast)
    assert not by_lead.svg and "100% of the time" in by_lead.words
    assert not charts.errors_over_time(fast).svg
    assert [bool(chart.svg) for chart in charts.against_theory(reports["noise off"][0])] == [False, False, True]
    assert all(chart.svg for chart in charts.against_theory(reports["simulation"][0]))


def test_every_predictor_of_ours_is_explained():
    assert set(claims._KNOWS) == set(BUILT_IN)


def test_the_terminal_keeps_figures_apart_and_gives_each_assumption_a_line(reports, tmp_path):
    texts = {kind: report(reports[kind], tmp_path).text for kind in ("recording", "simulation")}
    assert not any(re.search(r"\d m [\d.]+%", text) for text in texts.values())
    assert "  rate: 10 Hz" in texts["recording"].splitlines()
    assert "Without protection  With protection" in texts["simulation"]


SMALLEST_CHART_TEXT = """() => Math.min(...[...document.querySelectorAll("figure text")].map(
    (text) => parseFloat(getComputedStyle(text).fontSize)
        * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b)))"""


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("kind", ["demo", "noise off", "simulation", "flight", "recording", "recordings"])
def test_the_page_fits_and_opens_with_the_answer(page, reports, tmp_path, kind, width):
    write_results(reports[kind], tmp_path)
    problems = []
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.set_viewport_size({"width": width, "height": 844})
    page.goto((tmp_path / "report.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach((part) => { part.open = true; })")
    assert page.evaluate("document.documentElement.scrollWidth") == width and not problems
    table = page.locator("header table").bounding_box()
    assert table["x"] + table["width"] <= width and table["y"] + table["height"] < 844
    assert page.evaluate(SMALLEST_CHART_TEXT) >= 11
    assert not re.search(r"\d\sm [\d.]+%", page.locator("main").inner_text())


HIT_PIXELS = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data, columns = new Set();
    for (let i = 0; i < pixels.length; i += 4)
        if (pixels[i] > 200 && pixels[i + 2] < 20 && pixels[i + 3]) columns.add(i / 4 % canvas.width);
    return columns.size;
}"""


@pytest.mark.parametrize("width", [1280, 390])
def test_the_replay_follows_a_long_route(page, tmp_path, width):
    write_results([straight(1, seconds=300)], tmp_path)
    page.set_viewport_size({"width": width, "height": 844})
    page.goto((tmp_path / "report.html").as_uri())
    for time in ("20", "280"):
        page.locator("input").fill(time)
        assert page.locator("canvas").evaluate(HIT_PIXELS) > 60
    page.locator("select").select_option("Whole route")
    assert 0 < page.locator("canvas").evaluate(HIT_PIXELS) < 60
