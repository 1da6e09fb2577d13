"""`keep_in_view`: the radius and phase at which a robot's line of sight stays clear.

It searches a grid of phases and radii, some seconds ahead, as the target carries the ring past what
stands. Its neighbours are costs on that grid, so one that needs room pushes the next along.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.control.routes.detour import Orbit
from encirclement_ros.control.routes.fence import Fence
from encirclement_ros.control.routes.floor_plan import Array, FloorPlan
from encirclement_ros.control.routes.surroundings import Mover, Surroundings
from encirclement_ros.geometry import Vector
from encirclement_ros.ring.neighbors import Ring
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup

_ROWS = 14
"""Steps of the grid from the target to the circle. A phase step is as long."""
_OUTER_ROWS = 2
_SIDE_COLUMNS = 30
_STEPS = 28
_AIM = 4
"""The robot makes for the mean of so many steps of its plan."""
_NEAREST = 0.35
"""Of the radius. It comes no closer to the target for the sake of the view."""
_SPEED_SHARE, _UNLIMITED_SPEED = 0.9, 3.0
_PERIOD = 0.2
"""Between plans, s."""
_WIDTH = 0.07
"""Of a line of sight that is counted as clear, in radii."""
_BLIND, _BLOCKED, _CROWDED = 60.0, 600.0, 40.0
_OFF_RADIUS, _OFF_PHASE, _MOVE = 4.0, 1.0, 0.15
"""What a step costs: for each of those, for a whole radius and a radian squared, and for a move."""


class SightPlanner:
    def __init__(self, setup: RobotSetup, surroundings: Surroundings) -> None:
        self._surroundings, self._margins, self._fence = surroundings, Margins(setup), Fence(setup)
        self._max_speed = _SPEED_SHARE * (setup.vehicle.max_speed or _UNLIMITED_SPEED)
        self._body = setup.safety_radius
        self._plan: FloorPlan | None = None
        self._planned_for: tuple[object, float] = (None, 0.0)
        self._due = -math.inf
        self._rates: tuple[float, float] | None = None
        self.speed = self._max_speed
        """What the target's motion leaves it for moving about the target, m/s."""

    def rates(
        self,
        time: float,
        orbit: Orbit,
        position: Vector,
        place: float,
        ring: Ring,
        standing: Sequence[Mover],
    ) -> tuple[float, float] | None:
        """Return those of radius and phase, or None to leave the way to the law.

        `place` is how far ahead, rad, the law would have the robot be.
        """
        if not self._due - _PERIOD <= time < self._due:
            self._due = time + _PERIOD - 1e-6
            self.speed = max(self._max_speed - geo.norm(orbit.frame.velocity), self._max_speed / 3)
            movers = [*self._surroundings.movers, *standing]
            self._rates = self._search(time, orbit, position, place, ring, movers)
        return self._rates

    def _search(
        self,
        time: float,
        orbit: Orbit,
        position: Vector,
        place: float,
        ring: Ring,
        movers: list[Mover],
    ) -> tuple[float, float] | None:
        margins, cell = self._margins, orbit.radius / _ROWS
        radius, phase, _ = orbit.frame.cylindrical(position)
        if radius > cell * (_ROWS + 2 * _OUTER_ROWS) or abs(orbit.frame.axes[2][2]) < 0.9:
            return None
        step = cell / self.speed
        times: Array = step * np.arange(1.0, _STEPS + 1)[:, None, None]
        turns = np.arange(-_SIDE_COLUMNS, _SIDE_COLUMNS + 1)[:, None] / _ROWS
        radii: Array = cell * np.arange(1.0, _ROWS + _OUTER_ROWS + 1)
        clearance, view = self._clearances(orbit, times, phase + turns, radii, movers)
        needed = margins.obstacle_clearance(geo.norm(orbit.frame.velocity))
        trouble = _BLOCKED * np.clip(1.0 - clearance / needed, 0.0, 1.0) ** 2
        trouble += _BLIND * np.clip(1.0 - view / (_WIDTH * orbit.radius), 0.0, 1.0)
        nearest = max(_NEAREST * orbit.radius, margins.target_clearance + margins.separation / 2)
        first = min(int(nearest / cell), _ROWS - 1)
        trouble, radii = trouble[:, :, first:], radii[first:]
        row, wanted = np.abs(radii - radius).argmin(), place + orbit.angular_speed * times
        way = np.abs(turns - wanted / 2) <= np.abs(wanted) / 2 + 1 / _ROWS
        between = (radii > min(radius, orbit.radius) - cell / 2) & (radii < orbit.radius + cell / 2)
        if not (trouble * way * between).any():
            return None
        costs = trouble + _OFF_RADIUS * (radii / orbit.radius - 1.0) ** 2
        costs += _OFF_PHASE * (turns - wanted) ** 2 + self._crowding(ring, times, turns, radii)
        path = _cheapest_path(costs, _SIDE_COLUMNS, int(row), np.rint(orbit.radius / radii))
        steps, columns, rows = np.arange(_STEPS), *np.array(path).T
        if view[steps, columns, rows + first][-_AIM:].max() <= 0.0:
            return None  # A wall is between them, and the way to the target comes first.
        duration = step * (_AIM + 1) / 2
        outward = radii[rows[:_AIM]].mean() - radius
        return float(outward / duration), float(turns[columns[:_AIM]].mean() / duration)

    def _clearances(
        self, orbit: Orbit, times: Array, phases: Array, radii: Array, movers: list[Mover]
    ) -> tuple[Array, Array]:
        """Return each place's, and the least along its line of sight; by time, phase and radius."""
        frame, (first, second, _) = orbit.frame, orbit.frame.axes
        spokes = geo.level(first) * np.cos(phases) + geo.level(second) * np.sin(phases)
        points = geo.level(frame.centre) + geo.level(frame.velocity) * times + spokes * radii
        reach = radii[-1] + geo.norm(frame.velocity) * times.max()
        plan = self._floor_plan(orbit, reach)
        clearance = view = plan.at(points)
        if frame.height:  # It may fly over what hides the target.
            line = frame.position[2] + (frame.centre[2] - frame.position[2]) * radii / orbit.radius
            tops = plan.tops_near(points)
            view, clearance = (
                np.maximum(view, line - tops),
                np.maximum(view, frame.centre[2] - tops),
            )
        for mover in movers:
            place = geo.level(mover.position) + geo.level(mover.velocity) * times
            distance = np.abs(points - place) - mover.radius
            clearance, view = np.minimum(clearance, distance), np.minimum(view, distance)
        clearance = self._fence.limit(clearance, points, frame.centre[2], frame.centre)
        return clearance, np.minimum.accumulate(view, axis=2)

    def _floor_plan(self, orbit: Orbit, reach: float) -> FloorPlan:
        frame, room, plan = orbit.frame, self._surroundings.room, self._plan
        centre, lowest = geo.level(frame.centre), min(frame.centre[2], frame.position[2])
        lowest -= self._margins.from_solids
        is_same = room is self._planned_for[0] and abs(lowest - self._planned_for[1]) < self._body
        if plan is None or not (is_same and plan.covers(centre, reach)):
            half_side, far = reach + orbit.radius / 2, 2 * self._margins.separation
            solids = (
                room.near(centre.real, centre.imag, half_side + far) if room else np.empty((0, 7))
            )
            cell = orbit.radius / (2 * _ROWS)
            plan = self._plan = FloorPlan(
                solids[solids[:, -1] > lowest], centre, half_side, cell, far
            )
            self._planned_for = (room, lowest)
        return plan

    def _crowding(self, ring: Ring, times: Array, turns: Array, radii: Array) -> Array | float:
        """A neighbour is expected to keep turning for a moment, and later to have made room."""
        if ring.predecessor is None or ring.successor is None:
            return 0.0
        soon, least = np.minimum(times, 0.5), 2 * self._margins.separation / radii
        behind = turns + ring.behind - ring.predecessor.state.phase_rate * soon
        ahead = ring.ahead + ring.successor.state.phase_rate * soon - turns
        squeeze = np.maximum(1.0 - np.minimum(behind, ahead) / least, 0.0)
        return _CROWDED * squeeze * (1.0 - 0.8 * times / times.max())


