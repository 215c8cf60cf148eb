"""Only a robot that is held counts as standing: easing its feedback voids the certificate."""

import numpy as np

from unpredictable_ros.control.catching_up import Standstill
from unpredictable_ros.control.drive import DriveSettings
from unpredictable_ros.control.state import Twist
from unpredictable_ros.safety.probe import Probe
from unpredictable_ros.scenario.file import load_scenario
from unpredictable_ros.sim.rollout import Rollouts


def times_held(speeds, turn_rates, period):
    standstill, held = Standstill(), [0]
    for speed, turn_rate in zip(speeds, turn_rates, strict=True):
        standstill.note(speed, period, turn_rate)
        held.append(int(standstill.held))
    return np.count_nonzero(np.diff(held) == 1)


def test_noise_seldom_makes_a_healthy_patrol_stand():
    patrol, runs = load_scenario("patrol"), 6
    trace = Rollouts(patrol, 1).run(runs)
    in_body = (trace.velocities * np.exp(-1j * trace.headings)).reshape(len(trace.times), -1).T
    held = sum(times_held(each.real, each.imag / patrol.look_ahead, patrol.run.period) for each in in_body)
    slow = sum(times_held(each.real, 0 * each.imag, patrol.run.period) for each in in_body)
    assert held < runs < slow / 4


def test_a_base_that_tests_its_odometry_stands_throughout():
    probe, twists = Probe(DriveSettings()), [Twist()]
    for _ in range(200):
        twists.append(probe.step(twists[-1], 0.05))
    speeds, turn_rates = zip(*twists, strict=True)
    assert max(turn_rates) > 0
    assert times_held(speeds, turn_rates, 0.05) == 1
