"""The velocity filter of `safety.mode: full`. docs/safety.md has the argument."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.control.projection import Limit, project
from encirclement_ros.geometry import UP, ZERO, Vector
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import SWERVE, Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.timing import stale_after

if TYPE_CHECKING:
    from encirclement_ros.control.surroundings import Surroundings

SIDESTEP = 0.7
"""The part of a blocked velocity that is turned sideways, which breaks head-on deadlocks."""
_HEAD_ON = 0.05
"""rad."""
_LEAST_SLOPE = 0.4
"""A robot slides no faster than what is blocked, over this."""

AXES: tuple[Vector, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), UP)


class Filtered(NamedTuple):
    velocity: Vector
    limited: bool
    """Whether a clearance or the speed limit changed it."""


class SafetyFilter:
    """Changes a velocity as little as will keep every clearance and the speed limit."""

    def __init__(self, setup: RobotSetup, surroundings: Surroundings | None = None) -> None:
        self.surroundings = surroundings
        self._margins = margins = Margins(setup)
        self._full = setup.safety.mode == "full"
        self._max_speed = setup.vehicle.max_speed or math.inf
        self._period = setup.period
        self._announced = deque([ZERO], maxlen=math.ceil(margins.news_age * setup.rate - 1e-9) + 1)
        """This robot's latest velocities, on any of which a neighbour may be relying."""
        self._late = margins.news_age + 1.5 * setup.period
        self._stop_after = self._late + 3 * min(setup.period, 0.05)
        wheeled = setup.vehicle.traits.on_ground
        self._fixed = (UP,) if wheeled else ()
        self.walls: list[Limit] = []
        """Outward normals, and how far along each the robot may go."""
        if self._full and margins.ground_clearance is not None:
            self.walls.append(((0.0, 0.0, -1.0), -margins.ground_clearance))
        if fence := setup.safety.geofence:
            for index, axis in enumerate(AXES[:2] if wheeled else AXES):
                self.walls.append((axis, fence.max[index]))
                self.walls.append((geo.scale(axis, -1.0), -fence.min[index]))
        self.uncertainty = 0.0
        """How far the robot may be from where it believes it is, m."""
        self.is_forming = False
        """Whether it is off its circle."""
        self._runs_on = stale_after(setup.period)
        self.active = False
        """Whether a clearance changed the last velocity."""

    def note_announced(self, velocity: Vector) -> None:
        self._announced.append(velocity)

    def apply(
        self,
        velocity: Vector,
        position: Vector,
        frame: TargetFrame | None,
        obstacles: Sequence[NearbyRobot],
        handedness: float,
        target_uncertainty: float = 0.0,
        along: Vector | None = None,
    ) -> Filtered:
        """Return the safe velocity. `handedness` is +1 to pass things on the right, else -1.

        `along` is a direction in which the robot would rather slide, either way, than step aside.
        """
        asked, velocity = velocity, geo.limit_norm(velocity, self._max_speed)
        wanted = velocity
        limits: list[Limit] = []
        columns: list[Limit] = []
        top_speed = self._max_speed
        if self._full:
            for obstacle in obstacles:
                if not obstacle.still:
                    top_speed = min(top_speed, self._passing_speed(position, obstacle))
            velocity = geo.limit_norm(velocity, top_speed)
            for obstacle in obstacles:
                if obstacle.column_top is not None:
                    columns += self._column_limit(position, obstacle)
                if obstacle.still:
                    limits.append(self._standing_limit(position, obstacle))
                    continue
                expected = self._towards(position, obstacle, obstacle.age)
                is_recent = obstacle.age <= self._period + 1e-9
                last = expected if is_recent else self._towards(position, obstacle, self._period)
                limit = self._stopping_limit(obstacle, *last)
                limits += (self._sharing_limit(obstacle, *expected), limit)
                if obstacle.leaving:
                    limits.append(self._giving_way_limit(obstacle, *expected))
                if self._margins.downwash > 1.0:
                    limits.append(self._downwash_limit(position, obstacle))
                if obstacle.in_formation and obstacle.age > self._late and frame is not None:
                    velocity = _slow_along_orbit(velocity, frame.velocity, limit)
            limits += columns
            if frame is not None:
                limits += self._target_limit(position, frame, target_uncertainty)
        bodies = len(limits)
        if self.surroundings is not None:
            for limit, drift in self._moving_limits(self.surroundings, position):
                velocity = _dodge(velocity, limit, drift, handedness)
                limits.append(limit)
            limits += self._solid_limits(self.surroundings, position, geo.norm(velocity), limits)
        for normal, reach in self.walls:
            gap = reach - self._margins.own - self.uncertainty - geo.dot(normal, position)
            limits.append((normal, self._margins.stoppable_speed(gap / 2)))

        x, y, z = velocity
        if any(d[0] * x + d[1] * y + d[2] * z > bound for d, bound in limits):
            worst, blocked = _worst(velocity, limits[:bodies])
            axis = UP if self._fixed or frame is None or worst in columns else frame.axes[2]
            if along is not None:
                velocity = _slide(velocity, worst[0], blocked, along)
            else:  # Turn what is blocked to the side on which every robot passes.
                aside = geo.cross(worst[0], geo.scale(axis, handedness))
                if geo.norm(aside) < _HEAD_ON:  # Along the axis, as on the way to a pole.
                    aside = geo.cross(worst[0], frame.axes[0] if frame else AXES[0])
                velocity = geo.add_scaled(velocity, aside, SIDESTEP * blocked)
            velocity = self._nearest_safe(velocity, limits)
            velocity = geo.limit_norm(velocity, top_speed)
        self.active = velocity != wanted
        return Filtered(velocity, velocity != asked)

    def _solid_limits(
        self, surroundings: Surroundings, position: Vector, speed: float, others: list[Limit]
    ) -> list[Limit]:
        """Stay able to stop within half the gap to each solid that the robot might reach."""
        margins = self._margins
        keep = margins.from_solids + self.uncertainty
        fastest = speed - 2 * min([0.0, *(bound for _, bound in others)])  # With any retreat.
        reach = keep + margins.separation / 2 + 2 * margins.stopping_distance(fastest)
        return [
            (direction, margins.stoppable_speed((distance - keep) / 2))
            for direction, distance, _ in surroundings.standing(position, reach)
        ]

    def _moving_limits(
        self, surroundings: Surroundings, position: Vector
    ) -> list[tuple[Limit, Vector]]:
        """Retreat as fast as each comes, with room left for it to turn on the robot."""
        margins, limits = self._margins, []
        for direction, distance, velocity in surroundings.moving(position):
            gap = distance - margins.berth(2 * geo.norm(velocity)) - self.uncertainty
            bound = geo.dot(direction, velocity) + margins.approach_speed(gap)
            limits.append(((direction, bound), velocity))
        return limits

    def _sharing_limit(self, obstacle: NearbyRobot, direction: Vector, distance: float) -> Limit:
        """Share the gap with a robot that has carried on as it last said."""
        unheard = max(0.0, obstacle.age - self._period)
        doubt = (
            self.uncertainty
            + obstacle.uncertainty
            + SWERVE * unheard * math.hypot(*obstacle.velocity)
        )
        gap = distance - self._margins.separation - doubt
        share = self._margins.approach_speed(gap, math.hypot(*self._announced[-1]))
        return self._with_loans(direction, share, obstacle)

    def _giving_way_limit(self, obstacle: NearbyRobot, direction: Vector, distance: float) -> Limit:
        """Retreat as fast as the other comes, before the gap is used up."""
        gap = distance - self._margins.separation - self.uncertainty - obstacle.uncertainty
        return direction, geo.dot(direction, obstacle.velocity) + self._margins.approach_speed(gap)

    def _downwash_limit(self, position: Vector, obstacle: NearbyRobot) -> Limit:
        """Share the gap to the ellipsoid in halves, with nothing to spare.

        A steep ring turns each robot's ellipsoid towards the next, and the full margins would
        brake it. They still hold for the sphere, which is what must never be touched.
        """
        direction, distance = self._towards(position, obstacle, obstacle.age, stretched=True)
        gap = distance - self._margins.separation - self.uncertainty - obstacle.uncertainty
        share = self._margins.stoppable_speed(gap / 2, self._margins.news_age)
        return self._with_loans(direction, share, obstacle)

    def _with_loans(self, direction: Vector, share: float, obstacle: NearbyRobot) -> Limit:
        # A robot may follow one that recedes, or a healthy orbit would be braked. In return, the
        # one that has said it recedes gives up as much of its own share.
        x, y, z = direction
        lent, owed = max(0.0, geo.dot(direction, obstacle.velocity)), 0.0
        for vx, vy, vz in self._announced:
            if (receding := -x * vx - y * vy - z * vz) > owed:
                owed = receding
        return direction, max(min(share, 0.0), share + lent - owed)

    def _stopping_limit(self, obstacle: NearbyRobot, direction: Vector, distance: float) -> Limit:
        """Stay able to stop short of a robot that stopped right after it last spoke.

        If this robot's software dies, its last command runs on. Only in formation does the one
        ahead keep going for as long.
        """
        gap = distance - self._margins.separation - obstacle.uncertainty - self.uncertainty
        runs_on = self._runs_on if self.is_forming else 0.0
        return direction, self._margins.stoppable_speed(max(gap, 0.0), runs_on)

    def _standing_limit(self, position: Vector, obstacle: NearbyRobot) -> Limit:
        """Keep clear of a robot that closes none of the gap itself."""
        direction, distance = self._towards(position, obstacle, 0.0, stretched=True)
        gap = distance - self._margins.separation - obstacle.uncertainty - self.uncertainty
        # Backing away from where a silent robot only may be could break this robot's own promise.
        least = -math.inf if obstacle.extent is None or obstacle.leaving else 0.0
        return direction, self._margins.stoppable_speed(max(gap / 2, least))

    def _column_limit(self, position: Vector, obstacle: NearbyRobot) -> list[Limit]:
        """Keep out of the air in which another takes off, lands or may come down."""
        assert obstacle.column_top is not None
        (x, y, _), extent = obstacle.position, obstacle.extent
        if math.hypot(x - position[0], y - position[1]) < 1e-6:
            x += 1e-3  # Any way out will do.
        nearest = (x, y, min(position[2], obstacle.column_top))
        column = obstacle._replace(position=nearest, extent=extent and (extent[0], extent[1], 0.0))
        return [self._standing_limit(position, column)]

    def _towards(
        self, position: Vector, obstacle: NearbyRobot, duration: float, stretched: bool = False
    ) -> tuple[Vector, float]:
        """Return the direction and distance to where an obstacle is a duration after its report.

        `stretched` by downwash, its clearance is an ellipsoid. The two then describe the sphere
        that has the same tangent plane, so that all else can go on thinking of spheres.
        """
        (x, y, z), (vx, vy, vz), margins = obstacle.position, obstacle.velocity, self._margins
        stretch = margins.downwash if stretched and z > margins.parked_height else 1.0
        x, y = x + vx * duration - position[0], y + vy * duration - position[1]
        z = (z + vz * duration - position[2]) / stretch
        if obstacle.extent is not None and obstacle.extent != ZERO:
            way = (obstacle.extent[0], obstacle.extent[1], obstacle.extent[2] / stretch)
            share = geo.clamp(-geo.dot((x, y, z), way) / (geo.dot(way, way) + 1e-12), 0.0, 1.0)
            x, y, z = geo.add_scaled((x, y, z), way, share)
        distance = math.hypot(x, y, z)
        if distance < 1e-9:  # No direction is nearer than any other; the phase law parts the two.
            return ZERO, 1e9
        if stretch == 1.0:
            return (x / distance, y / distance, z / distance), distance
        length = math.hypot(x, y, z / stretch)
        gap = (distance - margins.separation) * distance / length
        return (x / length, y / length, z / stretch / length), margins.separation + gap

    def _passing_speed(self, position: Vector, obstacle: NearbyRobot) -> float:
        unheard = self._margins.transit_time
        if not obstacle.in_formation:  # Then a lost message may well have held a change of course.
            if obstacle.age > self._stop_after and self._margins.retreats:
                return 0.0
            unheard = max(unheard, obstacle.age - self._period)
        if unheard < 1e-6:
            return math.inf
        distance = self._towards(position, obstacle, obstacle.age)[1]
        if not obstacle.in_formation:
            distance = min(distance, self._towards(position, obstacle, self._period)[1])
        return self._margins.passing_speed(distance, unheard)

    def _target_limit(
        self, position: Vector, frame: TargetFrame, uncertainty: float
    ) -> list[Limit]:
        offset = geo.subtract(frame.position, position)
        distance, clearance = geo.norm(offset), self._margins.target_clearance
        if not clearance or distance < 1e-9:
            return []
        direction = geo.scale(offset, 1.0 / distance)
        gap = distance - clearance - self._margins.own - self.uncertainty - uncertainty
        # The target does not give way, so the robot must retreat as fast as the target comes.
        return [(direction, geo.dot(direction, frame.velocity) + self._margins.approach_speed(gap))]

    def _nearest_safe(self, velocity: Vector, limits: list[Limit]) -> Vector:
        # A negative bound asks for a retreat. That may be impossible in a crowd, but coming no
        # nearer never is: standing still satisfies it.
        firm = [(direction, max(bound, 0.0)) for direction, bound in limits]
        safe = project(velocity, limits, self._fixed)
        retreat = -min(bound for _, bound in limits)
        if safe is None or geo.norm(safe) > geo.norm(velocity) + 2 * max(retreat, 0.0) + 1e-6:
            for direction, bound in limits:
                if bound < 0.0:
                    velocity = geo.add_scaled(velocity, direction, bound)
            if self._fixed:
                velocity = (velocity[0], velocity[1], 0.0)
            safe = project(velocity, firm, self._fixed) or ZERO
        return safe


