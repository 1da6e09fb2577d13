"""The standard messages that only real robots exchange."""

from __future__ import annotations

import math

from encirclement_ros.messages import Battery, Odometry
from encirclement_ros.wire import conversions as convert
from encirclement_ros.wire.conversions import Message
from encirclement_ros.wire.topics import Topic


def _read_pose(message: Message) -> Odometry:
    """Keep a zero quaternion, which here means that the orientation is unknown."""
    turn = message.pose.orientation
    return Odometry(
        convert.read_time(message.header.stamp),
        convert.read_vector(message.pose.position),
        orientation=(turn.w, turn.x, turn.y, turn.z),
    )


def _write_pose(pose: Odometry, message: Message) -> None:
    convert.write_time(pose.stamp, message.header.stamp)
    convert.write_vector(pose.position, message.pose.position)
    convert.write_quaternion(pose.orientation, message.pose.orientation)


def _read_battery(message: Message) -> Battery:
    return Battery(message.percentage, message.voltage)


def _write_battery(battery: Battery, message: Message) -> None:
    message.percentage, message.voltage, message.present = battery.charge, battery.voltage, True
    for unmeasured in ("temperature", "current", "charge", "capacity", "design_capacity"):
        setattr(message, unmeasured, math.nan)


POSE = Topic("pose", "geometry_msgs/msg/PoseStamped", _read_pose, _write_pose)
BATTERY = Topic("battery_state", "sensor_msgs/msg/BatteryState", _read_battery, _write_battery)
