"""The place that a robot promises to go to if it is cut off, and the way there."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from encirclement_ros import geometry as geo
from encirclement_ros.control.projection import Limit
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import PeerState
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.ring.promise import CRAMPED
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.task.set_points import Task

if TYPE_CHECKING:
    from encirclement_ros.control.surroundings import Surroundings

DISTANCE = 5.0
"""From the circle out to a refuge, in separations. That leaves room for two more inside it."""
_HISTORY = 8.0
"""Longer than it takes to notice a split, s."""
_ARRIVAL_GAIN = 2.5
"""1/s."""


class Refuge:
    """The promise moves without jumps, so it matters little which message was heard last."""

    def __init__(
        self, setup: RobotSetup, walls: list[Limit], surroundings: Surroundings | None = None
    ) -> None:
        """`walls` are outward normals, with how far along each the robot may go."""
        self._margins = margins = Margins(setup)
        self._walls, self._period = walls, setup.period
        self._surroundings = surroundings
        self._on_ground = setup.vehicle.traits.on_ground
        self._speed = min(0.8 * (setup.vehicle.max_speed or math.inf), 3.5 * margins.separation)
        # Speeding up, slowing down, and on wheels turning about first.
        self._overhead = 0.5 + self._speed / (setup.vehicle.max_acceleration or math.inf)
        self._overhead += 1.0 if setup.vehicle.traits.differential else 0.0
        self.point: Vector | None = None
        self.travel_time = 0.0
        """How long it would take to get there from where it would stop, s. 0 if it stays put."""
        self._position, self._kept_for = ZERO, -math.inf
        self._frame: TargetFrame | None = None
        self._bypass: tuple[float, int] | None = None
        """The radius at which it passes the others, m, and the ticks left to get out there."""
        self.is_cramped = False
        """Whether the promise that it holds to was a short one, made out of formation."""
        self._history: deque[tuple[float, Vector, bool]] = deque(
            maxlen=round(_HISTORY * setup.rate)
        )

    def stay(self, time: float, point: Vector) -> None:
        """Promise to go no further than a point, and not when."""
        self.point, self.travel_time, self._frame = point, 0.0, None
        self._history.append((time, point, False))

    def follow(
        self,
        time: float,
        position: Vector,
        frame: TargetFrame | None,
        task: Task,
        others: Sequence[NearbyRobot],
        settled: bool,
    ) -> None:
        """Keep the promise straight out from the robot, as far as the way is free."""
        point = self.point or position
        moved = math.dist(position, self._position) if self.travel_time else 0.0
        if frame is not None:
            # From a pole, every way is outwards and there is no circle to step off.
            self._frame = frame if task.settings.radius else None
            radius, outer, wanted = task.radius, self._outer_radius(task), position
            if settled or not self._is_tangled(position, frame, radius, others):
                wanted = self._in_the_clear(position, self._way_out(position, frame, outer, others))
            step = moved * (outer / radius if self._frame else 1.0) + self._speed * self._period
            if math.dist(wanted, point) > step:
                least = min(_polar(frame, wanted)[0], _polar(frame, point)[0])
                way = _outside(least, frame, point, geo.subtract(wanted, point))
                wanted = geo.add(point, geo.limit_norm(way, step))
            point = self._in_the_clear(position, wanted)
        self.point, self._position = point, position
        # With some slack, since the others may have heard an earlier or a later promise.
        is_short = math.dist(point, position) < 0.85 * CRAMPED * self._margins.separation
        self._history.append((time, point, is_short and not settled))
        carried_on = moved / self._period * self._margins.longest_silence
        self.travel_time = (
            math.dist(point, position) + 1.5 * carried_on
        ) / self._speed + self._overhead

    def keep(self, time: float, cut_at: float, position: Vector) -> None:
        """Hold to the promise of the moment at which the network split."""
        if cut_at != self._kept_for and self._history:
            before = (entry for entry in reversed(self._history) if entry[0] <= cut_at + 1e-6)
            _, self.point, self.is_cramped = next(before, self._history[0])
            self._kept_for, self._bypass = cut_at, None
        self.point, self._position = self.point or position, position
        self._history.append((time, self.point, self.is_cramped))
        self.travel_time = math.dist(self.point, position) / self._speed + self._overhead

    def is_reached(self, position: Vector) -> bool:
        return math.dist(self.point or position, position) < self._margins.separation / 10

    def velocity(self, position: Vector) -> Vector:
        if self.point is None or self.is_reached(position):
            return ZERO
        offset = geo.subtract(self.point, position)
        if self._frame is not None:
            offset = self._way_round(self._frame, position, self.point)
        if self._on_ground:
            offset = (offset[0], offset[1], 0.0)
        speed = min(self._speed, self._margins.stoppable_speed(geo.norm(offset)))
        return geo.limit_norm(geo.scale(offset, min(_ARRIVAL_GAIN, 1 / self._period)), speed)

    def exit_of(self, other: PeerState) -> list[NearbyRobot]:
        """Return the room that another robot needs to step off the circle, if it is to leave."""
        if self._frame is None or not other.refuge_time:
            return []
        half = self._margins.step_off / 2
        middle = geo.add_scaled(other.position, _polar(self._frame, other.position)[1], half)
        return [NearbyRobot(middle, ZERO, uncertainty=half, still=True)]

    def _outer_radius(self, task: Task) -> float:
        """Return how far from the axis, m, the refuge lies: beyond all rings, but across none."""
        margins, widest, bar = self._margins, task.radius, math.inf
        for ring in task.other_rings:
            radius, berth = ring.settings.radius, margins.separation + margins.refuge_error
            widest = max(widest, radius)
            is_level = abs(ring.height - task.ring.height) < berth * margins.downwash
            if is_level and radius > task.settings.radius:
                bar = min(bar, radius - berth - margins.refuge_error)
        return min(widest + DISTANCE * margins.separation, max(bar, task.radius))

    def _is_tangled(
        self, position: Vector, frame: TargetFrame, radius: float, others: Iterable[NearbyRobot]
    ) -> bool:
        """Return whether it and a close robot might overtake each other before both have stopped.

        On the circle they cannot, and so their ways out would diverge.
        """
        separation = self._margins.separation

        def is_off_circle(point: Vector) -> bool:
            distance, _, height = frame.cylindrical(point)
            return math.hypot(distance - radius, height) > separation

        return any(
            other.circling
            and math.dist(other.position, position) < CRAMPED * separation
            and (is_off_circle(position) or is_off_circle(other.position))
            for other in others
        )

    def _in_the_clear(self, position: Vector, point: Vector) -> Vector:
        return self._surroundings.short_of_solids(position, point) if self._surroundings else point

    def _way_round(self, frame: TargetFrame, position: Vector, point: Vector) -> Vector:
        """Step straight off the circle, and stay off it.

        The refuge lies behind by now, and so may a follower that this robot does not hear.
        """
        (radius, outward), margins = _polar(frame, position), self._margins
        if self._bypass is None:
            time = margins.step_off / self._speed + self._overhead
            wide = min(radius + margins.step_off, _polar(frame, point)[0])
            self._bypass = (wide, round(time / self._period))
        (wide, ticks_left), offset = self._bypass, geo.subtract(point, position)
        if radius < wide - margins.own and ticks_left > 0:
            self._bypass = (wide, ticks_left - 1)
            return geo.scale(outward, geo.norm(offset))
        self._bypass = (wide, 0)
        return _outside(wide, frame, position, offset)

    def _way_out(
        self, position: Vector, frame: TargetFrame, outer: float, others: Iterable[NearbyRobot]
    ) -> Vector:
        radius, outward = _polar(frame, position)
        if self._frame is None and radius < self._margins.separation:
            outward = frame.axes[0]
        if outward == ZERO or radius >= outer:
            return position
        length = outer - radius
        for wall, reach in self._walls:
            if (closing := geo.dot(wall, outward)) > 1e-6:
                room = reach - 2 * self._margins.own - geo.dot(wall, position)
                length = min(length, room / closing)
        for other in others:
            length = min(length, self._room_before(other, position, outward))
        return geo.add_scaled(position, outward, max(length, 0.0))

    def _room_before(self, other: NearbyRobot, position: Vector, outward: Vector) -> float:
        """Return how far, m, the robot can go before another is in its way."""
        margins = self._margins
        # With heights shrunk by the downwash, the clearance is a sphere.
        x, y, z = geo.subtract(other.position, position)
        offset = (x, y, z / margins.downwash)
        way = (outward[0], outward[1], outward[2] / margins.downwash)
        stretch = geo.norm(way)
        along, distance = geo.dot(offset, way) / stretch, geo.norm(offset)
        reach = 1.2 * margins.separation + max(margins.refuge_error, other.uncertainty)
        aside_squared = distance * distance - along * along
        if along < 0.3 * distance or aside_squared >= reach * reach:
            return math.inf
        return (along - math.sqrt(reach * reach - aside_squared)) / stretch


def _polar(frame: TargetFrame, point: Vector) -> tuple[float, Vector]:
    """Return a point's distance from the circle's axis, m, and the direction away from it."""
    (ox, oy, oz), (nx, ny, nz) = frame.position, frame.axes[2]
    x, y, z = point[0] - ox, point[1] - oy, point[2] - oz
    height = x * nx + y * ny + z * nz
    x, y, z = x - height * nx, y - height * ny, z - height * nz
    radius = math.hypot(x, y, z)
    return (radius, (x / radius, y / radius, z / radius)) if radius > 1e-6 else (0.0, ZERO)


def _outside(least: float, frame: TargetFrame, start: Vector, way: Vector) -> Vector:
    """Bend a way, keeping its length, so that it leads no nearer to the axis than `least`, m."""
    radius, outward = _polar(frame, start)
    inward = -geo.dot(way, outward)
    if inward <= 0.0 or radius > least + 1e-6:
        return way
    around = geo.add_scaled(way, outward, inward)
    length = geo.norm(around)
    return geo.scale(around, geo.norm(way) / length) if length > 1e-6 else way
