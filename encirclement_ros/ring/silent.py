"""Robots that have stopped talking, as far as their odometry or their last state shows them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Final

from encirclement_ros.geometry import ZERO, Vector, is_at_rest
from encirclement_ros.messages import SilentRobot
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.ring.roster import CAPACITY
from encirclement_ros.timing import STALE_AFTER

LISTENING_TIME: Final = 3.0
"""How long, s, to listen for a silent robot's odometry before concluding that there is none."""


@dataclass
class _Record:
    position: Vector | None
    seen_at: float
    first_hand: bool
    velocity: Vector = ZERO


class SilentRobots:
    """Each is an obstacle for as long as its pose is published, and `memory` seconds more."""

    def __init__(self, memory: float, column_above: float) -> None:
        """A robot higher than `column_above`, m, may come down at any time."""
        self._memory, self._column_above = memory, column_above
        self._records: dict[str, _Record] = {}
        self.names: frozenset[str] = frozenset()

    def add(self, name: str, position: Vector | None, time: float, first_hand: bool) -> None:
        """Note a silent robot. Its position is None if its last one is too old to be of use."""
        known = self._records.get(name)
        if known is None or known.position is None:
            self._records[name] = _Record(position, time, first_hand)
            self.names = frozenset(self._records)

    def locate(self, name: str, position: Vector, velocity: Vector, time: float) -> None:
        if name in self._records:
            self._records[name] = _Record(position, time, True, velocity)

    def discard(self, name: str) -> bool:
        """Return whether the robot had been silent."""
        if self._records.pop(name, None) is None:
            return False
        self.names = frozenset(self._records)
        return True

    def expire(self, time: float) -> None:
        for name, record in list(self._records.items()):
            if time - record.seen_at > max(self._memory, LISTENING_TIME):
                self.discard(name)

    @property
    def any_unplaced(self) -> bool:
        return any(record.position is None for record in self._records.values())

    def obstacles(self, time: float) -> list[NearbyRobot]:
        obstacles = []
        for record in self._records.values():
            age, place = time - record.seen_at, record.position
            if place is None or age > max(self._memory, STALE_AFTER):
                continue
            velocity = record.velocity if age <= STALE_AFTER else ZERO
            top = place[2] if place[2] > self._column_above else None
            still = is_at_rest(velocity)
            obstacles.append(NearbyRobot(place, velocity, age, still=still, column_top=top))
        return obstacles

    def witnessed(self, near: Vector) -> tuple[SilentRobot, ...]:
        """Return those to warn the team of. Hearsay is not passed on, so that it ends."""
        robots = (
            SilentRobot(name, record.position)
            for name, record in self._records.items()
            if record.first_hand and record.position is not None
        )
        return tuple(sorted(robots, key=lambda robot: math.dist(robot.position, near))[:CAPACITY])
