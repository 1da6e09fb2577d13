"""The monitor and the recorder beside a real simulation, in a nested namespace."""

import ast
import contextlib
import functools
import importlib.util
import json
import math
import re
import time
import urllib.request
from types import SimpleNamespace

import pytest
import yaml
from made_runs import assert_agree, ring
from ros_support import Graph, graph  # noqa: F401

from encirclement_ros.deploy.plan import Outputs, Process, simulation_plan
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Odometry, TrackerStatus
from encirclement_ros.nodes.runtime.endpoints import message_class
from encirclement_ros.report.storage.reading import read_run
from encirclement_ros.report.storage.trace import read_trace
from encirclement_ros.resources import share_directory
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics

pytest.importorskip("rosbags")
mcap_reader = pytest.importorskip("mcap.reader")

TEAM = "/lab"
HAS_TF, HAS_VIEW = (bool(importlib.util.find_spec(name)) for name in ("tf2_msgs", "viser"))
STARTS = {"r1": (3, 0, 2), "r2": (-1, 2, 2), "r3": (-1, -2, 2)}
SCENARIO = Scenario(
    robots=[{"name": name, "position": position} for name, position in STARTS.items()],
    events=[{"time": 1.0, "action": "set", "target": {"velocity": (0.1, 0, 0)}}],
)
# What each of rviz's plugins subscribes to or publishes.
RVIZ_TYPES = {
    "rviz_default_plugins/MarkerArray": "visualization_msgs/msg/MarkerArray",
    "rviz_default_plugins/SetGoal": "geometry_msgs/msg/PoseStamped",
}


def received(watched, path, type_name):
    """Subscribe as rviz and rqt do, reliably, and return the list that the messages go to."""
    messages = []
    watched.node.create_subscription(message_class(type_name), path, messages.append, 200)
    watched.wait(lambda: messages, path)
    return messages


def type_of(watched, path):
    types = watched.wait(lambda: dict(watched.node.get_topic_names_and_types()).get(path), path)
    (type_name,) = types
    return type_name


def check_the_rviz_config(watched):
    config = yaml.safe_load((share_directory() / "config/encirclement.rviz").read_text())
    manager = config["Visualization Manager"]
    entries = [entry for entry in manager["Displays"] + manager["Tools"] if "Topic" in entry]
    assert {entry["Class"] for entry in entries} == RVIZ_TYPES.keys()
    for entry in entries:
        path = topics.join(TEAM, entry["Topic"]["Value"])
        assert type_of(watched, path) == RVIZ_TYPES[entry["Class"]]
    watched.wait(lambda: watched.node.count_subscribers(f"{TEAM}/goal_pose"), "a taker of goals")

    arrays = received(watched, f"{TEAM}/monitor/markers", "visualization_msgs/msg/MarkerArray")
    layers = {"robots", "labels", "safety", "trails", "references", "target", "plane", "circle"}

    def all_is_drawn():
        drawn = [marker for marker in arrays[-1].markers if marker.action == marker.ADD]
        names = {marker.text.partition(":")[0] for marker in drawn if marker.ns == "labels"}
        return names == STARTS.keys() and {marker.ns for marker in drawn} >= {*layers, "links"}

    watched.wait(all_is_drawn, "every robot and layer")
    markers = arrays[-1].markers
    assert {m.header.frame_id for m in markers} == {manager["Global Options"]["Fixed Frame"]}
    assert len({(m.ns, m.id) for m in markers}) == len(markers)
    return arrays


def check_the_rqt_perspective(watched):
    perspective = json.loads((share_directory() / "config/encirclement.perspective").read_text())
    manager = perspective["groups"]["pluginmanager"]
    plugins = ast.literal_eval(manager["keys"]["running-plugins"]["repr"])
    fields = []
    for number in plugins.pop("rqt_plot/Plot"):
        plot = manager["groups"][f"plugin__rqt_plot__Plot__{number}"]["groups"]["plugin"]
        fields += ast.literal_eval(plot["keys"]["topics"]["repr"])
        # Without limits, rqt_plot shows one second.
        assert ast.literal_eval(plot["keys"]["x_limits"]["repr"]) == [0.0, 30.0]
    assert len({field.rsplit("/", 2)[0] for field in fields}) == 3
    for field in fields:
        path, *attributes = (TEAM + field).rsplit("/", 2)
        message = received(watched, path, type_of(watched, path))[-1]
        assert math.isfinite(functools.reduce(getattr, attributes, message))
        # rqt_plot counts from the wall time at which it started.
        assert message.header.stamp.sec == pytest.approx(time.time(), abs=60)

    # rqt_robot_monitor would starve the others.
    assert plugins.keys() == {"rqt_reconfigure/Param"}
    trees = received(watched, "/diagnostics_agg", "diagnostic_msgs/msg/DiagnosticArray")
    wanted = {f"/lab/r1{node}" for node in ("", "/estimator", "/controller", "/tracker")}
    watched.wait(lambda: {status.name for status in trees[-1].status} >= wanted, "r1's tree")
    assert watched.get_parameter("/lab/r1/controller", "controller.radius") == 2.0


