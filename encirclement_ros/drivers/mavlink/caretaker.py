"""Stops, holds and lands a vehicle whose tracker has died.

Left to themselves, ArduPilot flies on for seconds, and PX4 may climb through the team to go home.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from encirclement_ros import geometry as geo
from encirclement_ros.drivers.autopilots import dialect
from encirclement_ros.drivers.autopilots.base import Fields, Setpoint
from encirclement_ros.drivers.autopilots.firmware import Firmware
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.timing import stale_after

_PERIOD = 0.05
_LANDING_RETRY = 1.5


class Caretaker:
    def __init__(self, setup: RobotSetup) -> None:
        self._patience, self._land_after = stale_after(setup.period), setup.tracker.land_after
        self._braking = setup.vehicle.max_acceleration or math.inf
        self._last: tuple[Setpoint, float, float] | None = None
        self._sent_at = self._landing_asked_at = -math.inf
        self.in_charge = False

    def note_setpoint(self, setpoint: Setpoint, yaw: float, now: float) -> None:
        self._last, self.in_charge = (setpoint, yaw, now), False

    def let_go(self) -> None:
        """The vehicle is down, out of reach, or somebody else's."""
        self._last, self.in_charge = None, False

    def messages(self, firmware: Firmware, now: float) -> Iterator[Fields]:
        if self._last is None or abs(now - self._sent_at) < _PERIOD:
            return
        setpoint, yaw, heard_at = self._last
        silence = now - heard_at
        self.in_charge = silence > self._patience
        if not self.in_charge:
            return
        self._sent_at = now
        yield dialect.position_target(self._braked(setpoint, silence - self._patience), yaw)
        if silence > self._land_after and abs(now - self._landing_asked_at) > _LANDING_RETRY:
            self._landing_asked_at = now
            yield dialect.mode_request(firmware, firmware.land_mode)

    def _braked(self, last: Setpoint, elapsed: float) -> Setpoint:
        """Return the setpoint after braking for so long, s, on the line that it was flying."""
        velocity = last.velocity
        duration = geo.norm(velocity) / self._braking
        start = geo.add_scaled(last.position, velocity, self._patience)
        if elapsed >= duration:
            return Setpoint(geo.add_scaled(start, velocity, duration / 2))
        return Setpoint(
            geo.add_scaled(start, velocity, elapsed - elapsed**2 / duration / 2),
            geo.scale(velocity, 1 - elapsed / duration),
            geo.scale(velocity, -1 / duration),
        )
