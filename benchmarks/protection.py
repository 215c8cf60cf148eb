"""How well the noise protects: the figures that the documentation quotes."""

import numpy as np

from unpredictable_ros import PaceTable, Table, certify, certify_pace, design_pace, design_table
from unpredictable_ros.control.drive import DRIVES, DriveSettings
from unpredictable_ros.control.lanes.costmap import Costmap
from unpredictable_ros.control.lanes.plan import Plan
from unpredictable_ros.control.lanes.shifter import RoomSettings, Shifter
from unpredictable_ros.control.state import Pose
from unpredictable_ros.control.wander import WanderSettings
from unpredictable_ros.design.lanes import certify_lanes
from unpredictable_ros.design.pace_certificate import hurried_share
from unpredictable_ros.noise.lane_chain import LaneChain
from unpredictable_ros.noise.randomness import uniform_source
from unpredictable_ros.sim.corridor import study_corridor

from .timing import seconds

PACE_CASE = {"max_speed": 1, "max_accel": 1, "mean_speed": 0.5, "lead": 3, "radius": 0.15}
PACE_PRICES = {"mean_speed": (0.7, 0.9), "min_speed": (0.06,), "period": (0.5,), "lag": (0.125,), "lead": (1, 6)}


def lead():
    chosen = design_table(lead=1, sigma=[0.5**0.5] * 2, radius=0.1)
    for label, table in (("the paper's hold", Table.load("reference")), ("designed for the lead", chosen)):
        (entry,) = certify(table, 0.1, lead=1)
        yield label, {"hold": table.period, "worst_moment": entry.hit_probability, "average": entry.average}


def corridor():
    for drive in DRIVES:
        for label, carrot in (("open loop", 0.0), ("path follower", 0.6)):
            found = study_corridor(
                WanderSettings(corridor=0.5),
                DriveSettings(drive),
                speed=0.5,
                leads=[3, 6],
                radius=0.15,
                carrot=carrot,
                states=48,
            )
            rates = dict(zip(("hit_3_s", "hit_6_s"), found.hit_probability, strict=True))
            yield f"{drive}, {label}", rates | {"deviation": found.deviation, "extra_time": found.extra_travel_time}


def _pace_figures(table, entry):
    return {
        "hit": entry.hit_probability,
        "worst_state": entry.worst_state,
        "lower_bound": entry.lower_bound,
        "trip_time": table.request.max_speed / table.mean_speed,
        "changes_a_second": table.chain.change_share / table.period,
        "hurried": hurried_share(table.request, table.chain),
    }


def pace():
    cases = {"the usual case": {}}
    cases |= {f"{name} {value}": {name: value} for name, values in PACE_PRICES.items() for value in values}
    for label, change in cases.items():
        made = []
        time = seconds(lambda change=change, made=made: made.append(design_pace(**PACE_CASE | change)))
        yield label, {"seconds": time, **_pace_figures(made[0], *made[0].certificate)}
    for name, ahead in (("husky_pace", 3), ("turtlebot3_pace", 6), ("turtlebot3_pace", 3)):
        table = PaceTable.load(name)
        yield f"{name}, lead {ahead}", _pace_figures(table, *certify_pace(table, lead=ahead))


def slower():
    """Under a command below the table's top speed: the table scaled to it, against one designed for it."""
    case = PACE_CASE | {"lag": 0.125, "min_speed": 0}
    table = design_pace(**case)
    for speed in (0.8, 0.5, 0.26):
        (scaled,) = certify_pace(table, case["radius"] / speed)
        made, change = [], {"max_speed": speed, "mean_speed": speed / 2}
        time = seconds(lambda change=change, made=made: made.append(design_pace(**case | change)))
        redesigned = made[0].certificate[0].hit_probability
        yield f"{speed} m/s", {"scaled": scaled.hit_probability, "redesigned": redesigned, "design_seconds": time}


def _shift_times(chain, costmap, seed):
    """In s: of a new trip's plan, and of the next one, from 1 m along the shifted path."""
    shifter, shifted = Shifter(chain, RoomSettings(), uniform_source(seed)), []

    def time_from(start):
        plan = Plan(np.linspace(start, 100 + 0j, 2000), np.zeros(2000))
        return seconds(lambda: shifted.append(shifter.shift(plan, costmap, body_radius=0.3)))

    fresh = time_from(0j)
    replan = time_from(shifted[0].plan.points[20])
    assert all(np.abs(each.plan.points.imag).max() > 0.4 for each in shifted)
    return fresh, replan


def lanes():
    chain, costmap = LaneChain.shipped(), Costmap(np.zeros((400, 2400), np.int8), 0.05, Pose(-10 - 10j))
    times = 1e3 * np.array([_shift_times(chain, costmap, seed) for seed in range(50)])
    for label, column in zip(("a fresh plan", "a replan"), times.T, strict=True):
        yield label, {"median_ms": np.median(column), "worst_ms": column.max()}
    for distance in (1.5, 2.5, 3, 6):
        found = certify_lanes(chain.settings, chain.chain, distance)
        figures = {"hit": found.hit_probability, "worst_state": found.worst_state, "lower_bound": found.lower_bound}
        yield f"{distance} m ahead", figures
