"""The shipped pace chains: whole, reproducible, and nearly as good as a design."""

import pytest

from unpredictable_ros import PaceTable, certify_pace, design_pace
from unpredictable_ros.design.pace_stock import Shape, design_shape, shapes, shipped_chain, shipped_chances, stock_chain
from unpredictable_ros.noise.chain import Ladder
from unpredictable_ros.noise.pace_request import PaceRequest


def request_for(shape, radius=1.0):
    """With a period of 1 s and an acceleration of 1 m/s²."""
    top = 1 + shape.steps_across
    return PaceRequest(top, 1, (1 + top) / 2, shape.steps_ahead, (radius,), min_speed=1, period=1, lag=0.125 / 0.15)


def figure(request, chain):
    return certify_pace(PaceTable(request, chain, ()))[0].hit_probability


def test_every_shape_is_shipped_with_its_mean_in_the_middle():
    assert list(shipped_chances()) == list(shapes())
    for shape in shapes():
        request = request_for(shape)
        chain = shipped_chain(shape, Ladder.free(request.top_level, request.largest_move))
        assert PaceTable(request, chain, ()).mean_speed == pytest.approx(request.mean_speed, rel=1e-3)


def test_a_shipped_chain_is_as_good_as_its_shape_designed_anew():
    shape = Shape(steps_across=7, steps_ahead=10, windows=3.5)
    request = request_for(shape, radius=3.5 * (20 - 3.5) / shape.windows / 2)
    anew = design_shape(shape)
    assert figure(request, shipped_chain(shape, anew.ladder)) == pytest.approx(figure(request, anew), abs=0.01)


@pytest.mark.parametrize(("top", "lead", "radius", "period"), [(0.8, 1.0, 0.05, 0.1), (2.1, 3.0, 0.3, 0.2)])
def test_a_scaled_chain_is_within_three_points_of_a_design_for_the_robot(top, lead, radius, period):
    designed = design_pace(
        min_speed=0.1,
        mean_speed=(0.1 + top) / 2,
        max_speed=top,
        max_accel=1,
        lead=lead,
        radius=radius,
        period=period,
        lag=0.125,
    )
    stock = stock_chain(designed.request)
    certified = figure(designed.request, stock.chain)
    assert certified == pytest.approx(designed.certificate[0].hit_probability, abs=0.03)
    assert stock.estimate == pytest.approx(certified, abs=0.03)
