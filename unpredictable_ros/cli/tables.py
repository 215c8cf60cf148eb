"""design, inspect and sample."""

import dataclasses
import sys
from argparse import Namespace
from collections.abc import Sequence

import numpy as np

from .._base import UnpredictableError
from ..model import Model
from ..noise.randomness import uniform_source
from ..noise.table import Guarantee, Table, draw_inputs
from .output import Result, columns, patience, printable

MAX_SAMPLES = 100_000_000
_BATCH = 50_000


def _describe(table: Table, certificate: Sequence[Guarantee], others: dict[str, list[float]]) -> Result:
    from ..design.tables import best_mean_square_error

    radii = [
        {**dataclasses.asdict(entry), **{family: hits[number] for family, hits in others.items()}}
        for number, entry in enumerate(certificate)
    ]
    data = {
        "period": table.period,
        "method": table.label,
        "dimension": table.distribution.dimension,
        "input_sigma": np.sqrt(table.input_variance).tolist(),
        "input_bound": [bound if np.isfinite(bound) else None for bound in table.input_bound.tolist()],
        "mean_square_error": float(np.trace(table.distribution.covariance())),
        "independent_mean_square_error": best_mean_square_error(table.request.plant, table.request.sigma),
        "radii": radii,
    }
    gaps = [f"{e.hit_probability / e.lower_bound - 1:.1%}" if e.lower_bound else None for e in certificate]
    rows = [(*list(row.values())[:3], gap, *list(row.values())[3:]) for row, gap in zip(radii, gaps, strict=True)]
    lines = [
        f"{printable(table.label)}; each draw is held for {table.period:g} s",
        f"input sigma: {' '.join(f'{x:.4g}' for x in np.sqrt(table.input_variance))}",
        f"largest input: {' '.join(f'{x:.4g}' for x in table.input_bound)}",
        f"least mean squared error over one hold: {data['mean_square_error']:.4g}",
        columns(["radius", "hit probability", "lower bound", "gap", *others], rows),
    ]
    return Result(data, "\n".join(lines))


def design(options: Namespace) -> Result:
    from ..design.tables import design_table

    if options.model and options.model.resolve() == options.output.resolve():
        raise UnpredictableError(f"{options.output} is the model file; choose another name for the table")
    with patience("designing the table"):
        table = design_table(
            period=options.period,
            sigma=options.sigma,
            radius=options.radius,
            max_input=options.max_input,
            model=options.model and Model.load(options.model),
            method=options.method,
        )
    table.save(options.output)
    return _describe(table, table.certificate, {})


def inspect(options: Namespace) -> Result:
    from ..design.tables import baselines, certify

    table = Table.load(options.table)
    if options.plot and options.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UnpredictableError(f"cannot tell the format of {options.plot}; end its name in .png, .svg or .pdf")
    with patience("recomputing the certificate"):
        certificate = certify(table, options.radius)
        if options.plot:
            from ..analysis.table_figure import draw_table

            draw_table(table, certificate, options.plot)
    return _describe(table, certificate, baselines(table, [entry.radius for entry in certificate]))


def sample(options: Namespace) -> None:
    if not 1 <= options.count <= MAX_SAMPLES:
        raise UnpredictableError(f"-n must be from 1 to {MAX_SAMPLES:,}, not {options.count}")
    table, uniform = Table.load(options.table), uniform_source(options.seed)
    names = [f"u{number + 1}" for number in range(len(table.to_input))]
    start, between, end = ('{"samples": [[', "],\n[", "]]}\n") if options.json else (",".join(names) + "\n", "\n", "\n")
    for done in range(0, options.count, _BATCH):
        rows = draw_inputs(table, uniform, min(_BATCH, options.count - done)).tolist()
        sys.stdout.write((between if done else start) + between.join(",".join(map(repr, row)) for row in rows))
    sys.stdout.write(end)
