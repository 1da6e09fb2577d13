"""Drives one wheeled robot through the calibration pattern, and logs what it reports."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from encirclement_ros.calibration.drive_log import DriveLog, Sources
from encirclement_ros.calibration.fit import PoorDriveError
from encirclement_ros.calibration.pattern import Pattern
from encirclement_ros.commands import BaseCommand
from encirclement_ros.nodes.operator.session import RosSession
from encirclement_ros.nodes.runtime.endpoints import DISCOVERY_TIME, TopicPublisher, subscribe
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import POSE_FEEDS
from encirclement_ros.wire.onboard import SCAN

_PERIOD = 0.05
_PATIENCE = 20.0
"""For the first messages, s. A Bluetooth link is slow to come up."""
_SILENCE = 1.0
_STOP_TIME = 0.5
_SPARE_ROOM = 0.05
"""m."""


class CalibrationDrive:
    def __init__(self, session: RosSession, setup: RobotSetup, sources: Sources) -> None:
        self._session, self._setup, self._sources = session, setup, sources
        self.pattern, self.log = Pattern(setup.vehicle), DriveLog(setup)
        self._heard_at = dict.fromkeys(sources[:2], -math.inf)
        self._follows_sensor = False

    def refuse_if_in_use(self) -> None:
        self._session.spin(DISCOVERY_TIME)
        if self._setup.name in self._session.link.robots_in_view():
            raise PoorDriveError(f"{self._setup.name}'s nodes are running; end them first")

    def run(self, command_topic: str, interrupted: Callable[[], bool]) -> None:
        """Raises PoorDriveError if it cannot begin, or must stop."""
        stamped = self._setup.connection.cmd_vel_type == "TwistStamped"
        kind = topics.CMD_VEL if stamped else topics.CMD_VEL_UNSTAMPED
        commands = TopicPublisher(self._session.node, kind, command_topic)

        def send(command: BaseCommand) -> None:
            commands.send((time.time(), (command.linear, 0.0, 0.0), command.angular))
            self._session.spin(_PERIOD)

        self._listen(topics.ODOM, self._sources.odometry, self.log.add_odometry)
        deadline = time.monotonic() + _PATIENCE
        while not interrupted():
            deaf = not commands.handle.get_subscription_count()
            if not (problem := self._silence() or f"nothing obeys {command_topic}" * deaf):
                break
            if time.monotonic() > deadline:
                raise PoorDriveError(problem)
            self._follow_sensor()
            self._session.spin(_PERIOD)
        self._check_room()
        began = time.monotonic()
        try:
            while (
                elapsed := time.monotonic() - began
            ) < self.pattern.duration and not interrupted():
                if problem := self._silence():
                    raise PoorDriveError(f"{problem}, so the robot was stopped")
                send(self.pattern.command(elapsed))
        finally:
            for _ in range(round(_STOP_TIME / _PERIOD)):
                send(BaseCommand(0.0, 0.0))

    def _listen(self, kind: topics.Topic, name: str, add: Callable[..., None]) -> None:
        def receive(value: object) -> None:
            log, count = self.log, len(self.log.poses)
            add(value, time.time())
            # A topic of many bodies may go on without this one.
            if add != log.add_poses or len(log.poses) > count:
                self._heard_at[name] = time.monotonic()

        subscribe(self._session.node, kind, name, receive)

    def _follow_sensor(self) -> None:
        name = self._sources.sensor
        types = {info.topic_type for info in self._session.node.get_publishers_info_by_topic(name)}
        if self._follows_sensor:
            return
        if self._sources.is_laser:
            self._listen(SCAN, name, self.log.add_scan)
        elif usable := types & POSE_FEEDS.keys():
            self._listen(POSE_FEEDS[min(usable)], name, self.log.add_poses)
        else:
            return
        self._follows_sensor = True

    def _silence(self) -> str:
        silent = [name for name, at in self._heard_at.items() if time.monotonic() - at > _SILENCE]
        return f"nothing usable comes on {' or '.join(silent)}" if silent else ""

    def _check_room(self) -> None:
        if not self.log.scans:
            return
        ranges, needed = self.log.scans[-1].ranges, self.pattern.reach + _SPARE_ROOM
        # Nearer echoes are the scanner's error codes, or the robot itself.
        near = ranges[(ranges > self._setup.vehicle.radius) & (ranges < needed)]
        if len(near) > 3:
            raise PoorDriveError(
                f"something is {near.min():.2f} m away; clear {needed:.2f} m all round"
            )
