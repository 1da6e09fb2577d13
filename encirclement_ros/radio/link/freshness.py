"""Tells a frame that has just been sent from a recording, with no common clock and no file.

Each station stamps its frames by a steady clock that starts at a random number, and echoes the
stamps that it hears. A frame that echoes this station's clock of a moment ago cannot be older than
that. It also shows how its sender's clock stands to this one, which dates all its later frames.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

TICKS = 100_000
"""In a second, as MAVLink's signature counts."""
LARGEST_START = 2**47
_GREETING_TIME = 2.0
"""For so long, s, a new station is echoed as often as there is room."""
_PROOF_TIME = 3.0
"""One that has not echoed this station within so long, s, is a recording."""
_MEMORY = 60.0
_MOST_UNPROVEN = 40


@dataclass
class _Station:
    offset: float
    """This clock less its clock, s, as shown by the quickest of its frames."""
    first_heard: float
    last_heard: float = 0.0
    timestamp: int = 0
    """Of its newest frame."""
    proven_from: int | None = None
    unproven_frames: int = 0
    echoed_at: float = -math.inf


class Freshness:
    """Times are seconds on a steady clock that starts at zero."""

    def __init__(self, start: int, patience: float) -> None:
        """`start` is random. A frame or an echo is too old after `patience` seconds."""
        self._start = self._latest = start
        self._patience = patience
        self._stations: list[_Station] = []
        self._admitted: dict[int, float] = {}
        self.replayed = 0
        """Frames that were repeated, too late, or never shown to be new."""

    @property
    def owes_greeting(self) -> bool:
        return any(station.echoed_at == -math.inf for station in self._stations)

    def stamp(self, now: float) -> int:
        self._latest = max(self._latest + 1, self._start + round(now * TICKS))
        return self._latest

    def echoes(self, now: float, most: int) -> list[int]:
        """Return the stamps to send back: one in turn, and those of newcomers."""
        self._forget(now)
        turn = sorted(self._stations, key=lambda station: station.echoed_at)
        turn = [s for s in turn if now - s.last_heard < self._patience or s.echoed_at == -math.inf]
        chosen = turn[:1] + [s for s in turn[1:] if now - s.first_heard < _GREETING_TIME]
        for station in chosen[:most]:
            station.echoed_at = now
        return [station.timestamp for station in chosen[:most]]

    def admit(self, timestamp: int, echoes: Iterable[int], now: float) -> float | None:
        """Return when a frame was sent, on this clock, or None unless it is surely new."""
        if (own := self._own_time(timestamp)) is not None:  # A broadcast comes back to its sender.
            self.replayed += now - own > self._patience
            return None
        self._forget(now)
        offset = now - timestamp / TICKS
        station = self._station(offset, now)
        station.last_heard, station.timestamp = now, max(timestamp, station.timestamp)
        times = (time for time in map(self._own_time, echoes) if time is not None)
        if (transit := now - max(times, default=-math.inf)) <= self._patience:
            if station.proven_from is None:
                station.proven_from, station.offset, station.unproven_frames = timestamp, offset, 0
            station.offset = max(station.offset, offset - transit)  # Clocks drift.
        if station.proven_from is None:
            station.unproven_frames += 1
            return None
        if timestamp < station.proven_from or timestamp in self._admitted:
            self.replayed += 1
            return None
        self._admitted[timestamp], station.offset = now, min(station.offset, offset)
        return timestamp / TICKS + station.offset

    def _own_time(self, timestamp: int) -> float | None:
        is_own = self._start <= timestamp <= self._latest
        return (timestamp - self._start) / TICKS if is_own else None

    def _station(self, offset: float, now: float) -> _Station:
        for station in self._stations:
            if abs(offset - station.offset) <= self._patience:
                return station
        unproven = [station for station in self._stations if station.proven_from is None]
        if len(unproven) >= _MOST_UNPROVEN:
            self._drop(unproven[0])
        self._stations.append(_Station(offset, now))
        return self._stations[-1]

    def _forget(self, now: float) -> None:
        for station in list(self._stations):
            is_overdue = station.proven_from is None and now - station.first_heard > _PROOF_TIME
            if is_overdue or now - station.last_heard > _MEMORY:
                self._drop(station)
        # An offset is at most one patience too large, so by then a repeat is plainly too late.
        admitted = self._admitted
        while admitted and now - admitted[oldest := next(iter(admitted))] > 3 * self._patience:
            del admitted[oldest]

    def _drop(self, station: _Station) -> None:
        self.replayed += station.unproven_frames
        self._stations.remove(station)
