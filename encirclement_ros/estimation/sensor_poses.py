"""Where a robot's sensor has lately been, and which way it looked."""

from __future__ import annotations

import bisect
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.timing import STALE_AFTER

_SPACING: Final = 0.02
"""Poses that come faster than this, s, are thinned out."""


class SensorPoses:
    """World frame; stamps are steady seconds."""

    def __init__(self, sensor: SensorSettings, memory: float) -> None:
        self._sensor, self._mounting, self._memory = sensor, sensor.orientation, memory
        self._gimbal: tuple[float, Quaternion] | None = None
        self._motions: list[tuple[Vector, Vector]] = []
        """The velocity and the angular velocity at each of the rows."""
        self.rows: list[tuple[float, ...]] = []
        """A time, a position and a quaternion each, oldest first."""

    def receive_gimbal(self, stamp: float, attitude: Quaternion) -> None:
        if geo.is_finite(attitude):
            self._gimbal = (stamp, attitude)

    def receive_pose(self, pose: Odometry) -> None:
        stamp, position, velocity, attitude, rates = pose
        if not geo.is_finite(position + velocity + attitude + rates):
            return
        if self.rows and stamp < self.rows[-1][0] + _SPACING:
            return
        if self._sensor.position != ZERO:
            position = geo.add(position, geo.rotate(attitude, self._sensor.position))
        if not self._sensor.gimbal:
            looks, turning = geo.multiply(attitude, self._mounting), geo.rotate(attitude, rates)
        elif self._gimbal is not None and abs(stamp - self._gimbal[0]) <= STALE_AFTER:
            looks, turning = self._gimbal[1], ZERO
            if self.rows:
                then, _, _, _, w, i, j, k = self.rows[-1]
                turn = geo.to_rotation_vector(geo.multiply(looks, geo.inverse((w, i, j, k))))
                turning = geo.scale(turn, 1.0 / (stamp - then))
        else:
            return
        self.rows.append((stamp, *position, *looks))
        self._motions.append((velocity, turning))
        while self.rows[0][0] < stamp - self._memory:
            del self.rows[0], self._motions[0]

    def at(self, time: float) -> tuple[Vector, Quaternion, Vector] | None:
        """Return its position, orientation and velocity, or None if no pose is near that time."""
        rows = self.rows
        index = bisect.bisect_left(rows, (time,))
        if index == len(rows) or (index and time - rows[index - 1][0] < rows[index][0] - time):
            index -= 1
        if not rows or abs(ahead := time - rows[index][0]) > STALE_AFTER:
            return None
        (_, x, y, z, w, i, j, k), (velocity, turning) = rows[index], self._motions[index]
        position = geo.add_scaled((x, y, z), velocity, ahead)
        return position, geo.turn((w, i, j, k), turning, ahead), velocity
