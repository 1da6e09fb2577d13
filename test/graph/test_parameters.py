"""A robot's parameters, as `ros2 param` and rqt_reconfigure use them."""

import subprocess
import sys

import pytest
import yaml
from formation_support import scenario_of, team

from encirclement_ros.deploy.plan import simulation_plan
from encirclement_ros.wire import topics

rcl = pytest.importorskip("rcl_interfaces.srv")
from rclpy.parameter import parameter_value_to_python  # noqa: E402

from encirclement_ros.nodes.runtime import endpoints  # noqa: E402

NODES = ("estimator", "controller", "tracker")


def start_robot(graph, name, parameters):
    file = graph.folder / f"{name}.yaml"
    file.write_text(yaml.dump(parameters))
    module = ("-m", "encirclement_ros.nodes", "encirclement_ros.nodes.robot.process")
    graph.command(
        sys.executable, *module, "--ros-args", "-r", f"__ns:=/lab/{name}", "--params-file", file
    )


def ask(graph, kind, service, **request):
    return graph.call(kind, service, kind.Request(**request))


def dump(graph, node):
    """Return what `ros2 param dump` would write: None where there is no value."""
    names = ask(graph, rcl.ListParameters, f"{node}/list_parameters").result.names
    values = ask(graph, rcl.GetParameters, f"{node}/get_parameters", names=names).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def test_dump_shows_the_values_in_force_and_loads_again(graph):
    given = {"vehicle": {"platform": "quadrotor", "radius": 0.3}, "controller": {"radius": 3}}
    start_robot(graph, "r1", {"/lab/r1/*": {"ros__parameters": given | {"radius": 1.0}}})
    first = {node: dump(graph, f"/lab/r1/{node}") for node in NODES}
    controller = first["controller"]
    assert (controller["controller.radius"], controller["safety.radius"]) == (3.0, 0.3)
    assert controller["safety.geofence.min"] is None
    assert first["tracker"]["tracker.rate"] == 60.0

    start_robot(graph, "r2", {f"/lab/r2/{n}": {"ros__parameters": first[n]} for n in NODES})
    assert {node: dump(graph, f"/lab/r2/{node}") for node in NODES} == first
    (warning,) = [line for line in graph.log.splitlines() if "no parameter" in line]
    assert "ignoring radius" in warning and "did you mean controller.radius" in warning

    # rqt_reconfigure makes a slider of any range.
    for node, values in first.items():
        service = f"/lab/r1/{node}/describe_parameters"
        described = ask(graph, rcl.DescribeParameters, service, names=list(values)).descriptors
        assert not any(entry.floating_point_range or entry.integer_range for entry in described)


def test_headers_carry_the_name_that_the_lab_gives_its_world_frame(graph):
    scenario = scenario_of(team("r1", world={"frame": "map"}))
    graph.start_plan(simulation_plan(scenario, graph.folder))
    frames = {}
    for topic in (topics.ODOM, topics.VELOCITY_REFERENCE):
        graph.node.create_subscription(
            endpoints.message_class(topic.type),
            topic.path("/", "r1"),
            lambda message: frames.update({type(message): message.header.frame_id}),
            1,
        )
    graph.wait(lambda: len(frames) == 2, "both topics")
    assert set(frames.values()) == {"map"}


def test_change_of_radius_imports_nothing_between_two_ticks():
    program = """
import sys
import encirclement_ros.nodes.robot.process
from encirclement_ros.checks import tuning
from encirclement_ros.settings.parameters import parse_setup

setup, loaded = parse_setup("r1", {"vehicle.platform": "quadrotor"}), set(sys.modules)
tuning.refuse_change(setup, tuning.changed(setup, {"controller.radius": 2.5}), None, 5)
print(sorted(sys.modules.keys() - loaded))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def test_wheels_that_go_home_import_nothing_once_their_node_has_loaded_the_planners():
    program = """
import sys
from encirclement_ros.control.behaviours.trip import Trip
from encirclement_ros.nodes.robot.controller import load_planners
from encirclement_ros.settings.parameters import parse_setup

setup, here = parse_setup("r1", {"vehicle.platform": "diff_drive"}), (0.0, 0.0, 0.0)
trip = Trip(setup, None)
assert "scipy" not in sys.modules
load_planners(setup)
loaded = set(sys.modules)
trip.velocity(0.0, here, (2.0, 0.0, 0.0), here, [], [(1.0, 0.0, 0.0)])
print(sorted(sys.modules.keys() - loaded))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
