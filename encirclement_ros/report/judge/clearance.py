"""How near the robots come to obstacles, and where the circle is too blocked to be held."""

from __future__ import annotations

import math
import operator
from typing import Final, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.metrics import MeasuredRing
from encirclement_ros.snapshot import Snapshot

EXCUSED_TURN: Final = math.pi / 2
"""A robot's radius is not judged within this angle, rad, of where the circle is blocked."""
_ROOM_TO_GIVE: Final = 2.0
_RETURN_TIME: Final = 2.0
"""With `keep_in_view`, places are not judged within so many radii of a solid, or for so long, s."""
_SAMPLES: Final = 96
_PHASES: Final = [math.tau * step / _SAMPLES for step in range(_SAMPLES)]
_UNIT_CIRCLE: Final = [(math.cos(phase), math.sin(phase)) for phase in _PHASES]
_REFRESH: Final = 0.25
"""Between looks at the circle, s."""
_ROUNDING: Final = 2e-6
_FAR: Final = 40.0
"""Clearances beyond this many safety radii are not measured."""
_task = operator.attrgetter("members", "plane", "radius", "angular_speed", "obstacles")


class Approach(NamedTuple):
    clearance: float
    """From the robot's safety radius to the obstacle's surface, m. Negative is a collision."""
    time: float
    robot: str
    obstacle: str


