"""A recording's metrics, and the arrays behind them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..attack.catalogue import BUILT_IN
from ..attack.scoring import ScoreRow
from ..core.arrays import RealArray
from ..core.errors import UnpredictableError
from ..core.points import Points, squares
from ..recordings.recording import Recording, Track
from ..scenario.scenario import MAX_STEPS, MAX_STEPS_AHEAD, Scenario
from ..sim.linear import ClosedLoop
from ..sim.monte_carlo import Simulation, with_centre
from ..sim.outcome import Outcome
from ..sim.refutation import tested, withdrawn
from ..sim.results import METRICS_FORMAT, Certified, Metrics, RobotMetrics
from ..sim.rollout import Trace
from ..sim.threat import Threat
from .agreement import disagreement
from .cleaning import Motion, clean, interpolated
from .exposure import Exposure, exposure_of
from .replaying import Attack, attack_fleet, attack_motion, attack_unknown_motion
from .rows import Question, score_rows
from .voids import Voids, voids_of

DEFAULT_LEAD, DEFAULT_RADIUS, DEFAULT_RATE = 1.0, 0.1, 10.0
# For a simulation's charts these would take as long again as all the other predictors.
_COSTLY, _AS_GOOD = ("imm", "network"), 0.01
# These hold every lead that settings are suggested for, so that a suggestion stands beside the hit rate now.
_CURVE_LEADS = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)
_SLOW_CURVE_LEADS = (6.0, 8.0, 10.0, 15.0, 20.0, 30.0)
# Protection begins at about the lead in which a robot covers ten radii. The curve runs on to this many.
_CURVE_REACH = 25
# For a scenario, as multiples of its lead: the worst-case attacker's work grows with the lead.
_CURVE_MULTIPLES = (0.25, 0.5, 0.75, 1.0, 1.5)


@dataclass(frozen=True, eq=False)
class Analysis:
    """`leads` are those of the attacks' arrays. The headline is about `lead` and `radius`.

    `exposures` are by the robot's number, for those that drove with lanes.
    """

    recording: Recording
    metrics: Metrics
    motions: list[Motion]
    attacks: list[Attack]
    leads: list[float]
    lead: float
    radius: float
    trace: Trace | None
    exposures: dict[int, Exposure] = field(default_factory=dict)

    @property
    def axes(self) -> int:
        return self.motions[0].track.axes


def _route_time(scenario: Scenario, times: RealArray, leader: Points) -> float:
    """How far the route had got at time 0, by least squares: a recording may begin after the run."""
    every, reach = len(times) // 300 + 1, scenario.route.duration / 2
    best = 0.9 * reach  # so that on a loop, just before the start is not taken for the end of a lap
    for _ in range(2):
        shifts = best + np.linspace(-reach, reach, 2001)
        misses = scenario.route.at(shifts[:, None] + times[::every]).position - leader[::every]
        best, reach = float(shifts[squares(misses).sum(axis=1).argmin()]), reach / 1000
    return best


def _fleet_trace(motions: Sequence[Motion], scenario: Scenario, lockstep: bool) -> Trace | None:
    """All robots at the leader's stamps, over the time in which all were recorded."""
    if len(motions) != len(scenario.robots) or any(motion.faults["clock_resets"] for motion in motions):
        return None
    stamps = motions[scenario.leader].stamps
    first, last = max(motion.stamps[0] for motion in motions), min(motion.stamps[-1] for motion in motions)
    if len(stamps := stamps[(stamps >= first) & (stamps <= last)]) < 2:
        return None
    columns, headings = [], []
    for motion in motions:
        track = motion.track.at_steered_point()
        points = track.positions[motion.rows]
        velocities = (
            np.gradient(points, motion.stamps, axis=0) if track.velocities is None else track.velocities[motion.rows]
        )
        if track.headings is not None:
            headings.append(np.interp(stamps, motion.stamps, np.unwrap(track.headings[motion.rows])))
        states = [interpolated(stamps, motion.stamps, values) for values in (points, velocities)]
        command, perturbed = (
            series.at(stamps) if series else np.zeros_like(states[0]) for series in (track.commands, track.perturbed)
        )
        columns.append([*states, command, perturbed - command])
    positions, velocities, commands, noise = np.moveaxis(np.array(columns), 0, 2)[:, :, None]
    commands_seen = motions[scenario.leader].track.commands
    start = commands_seen.times.min() if commands_seen and commands_seen.times.size else first
    times = stamps - max(start, first)
    if not lockstep and scenario.pinned:
        times = times + _route_time(scenario, times, positions[:, 0, scenario.leader])
    trace = Trace(times, positions, velocities, commands, noise)
    if headings:
        trace.headings, trace.look_ahead = np.array(headings).T[:, None], scenario.look_ahead
    return trace


