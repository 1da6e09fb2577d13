"""The bridge's file against the real nodes, with this test in the bridge's place."""

import pytest
import yaml
from ros_support import graph  # noqa: F401

from encirclement_ros.deploy.gazebo_plan import BRIDGE_PACKAGE, gazebo_run
from encirclement_ros.gazebo import bridge
from encirclement_ros.gazebo.layout import GazeboLayout
from encirclement_ros.messages import Odometry
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.wire import topics

TEAM = "/lab"
QUADROTOR = Scenario(robots=[{"name": "r1", "platform": "quadrotor", "position": [3, 0, 0]}])
ONBOARD = Scenario(
    robots=[{"name": "r1", "platform": "diff_drive", "position": [1, 0, 0]}], sensing="onboard"
)


def start_nodes(graph, scenario):  # noqa: F811
    for process in gazebo_run(scenario, graph.folder, namespace=TEAM).plan.processes:
        if process.package != BRIDGE_PACKAGE:
            graph.start(process)
    return yaml.safe_load((graph.folder / "bridge.yaml").read_text())


def assert_entries_match_the_graph(graph, entries):  # noqa: F811
    def unmatched():
        ends = {
            "GZ_TO_ROS": graph.node.get_subscriptions_info_by_topic,
            "ROS_TO_GZ": graph.node.get_publishers_info_by_topic,
        }
        return [
            entry["ros_topic_name"]
            for entry in entries
            if {end.topic_type for end in ends[entry["direction"]](entry["ros_topic_name"])}
            != {entry["ros_type_name"]}
        ]

    graph.wait(lambda: not unmatched(), "a node with the right type on each bridged topic")
    meant_for_gazebo = {
        name for name, _ in graph.node.get_topic_names_and_types() if "gazebo" in name
    }
    assert meant_for_gazebo <= {entry["ros_topic_name"] for entry in entries}


def test_onboard_nodes_use_each_bridged_topic_with_its_type(graph):  # noqa: F811
    assert_entries_match_the_graph(graph, start_nodes(graph, ONBOARD))


def test_quadrotor_is_told_to_climb_on_the_bridged_topics(graph):  # noqa: F811
    assert_entries_match_the_graph(graph, start_nodes(graph, QUADROTOR))
    layout = GazeboLayout(QUADROTOR)
    heard = {
        (channel.gazebo_name, name): graph.listen(channel.ros, name, TEAM)
        for channel, name in bridge.channels(layout)
        if channel.direction == "ROS_TO_GZ"
    }
    poses = {name: graph.advertise(bridge.TRUE_ODOM.ros, name, TEAM) for name in layout.setups}
    clock = graph.listen(topics.CLOCK)
    graph.wait(lambda: "play" in heard[bridge.CUE.gazebo_name, ""], "the cue to play")
    ticks = iter(range(1, 10**9))

    def climbs():
        stamp = next(ticks) / layout.tick_rate
        for name, publisher in poses.items():
            publisher.send(Odometry(stamp, layout.starts[name].position))
        return any(velocity[2] > 0.1 for _, velocity, _ in heard["cmd_vel", "r1"])

    graph.wait(climbs, "a take-off")
    assert clock[-1] * layout.tick_rate == pytest.approx(round(clock[-1] * layout.tick_rate))