def test_rviz_rqt_and_the_bag_all_match_a_running_team(graph):  # noqa: F811
    directory = graph.folder / "run"
    directory.mkdir()
    outputs = Outputs(directory, bag=True, report=False)
    options = {"view": HAS_VIEW, "view_port": 18180, "wall_stamps": True}
    graph.start(Process("monitor", TEAM, options))
    trees = received(graph, "/diagnostics_agg", "diagnostic_msgs/msg/DiagnosticArray")
    children = graph.start_plan(simulation_plan(SCENARIO, graph.folder, outputs, namespace=TEAM))

    arrays = check_the_rviz_config(graph)
    check_the_rqt_perspective(graph)
    errors = received(graph, "/lab/monitor/errors/r1", "sensor_msgs/msg/JointState")
    clock = graph.listen(topics.CLOCK)
    graph.wait(lambda: clock and clock[-1] >= 6, "six seconds")
    assert all(tree.status for tree in trees), "rqt_robot_monitor fails on an empty array"
    assert list(errors[-1].position) == pytest.approx([0.0] * 4, abs=0.05)
    if HAS_TF:
        links = received(graph, "/tf", "tf2_msgs/msg/TFMessage")[-1].transforms
        frames = {"lab/target_frame", *(f"lab/{name}/base_link" for name in STARTS)}
        assert {link.child_frame_id for link in links} == frames
    if HAS_VIEW:
        url = re.search(r"Live view: (http://127\.0\.0\.1:\d+)", graph.log).group(1)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
            assert reply.status == 200

    drawn = {(marker.ns, marker.id) for marker in arrays[-1].markers}
    for label in ("/lab/simulator", "/lab/recorder"):
        children[label].handle.terminate()
        graph.finish(children[label].handle)
    graph.wait(lambda: not arrays[-1].markers, "the markers to go")
    assert {(m.ns, m.id) for a in arrays for m in a.markers if m.action == m.DELETE} >= drawn
    assert "Traceback" not in graph.log

    from_trace = json.loads((directory / "summary.json").read_text())
    from_bag = json.loads(read_run(directory / "bag").summary.to_json())
    assert_agree(from_bag | {"interrupted": None}, from_trace | {"interrupted": None})
    with (directory / "bag/bag.mcap").open("rb") as file:
        channels = mcap_reader.make_reader(file).get_summary().channels.values()
    assert {"/lab/r2/odom", "/lab/target/odom", "/clock"} <= {channel.topic for channel in channels}


def test_a_recorder_killed_beside_real_robots_leaves_a_trace_and_a_bag_that_agree(graph):  # noqa: F811
    scenario = graph.folder / "scenario.yaml"
    scenario.write_text(dump_scenario(SCENARIO.copy(update={"events": ()})))
    parameters = {"directory": str(graph.folder), "scenario": str(scenario), "trace": True}
    recorder = graph.start(Process("recorder", "/", parameters))
    poses = {name: graph.advertise(topics.ODOM, name) for name in STARTS}
    statuses = [graph.advertise(topics.TRACKER_STATUS, name) for name in STARTS]
    target, clock = graph.advertise(topics.TARGET_ODOM), graph.advertise(topics.CLOCK)
    outlets = [*poses.values(), *statuses, target, clock]
    graph.wait(lambda: all(o.handle.get_subscription_count() for o in outlets), "the recorder")
    run = SimpleNamespace(tick=0)

    def two_seconds_are_in_the_bag():
        run.tick += 1
        now = ring(run.tick / 20, 3)
        clock.send(now.time)
        target.send(Odometry(now.time, now.target))
        for (name, position), status in zip(now.positions.items(), statuses, strict=True):
            poses[name].send(Odometry(now.time, position))
            status.send(TrackerStatus(now.time, TrackerState.FOLLOWING))
        with contextlib.suppress(InputError):
            return run.tick % 20 == 0 and read_run(graph.folder / "bag").summary.duration >= 2.0

    graph.wait(two_seconds_are_in_the_bag)
    graph.kill(recorder)
    bag, trace = read_run(graph.folder / "bag"), list(read_trace(graph.folder / "trace.csv"))
    assert bag.summary.interrupted
    assert bag.summary.final.robots == 3
    assert bag.summary.final.radius_error < 1e-6
    frame = bag.judge.history.frames()[-1]
    positions = trace[round(frame.time * 20)].positions
    in_trace = [value for name in frame.names for value in positions[name]]
    assert list(frame.positions) == pytest.approx(in_trace, abs=1e-5)