def _robot(motion: Motion, predictions: list[ScoreRow], certified: Certified) -> RobotMetrics:
    within = np.ones(len(motion.times) - 1, dtype=bool)
    within[[stretch.start - 1 for stretch in motion.stretches[1:]]] = False
    steps, standing = np.diff(motion.times) * within, motion.standing(motion.times[1:])
    return {
        "name": motion.track.name,
        "source": motion.track.source,
        "assumed": {**motion.track.assumed, "rate": f"{1 / np.median(np.diff(motion.times)):.3g} Hz"},
        "samples": len(motion.times),
        "duration": float(motion.times[-1]),
        "path_length": motion.path_length,
        "moving_time": float(steps[~standing].sum()),
        "standing_time": float(steps[standing].sum()),
        "faults": motion.faults,
        "stamp_offset": motion.stamp_offset,
        **certified,
        "predictions": predictions,
    }


def _with_curve(leads: Sequence[float], scenario: Scenario | None, time_a_radius: float = 0.0) -> list[float]:
    """The robots take `time_a_radius` to cover the hit radius."""
    if not scenario:
        longer = (lead for lead in _SLOW_CURVE_LEADS if lead <= _CURVE_REACH * time_a_radius)
        return sorted({*leads, *_CURVE_LEADS, *longer})
    if max(leads) > MAX_STEPS_AHEAD * scenario.run.period:
        raise UnpredictableError(f"for this scenario a lead is limited to {MAX_STEPS_AHEAD * scenario.run.period:g} s")
    return sorted({*leads, *(leads[0] * k for k in _CURVE_MULTIPLES if leads[0] * k >= scenario.run.period)})


def _worth_drawing(robots: list[RobotMetrics]) -> list[str]:
    """The built-in predictors that were scored, less the costly ones where another that only watches is as good."""
    rates: dict[str, float] = defaultdict(float)
    for robot in robots:
        for row in robot["predictions"]:
            rates[row["predictor"]] += (row["hit_rate"] or 0.0) / len(robots)
    cheap = [name for name in BUILT_IN if name in rates and name not in _COSTLY]
    to_beat = max((rates[name] for name in cheap if name != "worst_case"), default=-1.0) + _AS_GOOD
    return cheap + [name for name in _COSTLY if name in rates and rates[name] > to_beat]


def illustrate(scenario: Scenario, simulation: Simulation, robots: int) -> Analysis:
    """A simulation's metrics, with the first `robots` of its first run to draw."""
    settings, trace = scenario.attacker, simulation.first
    leads = _with_curve([settings.lead], scenario)
    metrics = with_centre(
        {**simulation.metrics, "name": scenario.run.name}, scenario, settings.lead, settings.radius, trace.forks
    )
    tracks = [
        Track(name, "simulation", trace.times, trace.centres[:, 0, i]) for i, name in enumerate(scenario.names[:robots])
    ]
    motions = [motion for track in tracks if (motion := clean(track, settings.max_gap))]
    names = _worth_drawing(metrics["robots"])
    attacks = attack_fleet(scenario, Threat(scenario, leads[-1]), trace, len(motions), leads, names=names)
    recording = Recording(scenario.run.name, tracks, [], scenario, lockstep=True)
    return Analysis(recording, metrics, motions, attacks, leads, settings.lead, settings.radius, trace)


def _lockstep(recording: Recording, motions: Sequence[Motion]) -> bool:
    """Whether every robot has one pose for each control step, from the first on."""
    return recording.lockstep and all(len(motion.stretches) == 1 and not motion.stamps[0] for motion in motions)


