"""Certificates, computed from a table's distribution and request alone."""

from ..noise.distributions import Distribution, Independent, Shells
from . import independent, isotropic
from .budget import Budget


def hit_probability(noise: Distribution, radius: float) -> float:
    if isinstance(noise, Independent):
        return independent.hit_probability(noise, radius)
    assert isinstance(noise, Shells)
    return isotropic.hit_probability(noise.edges, noise.masses, radius / noise.scale.min(), noise.dimension)


def lower_bound(budget: Budget, radius: float) -> float:
    return isotropic.lower_bound(radius / budget.spread.max(), budget.dimension)
