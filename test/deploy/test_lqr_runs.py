"""`lqr_controller` over DDS moves a robot as the simulation does, within the same constraints."""

import pytest
import yaml
from workspace import ROOT

pytestmark = pytest.mark.ros

DRONE = yaml.safe_load((ROOT / "config/scenarios/drone.yaml").read_text())
SCENARIOS = {
    "slanted_wall": {
        "table": "agile",
        "controller": {"position_polytope": [[1, 1, 1]]},
        "route": {"waypoints": [[4, 3]], "speed": 1},
        "robots": [{}],
    },
    "lagging_base": {
        "table": "wedge",
        "base": {"drive": "holonomic", "lag": 0.3, "max_speed": 3, "max_accel": 6},
        "controller": {"position_box": [-3, 3, -3, 3], "input_box": [-4, 4, -4, 4]},
        "route": {"waypoints": [[9, 0]], "speed": 1.5},
        "robots": [{}],
    },
    "ceiling": {
        "table": "drone",
        "model": DRONE["model"],
        "controller": {"position_polytope": [[0, 0, 1, 4]], "velocity_box": [-3, 3, -3, 3, -2, 2]},
        "route": {"waypoints": [[2, 0, 7]], "speed": 1},
        "robots": [{"start": [0, 0, 3]}],
    },
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_node_keeps_a_polytope_as_the_simulation_does(command, tmp_path, name):
    common = {"period": 0.1, "duration": 6, "attacker": {"predictor": "kalman"}}
    (source := tmp_path / "walls.yaml").write_text(yaml.safe_dump(common | SCENARIOS[name]))
    live = command("run", source, "--out", tmp_path / "live", "--seed", 3)
    offline = command("simulate", source, "--out", tmp_path / "offline", "--seed", 3, "--runs", 1)
    assert live["tracking_error"] == pytest.approx(offline["tracking_error"], rel=1e-4)
    assert live["broken_constraints"] == 0
    assert 0.2 < live["robots"][0]["limited_share"] == pytest.approx(offline["robots"][0]["limited_share"], abs=0.04)
