"""Keeps track of where an autopilot's own frame lies in the world.

Its zero is wherever the estimator started, its height need not be 0 on the ground, and it leaps
when the estimator resets. The pose goes out through this frame and the setpoints come back through
it, so the vehicle is moved only by a correction, and slowly.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.drivers import geodesy
from encirclement_ros.drivers.geodesy import GlobalPosition
from encirclement_ros.drivers.poses import OdometrySource
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.connection import Connection
from encirclement_ros.settings.datum import Datum

_LEAST_RESET = 0.15
"""A step, m, that the velocity does not explain."""
_HARDEST_ACCELERATION = 10.0
_STAMP_ERROR = 0.1
_LONGEST_GAP = 1.0
_CORRECTION_SPEED = 0.1
_CORRECTION_TIME = 2.0
"""An error of the frame is worked off at no more than this speed, m/s, and this time constant."""


class FramePlacement(NamedTuple):
    position: Vector
    """Of the autopilot's zero, in the world frame."""
    uncertainty: float = 0.0
    """How far the vehicle may therefore be from its pose, m."""


class AutopilotSource(OdometrySource):
    def __init__(self, connection: Connection, datum: Datum | None) -> None:
        super().__init__(None if datum else connection.origin)
        self._datum, self._from_sea_level = datum, connection.traits.fix_from_sea_level
        self._ground = self._frame.position[2]
        self._best = self._frame.position
        """Where the frame should be. The one in use follows it."""
        self._accuracy, self._located, self._has_altitude = 0.0, datum is None, False
        self._stands_until = -math.inf

    @property
    def placement(self) -> FramePlacement:
        position = self._frame.position
        return FramePlacement(position, self._accuracy + math.dist(position, self._best))

    def receive_standing(self, stands: bool, now: float) -> None:
        """Take the tracker's word on whether the vehicle is disarmed."""
        self._stands_until = now + _LONGEST_GAP if stands else -math.inf

    def receive_fix(self, fix: GlobalPosition, now: float) -> None:
        last = self._last
        if self._datum is None or last is None or not geo.is_finite(fix[1:3]):
            return
        if abs(fix.stamp - last.stamp) > _LONGEST_GAP / 2:
            return
        x, y, z = geo.add_scaled(last.position, last.velocity, fix.stamp - last.stamp)
        east, north = geodesy.east_north(self._datum, fix)
        height = geodesy.height_of(self._datum, fix, self._from_sea_level)
        self._best = (east - x, north - y, self._best[2] if height is None else height - z)
        self._accuracy, self._has_altitude = fix.accuracy, height is not None
        if not self._located:
            self._frame.position, self._located = self._best, True

    def receive(self, odometry: Odometry, now: float) -> Odometry | None:
        last = self._last
        if super().receive(odometry, now) is None:
            return None
        if not self._located:
            self.problem = "world.datum needs the vehicle's global position, and it has no fix"
            return None
        frame = self._frame
        if now < self._stands_until:
            if not self._has_altitude:
                self._best = (*self._best[:2], self._ground - odometry.position[2])
            frame.position = self._best
        elif last is not None and 0.0 <= (step := odometry.stamp - last.stamp) < _LONGEST_GAP:
            leap = frame.vector_to_world(_leap(last, odometry, step))
            frame.position = geo.subtract(frame.position, leap)
            speed = geo.scale(geo.subtract(self._best, frame.position), 1 / _CORRECTION_TIME)
            speed = geo.limit_norm(speed, _CORRECTION_SPEED)
            frame.position = geo.add_scaled(frame.position, speed, step)
        return frame.to_world(odometry)


def _leap(before: Odometry, after: Odometry, step: float) -> Vector:
    """Return by how much the estimator has reset between two samples. ArduPilot does not say."""
    velocity = geo.scale(geo.add(before.velocity, after.velocity), 0.5)
    moved = geo.subtract(after.position, before.position)
    likeliest = geo.dot(moved, velocity) / (geo.dot(velocity, velocity) + 1e-9)
    elapsed = geo.clamp(likeliest, 0.0, step + _STAMP_ERROR)
    unexplained = geo.norm(geo.add_scaled(moved, velocity, -elapsed))
    if unexplained < _LEAST_RESET + _HARDEST_ACCELERATION * step**2 / 4:
        return ZERO
    return geo.add_scaled(moved, velocity, -step)
