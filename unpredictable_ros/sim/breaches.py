"""Refuses a scenario whose robots pass a constraint on their state.

The LQR's guarantee needs a robot that follows its plan. Limits, a base's turning and odometry's noise can each keep it
from that, and whether they do depends on the route. So runs decide.
"""

import numpy as np

from ..control.lqr import Lqr
from ..core.arrays import BoolArray, RealArray
from ..core.errors import UnpredictableError
from ..core.points import as_columns
from ..scenario.scenario import Scenario
from .rollout import Rollouts, Trace

# A breach counts beyond this many of its units, m or m/s, and this many standard deviations of odometry's noise.
_TOLERANCE, _DEVIATIONS = 1e-3, 4
# A trial has about this many runs of one robot, and at most this many steps.
_TRIAL_RUNS, _TRIAL_STEPS = 8, 6000


def states_and_inputs(scenario: Scenario, trace: Trace) -> RealArray:
    """Gives (times, runs, robots, measured states + inputs), as the LQR's constraints take them."""
    inputs = trace.commands + trace.noise
    if not scenario.model:
        return np.stack([trace.positions, trace.velocities, inputs], axis=-1).view(float)
    # A recording has no states, but its robots fly: they measure their position and velocity.
    states = np.concatenate([trace.positions, trace.velocities], axis=-1) if trace.states is None else trace.states
    return np.concatenate([states[..., : scenario.plant.measured], inputs], axis=-1, dtype=float)


def _start_with_a_plan(scenario: Scenario, law: Lqr, trace: Trace) -> BoolArray:
    """Tells for each robot whether its start is one from which the constraints can be kept."""
    if scenario.model:
        start = trace.first_run().exact_states()[0]
    else:
        start = np.concatenate([as_columns(part[0, :1]) for part in (trace.positions, trace.velocities)])
    scenario.steer(0.0, start)
    return np.ravel(law.has_plan)


def _cause_and_remedy(scenario: Scenario, law: Lqr) -> str:
    if law.lag_left_out:
        return f"the plan cannot allow for the lag: {law.lag_left_out}"
    causes = ["the limits"]
    if scenario.look_ahead:
        causes.append("the base's turning")
    if scenario.base and scenario.base.odometry_noise:
        causes.append("odometry's noise")
    return (
        f"{' or '.join(causes)} kept it from following its plan; give an input_box and a velocity_box that fit within "
        "max_accel and max_speed, raise those, or keep the route further inside"
    )


def _law_in_doubt(scenario: Scenario) -> Lqr | None:
    """Gives the LQR, if it has constraints on the state and its guarantee does not cover this scenario."""
    law = scenario.law
    return law if isinstance(law, Lqr) and law.limits_state and (scenario.limits or law.lag_left_out) else None


def refuse_breach(scenario: Scenario, trace: Trace) -> None:
    """Raises if a robot that began with a plan passes a constraint on its state in the simulated `trace`."""
    if not ((law := _law_in_doubt(scenario)) and law.limits):
        return
    values = states_and_inputs(scenario, trace)
    on_state = ~law.limits.rows[:, -len(scenario.tables[0].to_input) :].any(axis=1)
    # For each robot and row, the worst of all times and runs.
    depths = np.column_stack([(values @ row).max(axis=(0, 1)) for row in law.limits.rows]) - law.limits.bounds
    depths = depths * on_state * _start_with_a_plan(scenario, law, trace)[:, None]
    if depths.max() > _TOLERANCE + _DEVIATIONS * (scenario.base.odometry_noise if scenario.base else 0.0):
        robot, row = np.unravel_index(depths.argmax(), depths.shape)
        raise UnpredictableError(
            f"in simulation {scenario.names[robot]} passes {law.limits.names[row]} by {depths.max():.2g}, "
            f"since {_cause_and_remedy(scenario, law)}"
        )


def try_constraints(scenario: Scenario) -> None:
    """Simulates a few seeded runs where the guarantee does not apply, and raises if one passes a constraint."""
    if _law_in_doubt(scenario):
        trial = scenario.with_run(duration=min(scenario.run.duration, _TRIAL_STEPS * scenario.run.period))
        refuse_breach(trial, Rollouts(trial, 0).run(max(1, _TRIAL_RUNS // len(trial.robots))))
