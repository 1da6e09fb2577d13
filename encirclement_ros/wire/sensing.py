"""The topics of a team that sees its target for itself."""

from __future__ import annotations

from collections.abc import Callable

from encirclement_ros.estimation.beliefs import Sighting, TargetBelief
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


def sighting_topic(sensor: SensorSettings) -> Topic[Sighting]:
    kind = sensor.topic_type or ("Vector3Stamped" if sensor.kind == "bearing" else "PointStamped")
    offset_of = _OFFSETS[kind]

    def read(message: Message) -> Sighting:
        x, y, z = convert.read_vector(offset_of(message))
        if "optical" in message.header.frame_id:  # REP 103: z ahead, x right, y down.
            x, y, z = z, -x, -y
        return Sighting(convert.read_time(message.header.stamp), (x, y, z))

    def write(sighting: Sighting, message: Message) -> None:
        convert.write_time(sighting.stamp, message.header.stamp)
        convert.write_vector(sighting.offset, offset_of(message))

    return Topic(sensor.topic, f"geometry_msgs/msg/{kind}", read, write, depth=8)