def _slow_along_orbit(velocity: Vector, target_velocity: Vector, limit: Limit) -> Vector:
    """Wait for late news on the circle: the robot ahead is most likely gone, so do not swerve."""
    direction, bound = limit
    orbit = geo.subtract(velocity, target_velocity)
    excess, closing = geo.dot(direction, velocity) - bound, geo.dot(direction, orbit)
    if excess <= 0.0 or closing <= 0.0:
        return velocity
    return geo.add_scaled(velocity, orbit, -min(1.0, excess / closing + 1e-9))


def _slide(velocity: Vector, direction: Vector, blocked: float, along: Vector) -> Vector:
    """Add as much motion along a line as takes away what is blocked in a direction."""
    slope = geo.dot(direction, along)
    speed = blocked / max(abs(slope), _LEAST_SLOPE)
    return geo.add_scaled(velocity, along, -math.copysign(speed, slope))


def _dodge(velocity: Vector, limit: Limit, drift: Vector, handedness: float) -> Vector:
    """Step to the side on which the robot is passing already, or it would be driven ahead."""
    direction, bound = limit
    if (excess := geo.dot(direction, velocity) - bound) <= 0.0:
        return velocity
    aside = geo.cross(direction, UP)
    side = geo.dot(aside, geo.subtract(velocity, drift)) or handedness
    return geo.add_scaled(velocity, aside, math.copysign(SIDESTEP * excess, side))


def _worst(velocity: Vector, limits: Sequence[Limit]) -> tuple[Limit, float]:
    """Return the limit that blocks most of a velocity, and how much, m/s."""
    worst, blocked = (ZERO, 0.0), 0.0
    for limit in limits:
        excess = geo.dot(limit[0], velocity) - max(limit[1], 0.0)
        if excess > blocked:
            worst, blocked = limit, excess
    return worst, blocked