class _ScenarioJudge:
    """Attacks and certifies the robots of a recorded scenario."""

    def __init__(self, recording: Recording, scenario: Scenario, motions: list[Motion], question: Question) -> None:
        self._recording, self._scenario, self._motions, self._question = recording, scenario, motions, question
        self._threat = Threat(scenario, question.all_leads[-1])
        self.trace = _fleet_trace(motions, scenario, recording.lockstep)
        self._in_step = self.trace is not None and _lockstep(recording, motions)
        self.disagreements = [disagreement(recording, scenario, motion.track) for motion in motions]

    def attacks(self, leads: Sequence[float], *, steered: bool = False) -> list[Attack]:
        scenario, motions = self._scenario, self._motions
        if self.trace and self._in_step:
            return attack_fleet(scenario, self._threat, self.trace, len(motions), leads, steered=steered)
        if steered:
            motions = [replace(motion, track=motion.track.at_steered_point()) for motion in motions]
        return [attack_motion(motion, scenario.attacker, leads) for motion in motions]

    def _rows(self, motion: Motion, attack: Attack, question: Question) -> list[ScoreRow]:
        index = self._scenario.names.index(motion.track.name)
        worst = self._threat.worst_moments(index, attack.times) if self._in_step else None
        return score_rows(attack, motion, question, worst)

    def _voids(self, track: Track) -> Voids:
        scenario = self._scenario
        index = scenario.names.index(track.name)
        if not scenario.noisy[index]:  # there is no certificate to void
            return Voids(track, [])
        return voids_of(track, max(scenario.tables[index].hold, scenario.run.period))

    def robots(self, attacks: list[Attack]) -> list[RobotMetrics]:
        scenario, question, robots = self._scenario, self._question, []
        asked = replace(question, all_leads=list(question.leads))
        of_points = self.attacks(asked.leads, steered=True) if scenario.look_ahead else []
        for number, (recorded, attack) in enumerate(zip(self._motions, attacks, strict=True)):
            voids = self._voids(recorded.track)
            motion = replace(recorded, track=voids.track)
            rows, share = self._rows(motion, attack, question), motion.track.limited_share or 0.0
            of_point = self._rows(motion, of_points[number], asked) if of_points else []
            index = scenario.names.index(motion.track.name)
            certificate = self._threat.certificate(index, question.leads[0], question.radii[0], share)
            certificate["caveats"] += voids.caveats
            if cause := self.disagreements[number]:
                certificate = withdrawn(certificate, cause)
            certificate = tested(
                certificate,
                of_point or rows,
                watched=float(motion.times[-1]),
                robots=len(attacks),
                lockstep=self._recording.lockstep,
                limited=share > 0,
            )
            certified = Certified(certificate=certificate, limited_share=share)
            if of_point:
                certified["steered_point_predictions"] = of_point
            robots.append(_robot(motion, rows, certified))
        return robots

    def with_outcome(self, metrics: Metrics) -> Metrics:
        scenario, trace, question = self._scenario, self.trace, self._question
        if trace:
            duration = min(max(trace.times[-1], scenario.run.period), MAX_STEPS * scenario.run.period)
            outcome = Outcome(scenario.with_run(duration=duration), ClosedLoop(scenario))
            outcome.add(trace)
            metrics = {**metrics, **outcome.summary()}
        if any("refuted" in robot["certificate"] for robot in metrics["robots"]):
            return metrics
        return with_centre(metrics, scenario, question.leads[0], question.radii[0])


def analyse(
    recording: Recording,
    *,
    leads: Sequence[float] = (),
    radii: Sequence[float] = (),
    rate: float = DEFAULT_RATE,
    progress: Callable[[str], None] = lambda _: None,
) -> Analysis:
    """The first lead and radius give the headline. A scenario's attacker keeps its own rate and noise."""
    scenario, notes = recording.scenario, list(recording.notes)
    leads = list(leads or [scenario.attacker.lead if scenario else DEFAULT_LEAD])
    radii = list(radii or [scenario.attacker.radius if scenario else DEFAULT_RADIUS])
    motions = []
    for track in recording.tracks:
        if motion := clean(track, scenario.attacker.max_gap if scenario else None):
            motions.append(motion)
        notes += [
            f"{track.name}: {note}" for note in (motion.notes() if motion else ["too few usable poses; left out"])
        ]
    if not motions:
        raise UnpredictableError(f"{recording.name} has no robot with two poses at different times; check its stamps")

    speed = max(motion.path_length / motion.times[-1] for motion in motions)
    all_leads = _with_curve(leads, scenario, radii[0] / speed if speed else 0.0)
    question = Question(leads, radii, all_leads)
    judge = _ScenarioJudge(recording, scenario, motions, question) if scenario else None
    if judge:
        progress("replaying the attacker")
        attacks = judge.attacks(all_leads)
        robots = judge.robots(attacks)
    else:
        attacks, robots = [], []
        for motion in motions:
            progress(f"replaying the attacker on {motion.track.name} ({len(motion.times):,} poses)")
            attacks.append(attack_unknown_motion(motion, rate, all_leads))
            robots.append(_robot(motion, score_rows(attacks[-1], motion, question), Certified()))
    exposures = {robot: exposure for robot, motion in enumerate(motions) if (exposure := exposure_of(motion))}
    for robot, exposure in exposures.items():
        robots[robot]["exposed_share"] = exposure.share
    metrics: Metrics = {"format": METRICS_FORMAT, "name": recording.name, "robots": robots, "notes": notes}
    if judge:
        metrics = judge.with_outcome(metrics)
    trace = judge.trace if judge else None
    return Analysis(recording, metrics, motions, attacks, all_leads, leads[0], radii[0], trace, exposures)
