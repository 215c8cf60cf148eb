"""Random trips of either chain under random mixes of faults, and the limits that each must keep."""

import cmath
import itertools
import math
import random
from dataclasses import dataclass

from imperfect import STEP, Fault, World, patrol, wander

from unpredictable_ros.control.drive import DriveSettings
from unpredictable_ros.control.state import Pose, Twist
from unpredictable_ros.safety.acceleration import LimitSettings
from unpredictable_ros.safety.barriers import BarrierSettings

SECONDS, HALF_WIDTH, ROUNDING = 50, 2.0, 1e-6
FENCE = tuple(HALF_WIDTH * sign for sign in (-1, -1, 1, -1, 1, 1, -1, 1))
OF_ODOMETRY = ["frozen", "frozen pose", "stuck heading", "mirrored", "no twist", "fixed-frame twist", "silent"]


@dataclass
class Trip:
    world: World
    drive: DriveSettings
    max_speed: float
    fenced: bool
    steps: list


def random_fault(rng):
    start = rng.uniform(0, SECONDS - 5)
    end = start + rng.choice([0.1, 0.4, 1, 3, 8])
    kind = rng.choice([*OF_ODOMETRY, "held", "held", "slips", "driven", "restarted", "jumps", "spikes", "spikes"])
    leap = Pose(cmath.rect(rng.uniform(1, 5), rng.uniform(-3, 3)), rng.uniform(-3, 3))
    spike = rng.choice(
        [("false twist", Twist(40 + 0j, 0.0)), ("false twist", Twist(0.3 + 0j, 63.0)), ("shifted", leap)]
    )
    return {
        "held": Fault("held", start, end, rng.choice([0.0, 0.0, 0.4])),
        "slips": Fault("held", start, start + 20, rng.uniform(0.7, 0.9)),
        # On the spot, since nobody could keep an operator inside the fence.
        "driven": Fault("driven", start, end, Twist(0j, rng.uniform(-1, 1))),
        "restarted": Fault("restarted", start),
        "jumps": Fault("shifted", start, end, leap),
        "spikes": Fault(spike[0], start, start + STEP, spike[1]),
    }.get(kind, Fault(kind, start, end))


def random_world(rng, seed, lag):
    return World(
        faults=sorted((random_fault(rng) for _ in range(rng.randint(1, 5))), key=lambda fault: fault.start),
        heading=rng.uniform(-3, 3),
        lag=lag * rng.choice([0.5, 1, 2]),
        every=rng.choice([1, 1, 2, 4]),
        delay=rng.choice([0, 0, 0.1, 0.3]),
        honest_stamps=rng.random() < 0.7,
        clock_offset=rng.choice([0, 0, 0, 0.77, -0.3, -5]),
        noise=rng.choice([0, 0, 0.002, 0.005]),
        seed=seed,
    )


def random_trip(seed, chain):
    rng, lag = random.Random(seed), 0.1
    world, fenced = random_world(rng, seed, lag), rng.random() < 0.7
    kind, min_turn_radius = rng.choice(
        [("differential", 0), ("differential", 0), ("differential", 0.8), ("holonomic", 0)]
    )
    drive = DriveSettings(
        drive=kind,
        max_speed=rng.choice([0.5, 1.0]),
        max_accel=rng.choice([1.0, 2.5]),
        max_turn_accel=rng.choice([1.0, 6.0]),
        min_turn_radius=min_turn_radius,
    )
    fence = FENCE if fenced else ()
    if chain == "fleet":
        limits = LimitSettings(fence, lag=lag, max_accel=drive.max_accel, max_speed=rng.choice([0.4, drive.max_speed]))
        corners = [0j, *(cmath.rect(3, rng.uniform(-3, 3)) for _ in range(5))]
        steps = patrol(world, SECONDS, corners, drive=drive, limits=limits, sigma=rng.choice([0, 0.3]))
        return Trip(world, drive, limits.max_speed, fenced, steps)

    def random_command():
        speed = rng.choice([0, 0.1, 0.5, 0.5, 0.9, 2, -0.5])
        sideways = 0 if drive.differential else rng.uniform(-0.5, 0.5)
        return rng.choice([None, *9 * [Twist(complex(speed, sideways), rng.choice([0, 0, rng.uniform(-1, 1), 3]))]])

    commands = [random_command() for _ in range(SECONDS)]
    limits = BarrierSettings(fence, lag=lag)
    kept_for = rng.choice([3, 3, 15])
    steps = wander(world, SECONDS, lambda time: commands[int(time / kept_for)], drive=drive, limits=limits)
    return Trip(world, drive, drive.max_speed, fenced, steps)


def broken_limits(trip):
    """The name of each limit that was broken, with the worst excess and its time."""
    drive, broken = trip.drive, {}
    for before, step in itertools.pairwise(trip.steps):
        sent, change, place = step.sent, step.sent.minus(before.sent), step.pose.position
        excesses = {
            "max_speed": abs(sent.linear) - trip.max_speed,
            "max_turn_rate": abs(sent.angular) - drive.max_turn_rate,
            "min_turn_radius": abs(sent.angular) * drive.min_turn_radius - abs(sent.linear),
            "geofence": max(abs(place.real), abs(place.imag)) - HALF_WIDTH if trip.fenced else 0,
        }
        if any(sent):  # a stop is passed on at once
            excesses["max_accel"] = abs(change.linear) - drive.max_accel * STEP
        at_full_lock = abs(sent.angular) * drive.min_turn_radius > abs(sent.linear) - ROUNDING
        if any(sent) and not (drive.min_turn_radius and at_full_lock):  # a car's turn rate falls with its speed
            excesses["max_turn_accel"] = abs(change.angular) - drive.max_turn_accel * STEP
        for name, excess in excesses.items():
            if not excess <= max(ROUNDING, broken.get(name, (-math.inf,))[0]):
                broken[name] = (excess, step.time)
    return broken
