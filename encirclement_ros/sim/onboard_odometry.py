"""Wheel odometry as a real base reports it: in a frame of its own, and ever more wrong."""

from __future__ import annotations

import cmath
import math
import random
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.messages import Odometry

_CARRIED_DISTANCE: Final = 0.02
_CARRIED_ANGLE: Final = 0.2
"""A step that differs by this much (m, rad) from what the velocity explains was not driven."""


class DriftingOdometry:
    """Adds up the true motion, step by step, with calibration errors and slip."""

    def __init__(self, drift: float, seed: str, origin: geo.Vector = geo.ZERO) -> None:
        """`origin` is the first pose to report: x and y in m, and yaw in rad."""
        self._random = random.Random(seed)
        self._drift = drift
        self._distance_scale = 1.0 + self._random.gauss(0.0, drift)
        self._turn_scale = 1.0 + self._random.gauss(0.0, drift)
        self._veer = self._random.gauss(0.0, 2 * drift)
        """Heading error per metre, as from wheels of unequal size, rad/m."""
        self._position, self._heading = complex(origin[0], origin[1]), origin[2]
        self._previous: tuple[Odometry, complex, complex, float] | None = None
        self._latest: Odometry | None = None

    def read(self, truth: Odometry) -> Odometry:
        """Return the odometry at the time of this true state. Call it many times a second."""
        if self._latest is not None and self._latest.stamp == truth.stamp:
            return self._latest
        position, yaw = geo.level(truth.position), geo.yaw_of(truth.orientation)
        velocity = geo.level(truth.velocity)
        if self._previous is not None:
            before, last_position, last_velocity, last_yaw = self._previous
            elapsed = truth.stamp - before.stamp
            step, turn = position - last_position, geo.wrap_angle(yaw - last_yaw)
            driven = last_velocity * elapsed
            turned = before.body_rates[2] * elapsed
            # The wheels do not notice a robot being picked up and put down elsewhere.
            if abs(step - driven) > _CARRIED_DISTANCE or abs(turn - turned) > _CARRIED_ANGLE:
                step, turn = driven, turned
            self._drive(step * cmath.rect(1.0, -last_yaw), turn)
        self._previous = (truth, position, velocity, yaw)

        body_velocity = velocity * cmath.rect(self._distance_scale, -yaw)
        velocity = body_velocity * cmath.rect(1.0, self._heading)
        turn_rate = truth.body_rates[2] * self._turn_scale + self._veer * body_velocity.real
        self._latest = Odometry(
            truth.stamp,
            (self._position.real, self._position.imag, 0.0),
            (velocity.real, velocity.imag, 0.0),
            geo.from_yaw(self._heading),
            (0.0, 0.0, turn_rate),
        )
        return self._latest

    def _drive(self, step: complex, turn: float) -> None:
        """Advance by a step in the body frame."""
        slip = self._drift * math.sqrt(abs(step))
        step = step * self._distance_scale + self._random.gauss(0.0, 0.3 * slip)
        self._position += step * cmath.rect(1.0, self._heading)
        self._heading += turn * self._turn_scale + self._veer * step.real
        self._heading += self._random.gauss(0.0, slip)