def _cheapest_path(costs: Array, column: int, row: int, strides: Array) -> list[tuple[int, int]]:
    """Return a column and a row for each step. A step goes one row, and that row's stride."""
    steps, columns, rows = costs.shape
    widest = int(strides.max())
    shifts = np.arange(-widest, widest + 1)[:, None, None]
    turning = np.where(np.abs(shifts) <= strides, _MOVE * (shifts / strides) ** 2, np.inf)
    rising = np.array([_MOVE, 0.0, _MOVE])
    to_go = np.full((steps, columns + 2 * widest, rows + 2), np.inf)
    to_go[:, widest:-widest, 1:-1] = costs
    for step in range(steps - 1, 0, -1):
        later = to_go[step]
        best = np.minimum(np.minimum(later[:, :-2], later[:, 2:]) + _MOVE, later[:, 1:-1])
        shifted = np.array([best[shift : shift + columns] for shift in range(len(shifts))])
        to_go[step - 1, widest:-widest, 1:-1] += (shifted + turning).min(axis=0)
    path = []
    for later in to_go:
        options = later[column : column + len(shifts), row : row + 3] + rising + turning[:, :, row]
        turn, rise = divmod(int(options.argmin()), 3)
        column, row = column + turn - widest, row + rise - 1
        path.append((column, row))
    return path
