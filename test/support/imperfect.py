"""A base with the faults of real ones, and both command chains around it, in simulated time without DDS."""

import cmath
import math
import random
from collections import deque
from dataclasses import dataclass, field

from unpredictable_ros.control.catching_up import Standstill
from unpredictable_ros.control.drive import DriveSettings
from unpredictable_ros.control.formation import cooperative_command
from unpredictable_ros.control.route import Progress, Route
from unpredictable_ros.control.state import Pose, Twist
from unpredictable_ros.control.wander import WanderSettings
from unpredictable_ros.noise.randomness import uniform_source
from unpredictable_ros.safety.acceleration import LimitSettings
from unpredictable_ros.safety.barriers import BarrierSettings
from unpredictable_ros.safety.fleet_chain import FleetChain
from unpredictable_ros.safety.injection_chain import InjectionChain
from unpredictable_ros.safety.pace_chain import PaceChain
from unpredictable_ros.safety.surroundings import Surroundings
from unpredictable_ros.safety.trust.judge import OdometryJudge, TrustSettings
from unpredictable_ros.safety.wander_chain import WanderChain

STEP, TIMEOUT, START = 0.05, 0.5, 1000.0


class Body:
    """Follows a twist with a first-order lag."""

    def __init__(self, pose, lag):
        self.pose, self.twist, self.lag = pose, Twist(), lag

    def step(self, command):
        left = math.exp(-STEP / self.lag)
        error = self.twist.minus(command)
        self.pose = self.pose.driven(command.plus(error.scaled(self.lag * (1 - left) / STEP)), STEP)
        self.twist = command.plus(error.scaled(left))


@dataclass
class Fault:
    """From `start` to `end` the base or its odometry suffers `kind`, with a strength of `size`."""

    kind: str
    start: float = 0.0
    end: float = math.inf
    size: object = None
    kept: object = None

    def act(self, command):
        if self.kind == "held":
            return command.scaled(self.size or 0.0)
        if self.kind == "limited":
            return command.scaled(min(1.0, self.size / max(abs(command.linear), 1e-9)))
        return self.size if self.kind == "driven" else command

    def sense(self, pose, twist):
        self.kept = self.kept or pose
        match self.kind:
            case "frozen":
                return self.kept, Twist()
            case "frozen pose":
                return self.kept, twist
            case "stuck heading":
                return Pose(pose.position, self.kept.heading), Twist(twist.linear, 0.0)
            case "restarted":
                return pose.seen_from(self.kept), twist
            case "shifted":
                return self.size.then(pose), twist
            case "mirrored":
                mirrored = Pose(pose.position.conjugate(), -pose.heading)
                return mirrored, Twist(twist.linear.conjugate(), -twist.angular)
            case "no twist":
                return pose, Twist()
            case "fixed-frame twist":
                return pose, Twist(twist.linear * cmath.rect(1, pose.heading), twist.angular)
            case "false twist":
                return pose, self.size
        return pose, twist


@dataclass
class World:
    """`twin` is the same base under the commands alone. Odometry comes at every `every`th step, `delay` late."""

    faults: list = field(default_factory=list)
    heading: float = 0.0
    lag: float = 0.1
    every: int = 1
    delay: float = 0.0
    honest_stamps: bool = True
    clock_offset: float = 0.0
    noise: float = 0.0
    smoothing: int = 1
    seed: int = 0

    def __post_init__(self):
        self.base, self.twin = (Body(Pose(0j, self.heading), self.lag) for _ in range(2))
        self.steps, self.random = 0, random.Random(self.seed)
        self._past, self._twists = deque(maxlen=round(self.delay / STEP) + 1), deque(maxlen=self.smoothing)

    @property
    def time(self):
        return self.steps * STEP

    @property
    def now(self):
        return START + self.time

    def _active(self):
        return [fault for fault in self.faults if fault.start <= self.time + 1e-9 < fault.end]

    def _blur(self):
        return self.random.gauss(0, self.noise) if self.noise else 0.0

    def tell(self, *judges):
        self._twists.append(self.base.twist)
        pose = Pose(self.base.pose.position + self._blur() + 1j * self._blur(), self.base.pose.heading + self._blur())
        linear, angular = (sum(part) / len(part) for part in zip(*self._twists, strict=True))
        twist = Twist(linear + self._blur() + 1j * self._blur(), angular + self._blur())
        active = self._active()
        for fault in active:
            pose, twist = fault.sense(pose, twist)
        self._past.append((self.now, pose, twist))
        if self.steps % self.every or any(fault.kind == "silent" for fault in active):
            return False
        measured, pose, twist = self._past[0]
        stamp = (measured if self.honest_stamps else self.now) + self.clock_offset
        taken = [judge.see(pose, twist, stamp, self.now) for judge in judges]
        return all(taken)

    def drive(self, sent, plain=Twist()):
        for fault in self._active():
            sent, plain = fault.act(sent), fault.act(plain)
        self.base.step(sent)
        self.twin.step(plain)
        self.steps += 1


