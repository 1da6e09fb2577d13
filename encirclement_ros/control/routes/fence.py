"""The geofence, as something that the circle runs along."""

from __future__ import annotations

import math

import numpy as np

from encirclement_ros.control.routes.detour import Orbit
from encirclement_ros.control.routes.floor_plan import Array, Points
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup


class Fence:
    def __init__(self, setup: RobotSetup) -> None:
        self._box, self._margins = setup.safety.geofence, Margins(setup)
        self._body, self._on_ground = setup.safety_radius, setup.vehicle.traits.on_ground

    def cuts(self, orbit: Orbit, uncertainty: float) -> bool:
        centre, normal = orbit.frame.centre, orbit.frame.axes[2]
        for axis, low, high in self._sides(centre):
            reach = orbit.radius * math.sqrt(max(0.0, 1.0 - normal[axis] ** 2))
            room = min(centre[axis] - low, high - centre[axis])
            if reach and reach + self._margins.position_margin + uncertainty > room:
                return True
        return False

    def limit(
        self, clearance: Array, points: Points, heights: Array | float, target: Vector
    ) -> Array:
        """Return the points' clearances, m, with a wall a body's radius beyond each side."""
        for axis, low, high in self._sides(target):
            along = (points.real, points.imag, heights)[axis]
            clearance = np.minimum(clearance, np.minimum(along - low, high - along) + self._body)
        return clearance

    def _sides(self, target: Vector) -> list[tuple[int, float, float]]:
        if self._box is None:
            return []
        sides = list(zip(range(3), self._box.min, self._box.max, strict=True))
        # No bend brings a ring under a ceiling that its target is at, or above.
        room = min(target[2] - self._box.min[2], self._box.max[2] - target[2])
        return sides[:2] if self._on_ground or room < 2 * self._margins.separation else sides
