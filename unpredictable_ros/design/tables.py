"""From a request to a certified table: the paper's Algorithm 1."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from ..core.arrays import RealArray
from ..core.errors import UnpredictableError
from ..core.model import Model
from ..core.threads import one_thread
from ..noise.distributions import Distribution, Independent, Shells
from ..noise.request import Request, check_lead, check_radii, per_input
from ..noise.table import Guarantee, Table
from . import axial
from . import lead as lead_design
from .anisotropic import minimax_cells
from .budget import Budget
from .certificate import LATTICE_DIMENSIONS, LATTICE_GAP, hit_probability, lower_bound, scaled_shells
from .decreasing import paper_radial
from .isotropic import uniform_ball
from .lead import FEW_PHASES, PHASES
from .lead_floor import matrix_floor
from .observer import Observer, filter_hit
from .programs import BUDGET
from .stepping import whole_steps

# `certify` treats each radius alone, so it takes more of them than a design.
_MOST_RADII = 64
# In spreads of one draw. A radius beyond these is taken for a mistake of units.
_RADIUS_RANGE = 1e-9, 1e6
# Designing for a radius of this many spreads gives the uniform ball, which has no rings for an attacker to pick.
_SMOOTH_RADIUS = 1e-3
# So many of the best holds get a second design, for the strongest unseen draw. More take longer.
_FINALISTS = 2
# With unequal budgets on a double integrator, only the holds with the strongest unseen draws are tried.
_UNEQUAL_HOLDS = 3
# Small, so that the average only decides between tables whose worst moments are alike.
_AVERAGE_WEIGHT = 1e-3
# Where the unseen draws add up to less than this share of one draw, no lower bound is computed.
_LEAST_UNSEEN = 1e-3
# Rings are taken without trying the slower kinds, unless they are this far above the lower bound for each radius.
_POOR_RINGS = 1.1


def _check_scale(budget: Budget, radii: Sequence[float]) -> None:
    low, high = _RADIUS_RANGE
    for radius in radii:
        if not low <= radius / budget.spread.max() <= high:
            raise UnpredictableError(
                f"a draw moves the output by about {budget.spread.max():.3g}, and the radius {radius:g} is not "
                f"within {low:g} to {high:g} times that; check the units"
            )


def _within_bounds(request: Request, deviations: float, radius: float = 0.0) -> Budget:
    """The budget of a distribution that spans so many standard `deviations`, with each input in its bound."""
    bounds = np.array(request.max_input or np.inf)
    sigma = tuple(np.minimum(request.sigma, bounds / deviations))
    return Budget.of(dataclasses.replace(request, sigma=sigma), radius)


def _without_bounds(request: Request) -> Request:
    """The variance that `request` can spend, with no bound on the inputs."""
    return dataclasses.replace(request, sigma=tuple(Budget.of(request).sigma), max_input=None)


def _independent(request: Request, family: str, label: str) -> Table:
    if request.max_input and family != "uniform":
        raise UnpredictableError(f"{family} noise is unbounded, so it cannot keep max_input; use minimax or uniform")
    budget = _within_bounds(request, np.sqrt(3))
    largest_inputs = Independent("uniform", budget.spread).bound_along(budget.to_input[budget.used])
    shrink = min(1.0, (budget.max_input[budget.used] / largest_inputs).min())
    noise = Independent(family, budget.spread * shrink)
    return Table(request, label, noise, budget.to_input, budget.to_output, ())


def _simple_candidates(request: Request, budget: Budget) -> Iterator[Table]:
    """The tables that need no lattice."""
    radii, ball = list(request.radii), uniform_ball(budget.dimension)
    label = "minimax" if budget.isotropic else "scaled radial"
    yield Table(request, label, scaled_shells(budget, radii), budget.to_input, budget.to_output, ())
    if budget.inscribed < ball:  # the bounds cut into the uniform ball
        shrunk = _within_bounds(request, ball, radii[0])
        yield Table(request, "scaled radial", scaled_shells(shrunk, radii), shrunk.to_input, shrunk.to_output, ())
        yield _independent(request, "uniform", "uniform")  # a box fills the corners that the bounds leave


def _hits(table: Table) -> list[float]:
    return [hit_probability(table.distribution, radius) for radius in table.request.radii]


def _minimax(request: Request, budget: Budget, floors: Sequence[float]) -> Table:
    def worst_ratio(table: Table) -> float:
        return max(hit / floor for hit, floor in zip(_hits(table), floors, strict=True))

    def table_of(noise: Distribution, label: str = "minimax") -> Table:
        return Table(request, label, noise, budget.to_input, budget.to_output, ())

    tables, axis = [], axial.axis_of(budget)
    if axis is not None:
        ball = min(uniform_ball(3) * BUDGET, budget.inscribed)
        tables.append(table_of(Shells(np.array([0, ball]), np.ones(1), budget.spread), "scaled radial"))
        if worst_ratio(tables[0]) > LATTICE_GAP:
            with contextlib.suppress(UnpredictableError):  # no ring fits the budget
                tables.append(table_of(axial.minimax_rings(budget, axis, request.radii, floors)))
        best = min(tables, key=worst_ratio)
        if axial.suffices(budget, axis) and worst_ratio(best) < _POOR_RINGS * len(floors):
            return best
    tables += _simple_candidates(request, budget)
    best = min(tables, key=worst_ratio) if len(tables) > 1 else tables[0]
    exact = budget.isotropic and request.max_input is None
    if budget.dimension in LATTICE_DIMENSIONS and not exact and worst_ratio(best) > LATTICE_GAP:
        with contextlib.suppress(UnpredictableError):  # no cell fits the budget; the certificate shows the gap
            best = min(best, table_of(minimax_cells(budget, request.radii, floors)), key=worst_ratio)
    return best


def _solve(request: Request, floors: Sequence[float] | None = None) -> Table:
    """The table without a certificate. `floors` are the lower bounds, if they are known."""
    budget = Budget.of(request, request.radii[0])
    _check_scale(budget, request.radii)
    if request.method in Independent.families:
        return _independent(request, request.method, request.method)
    if request.method == "radial":
        budget = Budget.of(request)
        return Table(request, "radial", paper_radial(budget, request.radii), budget.to_input, budget.to_output, ())
    floors = floors or _floors(request, request.radii)
    return _minimax(request, budget, [max(floor, 1e-300) for floor in floors])


def _floors(request: Request, radii: Sequence[float]) -> list[float]:
    _check_scale(Budget.of(request), radii)
    return [lower_bound(Budget.of(request, radius), radius) for radius in radii]


def _lead_floors(request: Request, radii: Sequence[float], lead: float) -> list[float]:
    """If all gains are multiples of one, the sum of the unseen draws is one more draw, with a scaled budget."""
    response = lead_design.response_of(request)
    gains = lead_design.unseen_gains(response, request.hold, lead, lead_design.moments(response, request.hold))
    if gains.ndim == 2:
        request, multiples = dataclasses.replace(request, effect=None), gains / lead_design.hold_gain(request.hold)
    else:
        multiples = np.tensordot(gains, request.gain, 2) / (request.gain**2).sum()
        if np.abs(gains - multiples[..., None, None] * request.gain).max() > 1e-9 * np.abs(gains).max():
            sigma = np.minimum(request.sigma, request.max_input or np.inf)
            return [matrix_floor(gains * sigma, radius) for radius in radii]
    unseen = float(np.linalg.norm(multiples, axis=1).min())
    if unseen > _LEAST_UNSEEN:
        return _floors(_without_bounds(request), [radius / unseen for radius in radii])
    # With nothing unseen, every distribution is hit. With next to nothing, claim no bound.
    return [1.0 if unseen == 0 else 0.0] * len(radii)


def _lead_guarantees(table: Table, radii: Sequence[float], lead: float) -> tuple[Guarantee, ...]:
    if step := lead_design.step_of(lead_design.response_of(table.request)):
        whole_steps(lead, step, "lead")
    floors = _lead_floors(table.request, radii, lead)
    figures = [lead_design.exposure(table, lead, radius) for radius in radii]
    return tuple(
        Guarantee(radius, figure.worst_moment, floor, figure.average)
        for radius, figure, floor in zip(radii, figures, floors, strict=True)
    )


def _facing(request: Request, hold: float, gain: RealArray) -> tuple[Request, float]:
    """The request for a draw with that `gain`, and the factor that turns a radius at the lead into one for θ."""
    held, inputs = dataclasses.replace(request, hold=hold), np.eye(len(request.sigma))
    number = float(gain.flat[0])
    alike = gain.ndim == 0 or (gain.shape == inputs.shape and np.allclose(gain, number * inputs, 0, 1e-9 * abs(number)))
    if request.model is None and alike:
        return dataclasses.replace(held, effect=None), lead_design.hold_gain(hold) / abs(number)
    return dataclasses.replace(held, effect=gain * inputs if gain.ndim == 0 else gain), 1.0


def design_for_lead(request: Request, holds: Sequence[float], response: lead_design.Response) -> Table:
    """Choose among `holds`, and between a table that is smooth and one that is best for the strongest unseen draw."""
    lead = request.lead or 0.0
    strength = {hold: lead_design.weakest_gain(response, hold, lead) for hold in holds}
    if not max(strength.values()) > 0:
        cure = "shorten it" if request.model is None else "no unseen draw moves the output by then"
        raise UnpredictableError(f"a hold of {min(holds):g} s gives no protection at a lead of {lead:g} s; {cure}")
    strongest = max(holds, key=strength.__getitem__)
    holds = [hold for hold in holds if strength[hold] > _LEAST_UNSEEN * strength[strongest]]

    @cache
    def facing(hold: float) -> tuple[Request, float]:
        gains = lead_design.unseen_gains(response, hold, lead, lead_design.moments(response, hold))
        return _facing(request, hold, lead_design.decisive_gain(gains))

    isotropic = Budget.of(facing(strongest)[0]).isotropic

    def made(hold: float, smooth: bool) -> Table:
        held, factor = facing(hold)
        if smooth:
            radii = [_SMOOTH_RADIUS * float(np.abs(held.gain * held.sigma).max() or 1.0)]
        else:
            radii = [radius * factor for radius in held.radii]
        table = _solve(dataclasses.replace(held, radii=tuple(radii)))
        return dataclasses.replace(table, request=held)

    @cache
    def badness(table: Table) -> float:
        phases = PHASES if isotropic else FEW_PHASES
        figures = [lead_design.exposure(table, lead, radius, response, phases) for radius in request.radii]
        return sum(math.log(max(each.worst_moment, 1e-300)) + _AVERAGE_WEIGHT * each.average for each in figures)

    if request.max_input:  # each design is slow
        return made(strongest, smooth=False)
    if not isotropic and request.model is None:
        holds = sorted(holds, key=strength.__getitem__)[-_UNEQUAL_HOLDS:]
    smooth_tables = sorted((made(hold, smooth=True) for hold in holds), key=badness)[: _FINALISTS if isotropic else 1]
    tailored_tables = [made(table.hold, smooth=False) for table in smooth_tables]
    return min(smooth_tables + tailored_tables, key=badness)


def _holds_for(request: Request, lead: float) -> list[float]:
    step = lead_design.step_of(lead_design.response_of(request))
    if step is None:
        return lead_design.candidate_holds(lead, request.control_period)
    if whole_steps(lead, step, "lead") == 1:
        return [step]
    holds = lead_design.candidate_holds(lead, step)
    # An input that takes most of the lead to reach the output needs the shortest hold.
    return holds if lead > lead_design.MAX_DRAWS * step else list(dict.fromkeys([*holds, step]))


def certified(table: Table) -> Table:
    return dataclasses.replace(table, certificate=certify(table))


def _either(name: str, value: float | None, alias: str, alias_value: float | None) -> float | None:
    if value is not None and alias_value is not None and value != alias_value:
        raise UnpredictableError(f"{name} and {alias} mean the same but differ; give one of them")
    return alias_value if value is None else value


@one_thread()
def design_table(
    *,
    sigma: float | Sequence[float],
    radius: float | Sequence[float],
    period: float | None = None,
    lead: float | None = None,
    tick: float | None = None,
    max_input: float | Sequence[float] | None = None,
    model: Model | None = None,
    method: str = "minimax",
    hold: float | None = None,
    control_period: float | None = None,
    continuous: bool = False,
) -> Table:
    """The random input u_e that minimises max over c of P(|C B u_e − c| ≤ radius), with its certificate.

    `sigma` bounds the standard deviation of each input and `max_input` its magnitude; one value serves all inputs of
    a `model`. Without a model the plant is a double integrator with one axis for each sigma. With several values of
    `radius`, the worst ratio to each one's own optimum is minimised.

    `hold` is how long a draw lasts. With a `lead`, the table is for an attacker who looks at any rate and must
    predict that far ahead, and the hold may be left to be chosen, as a multiple of the `control_period`.
    `period` is another name for `hold`, and `tick` for `control_period`.
    A `continuous` model gives dx/dt. One step of any other lasts a `control_period`, or else a `hold`, or else 1.
    `method` is "minimax", "radial" (the paper's), "uniform" (Theorem 2), "gaussian" or "laplace".
    """
    hold = _either("hold", hold, "period", period)
    control_period = _either("control_period", control_period, "tick", tick)
    if hold is None and lead is None:
        raise UnpredictableError("give a hold, or a lead to choose it from")
    discrete = model is not None and not continuous
    if hold is not None and control_period is not None and not discrete:
        raise UnpredictableError("a control period only guides the choice of the hold; give one of them")
    if discrete and hold is None and control_period is None:
        control_period = 1.0  # the lead counts steps
    first_hold = 1.0 if hold is None else hold  # any will do until one is chosen
    # `Request` checks what it is given, and turns numbers and sequences into tuples.
    request = Request(first_hold, sigma, radius, method, max_input, model, lead, control_period, continuous)  # type: ignore[arg-type]
    response = lead_design.response_of(request)
    if hold is not None and request.control_period:
        whole_steps(request.hold, request.control_period, "hold")
    if request.lead is not None:
        holds = _holds_for(request, request.lead) if hold is None else [request.hold]
        return certified(design_for_lead(request, holds, response))
    if continuous or request.control_period:
        request = dataclasses.replace(request, effect=response(np.array([request.hold]))[0])
    if request.method != "minimax":
        return certified(_solve(request))
    floors = _floors(request, request.radii)
    table = _solve(request, floors)
    return dataclasses.replace(table, certificate=tuple(map(Guarantee, request.radii, _hits(table), floors)))


def with_observer(
    table: Table, certificate: Sequence[Guarantee], lead: float | None, observer: Observer
) -> tuple[Guarantee, ...]:
    """Without a `lead`, the `observer` predicts one hold ahead, from the start of a hold."""
    response, waits = lead_design.response_of(table.request), None if lead else np.zeros(1)

    def figure(entry: Guarantee) -> float:
        hit = filter_hit(table, response, lead or table.hold, entry.radius, observer, waits)
        return min(hit, entry.hit_probability)

    return tuple(dataclasses.replace(entry, noisy_observer=figure(entry)) for entry in certificate)


def observer_of(request: Request, lead: float | None, noise: float | None, rate: float | None) -> Observer | None:
    """Unless a `rate` is given, it looks once a hold, or with a `lead` at every control step."""
    if noise is None:
        if rate is not None:
            raise UnpredictableError("the observer's rate needs its noise too")
        return None
    step = lead_design.step_of(lead_design.response_of(request))
    if rate is None:
        interval = (request.control_period or step) if lead else request.hold
        if interval is None:
            raise UnpredictableError("the observer's noise needs its rate too, since more looks average it out")
        rate = 1 / interval
    observer = Observer(noise, rate)
    return Observer(noise, min(rate, 1 / step)) if step else observer


@one_thread()
def certify(
    table: Table,
    radius: float | Sequence[float] | None = None,
    *,
    lead: float | None = None,
    observer_noise: float | None = None,
    observer_rate: float | None = None,
) -> tuple[Guarantee, ...]:
    """The certificate of `table`, computed afresh, at each `radius` and at the `lead`, or else at the table's own.

    With `observer_noise`, the deviation on each output of one who looks `observer_rate` times a second, each entry
    also has the figure of the best linear filter.
    """
    radii = check_radii(table.request.radii if radius is None else radius, _MOST_RADII)
    lead = table.request.lead if lead is None else check_lead(lead)
    observer = observer_of(table.request, lead, observer_noise, observer_rate)
    if lead is None:
        hits = hit_probabilities(table, radii, None)
        certificate = tuple(map(Guarantee, radii, hits, _floors(table.request, radii)))
    else:
        certificate = _lead_guarantees(table, radii, lead)
    return with_observer(table, certificate, lead, observer) if observer else certificate


def hit_probabilities(table: Table, radii: Sequence[float], lead: float | None, phases: int = PHASES) -> list[float]:
    if lead is None:
        return [hit_probability(table.distribution, radius) for radius in radii]
    return [lead_design.exposure(table, lead, radius, count=phases).worst_moment for radius in radii]


def baselines(table: Table, radii: Sequence[float], lead: float | None, phases: int = PHASES) -> dict[str, list[float]]:
    """The hit probabilities of the usual noises, with the same hold and variance budget, and no bound."""
    request = _without_bounds(table.request)
    return {
        name: hit_probabilities(_independent(request, name, name), radii, lead, phases) for name in Independent.families
    }


def best_mean_square_error(model: Model, sigma: float | Sequence[float]) -> float:
    """Theorem 1: the largest one-step E|error|² that independent inputs can force, Σ σ_i² |C B e_i|².

    Any distribution that gives each input of `model` its whole `sigma` reaches it.
    """
    effects = model.C @ model.B * per_input(sigma, "sigma", model.B.shape[1])
    return float((effects**2).sum())
