"""What the wheels and the sensor reported during a drive, live or in a bag."""

from __future__ import annotations

import math
import statistics
from pathlib import Path
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.drivers.frames import standardised
from encirclement_ros.drivers.poses import is_hidden
from encirclement_ros.errors import InputError
from encirclement_ros.localization.messages import Scan
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.fields import suggest
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import POSE_FEEDS, BodyPoses
from encirclement_ros.wire.onboard import SCAN

_OTHER_CLOCK = 0.5
"""Two streams whose stamps are further apart than this, s, have different clocks."""


class Sources(NamedTuple):
    """Full names of topics."""

    odometry: str
    sensor: str
    is_laser: bool


class DriveLog:
    def __init__(self, setup: RobotSetup) -> None:
        self._connection, self._body = setup.connection, setup.connection.body_name(setup.name)
        self.odometry: list[Odometry] = []
        self.scans: list[Scan] = []
        self.poses: list[Odometry] = []
        self._wheel_delays: list[float] = []
        self._sensor_delays: list[float] = []

    @property
    def clock_offset(self) -> float:
        """What to add to the sensor's stamps, s, if it has a clock of its own."""
        offset = statistics.median(self._sensor_delays) - statistics.median(self._wheel_delays)
        return offset if abs(offset) > _OTHER_CLOCK else 0.0

    def add_odometry(self, odometry: Odometry, arrival: float) -> None:
        stamp = odometry.stamp or arrival
        if _is_sound(odometry) and not (self.odometry and stamp <= self.odometry[-1].stamp):
            self.odometry.append(odometry._replace(stamp=stamp))
            self._wheel_delays.append(arrival - stamp)

    def add_scan(self, scan: Scan, arrival: float) -> None:
        stamp = scan.stamp or arrival
        if not (self.scans and stamp <= self.scans[-1].stamp):
            self.scans.append(scan._replace(stamp=stamp))
            self._sensor_delays.append(arrival - stamp)

    def add_poses(self, poses: BodyPoses, arrival: float) -> None:
        for body, _, pose in poses:
            stamp = pose.stamp or arrival
            new = not (self.poses and stamp <= self.poses[-1].stamp)
            if body in ("", self._body) and new and _is_sound(pose):
                pose = standardised(pose, self._connection.unit, self._connection.up)
                self.poses.append(pose._replace(stamp=stamp))
                self._sensor_delays.append(arrival - stamp)


def _is_sound(pose: Odometry) -> bool:
    oriented = 0.5 < math.hypot(*pose.orientation) < 1.5
    return oriented and geo.is_finite(pose.position) and not is_hidden(pose)


def read_drive(path: Path, setup: RobotSetup, sources: Sources) -> DriveLog:
    from encirclement_ros.report.storage.bag import BagReader

    if not path.exists():
        raise InputError(f"{path}: --bag: there is no such bag; check the path")
    reader, log = BagReader(path), DriveLog(setup)
    wanted = {}
    for topic, flag, kinds in (
        (sources.odometry, "--odom", {topics.ODOM.type}),
        (
            sources.sensor,
            *(("--scan", {SCAN.type}) if sources.is_laser else ("--mocap", {*POSE_FEEDS})),
        ),
    ):
        if not (found := reader.graph.get(topic, set()) & kinds):
            others = sorted(name for name, types in reader.graph.items() if types & kinds)
            advice = f"name it with {flag}; {suggest(topic, others)}" if others else "record it"
            raise InputError(f"{path}: the bag has no usable {topic}; {advice}")
        wanted[topic] = min(found)
    for topic, message, arrival in reader.messages(set(wanted.items())):
        if topic == sources.odometry:
            if odometry := topics.ODOM.read(message):
                log.add_odometry(odometry, arrival)
        elif not sources.is_laser:
            log.add_poses(POSE_FEEDS[wanted[topic]].read(message) or (), arrival)
        elif scan := SCAN.read(message):
            log.add_scan(scan, arrival)
    return log
