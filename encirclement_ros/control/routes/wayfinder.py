"""Chooses a robot's way through a room: round a bent circle, or after the target in file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Final

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.control.routes.detour import (
    Bend,
    Orbit,
    height_from_plane,
    largest_doubt,
    offset_at,
    swerve_time,
)
from encirclement_ros.control.routes.fence import Fence
from encirclement_ros.control.routes.floor_plan import Array, FloorPlan, Routes
from encirclement_ros.control.routes.following import Following
from encirclement_ros.control.routes.lap import (
    MOST_ROWS,
    WIDEST_BEND,
    PolarGrid,
    bends_along,
    find_lap,
)
from encirclement_ros.control.routes.surroundings import Mover, Surroundings
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.room import as_rows
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame

_STEEPEST: Final = 2.0
"""The most that a lap's radius changes in a radian, in radii."""
_FORESIGHT: Final = 0.5
"""How far the target's motion is carried on, in radii."""
_WIDEST_SEARCH: Final = 4.0
"""How many times wider than usual the floor plan may grow, in search of a way."""


class Wayfinder:
    """Each robot plans from where it is, a few times a second, and tells nobody."""

    def __init__(self, setup: RobotSetup, surroundings: Surroundings) -> None:
        self.surroundings, self._margins = surroundings, Margins(setup)
        self._fence, self._body = Fence(setup), setup.safety_radius
        self._on_ground = setup.vehicle.traits.on_ground
        self._max_speed = setup.vehicle.max_speed or math.inf
        self._plan: FloorPlan | None = None
        self._planned_for: tuple[object, float, float] = (None, 0.0, 0.0)
        self._search = 1.0
        # A laser's room is ever new, and needs a new floor plan each time.
        self._longest_period = 3.0 if setup.sensing == "onboard" else 1.0
        self.rest()

    def rest(self) -> None:
        self.bends: list[Bend] | None = None
        """None while there is nothing but robots to go round."""
        self.following: Following | None = None
        self._due = -math.inf
        self.is_stuck = False
        """Whether it waits in file by a target that stands where there is no way round it."""

    def update(
        self,
        time: float,
        orbit: Orbit,
        position: Vector,
        others: Sequence[NearbyRobot] = (),
        uncertainty: float = 0.0,
    ) -> None:
        """`others` are the robots that do not move with the formation."""
        if time < self._due:
            return
        margins, movers = self._margins, self.surroundings.movers
        speed = orbit.sweep * orbit.radius
        needed = margins.obstacle_clearance(speed) + uncertainty
        fastest = max([speed, *(speed + geo.norm(mover.velocity) for mover in movers)])
        self._due = time + geo.clamp(needed / (fastest + 1e-9), 0.2, self._longest_period)
        radii = self._radii(orbit, needed)
        lowest = self._lowest(orbit)
        movers = [mover for mover in movers if mover.top + margins.separation > lowest]
        is_open = not movers and not self._fence.cuts(orbit, uncertainty)
        if is_open and not self.following and self._is_far_from_solids(orbit, position, needed):
            self.bends = None
            return
        plan = self._floor_plan(orbit, position, radii[-1], needed)
        if is_open and plan.is_empty:
            self.bends = self.following = None
            return
        standing = self.standing(others, orbit, needed)
        bends, clearances = (
            None,
            (needed, margins.from_solids + margins.separation / 8 + uncertainty),
        )
        if may_circle := self._may_circle(plan, orbit, position, radii[-1]):
            bends = self._bends(plan, orbit, position, radii, clearances, [*movers, *standing])
            if bends is None and (movers or standing):  # Those are left to the safety filter.
                bends = self._bends(plan, orbit, position, radii, clearances, [])
        if bends is not None and self.following and orbit.frame.velocity != ZERO:
            # The file breaks up once there is room, and not as soon as there will be.
            halted = TargetFrame(orbit.frame.centre, ZERO, orbit.frame.orientation, ZERO)
            if (
                self._bends(plan, orbit._replace(frame=halted), position, radii, clearances, [])
                is None
            ):
                bends = None
        self.bends = bends or []
        self.is_stuck = bends is None and may_circle and geo.is_at_rest(orbit.frame.velocity)
        if bends is None:
            self._follow(plan, orbit.frame.centre, position, needed)
        else:
            self.following, self._search = None, 1.0

    def standing(self, others: Sequence[NearbyRobot], orbit: Orbit, needed: float) -> list[Mover]:
        """Return those of the robots that stand within a distance, m, of the circle's plane."""
        return [
            Mover(other.position, ZERO, self._body + other.uncertainty + other.spread, math.inf)
            for other in others
            if other.uncertainty <= largest_doubt(orbit.radius)
            and (
                other.column_top is not None
                or (other.still and abs(height_from_plane(other, orbit.frame)) < needed)
            )
        ]

    def has_lap(self, orbit: Orbit) -> bool:
        """Return whether a robot could circle from some side. It forgets the plan that it had."""
        found = False
        for quarter in range(4):
            self.rest()
            self.update(0.0, orbit, orbit.frame.cartesian(orbit.radius, quarter * math.pi / 2, 0.0))
            found |= self.following is None
        self.rest()
        return found

    def _is_far_from_solids(self, orbit: Orbit, position: Vector, needed: float) -> bool:
        """Return whether nothing is near the circle or the way to it, which spares a floor plan."""
        room, centre = self.surroundings.room, geo.level(orbit.frame.centre)
        reach = max(orbit.radius, abs(geo.level(position) - centre)) + 2 * needed
        reach += _FORESIGHT * orbit.radius
        return room is None or not len(room.near(centre.real, centre.imag, reach))

    def _radii(self, orbit: Orbit, needed: float) -> Array:
        """Return the rows of the polar grid: from as tight as the team fits, to well outside."""
        margins, radius = self._margins, orbit.radius
        abreast = 1.3 * margins.separation / (2 * math.sin(math.pi / max(orbit.team_size, 2)))
        inner = min(max(margins.target_clearance + margins.separation / 4, abreast), radius)
        outer = radius + max(0.6 * radius, 3 * needed)
        height = max(margins.separation / 4, (outer - inner) / (MOST_ROWS - 2))
        below, above = math.floor((radius - inner) / height), math.ceil((outer - radius) / height)
        return radius + height * np.arange(-below, above + 1)

    def _lowest(self, orbit: Orbit) -> float:
        """Return the height of the circle's lowest point, m."""
        if self._on_ground:
            return -math.inf
        return orbit.frame.centre[2] - orbit.radius * math.hypot(*orbit.frame.axes[2][:2])

    def _floor_plan(self, orbit: Orbit, position: Vector, outer: float, needed: float) -> FloorPlan:
        margins, room, plan = self._margins, self.surroundings.room, self._plan
        target, here = geo.level(orbit.frame.centre), geo.level(position)
        reach = self._search * (outer + _FORESIGHT * orbit.radius)
        lowest = self._lowest(orbit) - margins.from_solids - margins.position_margin
        old_room, old_lowest, old_needed = self._planned_for
        if (
            plan is None
            or not (plan.covers(target, reach) and plan.covers(here, 2 * needed))
            or room is not old_room
            or abs(lowest - old_lowest) > margins.position_margin
            or needed > old_needed
        ):
            half_side = max(reach, abs(here - target) + 2 * needed) + orbit.radius / 2
            self._planned_for = (room, lowest, 1.5 * needed)
            far = 1.5 * needed + margins.separation
            solids = room.near(target.real, target.imag, half_side + far) if room else as_rows([])
            tall = solids[solids[:, -1] > lowest]
            plan = self._plan = FloorPlan(tall, target, half_side, 0.4 * margins.separation, far)
        return plan

    def _may_circle(self, plan: FloorPlan, orbit: Orbit, position: Vector, outer: float) -> bool:
        """Return whether a robot is near enough to the circle, or to nothing else, for the law.

        The law would turn one that is still in a doorway against the wall.
        """
        target, here, margins = geo.level(orbit.frame.centre), geo.level(position), self._margins
        distance, following = abs(here - target), self.following
        if following is None:
            seen_from, clearance = outer, margins.from_solids + margins.separation
        elif following.is_cut_off:
            return distance <= outer
        elif following.way_length(here, target) < following.distance + margins.separation:
            return True
        elif distance > orbit.radius + margins.separation * (2 if following.is_waiting else 1):
            # One that waits behind a robot on the circle must join, as that one may wait for it.
            return False
        else:
            seen_from, clearance = min(following.distance, orbit.radius), margins.from_solids
        if distance <= seen_from:
            return True
        shares = np.arange(seen_from, distance + plan.cell / 2, plan.cell) / distance
        return bool(plan.at(target + (here - target) * shares).min() >= clearance)

    def _bends(
        self,
        plan: FloorPlan,
        orbit: Orbit,
        position: Vector,
        radii: Array,
        clearances: tuple[float, float],
        movers: Sequence[Mover],
    ) -> list[Bend] | None:
        """Return None if there is no lap from here, with either clearance, m: ample or tight."""
        radius, phase, _ = orbit.frame.cylindrical(position)
        grid = self._polar_grid(plan, orbit, position, radii, movers)
        height, step = radii[1] - radii[0], abs(grid.phases[1] - grid.phases[0])
        inner, outer = sorted((radius, orbit.radius))
        between = (radii > inner - height / 2) & (radii < outer + height / 2)
        if (grid.spare[:, between] >= clearances[0]).all():
            return []
        # Near by, it keeps to the side of each obstacle that it chose before.
        aims = np.full(len(grid.phases), orbit.radius)
        if self.bends:
            for column in (np.abs(grid.phases - phase) < WIDEST_BEND).nonzero()[0][::3].tolist():
                aims[column : column + 3] += offset_at(self.bends, grid.phases.item(column + 1))
        climb = math.ceil(_STEEPEST * orbit.radius * step / height)
        # The outside of an obstacle is the longer way, for which it may lack the speed.
        spare_speed = 0.85 * self._max_speed - geo.norm(orbit.frame.velocity)
        widest = max(spare_speed / (abs(orbit.angular_speed) + 1e-9), outer) + height
        # On a coarse grid, a thin wall must not fit between two columns or rows.
        least = max(self._body, 0.6 * max(step * radii[-1], height, plan.cell))
        # A robot that has strayed into a margin needs a way out of it.
        own = grid.spare[grid.start, np.abs(radii - radius).argmin()]
        easing = own + 0.25 * height * np.abs(np.arange(len(aims)) - grid.start)[:, None]
        for clearance in clearances:
            free = grid._replace(
                spare=grid.spare - np.maximum(np.minimum(clearance, easing), least)
            )
            for limit in (widest, math.inf) if widest < radii[-1] else (math.inf,):
                if rows := find_lap(free, radius, aims, climb, limit):
                    return bends_along(free, rows, orbit.radius, partial(self._half_width, orbit))
        return None

    def _half_width(self, orbit: Orbit, offset: float) -> float:
        """Return half the width, rad, of a bend that takes little speed and acceleration."""
        speed = orbit.sweep * orbit.radius
        sideways = math.sqrt(max((0.9 * self._max_speed) ** 2 - speed**2, 0.0))
        slope = orbit.radius * geo.clamp(sideways / (speed + 1e-9), 0.4, 0.7)
        swerve = swerve_time(offset, self._margins) * orbit.sweep
        return max(swerve, math.pi / 2 * abs(offset) / slope)

    def _polar_grid(
        self,
        plan: FloorPlan,
        orbit: Orbit,
        position: Vector,
        radii: Array,
        movers: Sequence[Mover],
    ) -> PolarGrid:
        """Each column is placed where the target will be when the robot gets to that phase."""
        frame, height = orbit.frame, radii[1] - radii[0]
        count = int(geo.clamp(math.tau * orbit.radius / (0.45 * self._margins.separation), 48, 240))
        step, behind = math.copysign(math.tau / count, orbit.angular_speed), count // 5
        phase = frame.cylindrical(position)[1]
        ahead = np.arange(-behind, count) + round(phase / step) - phase / step
        phases = phase + step * ahead
        drift = geo.norm(frame.velocity) + 1e-9
        column_time = min(abs(step) / (abs(orbit.angular_speed) + 1e-9), height / drift, 10.0)
        times = (column_time * ahead)[:, None]
        horizon = _FORESIGHT * orbit.radius / drift
        carried = np.clip(times, -horizon, horizon)
        first, second, _ = frame.axes
        cosine, sine = np.cos(phases)[:, None], np.sin(phases)[:, None]
        points = geo.level(frame.centre) + geo.level(frame.velocity) * carried
        points = points + (geo.level(first) * cosine + geo.level(second) * sine) * radii
        heights = frame.centre[2] + (first[2] * cosine + second[2] * sine) * radii
        clearance = plan.at(points)
        if (
            first[2] or second[2]
        ):  # What blocks the low side of a tilted ring may be under the high.
            clearance = np.maximum(clearance, heights - plan.tops_near(points))
        clearance = self._fence.limit(clearance, points, heights, frame.centre)
        for mover in movers:
            place = geo.level(mover.position) + geo.level(mover.velocity) * times
            clearance = np.minimum(clearance, np.abs(points - place) - mover.radius)
        return PolarGrid(phases, radii, clearance, behind)

    def _follow(self, plan: FloorPlan, target: Vector, position: Vector, needed: float) -> None:
        margins = self._margins
        clearance = self._fence.limit(plan.clearance, plan.points, target[2], target)
        least = max(margins.from_solids, 0.75 * plan.cell)
        routes = Routes(plan, clearance, geo.level(target), least, least + needed)
        distance = margins.target_clearance + 1.5 * margins.separation
        self.following = Following(margins, routes, geo.level(position), distance)
        if self.following.is_cut_off:
            self._search = min(2 * self._search, _WIDEST_SEARCH)
