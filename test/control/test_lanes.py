import functools

import numpy as np
import pytest
from chain_paths import heaviest_windows_of_all_paths
from hypothesis import given
from hypothesis import strategies as st
from route_attacker import hit_rate
from warehouse import BODY, CELL, STEP, Warehouse, follow, inflated, open_ground, plan_through

from unpredictable_ros import PaceTable, UnpredictableError
from unpredictable_ros.control.lanes.costmap import BLOCKED
from unpredictable_ros.control.lanes.plan import Plan
from unpredictable_ros.control.lanes.shifter import RoomSettings, Shifter
from unpredictable_ros.control.pace import Pace
from unpredictable_ros.design.lanes import certify_lanes, design_lanes, move_weights
from unpredictable_ros.design.pace_certificate import PHASES
from unpredictable_ros.noise.lane_chain import LaneChain, LaneSettings
from unpredictable_ros.noise.randomness import uniform_source

OPEN = open_ground()
STRAIGHT = plan_through([0, 100])


@functools.cache
def lanes():
    return LaneChain.shipped()


def shifter(seed=0, **settings):
    return Shifter(lanes(), RoomSettings(**settings), uniform_source(seed))


def test_the_certificate_is_what_an_attacker_who_knows_the_path_so_far_scores():
    """Half way between two control points, offset and slope tell the state. Aims are judged on other paths."""
    step = lanes().settings.step
    plan = Plan(np.arange(2001) * step / 6 + 0j, np.zeros(2001))
    offsets = np.array([shifter(seed).shift(plan, OPEN, BODY).plan.points.imag for seed in range(300)])
    now, ahead = np.arange(123, 1850, 6), round(2.5 / step * 6)
    slopes = (3 * offsets[:, now] - 4 * offsets[:, now - 1] + offsets[:, now - 2]) * 3
    situations = np.round(offsets[:, now] * 40) * 100 + np.round(slopes * 20)
    outcomes, hits = offsets[:, now + ahead], []
    for situation in np.intersect1d(situations[:150], situations[150:]):
        learn = np.sort(outcomes[:150][situations[:150] == situation])
        low = learn[np.argmax(np.searchsorted(learn, learn + 0.3 + 1e-9) - np.arange(len(learn)))]
        judge = outcomes[150:][situations[150:] == situation]
        hits.append((judge >= low - 1e-9) & (judge <= low + 0.3 + 1e-9))
    assert lanes().hit_probability - 0.05 < np.concatenate(hits).mean() < lanes().hit_probability + 0.02
    assert lanes().lower_bound == 0.25 < lanes().hit_probability < 0.45
    assert np.hypot(1, np.diff(offsets) * 6 / step).mean() - 1 == pytest.approx(0.042, abs=0.008)


@given(st.integers(0, 10**6))
def test_the_offset_keeps_its_corridor_its_curvature_and_both_ends(seed):
    shifted = shifter(seed).shift(STRAIGHT, OPEN, BODY)
    offsets, spacing = shifted.plan.points.imag, STRAIGHT.points[1].real
    assert 0.4 < np.abs(offsets).max() <= 0.5 + 1e-9
    assert np.abs(np.diff(offsets, 2)).max() / spacing**2 <= 0.85 + 1e-6
    assert not offsets[:3].any() and not offsets[-10:].any()
    assert not ((shifted.exposed.real > 3) & (shifted.exposed.real < 97)).any()


@given(st.integers(0, 10**6), st.integers(0, 60))
def test_no_pose_is_moved_into_more_cost_than_the_margin(seed, margin):
    rng = np.random.default_rng(seed)
    costmap, _ = inflated(rng.random((160, 240)) < 2e-4)
    costmap.costs[rng.integers(160) :, : rng.integers(60)] = -1
    moving, corners = shifter(seed, cost_margin=margin), rng.uniform(0, 12, 4) + 1j * rng.uniform(0, 8, 4)
    for _ in range(4):
        plan = plan_through(corners, oriented=seed % 2)
        points = moving.shift(plan, costmap, BODY).plan.points
        moved = points != plan.points
        assert (costmap.at(points) <= np.minimum(costmap.at(plan.points) + margin, BLOCKED - 1))[moved].all()
        assert points[-1] == plan.points[-1] and np.abs(points - plan.points).max() <= 1.25 + 1e-9
        corners[0], corners[2] = points[min(20, len(points) - 2)], corners[2] + rng.normal(0, 0.3)


