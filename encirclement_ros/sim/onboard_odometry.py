"""Wheel odometry as a real base reports it: in a frame of its own, and ever more wrong."""

from __future__ import annotations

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
        self._x, self._y, self._heading = origin
        self._previous: tuple[Odometry, float] | None = None
        """A true state, and its yaw."""
        self._latest: Odometry | None = None

    def read(self, truth: Odometry) -> Odometry:
        """Return the odometry at the time of this true state. Call it many times a second."""
        if self._latest is not None and self._latest.stamp == truth.stamp:
            return self._latest
        yaw = geo.yaw_of(truth.orientation)
        if self._previous is not None:
            before, last_yaw = self._previous
            elapsed = truth.stamp - before.stamp
            step = geo.subtract(truth.position, before.position)
            turn = geo.wrap_angle(yaw - last_yaw)
            driven, turned = geo.scale(before.velocity, elapsed), before.body_rates[2] * elapsed
            x, y, _ = geo.subtract(step, driven)
            # The wheels do not notice a robot being picked up and put down elsewhere.
            if geo.norm((x, y, 0.0)) > _CARRIED_DISTANCE or abs(turn - turned) > _CARRIED_ANGLE:
                step, turn = driven, turned
            self._drive(_turned(step, -last_yaw), turn)
        self._previous = (truth, yaw)

        body_velocity = geo.scale(_turned(truth.velocity, -yaw), self._distance_scale)
        turn_rate = truth.body_rates[2] * self._turn_scale + self._veer * body_velocity[0]
        self._latest = Odometry(
            truth.stamp,
            (self._x, self._y, 0.0),
            _turned(body_velocity, self._heading),
            geo.from_yaw(self._heading),
            (0.0, 0.0, turn_rate),
        )
        return self._latest

    def _drive(self, step: geo.Vector, turn: float) -> None:
        """Advance by a step in the body frame."""
        slip = self._drift * math.sqrt(geo.norm(step))
        ahead, left, _ = geo.scale(step, self._distance_scale)
        ahead += self._random.gauss(0.0, 0.3 * slip)
        x, y, _ = _turned((ahead, left, 0.0), self._heading)
        self._x, self._y = self._x + x, self._y + y
        self._heading += turn * self._turn_scale + self._veer * ahead
        self._heading += self._random.gauss(0.0, slip)


def _turned(vector: geo.Vector, angle: float) -> geo.Vector:
    """Return its level part, turned about the z axis."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return cosine * vector[0] - sine * vector[1], sine * vector[0] + cosine * vector[1], 0.0
