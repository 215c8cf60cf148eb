"""Numerical libraries get one thread, unless the user has chosen a number."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core gets one thread anyway")

PRELUDE = """
from threadpoolctl import threadpool_info

def show(*_):
    print(max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"))
"""
COMMAND = "import unpredictable_ros.cli.main, scipy.linalg; show()"
NODE = """
import importlib, types
from unpredictable_ros.nodes.base import entry

def load_node(*_):
    import scipy.linalg
    return types.SimpleNamespace(main=show)

entry.importlib = types.SimpleNamespace(import_module=load_node, util=importlib.util)
entry.recorder()
"""
API = """
from unpredictable_ros import PaceTable, certify_pace
from unpredictable_ros.design import pace

pace.certify_chain = show
show()
certify_pace(PaceTable.load("husky_pace"))
show()
"""


def threads(script, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], env=environment | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return list(map(int, done.stdout.split()))


@pytest.mark.parametrize("program", [COMMAND, NODE], ids=["command", "node"])
def test_our_programs_use_one_thread(program):
    assert threads(program) == [1]


@pytest.mark.parametrize("variable", ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"])
def test_the_user_s_number_holds(variable):
    assert threads(COMMAND, **{variable: "2"}) == [2]
    assert threads(API, **{variable: "2"}) == [2, 2, 2]


def test_the_api_uses_one_thread_and_leaves_the_caller_s_process_as_it_was():
    before, during, after = threads(API)
    assert during == 1 < before == after
