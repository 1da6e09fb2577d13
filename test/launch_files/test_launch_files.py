"""Every launch file under upstream's `ros2 launch`: its help, its refusals, and that it loads."""

import re
import shutil
import signal
import subprocess

import pytest
from launch_support import REPOSITORY, add_package, install, launch_command, needs_launch
from ros_support import graph  # noqa: F401

pytestmark = needs_launch

NAMES = sorted(path.name.split(".")[0] for path in (REPOSITORY / "launch").glob("*.launch.py"))
USUAL = {"hardware": ["scenario:=lab.yaml"], "monitor": ["rviz:=false"]}
# The bundled examples name the topics and ports of real robots.
LAB = """
controller: {radius: 0.7, angular_speed: 0.15}
target: {position: [0, 0, 0], connection: {fixed: true}}
robots:
  - {name: r1, preset: turtlebot3, position: [1, 0, 0], connection: {mocap_topic: mock_pose}}
  - {name: r2, preset: turtlebot3, position: [-1, 0, 0], connection: {mocap_topic: mock_pose}}
"""


@pytest.fixture
def environment(graph):  # noqa: F811
    (graph.folder / "lab.yaml").write_text(LAB)
    return install(graph.folder / "install", graph.environment)


@pytest.fixture
def launch(environment, tmp_path):
    def run(name, *arguments):
        command = launch_command(name, *arguments)
        options = {"env": environment, "cwd": tmp_path, "text": True, "timeout": 120}
        return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)

    return run


def refusal(result):
    """Return the one line with which a launch failed before it started anything."""
    lines = [line for line in result.stdout.splitlines() if not line.startswith("[INFO] [launch]")]
    assert result.returncode != 0 and len(lines) == 1, result.stdout
    return lines[0]


def is_installed(package, environment):
    command = ["ros2", "pkg", "prefix", package]
    return subprocess.run(command, env=environment, capture_output=True).returncode == 0


def test_the_four_launch_files_exist():
    assert NAMES == ["gazebo", "hardware", "monitor", "simulation"]


@pytest.mark.parametrize("name", NAMES)
def test_show_args_describes_each_argument(launch, name):
    result = launch(name, "--show-args")
    described = dict(re.findall(r"^ +'(\w+)':\n +(.*)$", result.stdout, re.MULTILINE))
    assert result.returncode == 0 and {"scenario", "namespace", "rviz"} <= described.keys()
    for argument, description in described.items():
        assert description != "no description given" and description.endswith("."), argument


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("argument", "clue"),
    [
        ("scenario:=dmeo", "demo"),
        ("rviz:=maybe", "rviz:=maybe: use true or false"),
        ("namespace:=my lab", "such as /lab"),
    ],
)
def test_wrong_argument_gets_one_line(launch, name, argument, clue):
    assert clue in refusal(launch(name, *USUAL.get(name, []), argument))


@pytest.mark.parametrize(
    ("name", "arguments", "clue"),
    [
        ("gazebo", ["gui:=never"], "gui:=never: use true or false"),
        ("gazebo", ["real_time_factor:=0"], "use a number from 0.01 to 100"),
        ("gazebo", ["set:=world.mass_factor=1.1"], "world.mass_factor"),
        ("gazebo", ["robots:=r9"], "no robot is named"),
        ("simulation", ["set:=controller.radus=1"], "radius"),
        ("hardware", [], "scenario"),
        ("hardware", [*USUAL["hardware"], "robots:=r9"], "no robot is named"),
    ],
)
def test_wrong_argument_of_one_file_gets_one_line(launch, tmp_path, name, arguments, clue):
    assert clue in refusal(launch(name, "out:=run", *arguments))
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("name", "arguments", "package", "clue"),
    [
        ("gazebo", [], "ros_gz_bridge", "sudo apt install"),
        ("monitor", [], "rviz2", "install"),
        ("monitor", ["rviz:=false", "rqt:=true"], "rqt_gui", "install"),
        ("simulation", ["scenario:=paper_1_speed", "rviz:=true"], "rviz2", "install"),
        ("hardware", [*USUAL["hardware"], "rviz:=true"], "rviz2", "install"),
    ],
)
def test_missing_package_gets_one_line(launch, environment, name, arguments, package, clue):
    if is_installed(package, environment):
        pytest.skip(f"{package} is installed")
    line = refusal(launch(name, *arguments))
    assert package in line and clue in line


def test_missing_gazebo_gets_one_line(launch, tmp_path):
    if shutil.which("gz"):
        pytest.skip("Gazebo is installed")
    add_package(tmp_path / "install", "ros_gz_bridge", {})
    assert "`gz` command is not on PATH" in refusal(launch("gazebo"))


def test_gazebo_gets_the_partition_and_its_failure_ends_the_launch(launch, environment, tmp_path):
    add_package(tmp_path / "install", "ros_gz_bridge", {"parameter_bridge": "signal:pause"})
    (tmp_path / "gz").write_text('#!/bin/sh\necho "partition $GZ_PARTITION"\nexit 3\n')
    (tmp_path / "gz").chmod(0o755)
    environment |= {"PATH": f"{tmp_path}:{environment['PATH']}", "GZ_PARTITION": ""}
    result = launch("gazebo", "scenario:=khepera_four", "robots:=r1")
    assert result.returncode == 1 and "ended with status 3" in result.stdout, result.stdout
    assert "partition encircle_" in result.stdout


@pytest.mark.parametrize(
    ("name", "arguments", "node"),
    [
        ("simulation", ["scenario:=paper_1_speed", "robots:=r1"], "simulator"),
        ("hardware", USUAL["hardware"], "tracker"),
        ("monitor", USUAL["monitor"], "monitor"),
    ],
)
def test_nodes_come_up_in_the_namespace_and_end_on_ctrl_c(
    graph,  # noqa: F811
    environment,
    name,
    arguments,
    node,
):
    """test_in_gazebo.py does this for the fourth file."""
    handle = graph.command(*launch_command(name, "namespace:=/lab", *arguments), env=environment)

    def is_up():
        nodes = graph.node.get_node_names_and_namespaces()
        return any(found == node and space.startswith("/lab") for found, space in nodes)

    graph.wait(is_up, f"the node {node}")
    diagnostics = graph.diagnostics()
    graph.wait(lambda: diagnostics or name == "monitor", "diagnostics")
    handle.send_signal(signal.SIGINT)
    assert graph.finish(handle) == 0
    assert "Traceback" not in graph.log
