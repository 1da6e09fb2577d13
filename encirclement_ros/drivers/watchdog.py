"""Decides when to stop a base whose tracker has died, as many obey a last command for ever."""

from __future__ import annotations

import math

from encirclement_ros.states import TrackerState

REPEAT_TIME = 1.0
"""For how long the stop is repeated, s, as a radio may lose one. Then anyone may drive the base."""
_SILENT_STATES = (TrackerState.IDLE, TrackerState.RELEASED)
"""A tracker in any other state sends a command at every tick."""


class Watchdog:
    """Times are monotonic seconds."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._commanded_at = -math.inf
        self._in_charge = self._moving = False
        self._stop_until = -math.inf

    def receive_status(self, state: TrackerState) -> None:
        self._in_charge = state not in _SILENT_STATES

    def receive_command(self, is_moving: bool, time: float) -> None:
        self._moving, self._commanded_at = is_moving, time
        if is_moving:
            self._stop_until = -math.inf

    @property
    def is_needed(self) -> bool:
        """Whether the tracker's last word was to move."""
        return self._in_charge and self._moving

    def must_stop(self, time: float) -> bool:
        if self.is_needed and time - self._commanded_at > self._timeout:
            self._in_charge, self._stop_until = False, time + REPEAT_TIME
        return time < self._stop_until