def test_it_uses_the_side_that_is_free_and_closes_at_a_door_and_a_keep_out_zone():
    y, x = (np.mgrid[:120, :1200] + 0.5) * CELL
    costmap, _ = inflated((y < 2.2) | ((np.abs(x - 20) < 0.1) & (np.abs(y - 3) > 0.45)))
    costmap.costs[(np.abs(x - 40) < 2) & (np.abs(y - 3) > 0.08)] = 100  # Nav2 does not inflate a keep-out zone
    plan = plan_through([0.5 + 3j, 59 + 3j])
    results = [shifter(seed).shift(plan, costmap, BODY) for seed in range(30)]
    offsets, along = np.array([result.plan.points.imag - 3 for result in results]), plan.points.real
    assert offsets.min() >= -1e-9 and offsets.max() == pytest.approx(0.5, abs=0.01)
    assert not offsets[:, (np.abs(along - 20) < 0.3) | (np.abs(along - 40) < 2)].any()
    exposed = set(np.round(results[0].exposed.real))
    assert {20, 39, 40, 41} <= exposed and not {10, 30, 50} & exposed


def test_cusps_reversing_and_turns_on_the_spot_stay_as_they_are():
    out, back, on = (plan_through(ends, oriented=True) for ends in ([0, 8], [8, 4 - 1j], [4 - 1j, 14 - 6j]))
    spin = np.full(4, on.points[100]), on.headings[100] + np.array([0.5, 1, 0.5, 0])
    plan = Plan(
        np.r_[out.points, back.points[1:], on.points[1:101], spin[0], on.points[101:]],
        np.r_[out.headings, back.headings[1:] + np.pi, on.headings[1:101], spin[1], on.headings[101:]],
    )
    reversing = len(out.points) + np.arange(-5, len(back.points) + 5)
    still = np.r_[reversing, reversing[-1] + np.arange(92, 104)]
    for seed in range(10):
        shifted = shifter(seed).shift(plan, OPEN, BODY).plan
        assert (shifted.points[still] == plan.points[still]).all() and (
            shifted.headings[still] == plan.headings[still]
        ).all()
        assert np.abs(shifted.points - plan.points).max() > 0.1
        assert shifted.headings[20:130] == pytest.approx(np.angle(np.gradient(shifted.points))[20:130], abs=0.03)


def test_a_plan_without_headings_is_not_taken_for_reversing():
    plan = plan_through([50, 0])
    shifted = shifter().shift(plan, OPEN, BODY).plan
    assert np.abs(shifted.points.imag).max() > 0.3 and not shifted.headings.any()


@pytest.mark.parametrize("wobble", [0, 3], ids=["same goal", "the far end keeps changing"])
def test_the_offset_carries_on_across_replans(wobble):
    moving, rng = shifter(3), np.random.default_rng(0)

    def planner(here):
        return plan_through([here, *[50, 60 + 1j * wobble * rng.normal()] * (here.real < 45 and wobble > 0), 70])

    trip = follow(planner, lambda plan: moving.shift(plan, OPEN, BODY).plan.points, 0j)
    early = trip.positions[trip.positions.real < 45]
    assert trip.arrived and 0.35 < np.abs(early.imag).max() < 0.55 and early.imag.std() > 0.2
    for old, new in zip(trip.paths[:40], trip.paths[1:41], strict=True):
        assert new[:40].imag == pytest.approx(np.interp(new[:40].real, old.real, old.imag), abs=0.01)


