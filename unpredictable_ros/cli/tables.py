"""design, inspect and sample."""

import dataclasses
import sys
from argparse import Namespace
from collections.abc import Sequence

from .._base import UnpredictableError
from ..noise.randomness import uniform_source
from ..noise.table import Guarantee, Table, draw_inputs
from .output import Result, columns

MAX_SAMPLES = 100_000_000
_BATCH = 50_000


def _describe(table: Table, certificate: Sequence[Guarantee]) -> Result:
    data = {"period": table.period, "radii": [dataclasses.asdict(entry) for entry in certificate]}
    return Result(data, columns(["radius", "hit probability", "lower bound"], map(dataclasses.astuple, certificate)))


def design(options: Namespace) -> Result:
    from ..design.tables import design_table

    table = design_table(period=options.period, sigma=options.sigma, radius=options.radius, method=options.method)
    table.save(options.output)
    return _describe(table, table.certificate)


def inspect(options: Namespace) -> Result:
    from ..design.tables import certify

    table = Table.load(options.table)
    return _describe(table, certify(table, options.radius))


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
