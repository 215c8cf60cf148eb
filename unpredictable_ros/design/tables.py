"""From a request to a certified table."""

from collections.abc import Sequence

from .._base import UnpredictableError
from ..noise.distributions import Distribution, Independent, Shells
from ..noise.request import Request, check_radii
from ..noise.table import Guarantee, Table
from .budget import Budget
from .certificate import hit_probability, lower_bound
from .isotropic import minimax_shells


def _guarantees(noise: Distribution, budget: Budget, radii: Sequence[float]) -> tuple[Guarantee, ...]:
    return tuple(Guarantee(radius, hit_probability(noise, radius), lower_bound(budget, radius)) for radius in radii)


def certify(table: Table, radius: Sequence[float] | None = None) -> tuple[Guarantee, ...]:
    radii = check_radii(table.request.radii if radius is None else radius)
    return _guarantees(table.distribution, Budget.of(table.request), radii)


def design_table(*, period: float, sigma: Sequence[float], radius: Sequence[float], method: str = "minimax") -> Table:
    request = Request(period, tuple(sigma), tuple(radius), method)
    budget = Budget.of(request)
    if not budget.isotropic:
        raise UnpredictableError("the budgets must be equal")
    noise: Distribution
    if method == "minimax":
        noise = Shells(*minimax_shells([r / budget.spread[0] for r in request.radii], budget.dimension), budget.spread)
    else:
        noise = Independent(method, budget.spread)
    return Table(request, method, noise, budget.to_input, budget.to_output, _guarantees(noise, budget, request.radii))
