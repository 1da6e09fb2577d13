"""Publishes a real robot's, or the target's, `odom` in the world frame.

It is a process of its own, so that the others still avoid a robot whose software has died.
"""

from __future__ import annotations

import math
import time

from encirclement_ros.drivers.poses import MocapSource, OdometrySource
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Health, Level, Odometry, TrackerState, TrackerStatus
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.settings.connection import Origin
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import POSE

_SHORTEST_INTERVAL = 0.015
"""Motion capture can send hundreds of poses a second, and each costs its readers a callback."""
_SILENCE = 1.0
_PATIENCE = 3.0
_IN_FLIGHT = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING, TrackerState.STOPPED)


class PoseSourceNode(RobotNode):
    SECTIONS = ("rate", "vehicle", "connection")

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "pose_source", namespace)
        connection = self.setup.connection
        self._publisher = self.advertise(topics.ODOM)
        self._publisher.message.child_frame_id = self.robot
        self._started_at = self.now()
        self._heard_at = self._sent_at = -math.inf
        self._first_position = ""
        self._needed_until = -math.inf
        if self.setup.vehicle.traits.flies:
            self.listen(topics.TRACKER_STATUS, self._receive_status)
        self._source: MocapSource | OdometrySource = OdometrySource(connection.origin)
        if self.option("fixed", False, "Publish connection.origin's position, at rest."):
            self._topic = "the scenario"
            self.every(self.setup.rate, self._publish_fixed)
            return
        if connection.mocap_topic:
            self._source = MocapSource(needs_heading=self.setup.vehicle.traits.differential)
            topic = POSE.renamed(connection.mocap_topic)
        elif connection.traits.pose_is_odometry:
            topic = topics.ODOM.renamed(f"{connection.namespace}/{connection.traits.pose_topic}")
        elif connection.traits.pose_topic:
            self._source = MocapSource(connection.origin)
            topic = POSE.renamed(f"{connection.namespace}/{connection.traits.pose_topic}")
        elif connection.odom_topic:
            topic = topics.ODOM.renamed(connection.odom_topic)
        else:
            raise InputError("no pose to read; set connection.odom_topic or connection.mocap_topic")
        self._topic, self._type = self.listen(topic, self._receive).topic_name, topic.type
        if self._topic == self._publisher.handle.topic_name:
            raise InputError(f"{self._topic} is this node's output; give the source another topic")

    def _publish_fixed(self, now: float) -> None:
        self._heard_at = now
        self._publish(Odometry(now, (self.setup.connection.origin or Origin()).position), now)

    def _receive(self, sample: Odometry, now: float) -> None:
        self._heard_at = now
        odometry = self._source.receive(sample, now)
        if odometry is not None and abs(now - self._sent_at) >= _SHORTEST_INTERVAL:
            self._publish(odometry, now)

    def _publish(self, odometry: Odometry, now: float) -> None:
        self._sent_at = now
        self._publisher.send(odometry)
        if not self._first_position:
            self._first_position = ", ".join(f"{value:.2f}" for value in odometry.position)

    def _receive_status(self, status: TrackerStatus, _: float) -> None:
        # One Ctrl-C ends this process and begins a landing, which is better flown with a pose.
        about_to_land = status.state in _IN_FLIGHT and not self.host.stopping
        if about_to_land or status.state is TrackerState.LANDING:
            self._needed_until = time.monotonic() + _SILENCE

    def may_exit(self) -> bool:
        return time.monotonic() > self._needed_until

    def health(self) -> Health:
        now, values = self.now(), {"source": self._topic}
        if now - self._heard_at > _SILENCE:
            if now - self._started_at < _PATIENCE or self._topic == "the scenario":
                return Health(Level.OK, f"waiting for {self._topic}", values)
            return Health(Level.ERROR, self._explain_silence(), values)
        if self._source.problem:
            return Health(Level.ERROR, f"{self._topic}: {self._source.problem}", values)
        # A wrong origin shows here, before anything moves.
        return Health(
            Level.OK, f"pose from {self._topic}, first at ({self._first_position})", values
        )

    def _explain_silence(self) -> str:
        types = {info.topic_type for info in self.get_publishers_info_by_topic(self._topic)}
        if types and self._type not in types:
            return f"{self._topic} carries {min(types)}, but {self._type} is needed"
        return f"no pose on {self._topic}"


def main() -> int:
    return spin(PoseSourceNode)
