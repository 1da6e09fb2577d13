"""Going home: back to where the robot started, or to above it if it flies."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.control.behaviours import landing
from encirclement_ros.control.behaviours.trip import cruise_speed
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup

_DETOUR: Final = 1.5
"""A way is allowed to be this many times as long as the straight one."""
_MANOEUVRES: Final = 12.0
"""For setting off, and for the last approach, s."""


class Home:
    def __init__(self, setup: RobotSetup, is_restart: bool) -> None:
        """One that has started again by itself is no longer where it first stood."""
        self.place: Vector | None = setup.listed_position if is_restart else None
        self._is_fixed = self.place is not None
        self._traits, self._speed = setup.vehicle.traits, cruise_speed(setup)
        self._lowest = setup.tracker.takeoff_height
        self._precision = geo.clamp(0.2 * setup.safety_radius, 0.02, 0.05)
        self._near = Margins(setup).separation

    def note(self, position: Vector, is_started: bool) -> None:
        """Home is wherever the robot stands, until it is first started."""
        if not self._is_fixed:
            self.place, self._is_fixed = position, is_started

    def goal(self, height: float) -> Vector:
        """Return where the trip ends that begins at a height, m."""
        assert self.place is not None
        x, y, z = self.place
        if self._traits.flies:
            return x, y, max(height, self._lowest)
        return x, y, height if self._traits.on_ground else z

    def is_reached(self, position: Vector) -> bool:
        return self._distance(position) < self._precision

    def is_near(self, position: Vector) -> bool:
        """Return whether it is nearer than another robot could stand."""
        return self._distance(position) < self._near

    def trip_time(self, centre: Vector, radius: float) -> float:
        """Return how long to allow, s, between here and any point of a circle."""
        descent = max(centre[2], 0.0) / landing.SPEED if self._traits.flies else 0.0
        return _DETOUR * (self._distance(centre) + radius) / self._speed + descent + _MANOEUVRES

    def _distance(self, position: Vector) -> float:
        axes = 2 if self._traits.flies or self._traits.on_ground else 3
        return math.dist(position[:axes], (self.place or position)[:axes])
