"""How well a team holds an arc, about the course that the target has truly taken."""

from __future__ import annotations

import cmath
import math
from collections import deque

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.metrics import MeasuredRing, gaps_of
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.task.arcs import STANDING

_WINDOW = 0.5
"""Over which the course is taken, s."""


class ArcWatch:
    def __init__(self) -> None:
        self._path: deque[tuple[float, Vector]] = deque()
        self._course = 0.0

    def measured(self, snapshot: Snapshot, rings: list[MeasuredRing]) -> list[MeasuredRing]:
        """Return the rings with the error of each one's bearing."""
        assert snapshot.arc is not None
        path, (along, across, _) = self._path, geo.axes(snapshot.plane)
        path.append((snapshot.time, snapshot.target))
        while len(path) > 2 and path[1][0] <= snapshot.time - _WINDOW:
            path.popleft()
        moved, elapsed = geo.subtract(snapshot.target, path[0][1]), snapshot.time - path[0][0]
        way = complex(geo.dot(moved, along), geo.dot(moved, across))
        if abs(way) > STANDING * snapshot.radius * elapsed:
            self._course = cmath.phase(way)
        return [self._with_bearing(ring, snapshot.arc[1]) for ring in rings]

    def _with_bearing(self, ring: MeasuredRing, bearing: float) -> MeasuredRing:
        if not (ring.places and ring.snapshot.radius):
            return ring
        gaps, wanted = gaps_of(ring.places), self._course + bearing
        # The gap that holds the direction opposite to the middle is outside the arc.
        offsets = [geo.wrap_angle(place.phase - wanted) for place in ring.places]
        error = abs(max(offsets) + min(offsets)) / 2 if math.isfinite(sum(gaps)) else math.inf
        return ring._replace(bearing_error=error)
