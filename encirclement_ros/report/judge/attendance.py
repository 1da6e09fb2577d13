"""Finds the robots that should have encircled, and never did."""

from __future__ import annotations

import math

from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.snapshot import Snapshot

_TIME_TO_JOIN = 2.0
_TIME_TO_TAKE_OFF = 10.0
"""s."""


class Attendance:
    def __init__(self, context: RunContext) -> None:
        self._context = context
        self.present: set[str] = set()
        """The robots that ever had a position."""
        self._joined: set[str] = set()
        self._running: set[str] = set()

    def observe(self, snapshot: Snapshot) -> None:
        self.present.update(snapshot.positions)
        self._joined.update(snapshot.members)

    def hear_from(self, name: str) -> None:
        """A robot that cannot join says why. One that was left out of the run says nothing."""
        self._running.add(name)

    def absentees(self, end: float) -> tuple[str, ...]:
        """Return them in order of name, for a run that lasted until a time, s."""
        return tuple(
            name
            for name in sorted(self._running & self._context.bodies.keys() - self._joined)
            if self._time_on_duty(name, end) >= self._time_needed(name)
        )

    def _time_needed(self, name: str) -> float:
        climbs = self._context.body(name).traits.flies and name in self.present
        return _TIME_TO_TAKE_OFF if climbs else _TIME_TO_JOIN

    def _time_on_duty(self, name: str, end: float) -> float:
        """Return the longest, s, that it was due to encircle since the script last excused it."""
        context = self._context
        starts = context.autostart or name in context.started
        running = name not in context.absent_at_first
        since, longest = 0.0 if starts and running else math.inf, 0.0
        for time, action, robot in context.actions:
            if time > end or robot not in (name, ""):
                continue
            if action in ("add", "restart"):
                running, since = True, time if starts else math.inf
            elif action == "start" and running:
                since = min(since, time)
            elif action in ("stop", "land", "kill", "remove"):
                longest = 0.0 if robot else max(longest, time - since)
                running, since = running and action in ("stop", "land"), math.inf
        return max(longest, end - since)
