"""vision_msgs' detections as sightings, so that a detector's node needs no glue."""

from __future__ import annotations

from collections.abc import Iterator

from encirclement_ros.estimation.beliefs import Sighting
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.wire import conversions as convert
from encirclement_ros.wire.conversions import Message
from encirclement_ros.wire.sensing import from_optical, in_sensor_axes
from encirclement_ros.wire.topics import Topic

_RADIAL_MODELS = ("plumb_bob", "rational_polynomial")


def _as_it_is(name: str, type_name: str) -> Topic[Message]:
    return Topic(name, type_name, lambda message: message, lambda value, message: None, depth=8)


class DetectionReader:
    """It reads version 4 of vision_msgs, which Jazzy and Kilted have."""

    def __init__(self, sensor: SensorSettings) -> None:
        self._sensor = sensor
        self.detections = _as_it_is(sensor.topic, f"vision_msgs/msg/{sensor.topic_type}")
        self.camera_info = _as_it_is(sensor.camera_info_topic, "sensor_msgs/msg/CameraInfo")
        self._camera: Message | None = None
        self.problem = ""

    def receive_camera(self, info: Message) -> None:
        """One that has not been calibrated has zeros."""
        self._camera = info if info.k[0] > 0.0 and info.k[4] > 0.0 else None

    def read(self, message: Message) -> Iterator[Sighting]:
        stamp, label = convert.read_time(message.header.stamp), self._sensor.label
        for detection in message.detections:
            best = max(detection.results, key=lambda each: each.hypothesis.score, default=None)
            if label not in (None, detection.id, best and best.hypothesis.class_id):
                continue
            if offset := self._offset(detection, best, message.header.frame_id):
                yield Sighting(stamp, offset)

    def _offset(self, detection: Message, best: Message | None, frame: str) -> Vector | None:
        sensor, centre, self.problem = self._sensor, detection.bbox.center.position, ""
        posed = convert.read_vector(best.pose.pose.position) if best else (0.0, 0.0, 0.0)
        if sensor.topic_type == "Detection3DArray":
            place = convert.read_vector(centre)
            return in_sensor_axes(place if any(place) else posed, sensor, frame)
        if sensor.kind == "position":
            if not any(posed):
                self.problem = "its detections have no pose; set sensor.kind to bearing"
            return posed if sensor.axes == "body" else from_optical(posed)
        if self._camera is None:
            topic = sensor.camera_info_topic
            self.problem = f"no calibration has come on {topic}; set sensor.camera_info_topic"
            return None
        return from_optical(_ray(self._camera, centre.x, centre.y, sensor.rectified))


def _ray(camera: Message, column: float, row: float, is_rectified: bool) -> Vector:
    """Return the direction of a pixel, in the camera's optical frame."""
    column = column * (camera.binning_x or 1) + camera.roi.x_offset
    row = row * (camera.binning_y or 1) + camera.roi.y_offset
    k, p = camera.k, camera.p
    fx, cx, fy, cy = (p[0], p[2], p[5], p[6]) if is_rectified and p[0] else (k[0], k[2], k[4], k[5])
    x, y = u, v = float(column - cx) / float(fx), float(row - cy) / float(fy)
    if not is_rectified and camera.distortion_model in _RADIAL_MODELS:
        k1, k2, p1, p2, k3, k4, k5, k6 = map(float, (*camera.d, *[0.0] * 8)[:8])
        for _ in range(10):  # The distortion has no inverse in closed form.
            r = min(x * x + y * y, 100.0)
            shrink = (1 + r * (k4 + r * (k5 + r * k6))) / (1 + r * (k1 + r * (k2 + r * k3)) or 1.0)
            x, y = (
                shrink * (u - 2 * p1 * x * y - p2 * (r + 2 * x * x)),
                shrink * (v - 2 * p2 * x * y - p1 * (r + 2 * y * y)),
            )
    return x, y, 1.0
