"""Manual steering: the robot follows an operator's stick, and holds when that falls silent."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.messages import Stick
from encirclement_ros.settings.robot import RobotSetup

TIMEOUT: Final = 0.5
"""s. A key that is held down begins to repeat within this."""
_ACCELERATION_SHARE: Final = 0.7
_LEASH: Final = 0.3
"""How far, rad, the course of a robot on wheels may turn ahead of its body."""


class Manual:
    def __init__(self, setup: RobotSetup) -> None:
        vehicle, self._period = setup.vehicle, setup.period
        self._differential = vehicle.traits.differential
        self._max_speed = vehicle.max_speed or math.inf
        self._max_yaw_rate = setup.controller.max_yaw_rate
        self._step = _ACCELERATION_SHARE * (vehicle.max_acceleration or math.inf) * setup.period
        self.begin(ZERO)

    def begin(self, velocity: Vector) -> None:
        """What the stick did before the robot was taken does not count."""
        self._velocity, self._stick, self._heard_at = velocity, Stick(), -math.inf
        self._course: float | None = None
        self.yaw_rate = 0.0

    def receive(self, stick: Stick, time: float) -> None:
        is_sound = math.isfinite(geo.norm(stick.velocity) + stick.yaw_rate)
        self._stick, self._heard_at = stick if is_sound else Stick(), time

    def velocity(self, time: float, orientation: Quaternion) -> Vector:
        """Return the world velocity that is wanted, before the safety filter."""
        yaw = geo.yaw_of(orientation)
        is_steered = time - self._heard_at <= TIMEOUT and math.isfinite(yaw)
        (forward, left, up), turn = self._stick if is_steered else Stick()
        self.yaw_rate = geo.clamp(turn, -self._max_yaw_rate, self._max_yaw_rate)
        if self._differential:  # It follows a velocity by turning towards it, never in reverse.
            forward, left, up = max(forward, 0.0), 0.0, 0.0
            lead = geo.wrap_angle(self._course - yaw) if self._course is not None else 0.0
            yaw += geo.clamp(lead + self.yaw_rate * self._period, -_LEASH, _LEASH)
            self._course = yaw if forward else None
        wanted = geo.rotate(geo.from_yaw(yaw), (forward, left, up)) if is_steered else ZERO
        change = geo.subtract(geo.limit_norm(wanted, self._max_speed), self._velocity)
        self._velocity = geo.add(self._velocity, geo.limit_norm(change, self._step))
        return self._velocity
