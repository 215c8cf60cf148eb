"""Pace chains that are designed beforehand, and scaled to a robot in place of a search.

Measured in periods and levels, a pace in the middle of its speeds depends on little but the three numbers of a `Shape`.
A chain is valid for any request with its ladder, so a poor match costs protection and never truth: the certificate is
worked out for the request.
"""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.files import config_folder, read_text, write_atomically
from ..noise.chain import Chain, Ladder
from ..noise.pace_request import PaceRequest
from .pace import design_pace
from .pace_certificate import Grid, move_weights, reach, state_hits

STEPS_ACROSS = (1, 2, 3, 4, 5, 7, 10, 14, 20)
_STEPS_AHEAD = (5, 8, 10, 12, 13.5, 15, 16.5)
_WINDOWS = (3.5, 10)
# The robot that they are designed for, in SI units. Of its figures only the ratio of lag and period matters.
_LEAST_SPEED, _ACCEL, _PERIOD, _LAG = 1.0, 10.0, 0.15, 0.125
_DIGITS = 4
_ROUGH = Grid(window_cells=300, most_cells=4000)


class Shape(NamedTuple):
    """The periods that a ramp across all speeds and a lead take, and how many hit windows the road in reach holds."""

    steps_across: int
    steps_ahead: float
    windows: float


class StockChain(NamedTuple):
    """A chain for a request, and an estimate of its hit probability. The estimate is no certificate."""

    chain: Chain
    estimate: float


def shapes() -> Iterator[Shape]:
    for steps_across in STEPS_ACROSS:
        for steps_ahead in _STEPS_AHEAD:
            yield from (Shape(steps_across, steps_ahead, windows) for windows in _WINDOWS)


def design_shape(shape: Shape) -> Chain:
    speed_range, lead = shape.steps_across * _ACCEL * _PERIOD, shape.steps_ahead * _PERIOD
    table = design_pace(
        min_speed=_LEAST_SPEED,
        mean_speed=_LEAST_SPEED + speed_range / 2,
        max_speed=_LEAST_SPEED + speed_range,
        max_accel=_ACCEL,
        lead=lead,
        radius=reach(speed_range, _ACCEL, lead) / shape.windows / 2,
        period=_PERIOD,
        lag=_LAG,
    )
    return table.chain


def stock_file() -> Path:
    return config_folder() / "pace" / "stock.json"


def write_stock() -> None:
    """Designs every shape anew. A line of the file holds one, with the probabilities of its open choices."""
    lines = []
    for shape in shapes():
        chain = design_shape(shape)
        chances = [float(f"{chance:.{_DIGITS}g}") for chance in chain.probabilities[chain.ladder.open]]
        lines.append(json.dumps({"shape": shape._asdict(), "chances": chances}, separators=(",", ":")))
    write_atomically(stock_file(), "[\n" + ",\n".join(lines) + "\n]\n")


@cache
def shipped_chances() -> dict[Shape, list[float]]:
    return {Shape(**entry["shape"]): entry["chances"] for entry in json.loads(read_text(stock_file()))}


def shipped_chain(shape: Shape, ladder: Ladder) -> Chain:
    chances = np.zeros(ladder.open.shape)
    chances[ladder.open] = shipped_chances()[shape]
    return Chain(ladder, chances / chances.sum(axis=1, keepdims=True))


def stock_chain(request: PaceRequest) -> StockChain:
    """The best shipped chain for a `request` whose ramp takes one of `STEPS_ACROSS`, and whose mean is the middle."""
    steps_across = round(request.speed_range / request.max_accel / request.period)
    steps_ahead = min(_STEPS_AHEAD, key=lambda steps: abs(steps - request.lead / request.period))
    ladder = Ladder.free(request.top_level, request.largest_move)
    weights = move_weights(request, request.lead, request.lag, phase=0.5)

    def estimated(windows: float) -> StockChain:
        chain = shipped_chain(Shape(steps_across, steps_ahead, windows), ladder)
        hits = state_hits(chain, weights, request.speed_range * request.lead, request.radius, _ROUGH)
        return StockChain(chain, float(hits[0] @ chain.stationary))

    return min(map(estimated, _WINDOWS), key=lambda stock: stock.estimate)