def test_a_new_obstacle_or_goal_is_obeyed_at_once():
    moving, (y, x) = shifter(1), (np.mgrid[:200, :600] + 0.5) * CELL
    free, blocked = (inflated(walls, -5j)[0] for walls in (x < 0, np.abs(x + 1j * y - 12 - 5j) < 0.4))
    here = moving.shift(plan_through([0.5, 29]), free, BODY).plan.points[100]
    around = plan_through([here, 10 + 1.3j, 14 + 1.3j, 29])
    shifted = moving.shift(around, blocked, BODY).plan.points
    assert abs(shifted[0] - here) < 0.05 and not blocked.at(shifted).any()
    elsewhere = plan_through([here, here + 4j])
    assert moving.shift(elsewhere, blocked, BODY).plan.points[0] == here


@pytest.mark.parametrize(
    "points", [[], [1], [1, 1, 1, 1], [0, np.nan, 2], [0, 1e7, 2e7], [0, 5, 10, 15], [-500, -499.95, -499.9]]
)
def test_an_odd_plan_comes_back_unchanged(points):
    plan = Plan(np.array(points, complex), np.zeros(len(points)))
    assert np.array_equal(shifter().shift(plan, OPEN, BODY).plan.points, plan.points, equal_nan=True)


def test_a_hundred_trips_through_doors_pillars_and_an_aisle_all_arrive_and_keep_clear():
    warehouse, start = Warehouse(), 1.2 + 5j
    planner = warehouse.planner(22.5 + 8j)
    plain = follow(planner, lambda plan: plan.points, start)
    nearest, widest = [], []
    for seed in range(100):
        moving = shifter(seed)
        trip = follow(
            planner, lambda plan, moving=moving: moving.shift(plan, warehouse.costmap, BODY).plan.points, start
        )
        assert trip.arrived and trip.times[-1] < 1.1 * plain.times[-1]
        nearest.append(warehouse.clearance(trip.positions).min())
        widest.append(np.abs(trip.positions[::5, None] - plain.positions).min(axis=1).max())
    print(f"nearest {min(nearest):.2f} m, without us {warehouse.clearance(plain.positions).min():.2f} m")
    assert min(nearest) >= max(warehouse.clearance(plain.positions).min() - CELL, BODY + 0.1)
    assert np.median(widest) > 0.3


def test_lanes_add_to_pace_behind_a_stand_in_follower():
    table, path = PaceTable.load("husky_pace"), STRAIGHT.points[:1200]

    def trip(seed, shifted):
        moving, pace = shifter(seed), Pace(table, uniform_source(seed))
        points = moving.shift(Plan(path, np.zeros(len(path))), OPEN, BODY).plan.points if shifted else path

        def speed():
            pace.advance(STEP, pace.cap)
            return pace.cap

        return follow(lambda here: here, lambda here: points[np.abs(points - here).argmin() :], 0j, speed)

    alone, together = (hit_rate(path, [trip(seed, shifted) for seed in range(6)]) for shifted in (False, True))
    assert together <= 0.10 < alone


@pytest.mark.parametrize("distance", [0.1, 0.45, 1.0])
def test_the_certificate_is_that_of_all_paths(distance):
    settings, chain = LaneSettings(radius=0.05), lanes().chain
    hits = [heaviest_windows_of_all_paths(chain, move_weights(settings, distance, at), 0.05) for at in PHASES]
    certified = certify_lanes(settings, chain, distance)
    assert certified.hit_probability == pytest.approx(np.mean(hits[1:], axis=0) @ chain.stationary)
    assert certified.worst_state == pytest.approx(np.max(hits))


def test_the_shipped_chain_is_for_the_defaults_and_as_good_as_a_new_design():
    settings = LaneSettings()
    assert lanes().settings == settings
    assert certify_lanes(settings, lanes().chain, settings.lead_distance).hit_probability == pytest.approx(
        lanes().hit_probability
    )
    assert design_lanes(settings).hit_probability == pytest.approx(lanes().hit_probability, abs=0.02)


def test_too_long_a_lead_is_refused():
    with pytest.raises(UnpredictableError, match=r"lead_distance is at most 14\.6 m"):
        design_lanes(LaneSettings(lead_distance=50))
