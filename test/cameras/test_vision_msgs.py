"""A detector's own messages reach a robot over DDS."""

import math
import time

import pytest
from formation_support import scenario_of, team

from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.messages import Odometry
from encirclement_ros.wire import conversions, topics
from encirclement_ros.wire.sensing import TARGET_BELIEF

vision = pytest.importorskip("vision_msgs.msg", reason="needs vision_msgs")
from sensor_msgs.msg import CameraInfo  # noqa: E402

PLACE = (-3.0, 0.0, 2.0)


def watch(graph, sensor, detection):
    """Show a robot at PLACE, which faces along x, the same image for ever. Return its beliefs."""
    content = team("r1")
    content["robots"][0] |= {"position": [*PLACE], "sensor": sensor}
    graph.start_plan(hardware_plan(scenario_of(content)))
    image = getattr(vision, sensor["topic_type"])(detections=[detection])
    image.header.frame_id = "camera_optical_frame"
    images = graph.node.create_publisher(type(image), "/r1/target_sighting", 5)
    poses = graph.advertise(topics.ODOM, "r1")

    def publish():
        poses.send(Odometry(time.time(), PLACE, (0.0, 0.0, 0.0)))
        conversions.write_time(time.time() - 0.1, image.header.stamp)
        images.publish(image)

    graph.node.create_timer(0.05, publish)
    return graph.listen(TARGET_BELIEF, "r1")


def test_a_box_in_space_places_the_target(graph):
    detection = vision.Detection3D()
    conversions.write_vector((-1.0, 0.5, 3.0), detection.bbox.center.position)
    beliefs = watch(graph, {"kind": "position", "topic_type": "Detection3DArray"}, detection)
    graph.wait(lambda: beliefs and beliefs[-1].estimate, "an estimate")
    assert beliefs[-1].estimate.position == pytest.approx((0.0, 1.0, 1.5), abs=0.02)


def test_a_box_in_an_image_gives_a_bearing_by_the_cameras_calibration(graph):
    detection = vision.Detection2D(results=[vision.ObjectHypothesisWithPose()])
    detection.results[0].hypothesis.class_id = "person"
    detection.bbox.center.position.x, detection.bbox.center.position.y = 720.0, 240.0
    sensor = {"kind": "bearing", "topic_type": "Detection2DArray", "label": "person"}
    beliefs = watch(graph, sensor | {"camera_info_topic": "/camera_info"}, detection)
    calibrations = graph.node.create_publisher(CameraInfo, "/camera_info", 5)
    lens = CameraInfo(k=[400.0, 0.0, 320.0, 0.0, 400.0, 240.0, 0.0, 0.0, 1.0])
    graph.node.create_timer(0.2, lambda: calibrations.publish(lens))
    graph.wait(lambda: beliefs and beliefs[-1].line, "a bearing")
    assert beliefs[-1].line.direction == pytest.approx((math.sqrt(0.5), -math.sqrt(0.5), 0.0))