@dataclass
class Step:
    time: float
    nominal: Twist
    sent: Twist
    reasons: set
    pose: Pose
    speed: float
    twin: Pose


def wander(
    world, seconds, command, *, drive=None, limits=None, settings=None, bypass=lambda _: None, table=None, operator=None
):
    """`cmd_vel_injector`, in pace mode if it has a `table`. `command` gives a twist for each time, or None.

    The `operator` gets the chain before each command.
    """
    drive, limits = drive or DriveSettings(), limits or BarrierSettings()
    judge = OdometryJudge(TrustSettings(), lag=limits.lag)
    surroundings = Surroundings(limits, judge, [], TIMEOUT)
    shared = drive, limits, surroundings, uniform_source(world.seed), STEP
    docking = WanderSettings().docking_limit(drive)
    chain = PaceChain(table, docking, *shared) if table else WanderChain(settings or WanderSettings(), *shared)
    steps = []
    for _ in range(round(seconds / STEP)):
        world.tell(judge)
        world.hidden_twist = world.base.twist.plus(chain.withheld(world.now))
        nominal, reasons = command(world.time), set()
        if operator:
            operator(chain)
        if nominal is None:
            chain.stop(world.now)
        else:
            reasons = chain.follow(nominal, world.now, STEP, bypass(world.time))
        base = world.base
        steps.append(
            Step(world.time, nominal, chain.twist, reasons, base.pose, abs(base.twist.linear), world.twin.pose)
        )
        world.drive(chain.twist, chain._output.plain)
    return steps


def patrol(world, seconds, corners, *, speed=0.3, drive=None, limits=None, sigma=0.0):
    """A leader's controller, `noise_injector` and `drive_adapter`, each with a judge of its own as in the nodes."""
    drive, look_ahead = drive or DriveSettings(max_speed=1.5), 0.25
    limits = limits or LimitSettings(max_accel=2.5, max_speed=1.5)
    steering, limiting = OdometryJudge(TrustSettings(), place_only=True), OdometryJudge(TrustSettings())
    driving = OdometryJudge(TrustSettings(), lag=limits.lag)
    injector = InjectionChain(limits, STEP, look_ahead, Surroundings(limits, limiting, [], TIMEOUT))
    adapter = FleetChain(drive, look_ahead, limits.lag, driving, TIMEOUT)
    adapter.limit_speed(limits.max_speed)
    progress, standstill = Progress(Route(corners, speed), 0j, leash=2.0), Standstill()
    steps, push, heard, noise = [], 0j, -math.inf, (0.0, 0.0, 0.0)
    for _ in range(round(seconds / STEP)):
        reasons = set()
        if world.steps % 10 == 0:
            noise = (*(sigma * world.random.uniform(-1.7, 1.7) for _ in "xy"), 0.0)
        if world.tell(steering, limiting, driving):
            limiting.known_delay = driving.delay
            point = steering.estimate(world.now).placed.ahead(look_ahead)
            standstill.note(steering.reported.velocity, STEP * world.every, steering.reported.turn_rate)
            progress.advance(STEP * world.every, point.position, held=standstill.held)
            target, pace = progress.route.at(progress.time)
            nominal = cooperative_command((0.787, 2.629), 1, target - point.position, pace - point.velocity)
            if reason := injector.must_stop(world.now):
                reasons.add(reason)
            else:
                total, acted = injector.add((nominal.real, nominal.imag, 0.0), noise, world.now)
                push, heard, reasons = complex(*total[:2]), world.now, set(acted)
        if world.now - heard <= TIMEOUT:
            reasons |= adapter.follow(push, world.now, STEP)
        else:
            adapter.stop(world.now, STEP)
        base = world.base
        steps.append(Step(world.time, None, adapter.twist, reasons, base.pose, abs(base.twist.linear), None))
        world.drive(adapter.twist)
    return steps


def straight(_):
    return Twist(0.5 + 0j, 0.0)


def aside(steps):
    """The farthest that the robot was across the line on which the twin drove."""
    return max(abs(step.pose.seen_from(step.twin).position.imag) for step in steps)


def reasons(steps):
    return set().union(*(step.reasons for step in steps))


def between(steps, start, end=math.inf):
    return [step for step in steps if start <= step.time < end]
