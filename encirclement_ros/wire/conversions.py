"""Our messages to and from standard ROS messages.

A reader takes a message from rclpy or from a bag, and returns None if it is malformed. A writer
fills in a message that the caller reuses, because making one costs more than sending it.
"""

from __future__ import annotations

import math
from array import array
from typing import Any, Generic

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import IDENTITY, Quaternion, Vector
from encirclement_ros.messages import Odometry, TargetEstimate, VelocityReference
from encirclement_ros.wire.records import Codec, Record

WORLD_FRAME = "world"
BODY_FRAME = "base_link"
TARGET_FRAME = "target_frame"
_TRIANGLE = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2))
"""Rows and columns of a position's covariance, in the order of `TargetEstimate.covariance`."""

Message = Any
"""A ROS message, whichever library made it."""


def read_time(time: Message) -> float:
    return float(time.sec + time.nanosec * 1e-9)


def write_time(seconds: float, time: Message) -> None:
    time.sec, time.nanosec = divmod(round(seconds * 1e9), 1_000_000_000)


def read_vector(vector: Message) -> Vector:
    return (vector.x, vector.y, vector.z)


def write_vector(value: Vector, vector: Message) -> None:
    vector.x, vector.y, vector.z = float(value[0]), float(value[1]), float(value[2])


def read_quaternion(quaternion: Message) -> Quaternion:
    """Return it normalised. One that was left at zero is no rotation, and NaN stays NaN."""
    return _normalised((quaternion.w, quaternion.x, quaternion.y, quaternion.z))


def _normalised(quaternion: Quaternion) -> Quaternion:
    w, x, y, z = quaternion
    length = math.hypot(w, x, y, z)
    return IDENTITY if length == 0.0 else (w / length, x / length, y / length, z / length)


def write_quaternion(value: Quaternion, quaternion: Message) -> None:
    quaternion.w, quaternion.x, quaternion.y, quaternion.z = map(float, value)


def to_world(orientation: Quaternion, vector: Vector) -> Vector:
    return vector if orientation == IDENTITY else geo.rotate(orientation, vector)


def to_body(orientation: Quaternion, vector: Vector) -> Vector:
    return vector if orientation == IDENTITY else geo.rotate(geo.inverse(orientation), vector)


def read_clock(message: Message) -> float:
    return read_time(message.clock)


def write_clock(seconds: float, message: Message) -> None:
    write_time(seconds, message.clock)


def read_odometry(message: Message) -> Odometry:
    """Keep NaN, so that the failsafes can name it."""
    pose, twist = message.pose.pose, message.twist.twist
    return make_odometry(
        read_time(message.header.stamp),
        read_vector(pose.position),
        read_quaternion(pose.orientation),
        read_vector(twist.linear),
        read_vector(twist.angular),
    )


def make_odometry(
    stamp: float, position: Vector, orientation: Quaternion, linear: Vector, angular: Vector
) -> Odometry:
    """The twist is in the body frame, as in the message."""
    orientation = _normalised(orientation)
    return Odometry(stamp, position, to_world(orientation, linear), orientation, angular)


def write_odometry(odometry: Odometry, message: Message) -> None:
    """Leave child_frame_id to the caller, who knows whose odometry it is."""
    header, pose, twist = message.header, message.pose.pose, message.twist.twist
    write_time(odometry.stamp, header.stamp)
    header.frame_id = WORLD_FRAME
    write_vector(odometry.position, pose.position)
    write_quaternion(odometry.orientation, pose.orientation)
    write_vector(to_body(odometry.orientation, odometry.velocity), twist.linear)
    write_vector(odometry.body_rates, twist.angular)


def read_estimate(message: Message) -> TargetEstimate | None:
    pose, twist = message.pose.covariance, message.twist.covariance
    covariance = tuple(float(pose[6 * row + column]) for row, column in _TRIANGLE)
    return make_estimate(read_odometry(message), covariance, tuple(map(float, twist[:6])))


def make_estimate(
    frame: Odometry, covariance: tuple[float, ...], extras: tuple[float, ...]
) -> TargetEstimate | None:
    """`extras` are the first six entries of the twist's covariance."""
    stamp, position, velocity, orientation, rates = frame
    if not geo.is_finite(position + velocity + orientation + rates + covariance + extras):
        return None
    sample_age, sequence, x, y, z, subject = extras
    return TargetEstimate(
        stamp,
        position,
        velocity,
        orientation,
        to_world(orientation, rates),
        sample_age,
        int(sequence),
        (x, y, z),
        covariance if any(covariance) else (),
        int(subject),
    )


def write_estimate(estimate: TargetEstimate, message: Message) -> None:
    stamp, position, velocity, orientation, turning, sample_age, sequence = estimate[:7]
    rates = to_body(orientation, turning)
    write_odometry(Odometry(stamp, position, velocity, orientation, rates), message)
    message.child_frame_id = TARGET_FRAME
    # The message has no other room for these, and rviz does not draw a twist's covariance.
    message.twist.covariance[:6] = (sample_age, sequence, *estimate.acceleration, estimate.subject)
    matrix = message.pose.covariance
    for (row, column), value in zip(_TRIANGLE, estimate.covariance or (0.0,) * 6, strict=True):
        matrix[6 * row + column] = matrix[6 * column + row] = value


def read_reference(message: Message) -> VelocityReference:
    """Keep NaN, so that the failsafes can name it."""
    return VelocityReference(*read_stamped_twist(message))


def write_reference(reference: VelocityReference, message: Message) -> None:
    write_time(reference.stamp, message.header.stamp)
    message.header.frame_id = WORLD_FRAME
    write_twist(reference[:3], message.twist)


BodyTwist = tuple[float, Vector, float]
"""A stamp, a velocity in the body frame, and a yaw rate."""


def read_twist(message: Message) -> BodyTwist:
    return (0.0, read_vector(message.linear), message.angular.z)


def write_twist(twist: BodyTwist, message: Message) -> None:
    write_vector(twist[1], message.linear)
    message.angular.z = float(twist[2])


def read_stamped_twist(message: Message) -> BodyTwist:
    twist = message.twist
    return (read_time(message.header.stamp), read_vector(twist.linear), twist.angular.z)


def write_stamped_twist(twist: BodyTwist, message: Message) -> None:
    write_time(twist[0], message.header.stamp)
    message.header.frame_id = BODY_FRAME
    write_twist(twist, message.twist)


def read_goal(message: Message) -> Vector | None:
    position = read_vector(message.pose.position)
    return position if geo.is_finite(position) else None


def write_goal(position: Vector, message: Message) -> None:
    message.header.frame_id = WORLD_FRAME
    write_vector(position, message.pose.position)


def read_text(message: Message) -> str:
    return str(message.data)


def write_text(text: str, message: Message) -> None:
    message.data = text


class Labelled(Generic[Record]):
    """A record as a sensor_msgs/JointState: labels in `name`, numbers in `position`."""

    def __init__(self, kind: type[Record]) -> None:
        self._codec = Codec(kind)

    def read(self, message: Message) -> Record | None:
        return self._codec.decode(message.name, message.position, read_time(message.header.stamp))

    def write(self, record: Record, message: Message) -> None:
        write_time(getattr(record, "stamp", 0.0), message.header.stamp)
        message.name, values = self._codec.encode(record)
        message.position = array("d", values)
