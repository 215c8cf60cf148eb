"""From a request to a certified table: the paper's Algorithm 1."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from .._base import UnpredictableError
from ..model import Model
from ..noise.distributions import Independent
from ..noise.request import Request, check_radii, per_input
from ..noise.table import Guarantee, Table
from .anisotropic import minimax_cells
from .budget import Budget
from .certificate import LATTICE_DIMENSIONS, LATTICE_GAP, hit_probability, lower_bound, scaled_shells
from .decreasing import paper_radial

_MOST_RADII = 64
_RADIUS_RANGE = 1e-9, 1e6


def _check_scale(budget: Budget, radii: Sequence[float]) -> None:
    low, high = _RADIUS_RANGE
    for radius in radii:
        if not low <= radius / budget.spread.max() <= high:
            raise UnpredictableError(
                f"a draw moves the output by about {budget.spread.max():.3g}, and the radius {radius:g} is not "
                f"within {low:g} to {high:g} times that; check the units"
            )


def _within_bounds(request: Request, reach: float, radius: float = 0.0) -> Budget:
    """The budget of a distribution that reaches `reach` standard deviations, with each input kept in its bound."""
    bounds = np.array(request.max_input or np.inf)
    return Budget.of(dataclasses.replace(request, sigma=tuple(np.minimum(request.sigma, bounds / reach))), radius)


def _independent(request: Request, family: str, label: str) -> Table:
    if request.max_input and family != "uniform":
        raise UnpredictableError(f"{family} noise is unbounded, so it cannot keep max_input; use minimax or uniform")
    budget = _within_bounds(request, np.sqrt(3))
    reach = Independent("uniform", budget.spread).reach(budget.to_input[budget.used])
    noise = Independent(family, budget.spread * min(1.0, (budget.max_input[budget.used] / reach).min()))
    return Table(request, label, noise, budget.to_input, budget.to_output, ())


def _simple_candidates(request: Request, budget: Budget) -> Iterator[Table]:
    radii, ball = list(request.radii), np.sqrt(budget.dimension + 2)
    for own in [budget] if budget.inscribed >= ball else [budget, _within_bounds(request, ball, radii[0])]:
        label = "minimax" if own is budget and budget.isotropic else "scaled radial"
        yield Table(request, label, scaled_shells(own, radii), own.to_input, own.to_output, ())
    if budget.inscribed < ball:  # a box fills the corners that the bounds leave
        yield _independent(request, "uniform", "uniform")


def _hits(table: Table) -> list[float]:
    return [hit_probability(table.distribution, radius) for radius in table.request.radii]


def _minimax(request: Request, budget: Budget, floors: Sequence[float]) -> Table:
    def worst_ratio(table: Table) -> float:
        return max(hit / floor for hit, floor in zip(_hits(table), floors, strict=True))

    tables = list(_simple_candidates(request, budget))
    best = min(tables, key=worst_ratio) if len(tables) > 1 else tables[0]
    exact = budget.isotropic and request.max_input is None
    if budget.dimension in LATTICE_DIMENSIONS and not exact and worst_ratio(best) > LATTICE_GAP:
        with contextlib.suppress(UnpredictableError):  # no cell fits the budget; the certificate shows the gap
            cells = minimax_cells(budget, request.radii, floors)
            best = min(best, Table(request, "minimax", cells, budget.to_input, budget.to_output, ()), key=worst_ratio)
    return best


def solve(request: Request) -> Table:
    budget = Budget.of(request, request.radii[0])
    _check_scale(budget, request.radii)
    if request.method in Independent.families:
        table = _independent(request, request.method, request.method)
    floors = [lower_bound(Budget.of(request, radius), radius) for radius in request.radii]
    if request.method == "minimax":
        table = _minimax(request, budget, [max(floor, 1e-300) for floor in floors])
    elif request.method == "radial":
        budget = Budget.of(request)
        table = Table(request, "radial", paper_radial(budget, request.radii), budget.to_input, budget.to_output, ())
    return dataclasses.replace(table, certificate=tuple(map(Guarantee, request.radii, _hits(table), floors)))


def design_table(
    *,
    period: float,
    sigma: float | Sequence[float],
    radius: float | Sequence[float],
    max_input: float | Sequence[float] | None = None,
    model: Model | None = None,
    method: str = "minimax",
) -> Table:
    """The random input u_e that minimises max over c of P(|C B u_e − c| ≤ radius), with its certificate.

    `period` is how long a draw is held. `sigma` bounds the standard deviation of each input and `max_input` its
    magnitude; one value serves all inputs of a `model`. Without a model the plant is a double integrator with one
    axis for each sigma. With several values of `radius`, the worst ratio to each one's own optimum is minimised.
    `method` is "minimax", "radial" (the paper's), "uniform" (Theorem 2), "gaussian" or "laplace".
    """
    return solve(Request(period, sigma, radius, method, max_input, model))  # type: ignore[arg-type]


def certify(table: Table, radius: float | Sequence[float] | None = None) -> tuple[Guarantee, ...]:
    """The certificate of `table`, computed afresh, at each `radius` or else at those it was designed for."""
    radii, budget = (
        check_radii(table.request.radii if radius is None else radius, _MOST_RADII),
        Budget.of(table.request),
    )
    _check_scale(budget, radii)
    return tuple(
        Guarantee(r, hit_probability(table.distribution, r), lower_bound(Budget.of(table.request, r), r)) for r in radii
    )


def baselines(table: Table, radii: Sequence[float]) -> dict[str, list[float]]:
    """The hit probabilities of the usual noises, with the same variance budget and no bound."""
    spread = Budget.of(table.request).spread
    return {family: [hit_probability(Independent(family, spread), r) for r in radii] for family in Independent.families}


def best_mean_square_error(model: Model, sigma: float | Sequence[float]) -> float:
    """Theorem 1: the largest one-step E|error|² that independent inputs can force, Σ σ_i² |C B e_i|².

    Any distribution that gives each input of `model` its whole `sigma` reaches it.
    """
    return float(((model.C @ model.B * per_input(sigma, "sigma", model.B.shape[1])) ** 2).sum())
