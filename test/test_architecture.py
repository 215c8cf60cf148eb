import ast
import importlib.util
import re
import subprocess
import sys

import pytest
from workspace import ROOT

LAYERS = [
    "core",
    "noise",
    "design",
    "control",
    "safety",
    "attack",
    "scenario",
    "sim",
    "recordings",
    "analysis",
    "report",
    "deploy",
    "nodes",
    "cli",
]
PACKAGE = ROOT / "unpredictable_ros"


def imports(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way_and_only_nodes_know_ros():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = path.relative_to(PACKAGE).parts[0]
        for name in imports(path):
            top, second, *_ = [*name.split("."), ""]
            assert top != "unpredictable_ros" or LAYERS.index(second) <= LAYERS.index(layer), (path, name)
            assert layer == "nodes" or not (top.startswith("rcl") or top.endswith("_msgs")), (path, name)
            assert layer == "deploy" or not top.startswith("launch"), (path, name)


def test_every_third_party_import_is_declared():
    modules = {name.partition(".")[0] for path in PACKAGE.rglob("*.py") for name in imports(path)}
    modules -= {*sys.stdlib_module_names, "compression", "unpredictable_ros"}  # compression came with Python 3.14
    modules -= {"_typeshed", "typing_extensions"}  # only the type checker imports these, and it brings them
    modules -= {"nav2_msgs"}  # optional: see the next test
    for_pip = re.findall(r'"([\w.-]+)>=', (ROOT / "setup.py").read_text().lower())
    for_ros = re.findall(r"<exec_depend>(.+)</", (ROOT / "package.xml").read_text())
    for module in modules - set(for_ros):  # ROS's own packages are named as they are imported
        name = {"backports": "backports.zstd", "markupsafe": "jinja2"}.get(module, module)
        on_pypi = {"yaml": "pyyaml", "sklearn": "scikit-learn", "PIL": "pillow", "dateutil": "python-dateutil"}
        assert on_pypi.get(name, name) in for_pip, module
        # scripts/install_pip_packages.py installs these.
        not_in_ubuntu = {"backports.zstd", "cvxpy", "lz4", "mcap", "pynmea2", "pyulog", "rosbags"}
        without_rosdep_key = {"threadpoolctl"}  # python3-sklearn brings it
        assert name in not_in_ubuntu | without_rosdep_key or f"python3-{name.lower()}" in for_ros, module


def test_only_lanes_needs_nav2_and_no_robot_is_made_to_install_it():
    users = [path for path in PACKAGE.rglob("*.py") if any(name.startswith("nav2") for name in imports(path))]
    assert users == [PACKAGE / "nodes/lanes.py"]
    assert not re.search(r"depend>nav(igation)?2", (ROOT / "package.xml").read_text())


@pytest.mark.ros
def test_a_robot_that_only_injects_loads_no_solver_or_plotting():
    nodes = ", ".join(
        f"unpredictable_ros.nodes.{name}" for name in ("noise_injector", "cmd_vel_injector", "drive_adapter")
    )
    script = f"import sys, {nodes}; print(*{{'scipy', 'cvxpy', 'matplotlib', 'rosbags', 'sklearn'}} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
