"""What metrics.json holds, for simulations and recordings alike. Each type is a plain dict at run time."""

from typing import Literal, NamedTuple, TypedDict

from ..attack.scoring import ScoreRow
from ..core.settings import Plain
from ..scenario.scenario import ErrorName

METRICS_FORMAT = 1


class Bounds(TypedDict):
    """Hit probabilities that no attacker exceeds, by when it looks."""

    worst_moment: float
    average: float
    at_control_steps: float


class _Refutation(TypedDict, total=False):
    """If the data disagree: why, and the bounds that the scenario `claimed`. The certificate's own are then 1."""

    refuted: str
    claimed: Bounds


class _Observed(TypedDict, total=False):
    """What the best linear filter scores at the worst moment, with the attacker's noise and rate. It is no bound."""

    noisy_observer: float


class Certificate(Bounds, _Refutation, _Observed):
    lead: float
    radius: float
    caveats: list[str]


class Certified(TypedDict, total=False):
    """Only a robot in a scenario has these."""

    certificate: Certificate
    limited_share: float
    # For a differential base, whose `predictions` are about its centre.
    steered_point_predictions: list[ScoreRow]


class CentreWorstCase(TypedDict):
    """What an attacker who knows the exact state scores on a differential base's centre, just after a draw began.

    An actual aim reached `hit_rate` on average over the `states`, and `worst_state` from the worst of them. The best
    possible average lies in the 95 % `interval`.
    """

    hit_rate: float
    interval: list[float]
    worst_state: float
    states: int


class _RobotExtras(Certified, total=False):
    # From a recording.
    source: str
    assumed: dict[str, str]
    moving_time: float
    standing_time: float
    faults: dict[str, int]
    stamp_offset: float | None
    exposed_share: float
    # When several recordings are compared.
    recording: str


class RobotMetrics(_RobotExtras):
    name: str
    samples: int
    duration: float
    path_length: float
    predictions: list[ScoreRow]


class ExtraCost(TypedDict):
    name: str
    measured: float
    interval: list[float] | None
    predicted: float | None


class OutcomeMetrics(TypedDict, total=False):
    """What the noise cost in a scenario. It has one of the two errors, and the counts only under constraints."""

    formation_error: float
    formation_error_interval: list[float] | None
    formation_error_without_noise: float
    formation_error_predicted: float | None
    tracking_error: float
    tracking_error_interval: list[float] | None
    tracking_error_without_noise: float
    tracking_error_predicted: float | None
    extra_cost: ExtraCost
    broken_constraints: int
    failed_solves: int
    centre_worst_case: CentreWorstCase


class Effect(TypedDict):
    lead: float
    hit_rate: float | None
    knowing_route_and_state: float


class Figures(TypedDict):
    """Of one way to protect a robot. `hit_probability` is for an attacker who knows the route and the state."""

    method: str
    hit_probability: float
    extra_travel_time: float


class Alternative(Figures):
    pays: bool


class _PaceRange(TypedDict, total=False):
    """A command at or below a pace's `min_speed` is not protected."""

    min_speed: float


class Suggestion(Figures, _PaceRange):
    """The best of the `options` at the `lead`, which is the user's if one `helps` there, or else a longer one.

    `hit_rate_now` is measured at that lead. The `parameters` are in the `file`. The planner may ask for `speed`.
    """

    lead: float
    helps: bool
    hit_rate_now: float
    options: list[Alternative]
    file: str
    parameters: dict[str, Plain]
    speed: float
    effect: list[Effect]


Change = Literal["lead", "radius", "speed", "attacker"]


class Remedy(Figures):
    """A way that pays after one `change` to the question. A better informed attacker has no `hit_rate_now`."""

    change: Change
    lead: float
    radius: float
    max_speed: float
    hit_rate_now: float | None


class Overview(OutcomeMetrics, total=False):
    """What concerns a recording or a simulation as a whole."""

    name: str
    runs: int
    notes: list[str]
    suggestion: Suggestion | None
    why_no_suggestion: str
    why_nothing_pays: str
    what_would_pay: list[Remedy]


class Metrics(Overview):
    format: int
    robots: list[RobotMetrics]


class ComparedMetrics(TypedDict):
    format: int
    robots: list[RobotMetrics]
    recordings: list[Overview]


class ErrorFigures(NamedTuple):
    """The formation error or the tracking error: root mean squares, in m."""

    measured: float
    interval: list[float] | None
    without_noise: float
    predicted: float | None

    def as_metrics(self, name: ErrorName) -> OutcomeMetrics:
        if name == "formation_error":
            return {
                "formation_error": self.measured,
                "formation_error_interval": self.interval,
                "formation_error_without_noise": self.without_noise,
                "formation_error_predicted": self.predicted,
            }
        return {
            "tracking_error": self.measured,
            "tracking_error_interval": self.interval,
            "tracking_error_without_noise": self.without_noise,
            "tracking_error_predicted": self.predicted,
        }

    @classmethod
    def of(cls, metrics: OutcomeMetrics, name: ErrorName) -> "ErrorFigures":
        if name == "formation_error":
            return cls(
                metrics["formation_error"],
                metrics["formation_error_interval"],
                metrics["formation_error_without_noise"],
                metrics["formation_error_predicted"],
            )
        return cls(
            metrics["tracking_error"],
            metrics["tracking_error_interval"],
            metrics["tracking_error_without_noise"],
            metrics["tracking_error_predicted"],
        )
