"""Finds the way to a place, round whatever stands between."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.control.routes.fence import Fence
from encirclement_ros.control.routes.floor_plan import FloorPlan, Routes
from encirclement_ros.control.routes.following import Following
from encirclement_ros.control.routes.surroundings import Surroundings
from encirclement_ros.geometry import Vector
from encirclement_ros.room import Solid, as_rows
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup

_PERIOD = 1.0
"""Between plans, s."""
_WIDEST_SEARCH = 8.0
"""How many times further to the side than usual it may look."""


class Pathfinder:
    def __init__(self, setup: RobotSetup, surroundings: Surroundings | None) -> None:
        self._surroundings, self._margins, self._fence = surroundings, Margins(setup), Fence(setup)
        self._on_ground = setup.vehicle.traits.on_ground
        self.reset()

    def reset(self) -> None:
        self._route: Following | None = None
        self._due, self._search = -math.inf, 1.0

    def route(
        self, time: float, position: Vector, goal: Vector, bodies: Sequence[tuple[Vector, float]]
    ) -> Following | None:
        """Return None while the straight way is free.

        `bodies` are places from which its centre must keep a distance, m.
        """
        if time >= self._due:
            self._due, self._route = time + _PERIOD, self._plan(position, goal, bodies)
        return self._route

    def _plan(
        self, position: Vector, goal: Vector, bodies: Sequence[tuple[Vector, float]]
    ) -> Following | None:
        margins, start, end = self._margins, geo.level(position), geo.level(goal)
        middle, far = (start + end) / 2, 2 * margins.from_solids + margins.separation
        half_side = abs(end - start) / 2 + self._search * 6 * margins.separation
        lowest = min(position[2], goal[2]) - margins.from_solids - margins.position_margin
        solids = as_rows(
            [
                Solid(x, y, radius=max(keep - margins.from_solids, 1e-3))
                for (x, y, z), keep in bodies
                if self._on_ground or lowest < z + keep
            ]
        )
        if self._surroundings and (room := self._surroundings.room):
            near = room.near(middle.real, middle.imag, half_side + far)
            solids = np.vstack([solids, near if self._on_ground else near[near[:, -1] > lowest]])
        if not len(solids):
            return None
        plan = FloorPlan(solids, middle, half_side, 0.25 * margins.separation, far)
        steps = math.ceil(abs(end - start) / plan.cell) + 2
        line = plan.at(np.linspace(start, end, steps, dtype=np.complex128))
        # Either end may be nearer to something than it would like to pass.
        if line.min() >= min(margins.from_solids + margins.separation / 4, *line[[0, -1]]) - 1e-3:
            return None
        clearance = self._fence.limit(plan.clearance, plan.points, goal[2], goal)
        least = max(margins.from_solids, 0.75 * plan.cell)
        routes = Routes(plan, clearance, end, least, least + margins.separation)
        route = Following(margins, routes, start, 0.0)
        if route.is_cut_off:
            self._search = min(2 * self._search, _WIDEST_SEARCH)
        return route
