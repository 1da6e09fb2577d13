"""Changing a running team, through the parameter services and with `encircle set`."""

import math
import subprocess

import pytest
from formation_support import SAFETY_RADIUS, Watch, scenario_of, team

from encirclement_ros.deploy.plan import simulated_robots, simulation_plan
from encirclement_ros.wire import topics

DescribeParameters = pytest.importorskip("rcl_interfaces.srv").DescribeParameters

NAMES = ["r1", "r2", "r3"]


def encircle_set(graph, *changes):
    handle = graph.encircle(
        "set", *changes, "--namespace", "/lab", "--timeout", 60, stderr=subprocess.PIPE, text=True
    )
    with handle.stderr:
        return graph.finish(handle), handle.stderr.read()


def test_radius_changes_for_one_robot_and_then_for_all_with_no_collision(graph):
    content = team(*NAMES, target={"position": [0, 0, 2], "speed": 1.0})
    for robot in content["robots"]:
        robot["max_speed"] = 3.0
    scenario = scenario_of(content)
    graph.start_plan(
        simulation_plan(scenario, graph.folder, robots=NAMES[:2], namespace="/lab", speed=4.0)
    )
    watch, diagnostics = Watch(graph, NAMES, "/lab"), graph.diagnostics()
    watch.wait_for_formation(NAMES[:2])
    node = "/lab/r1/controller"

    request = DescribeParameters.Request(names=["controller.radius", "rate"])
    radius, rate = graph.call(
        DescribeParameters, f"{node}/describe_parameters", request
    ).descriptors
    assert radius.description and "above 0" in radius.additional_constraints
    assert not radius.read_only
    assert rate.read_only
    for name, value, reason in [
        ("controller.radius", -1.0, "out of range"),
        ("controller.radius", 0.0, "out of range"),
        ("controller.radius", "wide", "type"),
        ("controller.radius", 10, "nearest feasible"),
        ("controller.gains.phase", 80, "unstable"),
        ("plane.normal", [0, 0, 0], "cannot be zero"),
        ("rate", 10.0, "read-only"),
    ]:
        result = graph.set_parameter(node, name, value)
        assert not result.successful and reason in result.reason, result
    assert graph.get_parameter(node, "controller.radius") == 2.0

    def radius_of(name):
        return math.hypot(*watch.poses[name][-1].position[:2])

    assert graph.set_parameter(node, "controller.radius", 3).successful
    graph.wait(lambda: abs(radius_of("r1") - 3.0) < 0.02, "r1 to move out")

    status, complaint = encircle_set(graph, "radius=10")
    assert status == 2 and "nearest feasible" in complaint
    assert encircle_set(graph, "radius=1.5") == (0, "")
    graph.start(simulated_robots(scenario, ["r3"], "/lab")[0])
    watch.wait_for_formation(NAMES, radius=1.5)
    for name in NAMES:
        graph.wait(
            lambda name=name: (
                graph.get_parameter(f"/lab/{name}/controller", "controller.radius") == 1.5
            ),
            "the parameter to show the orders",
        )

    goal = graph.advertise(topics.GOAL, team="/lab")
    graph.wait(goal.handle.get_subscription_count, "the simulator to listen")
    # At once, when the simulator may not yet know this publisher.
    goal.send((1.0, 0.5, 0.0))
    watch.wait_for_formation(NAMES, radius=1.5, target=(1.0, 0.5, 2.0))
    assert watch.least_distance() > 2 * SAFETY_RADIUS

    status = diagnostics["r1: controller"]
    values = {pair.key: pair.value for pair in status.values}
    assert status.hardware_id == "/lab/r1"
    assert {values["predecessor"], values["successor"]} == {"r2", "r3"}
    assert float(values["loop_rate"]) == pytest.approx(20.0, rel=0.05)

    # The plane is the whole team's, whichever robot is told.
    estimates = graph.listen(topics.TARGET_ESTIMATE, "r3", "/lab")
    assert graph.set_parameter(
        "/lab/r2/controller", "plane.angular_velocity", [0.1, 0.0, 0.0]
    ).successful
    graph.wait(lambda: estimates and estimates[-1].angular_velocity[0] > 0.09, "the plane to turn")
