"""Robots that come late, are killed and come back, in real processes under a nested namespace."""

import dataclasses
import time

import pytest
from formation_support import SAFETY_RADIUS, Watch, scenario_of, team

from encirclement_ros.deploy.domain import killable_environment
from encirclement_ros.deploy.plan import simulated_robots, simulation_plan

endpoints = pytest.importorskip("encirclement_ros.nodes.runtime.endpoints", reason="needs ROS 2")

NAMES = ["r1", "r2", "r3", "r4"]


def without(name):
    return [other for other in NAMES if other != name]


def test_team_reforms_after_a_late_start_and_after_every_kill_and_restart(graph):
    graph.environment.update(killable_environment())
    scenario = scenario_of(team(*NAMES))
    plan = simulation_plan(scenario, graph.folder, robots=NAMES[:3], namespace="/lab", speed=5.0)
    processes = dict(zip(NAMES, simulated_robots(scenario, NAMES, "/lab"), strict=True))
    r3 = processes.pop("r3")
    for part in ("estimator", "controller", "tracker"):
        processes[part] = dataclasses.replace(r3, executable=part)
    graph.start(plan.processes[0])
    children = {key: graph.start(process) for key, process in processes.items() if key != "r4"}
    watch = Watch(graph, NAMES, "/lab")

    watch.wait_until(5.0)
    started_at, children["r4"] = time.monotonic(), graph.start(processes["r4"])
    graph.wait(lambda: watch.latest(["r4"]) and not is_still(watch, ["r4"]), "r4 to move")
    assert time.monotonic() - started_at > endpoints.DISCOVERY_TIME  # No clock is held for it.
    watch.wait_for_formation(NAMES)

    for victim, robot in (("r2", "r2"), ("controller", "r3"), ("r1", "r1")):
        graph.kill(children[victim])
        # The dead robot stays on the circle. Without the informed one, all must stop.
        stopped = NAMES if robot == "r1" else [robot]
        graph.wait(lambda names=stopped: is_still(watch, names), f"{stopped} to stop")
        if robot != "r1":
            watch.wait_for_lap(without(robot))
        if (
            victim == "r2"
        ):  # They bend round its space, so the circle is even only once that is free.
            assert graph.finish(graph.encircle("forget", "r2", "--namespace", "/lab")) == 0
            watch.wait_for_formation(without(robot))
        children[victim] = graph.start(processes[victim])
        watch.wait_for_formation(NAMES)

    assert watch.least_distance() > 2 * SAFETY_RADIUS
    assert "Traceback" not in graph.log


def is_still(watch, names):
    states = watch.latest(names)
    return states and all(state.velocity == (0.0, 0.0, 0.0) for state in states)
