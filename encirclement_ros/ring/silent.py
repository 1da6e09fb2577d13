"""Robots that have stopped talking but may still be in the way."""

from __future__ import annotations

import math
from dataclasses import dataclass

from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import SilentRobot
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.timing import STALE_AFTER

LISTENING_TIME = 3.0
"""How long, s, to listen for a silent robot's odometry before concluding that there is none."""


@dataclass
class _Record:
    position: Vector | None
    velocity: Vector
    seen_at: float
    first_hand: bool


class SilentRobots:
    """Each is an obstacle for as long as its pose is published, and for `memory` seconds more."""

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._records: dict[str, _Record] = {}
        self.names: frozenset[str] = frozenset()

    def add(self, name: str, position: Vector | None, time: float, first_hand: bool) -> None:
        """Note a silent robot. Its position is None if its last one is too old to be of use."""
        known = self._records.get(name)
        if known is None or known.position is None:
            self._records[name] = _Record(position, ZERO, time, first_hand)
            self.names = frozenset(self._records)

    def locate(self, name: str, position: Vector, velocity: Vector, time: float) -> None:
        if name in self._records:
            self._records[name] = _Record(position, velocity, time, True)

    def discard(self, name: str) -> None:
        if self._records.pop(name, None) is not None:
            self.names = frozenset(self._records)

    def expire(self, time: float) -> None:
        oldest = time - max(self._memory, LISTENING_TIME)
        for name in [name for name, record in self._records.items() if record.seen_at < oldest]:
            self.discard(name)

    def obstacles(self, time: float) -> list[NearbyRobot]:
        obstacles = []
        for record in self._records.values():
            age = time - record.seen_at
            if record.position is not None and age <= STALE_AFTER:
                obstacles.append(NearbyRobot(record.position, record.velocity, age))
            elif record.position is not None and age <= self._memory:
                obstacles.append(NearbyRobot(record.position, ZERO))
        return obstacles

    def witnessed(self, near: Vector, most: int = 8) -> tuple[SilentRobot, ...]:
        """Return those to warn the team of. Hearsay is not passed on, or it would never end."""
        robots = [
            SilentRobot(name, record.position)
            for name, record in self._records.items()
            if record.first_hand and record.position is not None
        ]
        return tuple(sorted(robots, key=lambda robot: math.dist(robot.position, near))[:most])
