"""`Team` flies a job on the simulation and hardware launch files, under launch_testing."""

import contextlib
import importlib.util
import json
import math
from pathlib import Path

import pytest
from formation_support import SAFETY_RADIUS, TARGET, Watch, team, written
from launch_support import install, needs_launch

from encirclement_ros.deploy import domain
from encirclement_ros.radio.link.keys import make_key

pytest.importorskip("rclpy")
import plain_simulator

pytestmark = [
    needs_launch,
    pytest.mark.skipif(
        not importlib.util.find_spec("launch_testing"),
        reason="needs launch_testing, which PyPI does not have",
    ),
]

NAMES = ["r1", "r2", "r3"]
LAST_RADIUS = 2.5
"""What the job orders, m."""
COMPUTER = """
  <group>
    <set_env name="ROS_DOMAIN_ID" value="{domain}"/>
    <include file="$(find-pkg-share encirclement_ros)/launch/{file}.launch.py">
      <arg name="scenario" value="$(var scenario)"/>
      <arg name="robots" value="{robots}"/>
      <arg name="out" value="out/{domain}"/>
    </include>
  </group>
"""


def with_radio(graph, content):
    pytest.importorskip("pymavlink")
    make_key(graph.folder / "team.key")
    port = f"udp:127.255.255.255:{15200 + graph.domain}"
    return content | {"radio": {"port": port, "key_file": "team.key"}}


def fly(graph, file, content, computers, **variables):
    """Run the job. `computers` gives the robots of each DDS domain, which stands for a computer."""
    groups = [
        COMPUTER.format(domain=number, file=file, robots=",".join(robots))
        for number, robots in computers.items()
    ]
    (graph.folder / "lab.launch.xml").write_text(f"<launch>{''.join(groups)}</launch>")
    handle = graph.command(
        "launch_test",
        Path(__file__).with_name("job_launch_case.py"),
        "launch:=lab.launch.xml",
        f"scenario:={written(graph.folder, content)}",
        env=install(graph.folder / "install", graph.environment) | variables,
    )
    graph.wait(lambda: handle.poll() is not None, "the job", timeout=240)
    assert handle.returncode == 0 and "Traceback" not in graph.log, graph.log


def start_bodies(graph, content, computers):
    """Start what stands for the real robots, and return the files of their true states."""
    files = [graph.folder / f"{number}.states" for number in computers]
    for file, (number, names) in zip(files, computers.items(), strict=True):
        robots = [robot for robot in content["robots"] if robot["name"] in names]
        environment = graph.environment | {"ROS_DOMAIN_ID": str(number)}
        graph.command(*plain_simulator.arguments("cmd_vel", file, robots), env=environment)
    return files


def assert_on_the_last_circle(positions):
    radii = [math.dist(position, TARGET) for position in positions]
    assert radii == pytest.approx([LAST_RADIUS] * len(NAMES), abs=0.1)


def test_a_simulation_obeys_team_on_its_graph_although_the_scenario_has_a_radio(graph):
    content, watch = with_radio(graph, team(*NAMES, autostart=False)), Watch(graph, NAMES)
    fly(graph, "simulation", content, {graph.domain: NAMES}, ENCIRCLE_RADIO="off")
    assert "ENCIRCLE_RADIO=off" in graph.log, "the launch must say how to reach it"
    assert_on_the_last_circle(state.position for state in watch.latest(NAMES))
    summary = json.loads((graph.folder / f"out/{graph.domain}/summary.json").read_text())
    assert "radius 2.5" in [stage["cause"] for stage in summary["stages"]]


def test_robots_of_one_ground_station_obey_team_on_its_graph(graph):
    content, computers = team(*NAMES), {graph.domain: NAMES}
    files = start_bodies(graph, content, computers)
    fly(graph, "hardware", content, computers)
    assert_on_the_last_circle(plain_simulator.latest(*files).values())
    assert plain_simulator.least_distance(files) > 2 * SAFETY_RADIUS


def test_robots_with_their_own_computers_obey_team_over_the_radio(graph):
    content, reports = with_radio(graph, team(*NAMES)), graph.diagnostics()
    with contextlib.ExitStack() as stack:
        computers = {domain.claim_domain(): [name] for name in NAMES}
        for number in computers:
            stack.callback(domain.release_domain, number)
        files = start_bodies(graph, content, computers)
        fly(graph, "hardware", content, computers)
    assert not reports, "the operator's graph must hold no robot"
    assert_on_the_last_circle(plain_simulator.latest(*files).values())
    assert plain_simulator.least_distance(files) > 2 * SAFETY_RADIUS
