import importlib.util
import json
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The pytest of Ubuntu 22.04 has no `pythonpath` setting.
sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parent / "support")]

from unpredictable_ros.cli.main import main
from unpredictable_ros.deploy.confinement import confined_environment

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# Tests must never drive a real robot: they stay on this machine, each worker in a domain of its own.
os.environ.update(confined_environment())
os.environ["ROS_DOMAIN_ID"] = str(11 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 9)


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache of designed tables."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and importlib.util.find_spec("rclpy") is None:
        pytest.skip("rclpy is not installed")


@pytest.fixture
def graph(tmp_path):
    from ros_graph import Graph

    with Graph(tmp_path) as running:
        yield running


@pytest.fixture
def command(capsys):
    """Runs `unpredictable … --json` and returns the result."""

    def run(*words):
        status = main([*map(str, words), "--json"])
        output = capsys.readouterr()
        assert status == 0, output.err
        return json.loads(output.out)

    return run


@pytest.fixture
def refusal(capsys):
    """Runs `unpredictable …`, expects exit status 2 and one line on stderr, and returns the line."""

    def run(*words):
        status = main(list(map(str, words)))
        output = capsys.readouterr()
        assert (status, output.out, output.err.count("\n")) == (2, "", 1), output
        return output.err

    return run


@pytest.fixture(scope="session")
def colcon_install(tmp_path_factory):
    from workspace import COLCON, colcon_build

    if not COLCON:
        pytest.skip("colcon is not installed")
    return colcon_build(tmp_path_factory.mktemp("workspace"))
