"""Finds the robots that should have encircled, and never did or dropped out."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.snapshot import Snapshot

_TIME_TO_JOIN: Final = 2.0
_TIME_TO_TAKE_OFF: Final = 10.0
_AT_ONCE: Final = 1.5
"""s."""


class Attendance:
    def __init__(self, context: RunContext) -> None:
        self._context = context
        self.present: set[str] = set()
        """The robots that ever had a position."""
        self._joined: set[str] = set()
        self._running: set[str] = set()
        self._members: frozenset[str] = frozenset()
        self._left_at: dict[str, float] = {}
        self._failsafes: dict[str, float] = {}

    def observe(self, snapshot: Snapshot) -> None:
        self.present.update(snapshot.positions)
        if snapshot.members == self._members:
            return
        self._joined.update(snapshot.members)
        self._left_at |= dict.fromkeys(self._members - snapshot.members, snapshot.time)
        self._members = snapshot.members

    def hear_from(self, time: float, name: str, text: str) -> None:
        """A robot that cannot join says why. One that was left out of the run says nothing."""
        self._running.add(name)
        if text.removeprefix("tracker: ").startswith("failsafe "):
            self._failsafes[name] = time

    def deaths(self, end: float) -> dict[str, float]:
        """Return when, s, each robot was first killed."""
        kills = (each for each in self._context.actions if each[1] == "kill" and each[0] <= end)
        return {robot: time for time, _, robot in sorted(kills, reverse=True)}

    def last_to_drop_out(self, end: float) -> tuple[str, ...]:
        """If deaths and failsafes have left nobody encircling, return the last that did."""
        if self._members or not self._left_at:
            return ()
        latest, actions = max(self._left_at.values()), self._context.actions
        faults = [
            (name, time) for time, action, name in actions if action == "kill" and time <= end
        ]
        lost = {
            name
            for name, time in (*faults, *self._failsafes.items())
            if max(latest - self._left_at.get(name, -math.inf), abs(latest - time)) < _AT_ONCE
        }
        return tuple(sorted(lost))

    def absentees(self, end: float) -> tuple[str, ...]:
        """Return them in order of name, for a run that lasted until a time, s."""
        return tuple(
            name
            for name in sorted(self._running & self._context.bodies.keys() - self._joined)
            if name not in self._context.spares
            and self._time_on_duty(name, end) >= self._time_needed(name)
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
            elif action in ("stop", "land", "home", "take", "kill", "remove"):
                longest = 0.0 if robot else max(longest, time - since)
                running, since = running and action not in ("kill", "remove"), math.inf
        return max(longest, end - since)
