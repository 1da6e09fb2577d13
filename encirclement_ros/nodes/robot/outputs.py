"""Where a tracker's commands go."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from encirclement_ros.commands import AttitudeCommand, BaseCommand, Command, VelocityCommand
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import to_body

if TYPE_CHECKING:
    from encirclement_ros.nodes.robot.tracker import TrackerNode


class CommandOutput(Protocol):
    def send(self, command: Command, now: float) -> None: ...

    def problem(self) -> str:
        """Return why commands do not reach the vehicle, or an empty string."""


class TwistOutput:
    """`cmd_vel`, in the body frame and of the type that the connection names."""

    def __init__(self, node: TrackerNode) -> None:
        connection = node.setup.connection
        stamped = connection.cmd_vel_type == "TwistStamped"
        topic = topics.CMD_VEL if stamped else topics.CMD_VEL_UNSTAMPED
        self._node, self._type = node, topic.type
        self._publisher = node.advertise(topic.renamed(connection.cmd_vel_topic))

    def send(self, command: Command, now: float) -> None:
        if isinstance(command, VelocityCommand):
            velocity = to_body(self._node.tracker.orientation, command.velocity)
            self._publisher.send((now, velocity, command.yaw_rate))
        elif isinstance(command, BaseCommand):
            self._publisher.send((now, (command.linear, 0.0, 0.0), command.angular))

    def problem(self) -> str:
        # DDS does not connect two types on one topic, and says nothing about it.
        path = self._publisher.handle.topic_name
        types = {info.topic_type for info in self._node.get_subscriptions_info_by_topic(path)}
        others = sorted(types & {topics.CMD_VEL.type, topics.CMD_VEL_UNSTAMPED.type} - {self._type})
        if not others:
            return ""
        theirs, ours = (name.rpartition("/")[2] for name in (others[0], self._type))
        return (
            f"the base listens for {theirs} on {path}, but is sent {ours}; "
            f"set connection.cmd_vel_type to {theirs}"
        )


class AttitudeOutput:
    """`cmd_attitude`, for the attitude loop of the built-in simulator's quadrotors."""

    def __init__(self, node: TrackerNode) -> None:
        self._publisher = node.advertise(topics.CMD_ATTITUDE)

    def send(self, command: Command, now: float) -> None:
        if isinstance(command, AttitudeCommand):
            self._publisher.send(topics.StampedAttitude(now, command))

    def problem(self) -> str:
        return ""
