"""Holding the circle round a target that swerves, perhaps harder than a quadrotor can.

The laws' gains are chosen for forming up gently, and a tracker that runs out of acceleration gives
up every direction alike. While the target manoeuvres, distance and height therefore get a stiffer
gain and the first call on the acceleration, and turning gets what is left. Round a target of
constant velocity this does nothing, except to keep a camera steady.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import Cylindrical, TargetFrame

_GAIN: Final = 4.0
"""1/s."""
_CALM: Final = 0.1
_AGILE: Final = 0.25
"""Between these shares of the vehicle's own acceleration, the target's brings the pursuit on."""
_MEMORY: Final = 2.0
"""s."""
_BRAKING: Final = 0.2
"""The share of the acceleration that is planned for ending a catch-up."""
_REACH: Final = 1.5
"""A robot further than this from its circle, m, is still forming up."""
_TURNING_WEIGHT: Final = 0.35
"""How much a change along the orbit counts. With none, the robot would spin out of the ring."""
_GENTLE: Final = 0.4
"""The share of its acceleration with which a robot that points a camera changes its spacing."""


class Pursuit:
    def __init__(self, setup: RobotSetup) -> None:
        vehicle, self._period = setup.vehicle, setup.period
        # A user's law need not lead to the circle.
        pursues = vehicle.traits.flies and not setup.controller.own_law
        self._acceleration = vehicle.max_acceleration if pursues else None
        self._watches = setup.sensor is not None or setup.may_turn or setup.controller.keep_in_view
        self._gain = min(_GAIN, 0.25 / setup.period)
        self._fading = math.exp(-setup.period / _MEMORY)
        self._agility = self._urgency = 0.0

    def hasten(
        self, rates: Cylindrical, frame: TargetFrame, outside: float, above: float
    ) -> Cylindrical:
        """Return the rates for a robot that is so far, m, outside and above its circle."""
        if self._acceleration is None:
            return rates
        remembered = self._agility * self._fading
        agility = geo.norm(frame.acceleration) / self._acceleration
        self._agility = agility if agility > remembered else remembered
        if self._agility <= _CALM:
            self._urgency = 0.0
            return rates
        off = math.hypot(outside, above)
        urgency = geo.clamp((self._agility - _CALM) / (_AGILE - _CALM), 0.0, 1.0)
        self._urgency = urgency = urgency * geo.clamp(2 - 2 * off / _REACH, 0.0, 1.0)
        if urgency == 0.0 or off == 0.0:
            return rates
        gain = min(self._gain, math.sqrt(2 * _BRAKING * self._acceleration / off))
        extra = urgency * max(0.0, gain - math.hypot(rates[0], rates[2]) / off)
        return rates[0] - extra * outside, rates[1], rates[2] - extra * above

    def reachable(
        self, velocity: Vector, last: Vector | None, frame: TargetFrame, phase: float
    ) -> Vector:
        """Return the velocity, as far as one period can change the last one."""
        if self._acceleration is None or last is None or not (self._urgency or self._watches):
            return velocity
        change, most = geo.subtract(velocity, last), self._acceleration * self._period
        gentle = most * max(self._urgency, _GENTLE) if self._watches else most
        if geo.norm(change) <= gentle:
            return velocity
        forward = frame.forward(phase)
        along = geo.dot(change, forward)
        across = geo.add_scaled(change, forward, -along)
        wanted = math.hypot(geo.norm(across), _TURNING_WEIGHT * along)
        across = geo.scale(across, min(1.0, most / wanted))
        left = min(gentle, math.sqrt(max(0.0, most * most - geo.dot(across, across))))
        return geo.add_scaled(geo.add(last, across), forward, geo.clamp(along, -left, left))
