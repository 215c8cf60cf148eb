"""With the pace in the chain, a robot stops, retreats and makes progress as it would without, and never jolts."""

import cmath
import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from imperfect import STEP, Fault, World, between, reasons, wander

from unpredictable_ros import PaceTable
from unpredictable_ros.control.drive import DriveSettings, ramp_time
from unpredictable_ros.control.state import Twist
from unpredictable_ros.safety.adapter import Adapter
from unpredictable_ros.safety.barriers import NO_WALLS, BarrierSettings
from unpredictable_ros.safety.guard import Keep, guard_twist
from unpredictable_ros.safety.output import Output
from unpredictable_ros.safety.pace_claim import PaceClaim
from unpredictable_ros.safety.reasons import DOUBTS, Reason, TimeShares

HUSKY_TABLE, TURTLEBOT_TABLE = PaceTable.load("husky_pace"), PaceTable.load("turtlebot3_pace")
HUSKY = DriveSettings(max_speed=1, max_turn_rate=1, max_accel=1, max_turn_accel=1)
TURTLEBOT = DriveSettings(max_speed=0.22)
AHEAD = Twist(1 + 0j, 0.0)
ROUNDING = 1e-6
seeds, turns = st.integers(0, 10**6), st.floats(-1, 1)
few = settings(max_examples=25)


def blind(seed):
    return World([Fault("silent")], seed=seed)


def speeds_of(steps):
    return np.array([step.sent.linear.real for step in steps])


def aborts(steps):
    """How often Nav2's default progress checker would give up: after 10 s within 0.5 m of one place."""
    count, mark = 0, steps[0]
    for step in steps:
        too_late = step.time - mark.time > 10
        if too_late or abs(step.pose.position - mark.pose.position) > 0.5:
            count, mark = count + too_late, step
    return count


def warnings(steps):
    """The reasons that the node would warn of. A slowdown looks like lag for a moment, which is no warning yet."""
    shares, warned = TimeShares(), reasons(steps) & DOUBTS
    for step in steps:
        shares.note(step.time, step.reasons)
        warned |= set(shares.constant_limits())
    return warned


@given(st.floats(-1, 1), turns, st.floats(-1, 1), turns, st.sampled_from([Keep.ARC, Keep.NOTHING]))
def test_the_speed_never_waits_for_the_turn(speed, turn, wanted_speed, wanted_turn, keep):
    twist, _ = guard_twist(HUSKY, Twist(speed + 0j, turn), Twist(wanted_speed + 0j, wanted_turn), STEP, keep=keep)
    assert twist.linear == pytest.approx(speed + np.clip(wanted_speed - speed, -STEP, STEP))


def test_a_car_and_the_adapter_brake_at_max_accel_in_a_bend():
    car, in_bend = DriveSettings(max_turn_accel=0.1, min_turn_radius=1), Twist(1 + 0j, 1.0)
    assert guard_twist(car, in_bend, Twist(0.1 + 0j, -0.1), STEP).twist == pytest.approx((0.875, 0.875))
    adapter = Adapter(DriveSettings(max_turn_accel=0.1), 0.2, 0.1)
    adapter.twist = in_bend
    adapter.send(Twist(), 0.0, STEP)
    assert adapter.twist.linear == pytest.approx(0.875)


@few
@given(seeds, st.floats(0.2, 1), turns, st.floats(-1, 0.15), turns, st.sampled_from([None, Reason.SWITCHED_OFF]))
def test_stops_turns_and_retreats_are_ramped_as_the_bare_base_would(seed, speed, turn, next_speed, next_turn, bypass):
    def command(time):
        return Twist(speed + 0j, turn) if time < 4 else Twist(next_speed + 0j, next_turn)

    steps = wander(blind(seed), 9, command, table=HUSKY_TABLE, drive=HUSKY, bypass=lambda time: time > 4 and bypass)
    for before, step in itertools.pairwise(between(steps, 4 - STEP / 2)):
        gap = next_speed - before.sent.linear.real
        assert abs(step.sent.linear - next_speed) <= max(abs(gap) - STEP, 0) + ROUNDING
    assert steps[-1].sent == pytest.approx(steps[-1].nominal)


def test_only_a_long_retreat_is_a_warning():
    steps = wander(blind(0), 10, lambda _: Twist(-0.3 + 0j, 0.0), table=HUSKY_TABLE)
    assert not warnings(between(steps, 0, 2)) and warnings(steps) == {Reason.RETREAT}


@pytest.mark.parametrize("degrees", [70, 90, 135, 180])
def test_a_holonomic_base_gives_way_in_any_direction_and_is_paced_again_if_it_travels_on(degrees):
    aside = Twist(cmath.rect(0.5, np.radians(degrees)), 0.0)
    drive = DriveSettings(drive="holonomic")
    steps = wander(blind(0), 60, lambda time: AHEAD if time < 20 else aside, table=HUSKY_TABLE, drive=drive)
    assert all(step.sent == aside for step in between(steps, 20.6, 21))
    assert not reasons(between(steps, 26)) - {Reason.HURRIED}
    assert np.mean([abs(step.sent.linear) for step in between(steps, 26)]) < 0.4


