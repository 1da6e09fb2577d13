"""A trip to a place: gentle, round what is in the way, and given up if it gets no nearer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Final

from encirclement_ros import geometry as geo
from encirclement_ros.control.routes.planners import make_pathfinder
from encirclement_ros.geometry import IDENTITY, ZERO, Vector
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame

if TYPE_CHECKING:
    from encirclement_ros.control.routes.pathfinder import Pathfinder
    from encirclement_ros.control.routes.surroundings import Surroundings

_SPEED_SHARE: Final = 0.6
_ACCELERATION_SHARE: Final = 0.25
"""Of the vehicle's limits."""
_UNLIMITED_SPEED: Final = 2.5
_UNLIMITED_ACCELERATION: Final = 4.0
"""The limits that a vehicle with none is taken to have; m/s and m/s^2."""
_BRAKING_SHARE: Final = 0.7
"""Of the trip's acceleration."""
_GAIN: Final = 1.5
"""Of the last approach, 1/s."""


def cruise_speed(setup: RobotSetup) -> float:
    """m/s."""
    return _SPEED_SHARE * (setup.vehicle.max_speed or _UNLIMITED_SPEED)


class Trip:
    """Call `begin`, and then `velocity` at every tick."""

    def __init__(self, setup: RobotSetup, surroundings: Surroundings | None) -> None:
        vehicle, self._margins = setup.vehicle, Margins(setup)
        self._setup, self._surroundings = setup, surroundings
        self._pathfinder: Pathfinder | None = None
        self._period, self._speed = setup.period, cruise_speed(setup)
        limit = vehicle.max_acceleration or _UNLIMITED_ACCELERATION
        self._acceleration = _ACCELERATION_SHARE * limit
        self._gain = min(_GAIN, 0.25 / setup.period)
        self.begin(0.0, ZERO)

    def begin(self, time: float, velocity: Vector) -> None:
        # A point with no limits may be circling at any speed, and would brake from that for ever.
        self._velocity = geo.limit_norm(velocity, self._speed / _SPEED_SHARE)
        self._nearest, self._nearest_at, self._furthest = math.inf, time, 0.0
        if self._pathfinder is not None:
            self._pathfinder.reset()

    def is_stuck(self, time: float, patience: float) -> bool:
        """Return whether it has got no nearer for so long, s, and for what a detour takes."""
        detour = max(0.0, self._furthest - self._nearest) / self._speed
        return time - self._nearest_at > patience + 3 * detour

    def brake(self) -> Vector:
        return self._change_to(ZERO)

    def velocity(
        self,
        time: float,
        position: Vector,
        goal: Vector,
        drift: Vector,
        robots: Sequence[NearbyRobot],
        targets: Sequence[Vector],
    ) -> Vector:
        """Return the velocity that is wanted, before the safety filter. The goal has a `drift`."""
        way, margins = geo.subtract(goal, position), self._margins
        distance = geo.norm(way)
        braking = _BRAKING_SHARE * self._acceleration
        lag = braking / self._gain
        speed = min(self._speed, math.sqrt(lag * lag + 2 * braking * distance) - lag)
        wanted = geo.add_scaled(drift, way, speed / (distance or 1.0))
        self._pathfinder = self._pathfinder or make_pathfinder(self._setup, self._surroundings)
        if self._pathfinder is not None and math.hypot(way[0], way[1]) > margins.separation / 2:
            bodies = [(r.position, margins.separation + r.spread) for r in robots if r.still]
            bodies += [(at, margins.target_clearance) for at in targets if margins.target_clearance]
            if route := self._pathfinder.route(time, position, goal, bodies):
                place = TargetFrame(goal, ZERO, IDENTITY, ZERO)
                level = route.velocity(position, place, speed + geo.norm(drift), robots)
                wanted = (level.real, level.imag, wanted[2])
                distance = route.way_length(geo.level(position), geo.level(goal))
        self._furthest = max(self._furthest, distance)
        if distance < self._nearest - 0.1 * min(margins.separation, distance):
            self._nearest, self._nearest_at, self._furthest = distance, time, distance
        return self._change_to(wanted)

    def _change_to(self, wanted: Vector) -> Vector:
        change = geo.subtract(wanted, self._velocity)
        change = geo.limit_norm(change, self._acceleration * self._period)
        self._velocity = geo.add(self._velocity, change)
        return self._velocity
