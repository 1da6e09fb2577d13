"""Where a robot that can turn on its way points its nose: `controller.heading`."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.control import ControllerSettings

_GAIN: Final = 1.5
"""1/s. The vehicle's own yaw loop is inside this one, and may lag by most of a second."""
_SMOOTHING: Final = 0.1
"""Time constant of the wanted heading's rate, s."""
_YAW_ACCELERATION: Final = 1.2
"""rad/s^2. Rotors have little torque for yaw, and a vehicle that falls behind turns too fast."""
_NEAREST: Final = 0.1
_SLOWEST: Final = 0.1
"""Below this level distance to the target, m, or level speed, m/s, a direction means nothing."""


class Heading:
    def __init__(self, period: float) -> None:
        self._period = period
        self.rest()

    def rest(self) -> None:
        self._wanted: float | None = None
        self._drift = self._rate = 0.0

    def yaw_rate(
        self, settings: ControllerSettings, yaw: float, to_target: Vector, velocity: Vector
    ) -> float:
        """Return the rate about the world's z axis, rad/s, for a robot that has this yaw."""
        facing = settings.heading == "target"
        x, y, _ = to_target if facing else velocity
        if not math.hypot(x, y) > (_NEAREST if facing else _SLOWEST) or not math.isfinite(yaw):
            self.rest()
            return 0.0
        wanted, limit = math.atan2(y, x), settings.max_yaw_rate
        if self._wanted is not None:
            drift = geo.wrap_angle(wanted - self._wanted) / self._period
            share = self._period / (self._period + _SMOOTHING)
            # The bound keeps a leap out of the feed-forward, and is wide enough to pass noise.
            self._drift += share * (geo.clamp(drift, -3 * limit, 3 * limit) - self._drift)
        self._wanted = wanted
        rate = geo.clamp(self._drift + _GAIN * geo.wrap_angle(wanted - yaw), -limit, limit)
        most = _YAW_ACCELERATION * self._period
        self._rate += geo.clamp(rate - self._rate, -most, most)
        return self._rate
