"""Whom a simulator waits for before its next step, and for how long."""

from __future__ import annotations

from collections.abc import Mapping

REMINDER_PERIOD = 0.2
"""Seconds of wall time between two repeats of a step that has not been answered."""
PATIENCE = 15
"""Reminders before a robot is left behind. Counting them discounts the simulator's own stalls."""
START_PATIENCE = 100
"""The same for a robot that has yet to give its first answer."""


class Lockstep:
    def __init__(self, strides: Mapping[str, int]) -> None:
        """`strides` gives the number of steps between two of each robot's commands."""
        self._strides = strides
        self.awaited: set[str] = set()
        self._reminders = 0
        self.starting: set[str] = set()
        self.outstanding: set[str] = set()
        """The robots that have yet to answer this step."""

    def expect(self, name: str) -> None:
        self.awaited.add(name)
        self.starting.add(name)

    def forget(self, name: str) -> None:
        for names in (self.awaited, self.starting, self.outstanding):
            names.discard(name)

    def begin(self, step: int) -> None:
        self._reminders = 0
        self.outstanding = {name for name in self.awaited if step % self._strides[name] == 0}

    def answered(self, name: str) -> None:
        self.outstanding.discard(name)
        self.starting.discard(name)

    def include(self, name: str) -> None:
        """Wait for a robot from the next step on: it is late, or back, but it gives commands."""
        self.awaited.add(name)

    def remind(self) -> list[str]:
        """Count a reminder, and return the robots that are now left behind."""
        self._reminders += 1
        overdue = sorted(
            name
            for name in self.outstanding
            if self._reminders > (START_PATIENCE if name in self.starting else PATIENCE)
        )
        for name in overdue:
            self.forget(name)
        return overdue
