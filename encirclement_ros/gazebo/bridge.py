"""The topics that cross between Gazebo and ROS, and ros_gz_bridge's file that lists them.

Gazebo's defaults are not used: DiffDrive and OdometryPublisher would both publish on
/model/<name>/odometry, the one from zero and the other in the world frame.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import yaml

from encirclement_ros.gazebo.layout import GazeboLayout
from encirclement_ros.wire import conversions as convert
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import Message
from encirclement_ros.wire.topics import Topic

_QUEUE = 100
"""Gazebo waits for nobody, so a node that was held up must find its messages still there."""


class Channel(NamedTuple):
    ros: Topic[Any]
    gazebo_name: str
    gazebo_type: str
    direction: Literal["GZ_TO_ROS", "ROS_TO_GZ"]

    def gazebo_path(self, name: str = "") -> str:
        return topics.join(namespace(name) if name else "", self.gazebo_name)


def namespace(name: str) -> str:
    """Return the prefix of a body's topics in Gazebo."""
    return f"/model/{name}"


def walker(name: str) -> str:
    """Return what stands for a body's name in the topics of a moving obstacle."""
    return f"{topics.OBSTACLES}/{name}"


def _odometry(name: str) -> Channel:
    read, write = convert.read_odometry, convert.write_odometry
    topic = Topic(f"gazebo/{name}", topics.ODOM.type, read, write, depth=_QUEUE, reliable=True)
    return Channel(topic, name, "gz.msgs.Odometry", "GZ_TO_ROS")


def _read_flag(message: Message) -> bool:
    return bool(message.data)


def _write_flag(flag: bool, message: Message) -> None:
    message.data = flag


TRUE_ODOM = _odometry("true_odom")
WHEEL_ODOM = _odometry("wheel_odom")
# Scans go straight to the localisation node, which converts them.
SCAN = Channel(
    Topic("scan", "sensor_msgs/msg/LaserScan", lambda _: None, lambda *_: None),
    "scan",
    "gz.msgs.LaserScan",
    "GZ_TO_ROS",
)
CMD_VEL = Channel(
    topics.CMD_VEL_UNSTAMPED.renamed("gazebo/cmd_vel"), "cmd_vel", "gz.msgs.Twist", "ROS_TO_GZ"
)
ROTORS = Channel(
    Topic("gazebo/enable", "std_msgs/msg/Bool", _read_flag, _write_flag),
    "enable",
    "gz.msgs.Boolean",
    "ROS_TO_GZ",
)
CUE = Channel(
    Topic(
        "gazebo_cue", "std_msgs/msg/String", convert.read_text, convert.write_text, "team", _QUEUE
    ),
    "encirclement/cue",
    "gz.msgs.StringMsg",
    "ROS_TO_GZ",
)


def channels(layout: GazeboLayout) -> Iterator[tuple[Channel, str]]:
    """Yield each channel that this stage needs, with the name of its body if it has one."""
    yield CUE, ""
    for name in layout.scenario.world.moving:
        yield CMD_VEL, walker(name)
    for name, setup in layout.setups.items():
        yield TRUE_ODOM, name
        yield CMD_VEL, name
        if setup.vehicle.traits.flies:
            yield ROTORS, name
        if layout.onboard:
            yield WHEEL_ODOM, name
            yield SCAN, name


def bridge_file(layout: GazeboLayout, team: str = "/") -> str:
    """Return the YAML for parameter_bridge's `config_file`, for a team in a ROS namespace."""
    entries = [
        {
            "ros_topic_name": channel.ros.path(team, name),
            "gz_topic_name": channel.gazebo_path(name),
            "ros_type_name": channel.ros.type,
            "gz_type_name": channel.gazebo_type,
            "direction": channel.direction,
            "publisher_queue": channel.ros.depth,
            "subscriber_queue": channel.ros.depth,
        }
        for channel, name in channels(layout)
    ]
    return yaml.safe_dump(entries, sort_keys=False)
