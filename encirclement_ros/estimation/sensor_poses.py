"""Where a robot's sensor has lately been, and which way it looked."""

from __future__ import annotations

import bisect
from array import array
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.timing import STALE_AFTER

COLUMNS: Final = 13
"""Of `SensorPoses.table`."""
_SPACING: Final = 0.02
"""Poses that come faster than this, s, are thinned out."""


class SensorPoses:
    """World frame; stamps are steady seconds."""

    def __init__(self, sensor: SensorSettings, memory: float) -> None:
        self._sensor, self._mounting, self._memory = sensor, sensor.orientation, memory
        self._gimbal: tuple[float, Quaternion] | None = None
        self._stamps: list[float] = []
        self._states: list[tuple[Vector, Quaternion, Vector, Vector]] = []
        """Its position, orientation, velocity and angular velocity at each stamp."""
        self.table = array("d")
        """For each stamp, oldest first: that, its position, and its x, y and z axes."""

    def receive_gimbal(self, stamp: float, attitude: Quaternion) -> None:
        if geo.is_finite(attitude):
            self._gimbal = (stamp, attitude)

    def receive_pose(self, pose: Odometry) -> None:
        stamp, position, velocity, attitude, rates = pose
        if not geo.is_finite(position + velocity + attitude + rates):
            return
        if self._stamps and stamp < self._stamps[-1] + _SPACING:
            return
        if self._sensor.position != ZERO:
            position = geo.add(position, geo.rotate(attitude, self._sensor.position))
        if not self._sensor.gimbal:
            looks, turning = geo.multiply(attitude, self._mounting), geo.rotate(attitude, rates)
        elif self._gimbal is not None and abs(stamp - self._gimbal[0]) <= STALE_AFTER:
            looks, turning = self._gimbal[1], ZERO
            if self._stamps:
                turn = geo.to_rotation_vector(geo.multiply(looks, geo.inverse(self._states[-1][1])))
                turning = geo.scale(turn, 1.0 / (stamp - self._stamps[-1]))
        else:
            return
        ahead, left, up = geo.axes(looks)
        self.table.fromlist([stamp, *position, *ahead, *left, *up])
        self._stamps.append(stamp)
        self._states.append((position, looks, velocity, turning))
        while self._stamps[0] < stamp - self._memory:
            del self._stamps[0], self._states[0], self.table[:COLUMNS]

    def at(self, time: float) -> tuple[Vector, Quaternion, Vector] | None:
        """Return its position, orientation and velocity, or None if no pose is near that time."""
        stamps = self._stamps
        index = bisect.bisect_left(stamps, time)
        if index == len(stamps) or (index and time - stamps[index - 1] < stamps[index] - time):
            index -= 1
        if not stamps or abs(ahead := time - stamps[index]) > STALE_AFTER:
            return None
        position, looks, velocity, turning = self._states[index]
        return geo.add_scaled(position, velocity, ahead), geo.turn(looks, turning, ahead), velocity
