"""Lanes keeps the body as clear as the plan did, leaves facings and rest zones alone, and repeats no lap."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from warehouse import BODY, CELL, inflated, open_ground, plan_through

from unpredictable_ros.control.lanes.costmap import Costmap, published_costs
from unpredictable_ros.control.lanes.footprint import Footprint
from unpredictable_ros.control.lanes.plan import Plan
from unpredictable_ros.control.lanes.shifter import RoomSettings, Shifter
from unpredictable_ros.control.lanes.use import LanesUse
from unpredictable_ros.control.state import Pose
from unpredictable_ros.control.zones.area import Outline, Zones
from unpredictable_ros.noise.lane_chain import LaneChain
from unpredictable_ros.noise.randomness import uniform_source

CHAIN, OPEN = LaneChain.shipped(), open_ground()
seeds = st.integers(0, 10**6)


def shifter(seed=0, **room):
    return Shifter(CHAIN, RoomSettings(**room), uniform_source(seed))


def true_gaps(costmap, points):
    """To the squares of all lethal and unknown cells, and to the costmap's rim, by trying each."""
    local = (points - costmap.origin.position) * np.exp(-1j * costmap.origin.heading)
    places = np.c_[local.imag, local.real]
    centres = (np.argwhere((costmap.costs == 100) | (costmap.costs < 0)) + 0.5) * CELL
    to_cells = np.linalg.norm(np.maximum(np.abs(places[:, None] - centres) - CELL / 2, 0), axis=2).min(axis=1)
    return np.minimum(to_cells, np.minimum(places, np.array(costmap.costs.shape) * CELL - places).min(axis=1))


@settings(max_examples=30)
@given(seeds, st.floats(0.2, 0.7), st.sampled_from([0, 98]))
def test_the_body_is_no_nearer_to_ground_that_is_not_inflated(seed, radius, margin):
    rng = np.random.default_rng(seed)
    origin = Pose(complex(*rng.normal(0, 5, 2)), rng.uniform(-3, 3))
    costmap, moving = Costmap(np.zeros((80, 300), np.int8), CELL, origin), shifter(seed, cost_margin=margin)
    corners = origin.then(Pose(np.array([0.5, 5, 10, 14.5]) + 1j * rng.uniform(0.3, 3.7, 4), 0.0)).position
    for _ in range(3):
        for row, column in rng.integers(0, [78, 295], (4, 2)):
            costmap.costs[row : row + rng.integers(1, 8), column : column + rng.integers(1, 30)] = rng.choice([100, -1])
        plan = plan_through(corners)
        points = moving.shift(plan, costmap, radius).plan.points
        # Lanes measures to the cells' centres, which can differ by a fifth of a cell.
        assert (true_gaps(costmap, points) >= np.minimum(true_gaps(costmap, plan.points) - 0.21 * CELL, radius)).all()
        corners[0] = points[15]


def test_a_wider_robot_gets_less_room_beside_a_keep_out_zone():
    costmap, plan = Costmap(np.zeros((120, 1200), np.int8), CELL, Pose(-3j)), plan_through([1, 59])
    costmap.costs[80:] = 100  # from 1 m to the left
    for radius in (0.45, 0.7):
        offsets = np.array([shifter(seed).shift(plan, costmap, radius).plan.points.imag for seed in range(10)])
        assert 0.8 - radius <= offsets.max() <= 0.9 - radius and offsets.min() < -0.45


@settings(max_examples=30)
@given(seeds, st.floats(0.6, 1.2), st.floats(1.5, 5), st.sampled_from([-1, 1]))
def test_a_detour_is_never_undone(seed, berth, distance, side):
    moving, (y, x) = shifter(seed), (np.mgrid[:160, :400] + 0.5) * CELL
    path = moving.shift(plan_through([1 + 4j, 19 + 4j]), inflated(x < 0)[0], BODY).plan.points
    person = path[100 + round(distance / CELL)]
    costmap, gaps = inflated(np.abs(x + 1j * y - person) < 0.15)
    beside = person + 1j * side * berth
    plan = plan_through([path[100], beside - 0.5, beside + 0.5, 19 + 4j])
    planned, shifted = (
        gaps[(points.imag / CELL).astype(int), (points.real / CELL).astype(int)].min()
        for points in (plan.points, moving.shift(plan, costmap, BODY).plan.points)
    )
    assert shifted >= min(planned, 0.7) - CELL / 2


