"""What every node has: a simulated clock, latched topics, and warnings that are logged once and then stand."""

import shutil

import pytest
import yaml
from workspace import ROOT

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped, TwistStamped
from rclpy.parameter import Parameter
from rclpy.qos import ReliabilityPolicy
from ros_graph import stamp_at
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from unpredictable_ros.nodes.base import health as _health
from unpredictable_ros.nodes.base.arguments import missed_parameters
from unpredictable_ros.nodes.base.host import node_class
from unpredictable_ros.nodes.base.shell import Shell

pytestmark = pytest.mark.ros


@pytest.fixture
def shell(graph):
    """A node in this process, spun with the probe. Its /clock is remapped to `clock`."""
    remapping = ["--ros-args", "-r", f"/clock:={graph.namespace}/clock"]
    node = Shell("shell", context=graph.context, namespace=graph.namespace, cli_args=remapping)
    graph.executor.add_node(node)
    yield node
    node.destroy_node()


def next_status(graph, shell, reports):
    """The status as of now: reports are numbered, since earlier ones may still be on their way."""
    number = {"number": str(len(reports))}
    shell.status = lambda: number
    graph.wait(
        lambda: reports and [pair.value for pair in reports[-1].status[0].values] == [*number.values()],
        meanwhile=shell.report_health,
    )
    return reports[-1].status[0]


def test_the_clock_wakes_nobody_and_is_fresh_for_each_message(graph, shell):
    times = []
    shell.subscribe(Float64, "input", lambda _: times.append(shell.now()))
    clock, source = graph.publisher(Clock, "clock"), graph.publisher(Float64, "input")
    for _ in range(2):  # rclpy subscribes anew each time
        shell.set_parameters([Parameter("use_sim_time", value=True)])
        graph.connect()
        for time in (5, 900, 2):
            before = shell.now()
            for earlier in (0.002, 0.001, 0):
                clock.publish(Clock(clock=stamp_at(time - earlier)))
            for _ in range(5):
                graph.executor.spin_once(timeout_sec=0)
            assert shell.now() == before
            assert graph.exchange(source, Float64(), times) == pytest.approx(time, abs=1e-6)
        shell.set_parameters([Parameter("use_sim_time", value=False)])
        assert graph.exchange(source, Float64(), times) > 1e9


def test_a_latched_topic_reaches_a_late_listener_and_is_not_called_silent(graph, shell):
    heard, reports = [], graph.listen(DiagnosticArray, "/diagnostics")
    output = shell.publisher(Float64, "latched", latched=True)
    output.publish(Float64(data=1.0))
    output.publish(Float64(data=2.0))
    shell.subscribe(Float64, "latched", heard.append, latched=True)
    graph.wait(lambda: heard)
    shell.patience = -1
    assert next_status(graph, shell, reports).message == "OK"
    assert heard == [Float64(data=2.0)]


def test_a_warning_is_logged_once_an_episode(graph, shell, monkeypatch, capfd):
    reports = graph.listen(DiagnosticArray, "/diagnostics")

    def status_at(time):
        monkeypatch.setattr(_health, "monotonic", lambda: time)
        return next_status(graph, shell, reports).message

    assert status_at(0) == "OK"
    shell.warn("misspelt", lasting=True)
    shell.warn("slipping")
    for time in range(4, 40, 4):
        assert status_at(time) == "misspelt; slipping"
        shell.warn("slipping")
    assert capfd.readouterr().err.count("slipping") == 1
    assert status_at(42) == "misspelt"
    shell.warn("slipping")
    assert capfd.readouterr().err.count("slipping") == 1


@pytest.mark.parametrize(("name", "kind"), [("smoother", TwistStamped), ("shell", AccelStamped)])
def test_a_second_publisher_is_named_while_it_is_there(graph, shell, capfd, name, kind):
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    shell.publisher(kind, "output", watched=True)
    assert next_status(graph, shell, reports).message == "OK"
    other = Shell(name, context=graph.context, namespace=graph.namespace)
    other.publisher(kind, "output")
    text = f"{graph.namespace}/{name} also publishes on {graph.namespace}/output"
    graph.wait(lambda: text in next_status(graph, shell, reports).message)
    assert next_status(graph, shell, reports).level == DiagnosticStatus.WARN
    other.destroy_node()
    graph.wait(lambda: next_status(graph, shell, reports).message == "OK")
    assert capfd.readouterr().err.count(text) == 1


