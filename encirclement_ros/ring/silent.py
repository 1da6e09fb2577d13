"""Robots that have stopped talking but may still be in the way."""

from __future__ import annotations

import math
from dataclasses import dataclass

from encirclement_ros.geometry import ZERO, Vector, add, subtract
from encirclement_ros.messages import SilentRobot
from encirclement_ros.ring.peer import NearbyRobot, is_at_rest
from encirclement_ros.ring.promise import Edge, Promise
from encirclement_ros.ring.roster import CAPACITY
from encirclement_ros.timing import STALE_AFTER

LISTENING_TIME = 3.0
"""How long, s, to listen for a silent robot's odometry before concluding that there is none."""
DEAD_AFTER = 1.0
"""A robot whose pose is heard for this long, s, while it says nothing, has no software running."""
_MOVING_OFF = 1.5
"""The time, s, that those who keep the circle may need to leave the places where they waited."""


@dataclass
class _Record:
    position: Vector | None
    seen_at: float
    first_hand: bool
    velocity: Vector = ZERO
    located_since: float = math.inf
    promise: Promise | None = None


class SilentRobots:
    """One that made a promise is remembered until it is heard again.

    A dead one is an obstacle for as long as its pose is published, and `memory` seconds more.
    """

    def __init__(self, memory: float, column_above: float, step_off: float) -> None:
        """A robot higher than `column_above`, m, may come down at any time."""
        self._memory, self._column_above, self._step_off = memory, column_above, step_off
        self._records: dict[str, _Record] = {}
        self.names: frozenset[str] = frozenset()

    def add(self, name: str, position: Vector | None, time: float, first_hand: bool) -> None:
        """Note a silent robot. Its position is None if its last one is too old to be of use."""
        known = self._records.get(name)
        if known is None or (known.position is None and known.promise is None):
            self._records[name] = _Record(position, time, first_hand)
            self.names = frozenset(self._records)

    def expect(self, name: str, promise: Promise) -> None:
        """Note what a silent robot promised, unless something newer is known of it."""
        self.add(name, None, promise.lost_at, first_hand=False)
        record = self._records[name]
        if record.promise is not None:
            known_at = record.promise.lost_at + 0.02  # Hearsay ages a little with every hop.
        else:
            known_at = -math.inf if record.located_since == math.inf else record.seen_at
        if promise.lost_at > known_at:
            record.promise = promise

    def locate(self, name: str, position: Vector, velocity: Vector, time: float) -> None:
        if (record := self._records.get(name)) is None:
            return
        if time - record.seen_at > DEAD_AFTER / 2 or record.located_since > time:
            record.located_since = time
        record.position, record.velocity, record.seen_at = position, velocity, time
        record.first_hand = True
        if time - record.located_since >= DEAD_AFTER:
            record.promise = None

    def discard(self, name: str) -> bool:
        """Return whether the robot had been silent."""
        if name not in self._records:
            return False
        del self._records[name]
        self.names = frozenset(self._records)
        return True

    def expire(self, time: float, cut_at: float) -> None:
        """`cut_at` is when the network last split. A pose that ended then was cut off too."""
        oldest = time - max(self._memory, LISTENING_TIME)
        for name, record in list(self._records.items()):
            if record.promise is not None:
                continue
            place, seen_at = record.position, record.seen_at
            if place and time - seen_at > DEAD_AFTER and abs(seen_at - cut_at) < DEAD_AFTER:
                record.promise = Promise(place, place, 0.0, seen_at, seen_at)
            elif seen_at < oldest:
                self.discard(name)

    def unlocated(self, time: float) -> set[str]:
        """Return those that are known only by their promise, and so may be alive."""
        return {
            name
            for name, record in self._records.items()
            if record.promise and not self._is_located(record, time)
        }

    @property
    def any_unplaced(self) -> bool:
        return any(not (record.position or record.promise) for record in self._records.values())

    @property
    def clear_at(self) -> float:
        """When all must have reached their refuges."""
        promises = (record.promise for record in self._records.values())
        return max((promise.clear_at for promise in promises if promise), default=-math.inf)

    def obstacles(self, time: float, has_won: bool = False) -> list[NearbyRobot]:
        """A robot that `has_won` the circle makes way for those that are late in leaving it."""
        obstacles = []
        for record in self._records.values():
            age, place, promise = time - record.seen_at, record.position, record.promise
            if place is not None and age <= STALE_AFTER:
                still = is_at_rest(record.velocity)
                obstacles.append(self._body(place, record.velocity, age, 0.0, still))
            elif promise is not None:
                obstacles += self._way(promise, time, has_won)
            elif place is not None and age <= self._memory:
                obstacles.append(self._body(place, ZERO, 0.0, 0.0, True))
        return obstacles

    def stranded(self) -> list[Vector]:
        """Return the places of those that are dead, or may never have left."""
        places = []
        for record in self._records.values():
            if record.promise is None:
                places += [record.position] if record.position else []
            elif record.promise.delay == math.inf:
                places.append(record.promise.position)
        return places

    def overruns(self, time: float, may_wait: bool) -> list[NearbyRobot]:
        """Return where those that have fallen silent may have stopped.

        Only a robot that `may_wait`, since nobody counts on its leaving, heeds those for good.
        """
        if time > self.clear_at + _MOVING_OFF and not may_wait:
            return []
        return [self._edge((p.position, p.stop), p) for p in self._promises(time)]

    def swept(self, time: float) -> list[NearbyRobot]:
        """Return the rest of the outline of where those that are leaving may be."""
        leaving = (promise for promise in self._promises(time) if time < promise.clear_at)
        return [self._edge(edge, p) for p in leaving for edge in p.detour(self._step_off)]

    def witnessed(self, near: Vector, time: float) -> tuple[SilentRobot, ...]:
        """Return those to warn the team of. Hearsay of a pose is not passed on, so that it ends."""
        robots = []
        for name, record in self._records.items():
            if record.promise is not None:
                position, refuge, doubt, lost_at, clear_at, overrun, delay, sweep = record.promise
                rest = (time - lost_at, clear_at - time, overrun, delay, sweep)
                robots.append(SilentRobot(name, position, refuge, doubt, *rest))
            elif record.first_hand and record.position is not None:
                robots.append(SilentRobot(name, record.position))
        return tuple(sorted(robots, key=lambda robot: math.dist(robot.position, near))[:CAPACITY])

    def _promises(self, time: float) -> list[Promise]:
        records = self._records.values()
        return [r.promise for r in records if r.promise and not self._is_located(r, time)]

    def _way(self, promise: Promise, time: float, has_won: bool) -> list[NearbyRobot]:
        way = (promise.position, promise.refuge)
        if time < promise.clear_at:
            return [self._edge(way, promise)]
        if not has_won or time >= promise.clear_at + promise.delay:
            return self._refuge(promise)
        outline = (way, *promise.detour(self._step_off))
        edges = [self._edge(edge, promise)._replace(leaving=True) for edge in outline]
        return edges + self._refuge(promise)[1:]

    def _refuge(self, promise: Promise) -> list[NearbyRobot]:
        """A robot goes by the promise that was heard last, perhaps by another of the silent."""
        first, last = promise.refuge, add(promise.refuge, promise.sweep)
        ends = [(first, first), (last, first)] if len(self.names) > 1 else [(first, first)]
        return [self._edge(edge, promise) for edge in ends]

    def _edge(self, edge: Edge, promise: Promise) -> NearbyRobot:
        body = self._body(edge[0], ZERO, 0.0, promise.uncertainty, True)
        return body._replace(extent=subtract(edge[1], edge[0]))

    def _is_located(self, record: _Record, time: float) -> bool:
        return record.located_since <= time and time - record.seen_at <= DEAD_AFTER / 2

    def _body(
        self, place: Vector, velocity: Vector, age: float, uncertainty: float, still: bool
    ) -> NearbyRobot:
        top = place[2] if place[2] > self._column_above else None
        return NearbyRobot(place, velocity, age, uncertainty, still=still, column_top=top)
