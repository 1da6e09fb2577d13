"""A simulated camera or tag detector, which works from true poses."""

from __future__ import annotations

import math
import random
from typing import TYPE_CHECKING

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.beliefs import Sighting
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.sensor import SensorSettings

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Scenario

_GHOST_RANGE = 10.0
"""How far off a false detection may be for a sensor that has no range, m."""


class SimulatedSensor:
    def __init__(self, settings: SensorSettings, seed: str) -> None:
        self.settings = settings
        self._random = random.Random(seed)
        self._least_cosine = math.cos(min(settings.field_of_view or math.tau, math.tau) / 2)
        self._frame = -1

    def look(self, robot: Odometry | None, target: Vector) -> Sighting | None:
        """Return what the sensor reports at the stamp of its robot's true state, if anything."""
        settings, draw = self.settings, self._random
        if robot is None:
            return None
        if settings.rate is not None:
            before, self._frame = self._frame, math.floor(robot.stamp * settings.rate + 1e-6)
            if self._frame == before:
                return None
        if draw.random() < settings.false_detections:
            return self._report(robot.stamp, self._ghost())
        in_body = geo.rotate(geo.inverse(robot.orientation), geo.subtract(target, robot.position))
        arm = geo.subtract(in_body, settings.position)
        offset = geo.rotate(geo.inverse(settings.orientation), arm)
        distance = geo.norm(offset)
        in_range = 0.0 < distance <= (settings.range or math.inf)
        visible = in_range and offset[0] >= self._least_cosine * distance
        if not visible or draw.random() < settings.missed:
            return None
        return self._report(robot.stamp, offset)

    def _ghost(self) -> Vector:
        """Return a place at random in the field of view."""
        draw = self._random
        ahead, round_axis = draw.uniform(self._least_cosine, 1.0), draw.uniform(0.0, math.tau)
        aside = math.sqrt(1.0 - ahead * ahead)
        direction = (ahead, aside * math.cos(round_axis), aside * math.sin(round_axis))
        return geo.scale(direction, draw.uniform(0.1, 1.0) * (self.settings.range or _GHOST_RANGE))

    def _report(self, stamp: float, offset: Vector) -> Sighting:
        is_bearing, deviation = self.settings.kind == "bearing", self.settings.deviation
        exact = geo.unit(offset) if is_bearing else offset
        x, y, z = (self._random.gauss(value, deviation) for value in exact)
        return Sighting(stamp, geo.unit((x, y, z)) if is_bearing else (x, y, z))


def make_sensors(scenario: Scenario) -> dict[str, SimulatedSensor]:
    """Return the sensor of each robot that has one."""
    return {
        robot.name: SimulatedSensor(robot.sensor, f"{scenario.seed} {robot.name} sensor")
        for robot in scenario.robots
        if robot.sensor is not None
    }
