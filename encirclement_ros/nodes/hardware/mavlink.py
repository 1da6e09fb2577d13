"""The node that owns the link to a PX4 or ArduPilot vehicle.

It is a process of its own, so that the vehicle is still seen, and is stopped, if its tracker dies.
"""

from __future__ import annotations

import json
import math
import struct
import time

from encirclement_ros.drivers.mavlink.port import Port
from encirclement_ros.drivers.mavlink.session import VehicleSession
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Gaze, GimbalAttitude, Health, Level
from encirclement_ros.nodes.robot.tracker import LANDING_TIMEOUT
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.wire import hardware, topics
from encirclement_ros.wire.sensing import GIMBAL_ATTITUDE, GIMBAL_DIRECTION

_POLL_RATE = 50.0
_PATIENCE = 5.0
"""How long a first heartbeat may take before its absence is a fault, s."""
_LINGER = 2.5
"""At the end the link stays up for this long, s, so that a late arming or disarming is seen."""
_REOPEN_AFTER = 10.0
"""A TCP peer that has lost power never says so."""


class MavlinkNode(RobotNode):
    SECTIONS = ("rate", "vehicle", "tracker", "connection", "sensor")

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "mavlink_driver", namespace)
        connection = self.setup.connection
        if connection.port is None or not connection.traits.adapter:
            raise InputError("no vehicle to fly; set connection.driver to mavlink, and its port")
        self._port = Port(connection.port, connection.baud_rate)
        self._session = VehicleSession(self.setup, self._port.write)
        home, traits = connection.vendor_namespace, connection.traits
        self._poses = self.advertise(topics.ODOM.renamed(f"{home}/{traits.pose_topic}"))
        self._poses.message.child_frame_id = self.robot
        self._fixes = self.advertise(hardware.FIX.renamed(f"{home}/{traits.fix_topic}"))
        self._messages = self.advertise(hardware.MAVLINK_FROM)
        self._problems = self.advertise(hardware.MAVLINK_PROBLEM)
        self.listen(hardware.MAVLINK_TO, self._relay)
        self._gimbal = None
        if self.setup.sensor and self.setup.sensor.gimbal:
            self._gimbal = self.advertise(GIMBAL_ATTITUDE)
            self.listen(GIMBAL_DIRECTION, self._point_gimbal)
        self._started_at = self._well_at = time.monotonic()
        self._needed_at, self._exit_asked_at = -math.inf, math.inf
        self.every(_POLL_RATE, self._poll)

    def _poll(self, _: float) -> None:
        chunks = self._port.read(time.monotonic())
        now = self.now()
        news = self._session.receive(chunks, now)
        self._port.peer = self._session.peer
        if news.odometry is not None:
            self._poses.send(news.odometry)
        if news.fix is not None:
            self._fixes.send(news.fix)
        if news.gimbal is not None and self._gimbal is not None:
            self._gimbal.send(GimbalAttitude(now, news.gimbal))
        if news.messages:
            self._messages.send(json.dumps(news.messages))
        self._session.tick(now)

    def _point_gimbal(self, gaze: Gaze, now: float) -> None:
        self._session.point_gimbal(gaze.direction, now)

    def _relay(self, text: str, now: float) -> None:
        try:
            self._session.send(json.loads(text), now)
        except (ValueError, TypeError, KeyError, OverflowError, struct.error) as error:
            warning = f"ignoring a message on {hardware.MAVLINK_TO.name}: {error}"
            self.get_logger().warning(warning, throttle_duration_sec=5.0)

    def _problem(self) -> str:
        return self._port.problem or self._session.problem(self.now())

    def housekeep(self) -> None:
        problem, wall = self._problem(), time.monotonic()
        self._problems.send(problem)
        if self._session.is_linked(self.now()):
            self._well_at = wall
        elif wall - self._well_at > _REOPEN_AFTER:
            self._well_at = wall
            self._port.close()
        if self._session.is_flying_for_us(self.now()):
            self._needed_at = wall

    def health(self) -> Health:
        session, port = self._session, self.setup.connection.port
        values = {"damaged messages": str(session.damaged)}
        if problem := self._problem():
            if session.firmware is None and time.monotonic() - self._started_at < _PATIENCE:
                return Health(Level.OK, f"connecting to {port}", values)
            return Health(Level.ERROR, problem, values)
        if session.takes_care:
            return Health(Level.ERROR, "the tracker is silent; hovering, and then landing", values)
        assert session.firmware is not None
        return Health(Level.OK, f"{session.firmware.name} on {port}", values)

    def begin_shutdown(self) -> None:
        self._exit_asked_at = time.monotonic()

    def may_exit(self) -> bool:
        wall = time.monotonic()
        quiet_since = max(self._needed_at, self._exit_asked_at - _LINGER / 2)
        return wall - quiet_since > _LINGER or wall - self._exit_asked_at > LANDING_TIMEOUT

    def close(self) -> None:
        self._port.close()


def main() -> int:
    return spin(MavlinkNode)
