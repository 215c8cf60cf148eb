"""Constraints hold under a lag that is not measured, or the scenario is refused with the cause."""

import copy
from functools import partial

import numpy as np
import pytest
import yaml
from scenarios import scenario
from workspace import ROOT

from unpredictable_ros import Model, UnpredictableError
from unpredictable_ros.control.estimator import Estimator, Filter
from unpredictable_ros.control.lqr import Lqr, LqrSettings
from unpredictable_ros.control.plant import Plant
from unpredictable_ros.control.space_route import SpaceRoute
from unpredictable_ros.core.settings import parse
from unpredictable_ros.deploy.node_list import save_files
from unpredictable_ros.sim.monte_carlo import monte_carlo
from unpredictable_ros.sim.rollout import Rollouts

DRONE = yaml.safe_load((ROOT / "config/scenarios/drone.yaml").read_text())
WALL = 6.0


def drone(speed, lag=0.15, *, goal=(30, 0, 3), limits=None, **controller):
    model = copy.deepcopy(DRONE["model"])
    for axis in range(3):
        model["A"][6 + axis][6 + axis] = -1 / lag
        model["B"][6 + axis][axis] = 1 / lag
    return scenario(
        period=0.05,
        duration=WALL / speed + 4,
        table="drone",
        model=model,
        controller={"position_box": [-WALL, WALL] * 3, "input_box": [-15, 15] * 3, **controller},
        route={"waypoints": [list(goal)], "speed": speed},
        robots=[{"start": [0, 0, 3]}],
        attacker={"predictor": "kalman"},
        **({"limits": limits} if limits else {}),
    )


def lagging_axis(kind, random):
    """Position and velocity are measured. The input reaches them through one lag, two lags, or a step's delay."""
    period, (first, second) = 0.1, np.exp(-0.1 / random.uniform(0.03, 0.3, 2))
    lag = {"one": [[first]], "two": [[first, 1 - first], [0, second]], "delay": [[0.0]]}[kind]
    moves = np.zeros((2 + len(lag),) * 2)
    moves[:2, :3] = [[1, period, period**2 / 2], [0, 1, period]]
    moves[2:, 2:] = lag
    pushes = np.eye(len(moves))[:, -1:] * (1 - moves[-1, -1])
    return Plant.of(Model(moves, pushes, np.eye(1, len(moves))), period, 2)


each_lag = pytest.mark.parametrize("kind", ["one", "two", "delay"])


@each_lag
def test_the_surprises_add_up_to_the_draw(kind):
    """Once a draw has been noticed, the estimate is where the model itself says that the draw has led."""
    plant = lagging_axis(kind, np.random.default_rng(0))
    surprises, moves = Filter.of(plant).surprises, plant.model.A
    noticed = sum(np.linalg.matrix_power(moves, age) @ each for age, each in enumerate(surprises[::-1]))
    assert noticed == pytest.approx(np.linalg.matrix_power(moves, len(surprises) - 1) @ plant.model.B, abs=1e-9)


@each_lag
@pytest.mark.parametrize("seed", range(4))
def test_the_worst_noise_takes_a_lagging_plant_up_to_its_wall_and_no_further(kind, seed):
    random = np.random.default_rng(seed)
    plant, bound = lagging_axis(kind, random), 0.2
    given = {"position_box": [-1, 1], "velocity_box": [-1.2, 1.2], "input_box": [-6, 6], "noise_bound": [bound]}
    given |= {"position_weight": random.uniform(1, 4), "horizon": int(random.integers(15, 30))}
    lqr = Lqr(parse(LqrSettings.sized(2, 1, 1), given, "the test"), plant)
    estimator, states, inputs = Estimator(lqr.filter), [np.zeros(len(plant.model.A))], []
    for step in range(400):
        side = (-1) ** (step // 100)
        draw = bound * (side if step < 200 else random.choice([-1, 1]))
        law = partial(lqr.steer, SpaceRoute(np.array([[9.0 * side]])), 0)
        inputs.append(estimator.steer(law, states[-1][:2]) + draw)
        states.append(plant.model.A @ states[-1] + plant.model.B @ inputs[-1])
    farthest, fastest = np.abs(states).max(axis=0)[:2]
    assert 0.9 < farthest <= 1
    assert fastest <= 1.2
    assert np.abs(inputs).max() <= 6
    assert lqr.failures == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_drone_keeps_a_wall_a_floor_and_a_ceiling(seed):
    random = np.random.default_rng(seed)
    goal = [(30, 0, 3), (0, 0, -30), (0, 0, 30)][seed % 3]
    made = drone(random.uniform(1.5, 4), random.uniform(0.05, 0.3), goal=goal, position_weight=20, horizon=30)
    trace = Rollouts(made, seed).run(3)
    assert WALL - 0.3 < np.abs(trace.positions).max() <= WALL
    assert np.abs(trace.commands + trace.noise).max() <= 15
    assert trace.failed_solves == 0


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
@pytest.mark.parametrize("lag", [0, 0.1, 0.3])
def test_a_base_keeps_a_wall(drive, lag):
    made = scenario(
        period=0.05,
        duration=8,
        table="wedge",
        base={"drive": drive, "lag": lag, "max_speed": 3, "max_accel": 6},
        controller={"position_weight": 4, "position_box": [-WALL, WALL] * 2, "input_box": [-4, 4] * 2},
        route={"waypoints": [[30, 0]], "speed": 1.5},
    )
    assert WALL - 0.05 < Rollouts(made, 1).run(3).positions.real.max() <= WALL


def test_clear_of_its_constraints_a_drone_flies_as_it_does_without_them():
    free = drone(0.5, goal=(1, 0, 3), position_box=[], input_box=[])
    boxed = drone(0.5, goal=(1, 0, 3), position_box=[-50, 50] * 3, input_box=[-50, 50] * 3)
    assert Rollouts(boxed, 1).run().positions == pytest.approx(Rollouts(free, 1).run().positions, abs=1e-9)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"horizon": 3}, "cannot allow for the lag: .*raise horizon"),
        ({"limits": {"max_accel": 2}, "position_weight": 20}, "the limits kept it from following its plan"),
    ],
)
def test_a_wall_that_cannot_be_kept_is_refused_only_if_the_robot_passes_it(more, cause, tmp_path):
    for start in (partial(monte_carlo, runs=4, seed=0), partial(save_files, folder=tmp_path)):
        with pytest.raises(UnpredictableError, match=f"robot1 passes position_box by .*{cause}"):
            start(drone(4, **more))
    clear = drone(0.5, goal=(1, 0, 3), **more)
    save_files(clear, tmp_path)
    assert np.abs(monte_carlo(clear, 1, 0).first.positions).max() < WALL


def test_a_start_outside_is_not_refused_but_counted():
    made = drone(1.5, goal=(0, 0, 0), limits={"max_accel": 6}, position_box=[-9, 9, -9, 9, -9, 2])
    assert monte_carlo(made, 1, 0).metrics["broken_constraints"] > 0
