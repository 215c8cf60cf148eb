"""Pace, the hidden twist and the search for feedback, behind a stand-in follower in simulated time."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from fault_mixes import random_trip
from imperfect import STEP, Fault, World, between, reasons, wander
from route_attacker import hit_rate

from unpredictable_ros import PaceTable, design_pace
from unpredictable_ros.control.drive import DriveSettings
from unpredictable_ros.control.state import Twist
from unpredictable_ros.safety.barriers import BarrierSettings
from unpredictable_ros.safety.reasons import DOUBTS, Reason

TABLE = PaceTable.load("husky_pace")
AHEAD = Twist(1 + 0j, 0.0)


def follower(world, speed, starts_from):
    """Pure pursuit of the x axis. Like MPPI, it may ask only for what it can reach from a twist that it is given."""

    def command(_):
        way = (1.0 - 1j * world.base.pose.position.imag) * np.exp(-1j * world.base.pose.heading)
        wish = Twist(speed, 2 * speed * way.imag / abs(way) ** 2)
        if starts_from is None:
            return Twist(complex(wish.linear), wish.angular)
        now = world.base.twist if starts_from == "measured" else world.hidden_twist
        linear = np.clip(wish.linear, now.linear.real - 0.1, now.linear.real + 0.1)
        return Twist(complex(linear), float(np.clip(wish.angular, now.angular - 0.17, now.angular + 0.17)))

    return command


def trip(mode, starts_from, seed, seconds=40, faults=()):
    world = World(list(faults), seed=seed)
    table, speed = (TABLE, 1.0) if mode == "pace" else (None, 0.6)
    return wander(world, seconds, follower(world, speed, starts_from), table=table)


def test_pace_needs_no_odometry_and_only_slows_along_the_same_arc():
    arc = Twist(1 + 0j, 0.4)
    steps = wander(World([Fault("silent")]), 60, lambda _: arc, table=TABLE, drive=DriveSettings(min_turn_radius=2))
    speeds = np.array([step.sent.linear.real for step in steps])
    assert (speeds.min(), speeds.max()) == pytest.approx((0.02, 1))  # a car creeps where others stop
    assert [step.sent.angular for step in steps] == pytest.approx(0.4 * speeds)
    assert reasons(between(steps, 1)) == set()


def test_a_learned_attacker_gets_no_more_than_the_certificate():
    trips = []
    for seed in range(6):
        steps = wander(World([Fault("silent")], lag=0.2, seed=seed), 250, lambda _: AHEAD, table=TABLE)
        positions = np.array([step.pose.position for step in steps])
        trips.append(
            SimpleNamespace(times=STEP * np.arange(len(steps)), positions=positions, headings=0 * positions.real)
        )
    assert np.mean([each.positions[-1].real for each in trips]) / 250 == pytest.approx(0.5, abs=0.03)
    assert 0.1 < hit_rate(np.arange(0, 160, 0.05) + 0j, trips) < TABLE.certificate[0].hit_probability + 0.02


@pytest.mark.parametrize("command", [Twist(0j, 0.25), Twist(0.1 + 0j, 0.1), Twist(-0.15 + 0j, 0.0), Twist()])
def test_turning_on_the_spot_docking_and_stopping_are_never_delayed(command):
    for seed in range(5):
        steps = wander(World(seed=seed), 12, lambda time: AHEAD if time < 5 else command, table=TABLE)
        change = command.minus(between(steps, 0, 5)[-1].sent)
        ramp = max(abs(change.linear) / 2.5, abs(change.angular) / 6) if any(command) else 0
        assert all(step.sent == command for step in between(steps, 5 + ramp))


@pytest.mark.parametrize("speed", [0.16, 0.26, 0.5])
def test_a_slow_command_still_makes_the_progress_that_nav2_wants(speed):
    steps = wander(World([Fault("silent")]), 600, lambda _: Twist(speed + 0j, 0.0), table=TABLE)
    progress = np.array([step.pose.position.real for step in steps])
    assert (progress[200:] - progress[:-200]).min() > 0.5
    assert Reason.HURRIED in reasons(steps)


def test_a_command_below_the_least_speed_passes_and_is_not_certified():
    table = design_pace(max_speed=1, max_accel=1, min_speed=0.4, mean_speed=0.7, lead=0.5, radius=0.05)
    steps = between(wander(World(), 5, lambda _: Twist(0.3 + 0j, 0.0), table=table), 1)
    assert all(step.sent == step.nominal and step.reasons == {Reason.BELOW_CAP} for step in steps)


@pytest.mark.parametrize(
    ("world", "reason"),
    [
        ({"lag": 0.5}, Reason.BASE_BEHIND),
        ({"faults": [Fault("frozen", 2)]}, Reason.BASE_HELD),
        ({"noise": 0.005}, None),
    ],
)
def test_what_voids_the_certificate_is_named_and_the_pace_goes_on(world, reason):
    steps = between(wander(World(**world), 90, lambda _: AHEAD, table=TABLE), 8)
    assert all(step.reasons for step in steps) and reason in reasons(steps) if reason else not reasons(steps)
    assert np.mean([step.sent.linear.real for step in steps]) < 0.7


def test_pace_keeps_a_fence_and_ramps_back_when_switched_off():
    fenced = wander(World(), 30, lambda _: AHEAD, table=TABLE, limits=BarrierSettings((-5, -5, 4, -5, 4, 5, -5, 5)))
    assert 3.8 < fenced[-1].pose.position.real <= 4
    steps = wander(
        World(), 8, lambda _: AHEAD, table=TABLE, bypass=lambda time: Reason.SWITCHED_OFF if time > 5 else None
    )
    assert np.abs(np.diff([step.sent.linear for step in steps])).max() <= 2.5 * STEP + 1e-9
    assert all(step.sent == AHEAD for step in between(steps, 5.5))


@pytest.mark.parametrize(("mode", "seed"), list(itertools.product(["pace", "wander"], range(3))))
def test_feedback_is_found_where_it_is_and_nowhere_else(mode, seed):
    for starts_from in (None, "hidden"):
        steps = trip(mode, starts_from, seed)
        assert not reasons(steps) & DOUBTS
        assert steps[-1].pose.position.real > 14
    steps = trip(mode, "measured", seed)
    assert all(Reason.FEEDBACK in step.reasons for step in between(steps, 25))
    assert all(step.sent == step.nominal for step in between(steps, 27))
    assert max(abs(step.pose.position.imag) for step in steps) < 0.5


@pytest.mark.parametrize("mode", ["pace", "wander"])
def test_the_hidden_twist_still_shows_a_base_that_is_held(mode):
    steps = trip(mode, "hidden", 0, 25, [Fault("held", 10, 18)])
    assert all(abs(step.nominal.linear) <= 0.11 for step in between(steps, 14, 18))
    assert Reason.FEEDBACK not in reasons(steps)
    assert steps[-1].pose.position.real > between(steps, 18)[0].pose.position.real + 1


@pytest.mark.parametrize("seed", [63, 132])
def test_an_operator_s_steps_are_no_feedback(seed):
    assert Reason.FEEDBACK not in reasons(random_trip(seed, "wander").steps)


def test_wander_says_when_it_has_no_room():
    steps = wander(World(), 20, lambda _: AHEAD)
    assert np.mean([Reason.NO_ROOM in step.reasons for step in steps]) > 0.5
