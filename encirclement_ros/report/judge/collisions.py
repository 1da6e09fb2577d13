"""Finds collisions, also those that begin and end between two snapshots."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.context import RunContext, ScriptReader
from encirclement_ros.report.judge.metrics import SMALL_TEAM
from encirclement_ros.snapshot import ScriptedEvent, Snapshot

LISTED: Final = 100
"""Encounters of each kind that are kept in full. Later ones are only counted."""
_ROUNDING: Final = 2e-6
"""The trace keeps micrometres, m; a pair exactly 2r apart must not collide on rereading."""
_TIE: Final = 1e-4
"""In a steady ring every pair is the closest at every tick. Within this, m, the first counts."""
_SETTLING_TIME: Final = 0.25
"""Bodies put down overlapping are found touching within this time, s."""
_FURTHER_APPROACH: Final = 0.1
"""The fraction of 2r by which a pair that was put down too close may close in further."""

Pair = tuple[str, str]


@dataclass
class Encounter:
    """One spell that two bodies spent closer than their safety radii allow, or touching."""

    bodies: Pair
    time: float
    """When it began, s."""
    distance: float | None
    """The least distance between the centres, m; None for a contact with anything but a robot."""
    limit: float | None
    """The sum of the two safety radii, m."""
    contact: bool = False
    """Whether the physics engine found the bodies touching."""
    distance_time: float | None = None
    """When they were at that least distance, s."""
    position: Vector | None = None
    """Midway between the robots as a collision began, m. None if neither body is a robot."""


class CollisionWatch:
    """Takes each robot to move in a straight line from one snapshot to the next."""

    def __init__(self, context: RunContext) -> None:
        self.collisions: list[Encounter] = []
        self.collision_count = 0
        self.close_starts: list[Encounter] = []
        """Pairs that started, or were put down, closer than 2r: not the controller's doing."""
        self.least = math.inf
        """The least distance of the run so far, m, at `least_time` between `least_pair`."""
        self.least_time = 0.0
        self.least_pair: Pair | None = None
        self.placed: set[str] = set()
        """The robots that were put where they are in the latest snapshot."""
        self._least_at_that_time = math.inf
        self._context = context
        self._script = ScriptReader(context.script)
        self._carries: list[ScriptedEvent] = []
        self._previous: dict[str, Vector] = {}
        self._previous_time = 0.0
        self._widest = 0.0
        self._ongoing: dict[Pair, Encounter] = {}
        self._excused: dict[Pair, Encounter] = {}

    def observe(self, snapshot: Snapshot) -> float:
        """Return the least distance, m, between two robots since the previous snapshot."""
        now, before = snapshot.positions, self._previous
        if not math.isfinite(sum(map(sum, now.values()))):
            now = {name: point for name, point in now.items() if geo.is_finite(point)}
        placed = self.placed = self._carried(snapshot.time, now)
        if now.keys() != before.keys():
            placed |= now.keys() - before.keys()
        if placed:
            before = before | {name: now[name] for name in placed}
            self._widest = 2 * max(self._context.body(name).safety_radius for name in now)

        least, close, listed = math.inf, set(), len(self.collisions)
        for a, b in self._candidates(before, now):
            sudden = a in placed or b in placed
            distance, fraction = _closest(now if sudden else before, now, a, b)
            if distance >= least and distance >= self._widest:
                continue
            least = min(least, distance)
            pair = (a, b) if a < b else (b, a)
            time = snapshot.time - (1.0 - fraction) * (snapshot.time - self._previous_time)
            self.least = min(self.least, distance)
            if distance < self._least_at_that_time - _TIE:
                self._least_at_that_time, self.least_time, self.least_pair = distance, time, pair
            if distance < self._widest and distance < self._limit(pair) - _ROUNDING:
                close.add(pair)
                self._too_close(pair, time, distance, sudden)
        for a, b in snapshot.contacts:
            pair = (a, b) if a < b else (b, a)
            close.add(pair)
            self._touching(pair, snapshot.time, now)
        if len(self.collisions) > listed:
            for found in self.collisions[listed:]:
                found.position = self._position_of(found, snapshot.time, before, now)
        for encounters in (self._ongoing, self._excused):
            if encounters:
                for pair in encounters.keys() - close:
                    del encounters[pair]
        self._previous, self._previous_time = dict(now), snapshot.time
        return least

    def _position_of(
        self, found: Encounter, time: float, before: dict[str, Vector], now: dict[str, Vector]
    ) -> Vector | None:
        back = (time - found.time) / (time - self._previous_time or 1.0)
        places = [
            geo.add_scaled(now[name], geo.subtract(before[name], now[name]), back)
            for name in found.bodies
            if name in now
        ]
        return geo.scale(geo.add(places[0], places[-1]), 0.5) if places else None

    def _carried(self, time: float, now: dict[str, Vector]) -> set[str]:
        """Return the robots that a scripted event has just put somewhere else."""
        carried = set()
        self._carries += [
            scripted for scripted in self._script.due(time) if scripted.destination is not None
        ]
        # A simulator in another process may carry the event out some ticks late.
        for scripted in list(self._carries):
            here, there = now.get(scripted.robot), self._previous.get(scripted.robot)
            assert scripted.destination is not None
            if here and there:
                axes = 2 if scripted.robot in self._context.grounded else 3
                if math.dist(here[:axes], scripted.destination[:axes]) < math.dist(here, there):
                    carried.add(scripted.robot)
            if scripted.robot in carried or time > scripted.time + 1.0:
                self._carries.remove(scripted)
        return carried

    def _candidates(self, before: dict[str, Vector], now: dict[str, Vector]) -> Iterable[Pair]:
        """Return the pairs that may have been the closest, or too close, since the last tick."""
        if len(now) < 2:
            return ()
        if len(now) > SMALL_TEAM:
            return self._candidates_in_crowd(before, now)
        distances = list(itertools.starmap(math.dist, itertools.combinations(now.values(), 2)))
        step = max(map(math.dist, now.values(), map(before.__getitem__, now)))
        reach = max(min(distances), self._widest) + 2 * step
        return itertools.compress(itertools.combinations(now, 2), map(reach.__ge__, distances))

    def _candidates_in_crowd(self, before: dict[str, Vector], now: dict[str, Vector]) -> list[Pair]:
        import numpy as np
        from scipy.spatial import KDTree

        names = list(now)
        end = np.array(list(now.values()))
        step = end - np.array([before[name] for name in names])
        tree = KDTree(end)
        threshold = max(tree.query(end, k=2)[0][:, 1].min(), self._widest) + _ROUNDING
        stride = np.linalg.norm(step - step.mean(axis=0), axis=1).max()
        first, second = tree.query_pairs(threshold + 2 * stride, output_type="ndarray").T
        apart = np.linalg.norm(end[first] - end[second], axis=1)
        near = apart - np.linalg.norm(step[first] - step[second], axis=1) <= threshold
        found = sorted(zip(first[near].tolist(), second[near].tolist(), strict=True))
        return [(names[a], names[b]) for a, b in found]

    def _limit(self, pair: Pair) -> float:
        return self._context.body(pair[0]).safety_radius + self._context.body(pair[1]).safety_radius

    def _too_close(self, pair: Pair, time: float, distance: float, sudden: bool) -> None:
        limit = self._limit(pair)
        if sudden:
            self._excused[pair] = Encounter(pair, time, distance, limit)
            if len(self.close_starts) < LISTED:
                self.close_starts.append(self._excused[pair])
            return
        excuse = self._excused.get(pair)
        if excuse and distance >= (excuse.distance or 0.0) - _FURTHER_APPROACH * limit:
            return
        encounter = self._collide(pair, time, distance, limit)
        if distance < (encounter.distance or 0.0) - _TIE:
            encounter.distance_time = time
        encounter.distance = min(distance, encounter.distance or 0.0)

    def _touching(self, pair: Pair, time: float, now: dict[str, Vector]) -> None:
        excuse = self._excused.get(pair)
        if excuse and (excuse.contact or time <= excuse.time + _SETTLING_TIME):
            excuse.contact = True
        elif pair[0] in now and pair[1] in now:
            distance = math.dist(now[pair[0]], now[pair[1]])
            self._collide(pair, time, distance, self._limit(pair)).contact = True
        else:
            self._collide(pair, time, None, None).contact = True

    def _collide(
        self, pair: Pair, time: float, distance: float | None, limit: float | None
    ) -> Encounter:
        if pair not in self._ongoing:
            self._excused.pop(pair, None)
            measured_at = None if distance is None else time
            self._ongoing[pair] = Encounter(pair, time, distance, limit, False, measured_at)
            self.collision_count += 1
            if len(self.collisions) < LISTED:
                self.collisions.append(self._ongoing[pair])
        return self._ongoing[pair]


def _closest(
    before: dict[str, Vector], now: dict[str, Vector], a: str, b: str
) -> tuple[float, float]:
    """Return a pair's least distance, m, and the fraction of the tick at which it occurs."""
    ax, ay, az = now[a]
    bx, by, bz = now[b]
    x, y, z = ax - bx, ay - by, az - bz
    ax, ay, az = before[a]
    bx, by, bz = before[b]
    step_x, step_y, step_z = x - ax + bx, y - ay + by, z - az + bz
    receding = x * step_x + y * step_y + z * step_z
    squared = step_x * step_x + step_y * step_y + step_z * step_z
    if receding <= 0.0 or squared < 1e-18:
        return geo.norm((x, y, z)), 1.0
    back = min(receding / squared, 1.0)
    return geo.norm((x - back * step_x, y - back * step_y, z - back * step_z)), 1.0 - back
