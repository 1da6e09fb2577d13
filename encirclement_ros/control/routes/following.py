"""Following the target in file, where there is no room to circle it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Final

import numpy as np

from encirclement_ros.control.routes.floor_plan import Routes
from encirclement_ros.geometry import Vector, level
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import Margins
from encirclement_ros.task.frame import TargetFrame

_CELLS_AHEAD: Final = 3
_QUEUE: Final = 1.4
"""The distance at which a robot waits behind another, in separations."""


class Following:
    """Level positions and velocities are x + iy."""

    def __init__(
        self, margins: Margins, routes: Routes, position: complex, distance: float
    ) -> None:
        self._margins, self._routes = margins, routes
        self.distance = distance
        """How far from the target the first robot stays, m."""
        self.is_waiting = False
        """Whether another robot holds it back."""
        way, clearances = routes.way_from(position)
        self._roundabout = max(0.0, np.abs(np.diff(way)).sum() / 1.08 - abs(way[-1] - way[0]))
        """How much longer the way is than a straight line, m. A grid's steps add up to 8%."""
        open_cells = (clearances >= margins.from_solids).nonzero()[0]
        between = clearances[open_cells[0] : open_cells[-1] + 1] if len(open_cells) else clearances
        self.is_cut_off = bool(between.min() < 0.9 * margins.from_solids)

    def way_length(self, position: complex, target: complex) -> float:
        return abs(target - position) + self._roundabout

    def velocity(
        self,
        point: Vector,
        frame: TargetFrame,
        speed: float,
        others: Iterable[NearbyRobot],
    ) -> complex:
        """Return the velocity that is wanted, of up to a speed, m/s, before the safety filter."""
        margins, routes = self._margins, self._routes
        position, target, target_velocity = map(level, (point, frame.position, frame.velocity))
        way = routes.next_cells(position, _CELLS_AHEAD)
        onward = _unit((sum(way) / len(way) if way else target) - position)
        ease = speed / (margins.separation + 2 * margins.stopping_distance(speed))
        left = self.way_length(position, target) - self.distance
        wanted = ease * left + (target_velocity / onward).real
        own_cost = routes.cost_from(position)
        for other in others:
            place = level(other.position)
            offset = (place - position) / onward
            # To a laser, a pillar may look like a robot. Nobody should wait for that to move on.
            moves = not other.still and routes.clearance_at(place) > 0.9 * margins.from_solids
            # The robot with less far to go goes first, so that no two meet in a doorway.
            if offset.real > 0.0 and routes.cost_from(place) < own_cost and moves:
                gap = abs(offset) - _QUEUE * margins.separation
                wanted = min(wanted, max(0.0, 2 * ease * gap))
                self.is_waiting |= gap < 0.1 * margins.separation
        velocity = onward * max(0.0, min(wanted, speed))
        return velocity + self._out_of_lane(position - target, target_velocity, speed)

    def _out_of_lane(self, offset: complex, target_velocity: complex, speed: float) -> complex:
        """Return the velocity that takes a robot ahead of the target out of its way."""
        heading = _unit(target_velocity)
        local, lane = offset / heading, self._margins.target_clearance + self._margins.separation
        if not 0.0 < local.real < 2 * self.distance or abs(local.imag) > lane:
            return 0j
        urgency = min(speed, 3 * abs(target_velocity)) * min(1.0, 2 - 2 * abs(local.imag) / lane)
        return heading * 1j * math.copysign(urgency, local.imag)


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if abs(vector) > 1e-9 else 1 + 0j
