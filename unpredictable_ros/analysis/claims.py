"""What a scenario's result may claim, in sentences for the terminal and the report."""

from ..sim.around_limits import LIMIT_PARTS
from ..sim.results import Change, Figures, Remedy, RobotMetrics, Suggestion
from .metrics import Analysis
from .verdict import percent, pooled_rate

_MOST_NAMES = 5
_KNOWS = {
    "kalman": "sees positions, and expects the velocity to last",
    "imm": "sees positions, and weighs cruising, speeding up and turning",
    "ridge": "sees positions, and learns the robot's habits as it watches",
    "pose_ridge": "sees positions and any headings, and learns from the last seconds of them",
    "route_ridge": "sees what pose_ridge sees, and knows the route",
    "network": "sees positions and any headings, knows the route if there is one, and trains a neural network",
    "kalman_plan": "sees positions and any headings, and knows the command before the noise is added",
    "worst_case": "knows the exact state, the controller and the noise's table: all but the draws to come",
}


def predictors_used(analysis: Analysis) -> dict[str, str]:
    """What each of them knows."""
    used = {row["predictor"] for robot in analysis.metrics["robots"] for row in robot["predictions"]}
    ours = {name: knows for name, knows in _KNOWS.items() if name in used}
    return ours | dict.fromkeys(sorted(used - set(ours)), "comes from another package, which says what it uses")


def certified_robots(analysis: Analysis) -> list[RobotMetrics]:
    """Those whose certificate says something, and stands."""
    robots = analysis.metrics["robots"]
    return [robot for robot in robots if "certificate" in robot and robot["certificate"]["at_control_steps"] < 1]


def refutations(analysis: Analysis) -> list[str]:
    names_by_cause: dict[str, list[str]] = {}
    for robot in analysis.metrics["robots"]:
        if "certificate" in robot and (cause := robot["certificate"].get("refuted")):
            names_by_cause.setdefault(cause, []).append(robot["name"])
    sentences = []
    for cause, names in names_by_cause.items():
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        who = ", ".join(names[:_MOST_NAMES]) + more
        sentences.append(f"No certificate for {who}, since the data disagree with the scenario: {cause}.")
    return sentences


def certified_point(analysis: Analysis) -> str:
    scenario = analysis.recording.scenario
    if scenario and scenario.look_ahead:
        return f" for the steered point, {scenario.look_ahead:g} m ahead of the centre"
    return ""


def caveats(robots: list[RobotMetrics]) -> list[str]:
    return list(dict.fromkeys(caveat for robot in robots for caveat in robot["certificate"]["caveats"]))


def centre_sentence(analysis: Analysis) -> str:
    if not (worst := analysis.metrics.get("centre_worst_case")):
        return ""
    low, high = map(percent, worst["interval"])
    return (
        f"Worst case for the centre, by Monte Carlo with the limits in force: {low} to {high} just after a draw, "
        f"over {worst['states']} states; {percent(worst['worst_state'])} from the worst of them."
    )


def steered_point_sentence(analysis: Analysis) -> str:
    each = (robot.get("steered_point_predictions") for robot in analysis.metrics["robots"])
    rate = pooled_rate([rows[0] for rows in each if rows])
    return (
        ""
        if rate is None
        else f"The steered point, which is not part of the body, was hit {percent(rate)} of the time."
    )


def limits_sentence(analysis: Analysis) -> str:
    robots = analysis.metrics["robots"]
    if not (share := max(robot.get("limited_share", 0.0) for robot in robots)):
        return ""
    strongest = [robot["predictions"][0] for robot in robots]
    limited, before, clear = (pooled_rate([row[part] for row in strongest if part in row]) for part in LIMIT_PARTS)
    sentence = f"A limit was active for up to {percent(share)} of the time."
    if limited is None and before is None:
        return sentence
    return (
        f"{sentence} The hit rate was {percent(limited)} while one acted, {percent(before)} within a lead before, "
        f"and {percent(clear)} otherwise."
    )


def breaches_sentence(analysis: Analysis) -> str:
    broken = analysis.metrics.get("broken_constraints")
    return f"The controller's constraints were broken {broken:,} time(s), counted at each step." if broken else ""


def nothing_pays_sentence(analysis: Analysis) -> str:
    return f"Nothing pays {analysis.lead:g} s ahead within {analysis.radius:g} m."


def trip_cost(figures: Figures) -> str:
    extra_time = figures["extra_travel_time"]
    return f"{percent(extra_time)} longer" if extra_time > 0 else "no longer"


def _gain(figures: Figures, hit_rate_now: float | None) -> str:
    now = "up to 100%" if hit_rate_now is None else percent(hit_rate_now)
    protected = ("at most " if figures["method"] == "pace" else "") + percent(figures["hit_probability"])
    return f"takes the hits from {now} to {protected}, and trips take {trip_cost(figures)}"


def offer_sentence(advice: Suggestion) -> str:
    method, gain = advice["method"], _gain(advice, advice["hit_rate_now"])
    if advice["helps"]:
        return f"The best protection is {method}: it {gain}."
    return f"At a lead of {advice['lead']:g} s, {method} {gain}."


def _condition(remedy: Remedy) -> str:
    conditions: dict[Change, str] = {
        "lead": f"At a lead of {remedy['lead']:g} s",
        "radius": f"Within {remedy['radius']:g} m",
        "speed": f"On a robot scaled up to {remedy['max_speed']:g} m/s",
        "attacker": f"Against an attacker who knows the route and the state, {remedy['lead']:g} s ahead",
    }
    return conditions[remedy["change"]]


def remedy_sentences(analysis: Analysis) -> list[str]:
    """One for each change after which protection would pay."""
    sentences = []
    for remedy in analysis.metrics.get("what_would_pay", []):
        sentence = f"{_condition(remedy)}, {remedy['method']} {_gain(remedy, remedy['hit_rate_now'])}."
        if remedy["change"] == "attacker" and "route_ridge" not in predictors_used(analysis):
            sentence += " To measure one who knows the route, give --route."
        sentences.append(sentence)
    return sentences


def suggestion_sentence(analysis: Analysis) -> str:
    if not (advice := analysis.metrics.get("suggestion")):
        return analysis.metrics.get("why_no_suggestion", "")
    if advice["helps"]:
        return offer_sentence(advice)
    return f"{nothing_pays_sentence(analysis)} {analysis.metrics['why_nothing_pays']}"


def further_sentences(analysis: Analysis) -> list[str]:
    makers = (centre_sentence, steered_point_sentence, limits_sentence, breaches_sentence)
    return [sentence for make in makers if (sentence := make(analysis))]
