"""Corrects the odometry and commands of a base whose wheels are not as large as it assumes."""

from __future__ import annotations

import cmath
import math

from encirclement_ros import geometry as geo
from encirclement_ros.commands import BaseCommand
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.connection import Calibration
from encirclement_ros.settings.vehicle import Vehicle


class WheelCorrection:
    """`vehicle` has the figures that the base assumes."""

    def __init__(self, vehicle: Vehicle, calibration: Calibration) -> None:
        self._left = calibration.left_wheel_radius / vehicle.wheel_radius
        self._right = calibration.right_wheel_radius / vehicle.wheel_radius
        self._assumed_base, self._base = vehicle.wheel_base, calibration.wheel_base
        self._last: tuple[complex, float] | None = None
        self._position, self._yaw = 0j, 0.0

    def command(self, wanted: BaseCommand) -> BaseCommand:
        """Return what to ask of the base, for it to move as wanted."""
        left = (wanted.linear - wanted.angular * self._base / 2) / self._left
        right = (wanted.linear + wanted.angular * self._base / 2) / self._right
        return BaseCommand((left + right) / 2, (right - left) / self._assumed_base)

    def odometry(self, reported: Odometry) -> Odometry:
        """Return the pose as the true wheels give it, from the same first pose."""
        position, yaw = complex(*reported.position[:2]), geo.yaw_of(reported.orientation)
        if self._last is None:
            self._position, self._yaw = position, yaw
        else:
            turn = geo.wrap_angle(yaw - self._last[1])
            step = (position - self._last[0]) * cmath.rect(1.0, -self._last[1] - turn / 2)
            forward, turn = self._true_motion(step.real, turn)
            self._position += complex(forward, step.imag) * cmath.rect(1.0, self._yaw + turn / 2)
            self._yaw += turn
        self._last = position, yaw
        forward = geo.dot(reported.velocity, (math.cos(yaw), math.sin(yaw), 0.0))
        speed, turn_rate = self._true_motion(forward, reported.body_rates[2])
        return Odometry(
            reported.stamp,
            (self._position.real, self._position.imag, reported.position[2]),
            (speed * math.cos(self._yaw), speed * math.sin(self._yaw), 0.0),
            geo.from_yaw(self._yaw),
            (0.0, 0.0, turn_rate),
        )

    def _true_motion(self, forward: float, turn: float) -> tuple[float, float]:
        left = (forward - turn * self._assumed_base / 2) * self._left
        right = (forward + turn * self._assumed_base / 2) * self._right
        return (left + right) / 2, (right - left) / self._base