def parameter_file(folder, *sections):
    """Each section is its keys, nested."""
    lines = [
        "  " * depth + line
        for keys in sections
        for depth, line in enumerate([*(f"{key}:" for key in keys.split()), "ros__parameters:", "max_speed: 0.2"])
    ]
    (path := folder / "robot.yaml").write_text("\n".join(lines))
    return ["--ros-args", "--params-file", str(path)]


@pytest.mark.parametrize("namespace", ["/", "/r1", "/fleet/r1"])
def test_we_call_parameters_missed_exactly_when_ros_drops_them(graph, tmp_path, namespace):
    sections = ["/**", "/*", "/*/*", "shell", "/shell", "shel", "/**/shell", "/*/shell", "/r1/shell", "/r2/shell"]
    sections += ["r1 shell", "/r1/ shell", "/** shell", "/r1/**", "/r1", "fleet r1 shell", "/**/r1/*"]

    def check(arguments):
        node = Shell("shell", context=graph.context, namespace=namespace, cli_args=arguments)
        problems = missed_parameters(arguments, [node.get_fully_qualified_name()])
        assert len(problems) == ("max_speed" not in node._parameter_overrides), problems
        node.destroy_node()

    for section in sections:
        check(parameter_file(tmp_path, section))
    for rule in ("max_speed:=0.2", "shell:max_speed:=0.2", "other:max_speed:=0.2"):
        check(["--ros-args", "-p", rule])
    check(["--param", "max_speed:=0.2"])
    check(["--ros-args", "--", *parameter_file(tmp_path, "/**")[1:]])


def test_a_shared_file_is_only_blamed_for_our_bare_name(tmp_path):
    assert not missed_parameters(parameter_file(tmp_path, "/**", "/**", "amcl", "/r2/shell"), ["/r1/shell"])
    (problem,) = missed_parameters(parameter_file(tmp_path, "/**", "shell"), ["/r1/shell"])
    assert "key it '/**/shell'" in problem


def test_ignored_parameters_stand_on_diagnostics(graph, tmp_path):
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    arguments = [*parameter_file(tmp_path, "drive_adapter"), "-p", "other:seed:=424242", "-p", "max_sped:=1"]
    node = graph.start("drive_adapter", arguments=arguments)
    graph.wait(lambda: len(reports) >= 2)
    for phrase in ("robot.yaml: it is for drive_adapter, not", "'-p other:seed'", "did you mean 'max_speed'"):
        assert phrase in reports[-1].status[0].message
        assert node.log().count(phrase) == 1
    assert "424242" not in node.log()


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "unpredictable_ros/nodes").glob("[a-z]*.py")))
def test_each_node_starts_from_a_dump_of_its_parameters(graph, tmp_path, name):
    def parameters_after(dump):
        (file := tmp_path / "dump.yaml").write_text(yaml.dump({"/**": {"ros__parameters": dump}}))
        arguments = ["--ros-args", "--params-file", str(file)]
        node = node_class(name)(context=graph.context, namespace=graph.namespace, cli_args=arguments)
        values = {key: parameter.value for key, parameter in node.get_parameters_by_prefix("").items()}
        node.halt()
        node.destroy_node()
        shutil.rmtree(tmp_path / "bag", ignore_errors=True)
        return values

    if name == "lanes" and not hasattr(pytest.importorskip("nav2_msgs.action"), "SmoothPath"):
        pytest.skip("nav2_msgs has no SmoothPath")
    dump = parameters_after({"table": "reference", "bag": str(tmp_path / "bag"), "scenario": "single"})
    assert parameters_after(dump) == dump


def test_a_qos_override_applies_or_is_named(graph):
    overrides = {
        f"qos_overrides.{graph.namespace}/cmd_vel.publisher.reliability": "best_effort",
        f"qos_overrides.{graph.namespace}/cmd_vel_nominal.subscription.reliability": "best_effort",
        "qos_overrides./cmd_val.publisher.depth": 1,
    }
    node = graph.start("cmd_vel_injector", **overrides)

    def ends():
        outputs = graph.node.get_publishers_info_by_topic("cmd_vel")
        return outputs + graph.node.get_subscriptions_info_by_topic("cmd_vel_nominal")

    graph.wait(lambda: len(ends()) == 2 and "ignoring 'qos_overrides./cmd_val" in node.log())
    assert {end.qos_profile.reliability for end in ends()} == {ReliabilityPolicy.BEST_EFFORT}
    assert node.log().count("qos_overrides") == 1
