"""The drive: each wheel alone, both together and both opposed, and every move undone at once."""

from __future__ import annotations

from encirclement_ros.commands import BaseCommand
from encirclement_ros.settings.vehicle import Vehicle

_MOVES = ((1, 1, 4.0), (-1, 1, 2.0), (1, 0, 1.5), (1, 1, 4.0), (1, -1, 2.0), (0, 1, 1.5))
"""The left and right wheels' directions, and how far they roll, in wheel bases."""
_ROUNDS = 3
_RAMP = 0.4
"""s. Gentle starts and stops keep the wheels from slipping."""


class Pattern:
    def __init__(self, vehicle: Vehicle) -> None:
        self._base = vehicle.wheel_base
        self._speed = min(self._base, (vehicle.max_speed or 1.0) / 2, vehicle.max_wheel_speed / 2)
        self._legs = [
            (sign * left, sign * right, length * self._base / self._speed + _RAMP)
            for _ in range(_ROUNDS)
            for left, right, length in _MOVES
            for sign in (1, -1)
        ]
        self.duration = sum(duration for _, _, duration in self._legs)
        self.reach = max(length for _, _, length in _MOVES) * self._base + vehicle.radius
        """How far from its start, m, any part of the robot gets."""

    def command(self, elapsed: float) -> BaseCommand:
        for left, right, duration in self._legs:
            if 0.0 <= elapsed < duration:
                speed = self._speed * min(1.0, elapsed / _RAMP, (duration - elapsed) / _RAMP)
                return BaseCommand(speed * (left + right) / 2, speed * (right - left) / self._base)
            elapsed -= duration
        return BaseCommand(0.0, 0.0)
