"""The motion of the encirclement plane, which the task prescribes."""

from __future__ import annotations

from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import UP, ZERO, Quaternion, Vector
from encirclement_ros.settings.control import PlaneSettings
from encirclement_ros.task.ramp import progress

SLEW_RATE: Final = 0.15
"""How fast the plane turns to a newly ordered normal, rad/s."""


class PlaneMotion:
    """The plane's orientation as a function of time, s."""

    def __init__(self, settings: PlaneSettings, start_time: float) -> None:
        self._normal = geo.unit(settings.normal)
        self._angular_velocity = settings.angular_velocity
        self._since = start_time
        self._start = geo.from_rotation_vector(geo.rotation_between(UP, self._normal))
        self._slew_velocity = ZERO
        self._slew_duration = 0.0
        self._is_gradual = False

    def at(self, time: float) -> tuple[Quaternion, Vector]:
        """Return the orientation and the world-frame angular velocity, rad/s."""
        elapsed = time - self._since
        if elapsed < self._slew_duration and self._slew_duration > 0.0:
            velocity, pace = self._slew_velocity, 1.0
            if self._is_gradual:
                share, pace = progress(elapsed / self._slew_duration)
                elapsed = share * self._slew_duration
            return geo.turn(self._start, velocity, elapsed), geo.scale(velocity, pace)
        slewed = geo.turn(self._start, self._slew_velocity, self._slew_duration)
        turning = self._angular_velocity
        return geo.turn(slewed, turning, elapsed - self._slew_duration), turning

    def steer(
        self,
        time: float,
        normal: Vector | None,
        angular_velocity: Vector | None,
        over: float | None = None,
    ) -> None:
        """From `time`, slew to a new normal, then turn at a new rate. None keeps either.

        The slew is smooth and takes `over` seconds, unless that would be faster than SLEW_RATE.
        """
        slewing = time < self._since + self._slew_duration
        self._start, self._since, self._slew_duration = self.at(time)[0], time, 0.0
        if angular_velocity is not None:
            self._angular_velocity = angular_velocity
        if normal is not None:
            self._normal = geo.unit(normal)
        if normal is not None or slewing:
            self._slew_to_normal(over or 0.0)

    def adopt(self, time: float, orientation: Quaternion) -> None:
        """Carry on from the orientation that the rest of the team has reached."""
        self._start, self._since, self._slew_duration = orientation, time, 0.0

    def _slew_to_normal(self, over: float) -> None:
        rotation = geo.rotation_between(geo.axes(self._start)[2], self._normal)
        self._slew_duration = max(geo.norm(rotation) / SLEW_RATE, over)
        self._is_gradual = over > 0.0
        if self._slew_duration > 0.0:
            self._slew_velocity = geo.scale(rotation, 1.0 / self._slew_duration)
