"""The standard messages that only real robots exchange."""

from __future__ import annotations

import math
from collections.abc import Callable

from encirclement_ros.drivers.frames import BodyPose
from encirclement_ros.drivers.geodesy import GlobalPosition
from encirclement_ros.drivers.own_frame import FramePlacement
from encirclement_ros.messages import Battery, Odometry
from encirclement_ros.wire import conversions as convert
from encirclement_ros.wire.conversions import Message
from encirclement_ros.wire.topics import Topic

BodyPoses = tuple[BodyPose, ...]


def _pose_of(header: Message, position: Message, turn: Message) -> Odometry:
    """Keep a zero quaternion, which here means that the orientation is unknown."""
    stamp, orientation = convert.read_time(header.stamp), (turn.w, turn.x, turn.y, turn.z)
    return Odometry(stamp, convert.read_vector(position), orientation=orientation)


def _read_pose(message: Message) -> Odometry:
    return _pose_of(message.header, message.pose.position, message.pose.orientation)


def _seen(header: Message, pose: Message, body: str = "") -> BodyPose:
    frame = header.frame_id.lstrip("/")
    return BodyPose(body, frame, _pose_of(header, pose.position, pose.orientation))


def _link(message: Message) -> BodyPose:
    header, link = message.header, message.transform
    pose = _pose_of(header, link.translation, link.rotation)
    return BodyPose(message.child_frame_id.lstrip("/"), header.frame_id.lstrip("/"), pose)


def _seen_moving(message: Message) -> BodyPose:
    seen = _seen(message.header, message.pose.pose)
    hidden = not any((*seen.pose.position, *seen.pose.orientation))
    return seen if hidden else seen._replace(pose=convert.read_odometry(message))


def _named_poses(message: Message) -> BodyPoses:
    return tuple(_seen(message.header, each.pose, each.name) for each in message.poses)


def _feed(kind: str, read: Callable[[Message], BodyPoses]) -> tuple[str, Topic[BodyPoses]]:
    # The queue holds a whole burst, whose newest pose is the one that counts.
    return kind, Topic("", kind, read, lambda _, __: None, depth=50)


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


def _read_fix(message: Message) -> GlobalPosition:
    stamp, covariance = convert.read_time(message.header.stamp), message.position_covariance
    is_on_earth = abs(message.latitude) <= 90 and abs(message.longitude) <= 360
    # A status of 0 is both "a fix" and what a driver that never sets it sends, with zeros.
    if message.status.status < 0 or not is_on_earth or message.latitude == message.longitude == 0:
        return GlobalPosition(stamp, math.nan, math.nan, math.nan)
    variance = float(max(covariance[0], covariance[4])) if message.position_covariance_type else 0.0
    accuracy = math.sqrt(variance) if 0.0 < variance < math.inf else 0.0
    return GlobalPosition(stamp, message.latitude, message.longitude, message.altitude, accuracy)


def _write_fix(fix: GlobalPosition, message: Message) -> None:
    convert.write_time(fix.stamp, message.header.stamp)
    message.latitude, message.longitude, message.altitude = map(float, fix[1:4])
    message.position_covariance[::4] = fix.accuracy**2
    message.status.status, message.position_covariance_type = 0, 1


def _read_placement(message: Message) -> FramePlacement | None:
    position, variance = convert.read_vector(message.pose.position), float(message.covariance[0])
    sound = all(map(math.isfinite, position)) and 0.0 <= variance < math.inf
    return FramePlacement(position, math.sqrt(variance)) if sound else None


def _write_placement(placement: FramePlacement, message: Message) -> None:
    convert.write_vector(placement.position, message.pose.position)
    message.covariance[:15:7] = placement.uncertainty**2


def _text(name: str, depth: int = 1, reliable: bool = False) -> Topic[str]:
    kind = "std_msgs/msg/String"
    return Topic(name, kind, convert.read_text, convert.write_text, depth=depth, reliable=reliable)


POSE = Topic("pose", "geometry_msgs/msg/PoseStamped", _read_pose, _write_pose)
POSE_FEEDS = dict(
    (
        _feed(POSE.type, lambda m: (_seen(m.header, m.pose),)),
        _feed(
            "geometry_msgs/msg/PoseWithCovarianceStamped", lambda m: (_seen(m.header, m.pose.pose),)
        ),
        _feed("geometry_msgs/msg/TransformStamped", lambda m: (_link(m)._replace(body=""),)),
        _feed("nav_msgs/msg/Odometry", lambda m: (_seen_moving(m),)),
        _feed("tf2_msgs/msg/TFMessage", lambda m: tuple(map(_link, m.transforms))),
        _feed("motion_capture_tracking_interfaces/msg/NamedPoseArray", _named_poses),
        _feed("motion_capture_tracking_interfaces/msg/NamedPoseArrayV2", _named_poses),
    )
)
"""What a pose can be read from, by type."""
TF = POSE_FEEDS["tf2_msgs/msg/TFMessage"].renamed("/tf")
POSE_WARNING = _text("pose_warning")
"""From `pose_source` to the trackers: what is doubtful about a feed."""
FIX = Topic("fix", "sensor_msgs/msg/NavSatFix", _read_fix, _write_fix)
AUTOPILOT_ORIGIN = Topic(
    "autopilot_origin", "geometry_msgs/msg/PoseWithCovariance", _read_placement, _write_placement
)
"""From `pose_source` to the tracker: where the autopilot's frame lies in the world."""
DISARMED = Topic(
    "disarmed", "std_msgs/msg/Bool", lambda m: bool(m.data), lambda v, m: setattr(m, "data", v)
)
"""From the tracker to `pose_source`: whether the vehicle stands."""
MAVLINK_FROM = _text("mavlink/from", depth=20)
"""From `mavlink_driver`: the autopilot's messages, as JSON."""
MAVLINK_TO = _text("mavlink/to", depth=20, reliable=True)
"""To `mavlink_driver`, as JSON. It cannot set a parameter."""
MAVLINK_PROBLEM = _text("mavlink/problem")
BATTERY = Topic("battery_state", "sensor_msgs/msg/BatteryState", _read_battery, _write_battery)
"""From the vehicle or a simulator, to the tracker."""
