"""Publishes a real robot's, or the target's, `odom` in the world frame.

It is a process of its own, so that the others still avoid a robot whose software has died.
"""

from __future__ import annotations

import math
import time

from encirclement_ros.drivers import geodesy
from encirclement_ros.drivers.geodesy import GlobalPosition
from encirclement_ros.drivers.own_frame import AutopilotSource, FramePlacement
from encirclement_ros.drivers.poses import MocapSource, OdometrySource
from encirclement_ros.drivers.wheels import WheelCorrection
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Health, Level, Odometry, TrackerStatus
from encirclement_ros.nodes.hardware.pose_feed import PoseFeed
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.settings.connection import Origin
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import AUTOPILOT_ORIGIN, DISARMED, FIX, POSE_WARNING

_SILENCE = 1.0
_PATIENCE = 3.0
_ORIGIN_STEP, _ORIGIN_PERIOD = 0.005, 0.25
"""The tracker is told of its autopilot's frame when that has moved so far, m, or this often, s."""
_IN_FLIGHT = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING, TrackerState.STOPPED)


class PoseSourceNode(RobotNode):
    SECTIONS = ("rate", "vehicle", "connection", "controller", "sensor", "datum")

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "pose_source", namespace)
        connection = self.setup.connection
        self._publisher = self.advertise(topics.ODOM)
        self._publisher.message.child_frame_id = self.robot
        self._started_at = self.now()
        self._heard_at = -math.inf
        self._warnings, self._warned = self.advertise(POSE_WARNING), False
        self._first_position = ""
        self._needed_until = -math.inf
        if self.setup.vehicle.traits.flies:
            self.listen(topics.TRACKER_STATUS, self._receive_status)
        self._source: MocapSource | OdometrySource
        self._source = OdometrySource(connection.origin, connection.zero_first_pose)
        self._feed: PoseFeed | None = None
        self._correction: WheelCorrection | None = None
        if connection.calibration and connection.odom_topic:
            self._correction = WheelCorrection(self.setup.vehicle, connection.calibration)
        self._fix_topic = self.option("fix_topic", "", "sensor_msgs/NavSatFix, placed by datum.")
        if self.option("fixed", False, "Publish connection.origin's position, at rest."):
            self.every(self.setup.rate, self._publish_fixed)
            return
        if self._fix_topic:
            if self.setup.datum is None:
                raise InputError("fix_topic needs datum.latitude and datum.longitude; set them")
            self.listen(FIX.renamed(self._fix_topic), self._receive_fix)
            return
        sources = [topic] if (topic := connection.mocap_topic or connection.odom_topic) else []
        if connection.mocap_topic:
            self._source = MocapSource(needs_heading=self._needs_heading())
        elif connection.traits.pose_topic:
            sources = connection.vendor_names(connection.traits.pose_topic)
            if connection.traits.fix_topic:
                self._follow_autopilot()
            elif not connection.traits.pose_is_odometry:
                self._source = MocapSource(connection.origin)
        if not sources:
            raise InputError("no pose to read; set connection.odom_topic or connection.mocap_topic")
        self._feed = PoseFeed(self, sources, bool(connection.mocap_topic), self._receive)
        if self._feed.topic == self._publisher.handle.topic_name:
            raise InputError(
                f"{self._feed.topic} is this node's output; give the source another topic"
            )

    def _follow_autopilot(self) -> None:
        connection = self.setup.connection
        self._source = source = AutopilotSource(connection, self.setup.datum)
        self._origins = self.advertise(AUTOPILOT_ORIGIN)
        self._origin, self._origin_sent_at = source.placement.position, -math.inf
        self.listen(DISARMED, source.receive_standing)
        if self.setup.datum is not None:
            for topic in connection.vendor_names(connection.traits.fix_topic):
                self.listen(FIX.renamed(topic), source.receive_fix)

    def _needs_heading(self) -> bool:
        setup = self.setup
        turns = setup.may_turn or setup.sensor is not None
        return setup.vehicle.traits.differential or turns

    def housekeep(self) -> None:
        if self._feed is not None:
            self._feed.connect()
            unplaced = isinstance(self._source, AutopilotSource) and self._source.problem
            if (warning := unplaced or self._feed.warning) or self._warned:
                self._warnings.send(warning)
                self._warned = bool(warning)

    def _publish_fixed(self, now: float) -> None:
        self._heard_at = now
        self._publish(Odometry(now, (self.setup.connection.origin or Origin()).position))

    def _receive_fix(self, fix: GlobalPosition, now: float) -> None:
        datum, listed = self.setup.datum, self.setup.connection.origin or Origin()
        assert datum is not None
        self._heard_at = now
        self._source.problem = "" if math.isfinite(fix.latitude) else "the receiver has no fix"
        if not self._source.problem:
            height = geodesy.height_of(datum, fix)
            z = listed.position[2] if height is None else height
            self._publish(Odometry(fix.stamp or now, (*geodesy.east_north(datum, fix), z)))

    def _receive(self, sample: Odometry, now: float) -> None:
        self._heard_at, source = now, self._source
        odometry = source.receive(sample, now)
        if odometry is None and isinstance(source, MocapSource):
            odometry = source.unoriented  # It cannot drive, but the others can keep clear of it.
        if odometry is not None:
            if isinstance(source, AutopilotSource):
                self._publish_origin(source.placement, now)
            self._publish(self._correction.odometry(odometry) if self._correction else odometry)

    def _publish_origin(self, placement: FramePlacement, now: float) -> None:
        moved = math.dist(placement.position, self._origin) > _ORIGIN_STEP
        if moved or abs(now - self._origin_sent_at) > _ORIGIN_PERIOD:
            self._origin, self._origin_sent_at = placement.position, now
            self._origins.send(placement)

    def _publish(self, odometry: Odometry) -> None:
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
        now, feed = self.now(), self._feed
        topic = feed.topic if feed else self._fix_topic or "the scenario"
        values = {"source": topic}
        # Many receivers give one fix a second.
        if now - self._heard_at > (_PATIENCE if self._fix_topic else _SILENCE):
            if now - self._started_at < _PATIENCE or not (feed or self._fix_topic):
                return Health(Level.OK, f"waiting for {topic}", values)
            return Health(
                Level.ERROR, feed.explain_silence() if feed else f"no NavSatFix on {topic}", values
            )
        if self._source.problem:
            return Health(Level.ERROR, f"{topic}: {self._source.problem}", values)
        if feed and feed.warning:
            return Health(Level.WARN, feed.warning, values)
        # A wrong origin shows here, before anything moves.
        return Health(Level.OK, f"pose from {topic}, first at ({self._first_position})", values)


def main() -> int:
    return spin(PoseSourceNode)