class ClearanceWatch:
    """Takes each robot and obstacle to move in a straight line from one snapshot to the next."""

    def __init__(self, context: RunContext) -> None:
        self.least: Approach | None = None
        self._context, self._scenery = context, context.scenery
        self._among_solids_at = -math.inf
        self._previous: Snapshot | None = None
        self._measured: dict[str, tuple[Vector, float]] = {}
        """Where each robot last was measured, and its distance there from any standing solid."""
        self._open = ((math.inf, 0.0, 0.0), 0.0)
        """The same, of the centre of a circle."""
        self._blocked: dict[str, tuple[Snapshot, list[float]]] = {}
        """Each ring as it was last looked at, and its blocked phases."""

    def contacts(self, snapshot: Snapshot) -> tuple[tuple[str, str], ...]:
        """Return the obstacles and robots that have touched since the previous snapshot."""
        if self._scenery is None:
            return ()
        before, self._previous = self._previous or snapshot, snapshot
        found = []
        for name, end in snapshot.positions.items():
            start = before.positions.get(name, end)
            if not geo.is_finite_motion(start, end):
                continue
            if self._was_carried(name, before.time, snapshot.time):
                start = end
            radius = self._context.body(name).safety_radius
            distances = [self._standing(name, start, end, radius)]
            if snapshot.obstacles:
                distances += self._moving(
                    before, snapshot, start, end, name in self._context.grounded
                )
            for distance, obstacle in distances:
                if obstacle and distance - radius < (self.least or (math.inf,))[0]:
                    self.least = Approach(distance - radius, snapshot.time, name, obstacle)
                if obstacle and distance < radius - _ROUNDING:
                    found.append((obstacle, name))
        return tuple(found)

    def excused(self, ring: MeasuredRing) -> MeasuredRing:
        """Return the ring, with the radius asked for wherever the circle is blocked."""
        if self._context.keeps_in_view and self._is_among_solids(ring.snapshot):
            places = [place._replace(radius=ring.snapshot.radius) for place in ring.places]
            return ring._replace(places=places, gives_way=True)
        snapshot = ring.snapshot
        seen, blocked = self._blocked.get(ring.name, (None, []))
        if seen is None or _needs_another_look(seen, snapshot):
            blocked = self._blocked_phases(snapshot)
            self._blocked[ring.name] = (snapshot, blocked)
        if not blocked:
            return ring
        places = [
            place._replace(radius=snapshot.radius)
            if math.isfinite(place.radius)
            and any(abs(geo.wrap_angle(place.phase - at)) < EXCUSED_TURN for at in blocked)
            else place
            for place in ring.places
        ]
        return ring._replace(places=places)

    def _is_among_solids(self, snapshot: Snapshot) -> bool:
        """Return whether any is near the circle, or was so lately that the ring cannot be back."""
        if self._scenery is not None and geo.is_finite(snapshot.target):
            reach, centre = _ROOM_TO_GIVE * snapshot.radius, snapshot.target
            walkers = (math.dist(at[:2], centre[:2]) < reach for at in snapshot.obstacles.values())
            if any(walkers) or self._scenery.nearest(centre, centre, reach, True)[1]:
                self._among_solids_at = snapshot.time
        return snapshot.time < self._among_solids_at + _RETURN_TIME

    def _was_carried(self, name: str, since: float, until: float) -> bool:
        # A simulator in another process may carry the event out some ticks late.
        return any(
            event.robot == name and event.destination and since - 1.0 < event.time <= until + 1e-6
            for event in self._context.script
        )

    def _standing(self, name: str, start: Vector, end: Vector, radius: float) -> tuple[float, str]:
        assert self._scenery is not None
        least = self.least.clearance if self.least else _FAR * radius
        matters = radius + max(least, 0.0)
        place, distance = self._measured.get(name, (end, 0.0))
        if distance - max(geo.distance(place, start), geo.distance(place, end)) > matters:
            return math.inf, ""
        flat = name in self._context.grounded
        nearest = self._scenery.nearest(start, end, matters + 4 * radius, flat)
        self._measured[name] = (end, nearest[0])
        return nearest

    def _moving(
        self, before: Snapshot, now: Snapshot, start: Vector, end: Vector, flat: bool
    ) -> list[tuple[float, str]]:
        assert self._scenery is not None
        distances = []
        for key in sorted(now.obstacles.keys() & self._scenery.moving.keys()):
            label, obstacle = self._scenery.moving[key]
            place = now.obstacles[key]
            first = geo.level(start) - geo.level(before.obstacles.get(key, place))
            step = geo.level(end) - geo.level(place) - first
            share = geo.clamp(-(first / step).real, 0.0, 1.0) if abs(step) > 1e-12 else 0.0
            aside = max(0.0, abs(first + share * step) - (obstacle.radius or 0.0))
            above = 0.0 if flat else max(0.0, min(start[2], end[2]) - obstacle.height)
            distances.append((math.hypot(aside, above), label))
        return distances

    def _blocked_phases(self, snapshot: Snapshot) -> list[float]:
        """Return where a robot on the circle would be too near to something, for its speed."""
        if not snapshot.members or not geo.is_finite(snapshot.target):
            return []
        context = self._context
        first, second, _ = geo.axes(snapshot.plane)
        body = max(context.body(name).safety_radius for name in snapshot.members)
        clearance = 3 * body + 0.25 * abs(snapshot.angular_speed) * snapshot.radius
        flat = context.grounded >= snapshot.members
        target, radius, scenery = snapshot.target, snapshot.radius, self._scenery
        is_open = scenery is None or self._is_open(target, radius + clearance)
        if is_open and context.fence is None and not (scenery and scenery.moving):
            return []
        circle = [
            geo.add_scaled(geo.add_scaled(target, first, radius * x), second, radius * y)
            for x, y in _UNIT_CIRCLE
        ]
        blocked: set[int] = set()
        if (fence := context.fence) is not None:
            for axis in (0, 1) if flat or not (first[2] or second[2]) else (0, 1, 2):
                low, high = fence.min[axis] + body, fence.max[axis] - body
                blocked |= {i for i, point in enumerate(circle) if not low < point[axis] < high}
        if self._scenery is not None:
            if not is_open:
                blocked |= self._scenery.crowded(circle, clearance, math.inf if flat else 3 * body)
            for key, (_, obstacle) in self._scenery.moving.items():
                place = snapshot.obstacles.get(key, obstacle.position)[:2]
                reach = clearance + (obstacle.radius or 0.0)
                blocked |= {
                    index
                    for index, point in enumerate(circle)
                    if math.dist(point[:2], place) < reach
                    and point[2] < obstacle.height + clearance
                }
        return [_PHASES[index] for index in blocked]

    def _is_open(self, centre: Vector, reach: float) -> bool:
        """Return whether no standing solid is within a level distance, m, of a place."""
        assert self._scenery is not None
        place, distance = self._open
        if abs(distance - reach) <= geo.distance(centre, place):  # It may have changed.
            distance = self._scenery.nearest(centre, centre, 2 * reach, True)[0]
            self._open = (centre, distance)
        return distance > reach


def _needs_another_look(seen: Snapshot, now: Snapshot) -> bool:
    if 0.0 <= now.time - seen.time < _REFRESH:
        return False
    return not geo.distance(seen.target, now.target) < 0.01 * now.radius or _task(seen) != _task(
        now
    )