@few
@given(seeds, st.lists(st.sampled_from(["on", "off", "slow table", "fast table"]), min_size=8, max_size=8))
def test_whatever_the_operator_does_the_pace_brakes_no_harder_than_its_table(seed, orders):
    world, given = blind(seed), set()

    def operator(chain):
        if (number := int(world.time / 1.5)) not in given and orders[number].endswith("table"):
            chain.use_table(TURTLEBOT_TABLE if orders[number] == "slow table" else HUSKY_TABLE)
        given.add(number)

    def bypass(time):
        return Reason.SWITCHED_OFF if orders[int(time / 1.5)] == "off" else None

    steps = wander(world, 12, lambda _: AHEAD, table=HUSKY_TABLE, bypass=bypass, operator=operator)
    gentle = max(HUSKY_TABLE.request.max_accel, TURTLEBOT_TABLE.request.max_accel) * STEP + ROUNDING
    for before, step in itertools.pairwise(steps):
        change = step.sent.linear.real - before.sent.linear.real
        assert -gentle <= change <= (2.5 * STEP + ROUNDING if Reason.SWITCHED_OFF in step.reasons else gentle)


def test_a_new_table_is_eased_into_without_a_claim_and_then_holds():
    world = blind(0)

    def operator(chain):
        if world.steps == 40:
            chain.use_table(TURTLEBOT_TABLE)

    steps = wander(world, 20, lambda _: AHEAD, table=HUSKY_TABLE, operator=operator)
    assert all(Reason.EASING in step.reasons for step in steps[40:] if step.sent.linear.real > 0.22 + ROUNDING)
    assert steps[39].sent.linear.real > 0.5 and speeds_of(between(steps, 4)).max() <= 0.22 + ROUNDING
    assert not reasons(between(steps, 4))


@given(st.floats(0, 1000), st.floats(0.01, 0.5))
def test_no_pause_allows_a_leap(pause, period):
    output = Output(HUSKY, BarrierSettings(), period)
    output.pass_through(Twist(1 + 0j, 1.0), 0.0, NO_WALLS, pause)
    assert max(map(abs, output.twist)) <= 2 * max(period, 0.1) + ROUNDING
    assert ramp_time(period, period) == period


@few
@given(seeds, st.floats(0.3, 1), turns)
def test_the_pace_keeps_the_arc_on_a_base_that_turns_slowly(seed, speed, turn):
    steps = between(wander(blind(seed), 20, lambda _: Twist(speed + 0j, turn), table=HUSKY_TABLE, drive=HUSKY), 2)
    assert [step.sent.angular for step in steps] == pytest.approx(turn / speed * speeds_of(steps), abs=ROUNDING)


def test_a_car_never_gets_a_twist_of_zero_and_claims_a_little_less():
    car = DriveSettings(min_turn_radius=1.5)
    steps = wander(blind(0), 120, lambda _: Twist(1 + 0j, 0.5), table=HUSKY_TABLE, drive=car)
    assert speeds_of(steps).min() == pytest.approx(0.02)
    claim = functools.partial(PaceClaim, HUSKY_TABLE, 0.0, 1.0)
    assert claim().figure_at(1) < claim(lift=0.02).figure_at(1) < 1.06 * claim().figure_at(1)


@pytest.mark.parametrize("turn", [0, 0.5])
def test_a_base_with_just_the_tables_acceleration_stays_certified(turn):
    limits = BarrierSettings(lag=0.2)
    steps = wander(World(lag=0.2), 60, lambda _: Twist(1 + 0j, turn), table=HUSKY_TABLE, drive=HUSKY, limits=limits)
    assert not reasons(between(steps, 1.5))


@settings(max_examples=12)
@given(seeds, st.floats(0.25, 0.8), st.sampled_from(["held", "limited"]), st.booleans())
def test_a_slowdown_is_named_and_costs_no_trip(seed, share, kind, slow_robot):
    table, drive = (TURTLEBOT_TABLE, TURTLEBOT) if slow_robot else (HUSKY_TABLE, HUSKY)
    top = drive.max_speed
    world = World([Fault(kind, 5, 45, share if kind == "held" else share * top)], seed=seed)
    steps = wander(world, 65, lambda time: Twist(top + 0j, 0.3 * top * np.sin(time / 2)), table=table, drive=drive)
    assert not aborts(steps)
    assert warnings(steps) <= {Reason.SLOWED, Reason.HURRIED}
    if kind == "held":
        assert np.mean([Reason.SLOWED in step.reasons for step in between(steps, 5, 45)]) > 0.7
    if share < 0.6 and kind == "held":
        assert all(step.sent == step.nominal for step in between(steps, 15, 45))
    assert Reason.SLOWED not in reasons(between(steps, 58))


@pytest.mark.parametrize("seed", range(8))
def test_a_stop_that_the_bare_robot_survives_costs_no_trip(seed):
    steps = wander(World([Fault("held", 20, 27)], seed=seed), 45, lambda _: AHEAD, table=HUSKY_TABLE)
    assert not aborts(between(steps, 20))


def test_a_verdict_of_feedback_is_tried_again():
    world = World()

    def follows_the_base_at_first(time):
        return Twist(min(1.0, world.base.twist.linear.real + 0.1) + 0j, 0.0) if time < 40 else AHEAD

    steps = wander(world, 130, follows_the_base_at_first, table=HUSKY_TABLE)
    assert all(Reason.FEEDBACK in step.reasons for step in between(steps, 40, 60))
    assert not reasons(between(steps, 102))
