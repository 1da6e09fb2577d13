"""Sightings and beliefs on the real graph."""

import json
import math

import pytest
from formation_support import written

from benchmarks.targets import bearings_scenario
from encirclement_ros import geometry as geo
from encirclement_ros.estimation.beliefs import Sighting
from encirclement_ros.messages import TargetEstimate
from encirclement_ros.report.storage.trace import read_trace
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.wire import topics
from encirclement_ros.wire.sensing import sighting_topic

pytest.importorskip("rclpy")
from rclpy.serialization import serialize_message

from encirclement_ros.nodes.runtime.endpoints import message_class


def test_an_estimate_keeps_its_two_twist_entries_and_has_a_standard_covariance():
    topic, covariance = topics.TARGET_ESTIMATE, (4.0, 1.0, 5.0, 2.0, 3.0, 6.0)
    estimate = TargetEstimate(1.0, (1.0, 2.0, 3.0), sample_age=0.25, sequence=7)._replace(
        acceleration=(0.1, 0.2, 0.3), covariance=covariance
    )
    message = message_class(topic.type)()
    topic.write(estimate, message)
    assert message.pose.covariance.reshape(6, 6)[:3, :3].tolist() == [
        [4, 1, 2],
        [1, 5, 3],
        [2, 3, 6],
    ]
    assert list(message.twist.covariance[:2]) == [0.25, 7]
    assert topic.read(message) == topic.unpack(serialize_message(message)) == estimate


@pytest.mark.parametrize("kind", ["PointStamped", "PoseStamped", "Vector3Stamped"])
def test_a_cameras_optical_frame_is_turned_into_the_sensors(kind):
    topic = sighting_topic(SensorSettings(kind="position", topic_type=kind))
    message = message_class(topic.type)()
    topic.write(Sighting(2.0, (1.0, 2.0, 3.0)), message)
    assert topic.read(message) == (2.0, (1.0, 2.0, 3.0))
    message.header.frame_id = "camera_color_optical_frame"
    assert topic.read(message).offset == (3.0, -1.0, -2.0)


def test_quadrotors_with_bearings_only_converge_under_run(graph):
    pytest.importorskip("mujoco")
    content = json.loads(bearings_scenario(3, "", 10.0).json(exclude_unset=True))
    content["verdict"] = {"settle_time": 6, "rms_tolerance": 0.1}
    path = written(graph.folder, content)
    run = graph.encircle("run", path, "--speed", 5, "--out", "out", "--no-report")
    assert graph.finish(run) == 0, graph.log
    *_, last = read_trace(graph.folder / "out/trace.csv")
    assert len(last.members) == 5
    for name, position in last.positions.items():
        x, y, _ = geo.subtract(last.target, position)
        assert abs(geo.wrap_angle(last.yaws[name] - math.atan2(y, x))) < 0.1