def test_a_served_costmap_has_the_published_scale_and_keeps_the_worse_cost():
    costs = published_costs(np.array([[0, 1, 126, 252, 253, 254, 255]], np.uint8))
    assert costs.tolist() == [[0, 1, 49, 98, 99, 100, -1]]
    served, other = Costmap(costs, CELL, Pose()), np.array([[-1, 0, 60, 0, 100, 0, 0]], np.int8)
    assert served.or_worse(Costmap(other, CELL, Pose())).costs.tolist() == [[-1, 1, 60, 98, 100, 100, -1]]
    assert served.or_worse(Costmap(other, CELL, Pose(1j))) is served


def test_the_footprint_gives_the_reach_of_the_body_even_off_centre():
    footprint, pose = Footprint(), Pose(5 + 2j, 0.7)
    assert footprint.radius == 0
    corners = pose.then(Pose(np.array([0.9 + 0.3j, -0.1 + 0.3j, -0.1 - 0.3j, 0.9 - 0.3j]), 0.0)).position
    for radius in (abs(0.5 + 0.3j), abs(0.9 + 0.3j)):  # the second footprint shows that it stands
        footprint.see(corners)
        footprint.see_start_of_trip(pose.position)
        assert footprint.radius == pytest.approx(radius)


@pytest.mark.parametrize(
    ("corners", "facing"), [([0, 30], 0.05), ([0, 30, 31 + 1j], 0.01), ([0, 30j, 1 + 31j], np.pi / 2)]
)
def test_a_fixed_facing_is_kept_even_if_it_is_mostly_along_the_path(corners, facing):
    points = plan_through(corners).points
    shifted = shifter().shift(Plan(points, np.full(len(points), facing)), OPEN, BODY).plan
    assert (shifted.headings == facing).all() and np.abs(shifted.points - points).max() > 0.1


@given(seeds, st.floats(-2, 2), st.sampled_from([0.0, 0.2]))
def test_a_facing_that_is_not_along_the_path_is_kept(seed, facing, spin):
    points = plan_through([0, 20, 30 + 5j]).points
    headings = facing + spin * np.sin(points.real)
    shifted = shifter(seed).shift(Plan(points, headings), OPEN, BODY).plan
    assert (shifted.headings == headings).all() and np.abs(shifted.points - points).max() > 0.1


@given(seeds)
def test_the_path_is_the_plan_in_a_rest_zone_and_enters_none_beside_it(seed):
    boxes = np.array([[10 - 1j, 12 - 1j, 12 + 1j, 10 + 1j], [20 + 0.6j, 40 + 0.6j, 40 + 2j, 20 + 2j]])
    zones = Zones(Outline(boxes.ravel(), np.roll(boxes, -1, axis=1).ravel()), 0.3, "map")
    plan = plan_through([0, 50])
    shifted = shifter(seed).shift(plan, OPEN, BODY, zones)
    moved, crossing = shifted.plan.points != plan.points, zones.cover(plan.points)
    assert not moved[crossing].any() and not zones.cover(shifted.plan.points[moved]).any()
    assert set(plan.points[crossing]) <= set(shifted.exposed) and moved.mean() > 0.5


def test_each_lap_has_its_own_lanes():
    moving, plan, laps = shifter(), plan_through([0, 30, 30 + 20j, 20j, 0.3j]), []
    for _ in range(12):
        moving.begin_trip()
        laps.append(moving.shift(plan, OPEN, BODY).plan.points)
    assert np.mean(np.abs(np.diff(laps, axis=0)) < 0.15) < CHAIN.hit_probability


def test_a_new_draw_goes_on_from_the_offset_that_the_robot_has():
    moving = shifter(1)
    before = moving.shift(plan_through([0, 40]), OPEN, BODY).plan.points
    here = before[np.abs(before[:400].imag).argmax()]
    moving.begin_trip()
    assert abs(moving.shift(plan_through([here, 40]), OPEN, BODY).plan.points[0] - here) < 0.02 < abs(here.imag)


def test_a_trip_begins_after_a_pause_or_when_the_controller_has_finished():
    use = LanesUse()
    assert [use.see_request(now) for now in (0, 1, 2, 8, 9)] == [True, False, False, True, False]
    use.see_controller(9.1, following=True)
    assert not use.see_request(10)
    use.see_controller(10.5, following=False)
    assert use.see_request(11) and not use.see_request(12)
