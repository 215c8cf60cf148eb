"""The picture that `inspect` draws."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm

from ..design.certificate import hit_probability
from ..design.tables import baselines
from ..noise.distributions import Distribution
from ..noise.randomness import uniform_source
from ..noise.table import Guarantee, Table
from .plotting import panels, save


def draw_density(panel: Any, noise: Distribution) -> None:
    draws = noise.sample(uniform_source(0), 4_000_000 // max(noise.dimension, 2))
    edge = 1.1 * np.quantile(np.abs(draws[:, :2]), 0.999)
    if noise.dimension == 1:
        panel.hist(draws[:, 0], 300, (-edge, edge), density=True)
        panel.set(xlabel="θ", ylabel="density", title="Density of θ")
        return
    density, *_ = np.histogram2d(draws[:, 0], draws[:, 1], 150, [(-edge, edge)] * 2, density=True)
    image = panel.imshow(density.T, origin="lower", extent=(-edge, edge) * 2, cmap="Blues", norm=PowerNorm(0.5, vmin=0))
    panel.locator_params(nbins=5)
    panel.figure.colorbar(image, ax=panel, shrink=0.8, label="density")
    panel.set(xlabel="θ₁", ylabel="θ₂", title="Density of θ" + (", first two axes" if noise.dimension > 2 else ""))


def _draw_radii(panel: Any, table: Table, certificate: Sequence[Guarantee]) -> None:
    marked = [entry.radius for entry in certificate]
    size = np.sqrt(np.trace(table.distribution.covariance()))
    radii = np.geomspace(min(size / 10, marked[0] / 1.5), max(3 * size, 1.5 * marked[-1]), 20)
    radii = np.union1d(radii, marked)
    panel.loglog(radii, [hit_probability(table.distribution, radius) for radius in radii], lw=2, label="this table")
    for family, hits in baselines(table, radii.tolist()).items():
        panel.loglog(radii, hits, "--", lw=1, label=family.title())
    panel.loglog(marked, [entry.lower_bound for entry in certificate], "k^", ms=5, label="lower bound for any noise")
    panel.set(xlabel="radius", ylabel="hit probability", title="Best aim, one hold ahead")
    panel.legend(frameon=False)


def draw_table(table: Table, certificate: Sequence[Guarantee], path: Path) -> None:
    figure, axes = panels(2)
    draw_density(axes[0], table.distribution)
    _draw_radii(axes[1], table, certificate)
    save(figure, path)
