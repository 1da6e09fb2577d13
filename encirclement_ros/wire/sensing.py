"""The topics of a team that sees its target for itself."""

from __future__ import annotations

from collections.abc import Callable

from encirclement_ros.estimation.beliefs import Sighting, TargetBelief
from encirclement_ros.geometry import Vector, is_finite
from encirclement_ros.messages import Gaze, GimbalAttitude
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.wire import conversions as convert
from encirclement_ros.wire.conversions import Message
from encirclement_ros.wire.topics import Topic

SENSOR_FRAME = "sensor"

_OFFSETS: dict[str, Callable[[Message], Message]] = {
    "PointStamped": lambda message: message.point,
    "PoseStamped": lambda message: message.pose.position,
    "Vector3Stamped": lambda message: message.vector,
}

_FORM = convert.Labelled(TargetBelief)
TARGET_BELIEF = Topic("target_belief", "sensor_msgs/msg/JointState", _FORM.read, _FORM.write)
"""Between estimators in a team with a `sensor`, in place of `target_estimate`."""


def _read_gaze(message: Message) -> Gaze | None:
    direction = convert.read_vector(message.vector)
    return (
        Gaze(convert.read_time(message.header.stamp), direction) if is_finite(direction) else None
    )


def _write_gaze(gaze: Gaze, message: Message) -> None:
    _write_header(gaze.stamp, message)
    convert.write_vector(gaze.direction, message.vector)


def _read_attitude(message: Message) -> GimbalAttitude:
    stamp = convert.read_time(message.header.stamp)
    return GimbalAttitude(stamp, convert.read_quaternion(message.quaternion))


def _write_attitude(attitude: GimbalAttitude, message: Message) -> None:
    _write_header(attitude.stamp, message)
    convert.write_quaternion(attitude.orientation, message.quaternion)


def _write_header(stamp: float, message: Message) -> None:
    convert.write_time(stamp, message.header.stamp)
    message.header.frame_id = convert.WORLD_FRAME


GIMBAL_DIRECTION = Topic(
    "gimbal/direction", "geometry_msgs/msg/Vector3Stamped", _read_gaze, _write_gaze
)
"""From the controller: a unit vector to the target, in the world frame."""
GIMBAL_ATTITUDE = Topic(
    "gimbal/attitude", "geometry_msgs/msg/QuaternionStamped", _read_attitude, _write_attitude
)
"""To the estimator, at 10 Hz or more: the camera's attitude in the world frame."""


def from_optical(offset: Vector) -> Vector:
    """REP 103: z ahead, x right, y down."""
    return offset[2], -offset[0], -offset[1]


def in_sensor_axes(offset: Vector, sensor: SensorSettings, frame: str) -> Vector:
    is_optical = sensor.axes == "optical" if sensor.axes else "optical" in frame
    return from_optical(offset) if is_optical else offset


def sighting_topic(sensor: SensorSettings) -> Topic[Sighting]:
    kind = sensor.topic_type or ("Vector3Stamped" if sensor.kind == "bearing" else "PointStamped")
    offset_of = _OFFSETS[kind]

    def read(message: Message) -> Sighting:
        header, offset = message.header, convert.read_vector(offset_of(message))
        offset = in_sensor_axes(offset, sensor, header.frame_id)
        return Sighting(convert.read_time(header.stamp), offset)

    def write(sighting: Sighting, message: Message) -> None:
        x, y, z = sighting.offset
        convert.write_time(sighting.stamp, message.header.stamp)
        convert.write_vector(
            (-y, -z, x) if sensor.axes == "optical" else (x, y, z), offset_of(message)
        )

    return Topic(sensor.topic, f"geometry_msgs/msg/{kind}", read, write, depth=32)
