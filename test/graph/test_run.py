"""`encircle run`, as a user types it."""

import csv
import json
import math
import os
import re
import signal

import psutil
import pytest
from formation_support import Watch, in_formation, team, written

from encirclement_ros.wire import topics

pytest.importorskip("rclpy")
import plain_simulator


def summary_of(graph):
    return json.loads((graph.folder / "out/summary.json").read_text())


def trace_of(graph):
    """Return the positions by time and name."""
    trace = {}
    with (graph.folder / "out/trace.csv").open() as file:
        for row in csv.DictReader(file):
            position = tuple(float(row[axis]) for axis in "xyz")
            trace.setdefault(float(row["time"]), {})[row["name"]] = position
    return trace


def descendants(handle):
    return psutil.Process(handle.pid).children(recursive=True)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_first_simulation_of_the_paper_converges_with_thirty_nodes(graph):
    run = graph.encircle(
        "run", "paper_1_speed", "--set", "duration=16", "--speed", 4, "--out", "out", "--no-report"
    )
    wanted = {(n, f"/r{i}") for i in range(1, 11) for n in ("estimator", "controller", "tracker")}
    graph.wait(lambda: wanted <= set(graph.node.get_node_names_and_namespaces()), "30 nodes")
    assert graph.finish(run) == 0, graph.log
    formation = summary_of(graph)["formation"]
    print(formation)
    assert max(formation["radius_error"], formation["height_error"]) < 0.02
    assert max(formation["gap_error"], formation["speed_error"] / 0.8) < 0.02
    assert list(trace_of(graph)) == pytest.approx([tick / 20 for tick in range(321)])
    assert "PASS" in graph.log


def test_events_happen_on_the_graph(graph):
    events = [
        {"time": 2, "action": "add", "robot": "y"},
        {"time": 4, "action": "kill", "robot": "y"},
        {"time": 5, "action": "restart", "robot": "y"},
        {"time": 8, "action": "remove", "robot": "r3"},
        {"time": 13, "action": "stop"},
        {"time": 14, "action": "start"},
        {"time": 14, "action": "set", "controller": {"radius": 1.5}},
    ]
    # ROS reads a bare y as true.
    content = team("r1", "r2", "r3", "y", duration=23, events=events)
    content["robots"][3]["present"] = False
    path = written(graph.folder, content)
    run = graph.encircle("run", path, "--speed", 5, "--out", "out", "--no-report")
    assert graph.finish(run) == 0, graph.log
    trace = trace_of(graph)
    assert [sorted(trace[time]) for time in (1.95, 2.0, 8.0)] == [
        ["r1", "r2", "r3", "target"],
        ["r1", "r2", "r3", "target", "y"],
        ["r1", "r2", "target", "y"],
    ]
    assert trace[3.5]["y"] != trace[4.0]["y"]
    assert trace[4.5]["y"] == trace[5.0]["y"]
    assert trace[13.2] == trace[14.0]
    assert in_formation([trace[23.0][name] for name in ("r1", "r2", "y")], radius=1.5)
    assert "no longer waiting" not in graph.log


def test_stalled_robot_holds_the_clock_and_ctrl_c_leaves_only_a_trace(graph):
    path = written(graph.folder, team("r1", "r2", duration=1000))
    run = graph.encircle("run", path, "--out", "out", "--no-report")
    watch, clock = Watch(graph, ["r1"]), graph.listen(topics.CLOCK)
    watch.wait_until(1.0)
    processes = descendants(run)
    robot = next(process for process in processes if "__ns:=/r2" in process.cmdline())
    robot.suspend()
    try:
        graph.wait(lambda: len(clock) > 4 and len(set(clock[-4:])) == 1, "the clock to wait")
    finally:
        robot.resume()
    watch.wait_until(clock[-1] + 0.5)

    os.killpg(run.pid, signal.SIGINT)
    assert graph.finish(run) == 130
    assert "Traceback" not in graph.log
    assert all(map(is_gone, processes))
    assert summary_of(graph)["interrupted"]
    trace = trace_of(graph)
    assert list(trace) == pytest.approx([tick / 20 for tick in range(len(trace))])
    assert max(trace) >= 1.4 and all(len(positions) == 3 for positions in trace.values())


def test_children_end_with_a_killed_parent(graph):
    events = [{"time": 900, "action": "kill", "robot": "r1"}]
    run = graph.encircle("run", written(graph.folder, team("r1", events=events)), "--no-report")
    Watch(graph, ["r1"]).wait_until(0.1)
    processes = descendants(run)
    robot = next(process for process in processes if "__ns:=/r1" in process.cmdline())
    # A robot that an event kills must leave no shared-memory port for its successor to take.
    assert not [file for file in robot.open_files() if re.search(r"_port\d+_el$", file.path)]
    run.kill()
    graph.wait(lambda: all(map(is_gone, processes)), "the children to end")


def test_simulator_refuses_a_domain_with_a_real_robot_in_it(graph):
    graph.advertise(topics.ODOM, "r1")
    commands = graph.listen(topics.CMD_VEL, "r1")
    run = graph.encircle("run", written(graph.folder, team("r1")), "--no-report")
    assert graph.finish(run) == 2
    assert "something else publishes /r1/odom" in graph.log
    assert commands == []


def test_external_simulator_is_driven_after_start_and_recorded(graph):
    content = team("r1", "r2")
    states = [graph.folder / topic for topic in ("cmd_vel", "velocity_reference")]
    for file, robot in zip(states, content["robots"], strict=True):
        graph.command(*plain_simulator.arguments(file.name, file, [robot]))
    path = written(graph.folder, content)
    run = graph.encircle("run", path, "--backend", "external", "--out", "out", "--no-report")
    for name in ("r1", "r2"):
        graph.wait(lambda name=name: graph.trigger(f"/{name}/preflight").success, "readiness")
    assert list(plain_simulator.latest(*states).values()) == [
        robot["position"] for robot in content["robots"]
    ]
    for name in ("r1", "r2"):
        graph.wait(lambda name=name: graph.trigger(f"/{name}/start").success, "the start")
    graph.wait(lambda: in_formation(plain_simulator.latest(*states).values()), "the formation")
    assert graph.node.count_publishers("/clock") == 0
    run.terminate()
    assert graph.finish(run) in (0, 1), graph.log
    trace = trace_of(graph)
    assert min(trace) == 0.0
    assert math.hypot(*trace[max(trace)]["r1"][:2]) == pytest.approx(2.0, abs=0.2)
