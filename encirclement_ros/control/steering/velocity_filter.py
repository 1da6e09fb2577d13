"""The velocity filter of `safety.mode: full`, which steers round whatever is in the way.

Where robots make claims, it only has to get them past each other. Elsewhere it also keeps them able
to stop short of each other, for as long as they are heard.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import UP, ZERO, Vector
from encirclement_ros.projection import Limit, project, satisfies
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import SWERVE, Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame

if TYPE_CHECKING:
    from encirclement_ros.control.routes.surroundings import Surroundings

SIDESTEP: Final = 0.7
"""The part of a blocked velocity that is turned sideways, which breaks head-on deadlocks."""
_HEAD_ON: Final = 0.05
"""rad."""

AXES: Final[tuple[Vector, ...]] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), UP)


class VelocityFilter:
    """Changes a velocity as little as will keep every clearance and the speed limit."""

    def __init__(self, setup: RobotSetup, surroundings: Surroundings | None = None) -> None:
        self.surroundings = surroundings
        self._margins = margins = Margins(setup)
        self._full = setup.safety.mode == "full"
        self._max_speed = setup.vehicle.max_speed or math.inf
        self._period = setup.period
        self._announced = [ZERO] * (math.ceil(margins.message_age * setup.rate - 1e-9) + 1)
        """This robot's latest velocities, on any of which a neighbour may be relying."""
        self._speed = 0.0
        """Of the last of them, m/s."""
        self._late = margins.message_age + 1.5 * setup.period
        self._has_claims = setup.uses_claims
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
        self.other_targets: Sequence[tuple[Vector, Vector]] = ()
        """The position and velocity of each target that the team does not follow."""
        self.is_forming = False
        """Whether it is off its circle."""
        self.active = False
        """Whether a clearance changed the last velocity."""

    def note_announced(self, velocity: Vector) -> None:
        self._announced.append(velocity)
        del self._announced[0]
        self._speed = geo.norm(velocity)

    def apply(
        self,
        velocity: Vector,
        position: Vector,
        frame: TargetFrame | None,
        obstacles: Sequence[NearbyRobot],
        handedness: float,
        target_uncertainty: float = 0.0,
    ) -> tuple[Vector, bool, list[Limit]]:
        """Return the safe velocity, whether that is other than was asked, and the limits on it.

        `handedness` is +1 to pass things on the right, else -1.
        """
        asked, velocity = velocity, geo.limit_norm(velocity, self._max_speed)
        wanted = velocity
        limits: list[Limit] = []
        columns: list[Limit] = []
        top_speed = self._max_speed
        if self._full:
            for obstacle in () if self._has_claims else obstacles:
                if not obstacle.still:
                    top_speed = min(top_speed, self._passing_speed(position, obstacle))
            velocity = geo.limit_norm(velocity, top_speed)
            for obstacle in obstacles:
                if obstacle.column_top is not None:
                    columns += self._column_limit(position, obstacle)
                if obstacle.still:
                    limits.append(self._standing_limit(position, obstacle))
                    continue
                if self._has_claims and obstacle.age > self._late:
                    continue  # Its claim says more than a guess at where it has gone.
                expected = self._towards(position, obstacle, obstacle.age)
                limits.append(self._sharing_limit(obstacle, expected[0], expected[1]))
                if self._margins.downwash > 1.0:
                    limits.append(self._downwash_limit(position, obstacle))
                if self._has_claims:
                    continue
                is_recent = obstacle.age <= self._period + 1e-9
                last = expected if is_recent else self._towards(position, obstacle, self._period)
                limits.append(limit := self._stopping_limit(obstacle, last[0], last[1]))
                if obstacle.in_formation and obstacle.age > self._late and frame is not None:
                    velocity = _slow_along_orbit(velocity, frame.velocity, limit)
            limits += columns
            if frame is not None:
                limits += self._target_limit(
                    position, frame.position, frame.velocity, target_uncertainty
                )
            for other in self.other_targets:
                limits += self._target_limit(position, *other, 0.0)
        bodies = len(limits)
        if self.surroundings is not None:
            for limit, drift in self._moving_limits(self.surroundings, position):
                velocity = _dodge(velocity, limit, drift, handedness)
                limits.append(limit)
            limits += self._solid_limits(self.surroundings, position, geo.norm(velocity), limits)
        for normal, reach in self.walls:
            gap = reach - self._margins.position_margin - geo.dot(normal, position)
            limits.append((normal, self._margins.speed_towards_solid(self._doubted(gap))))

        if not satisfies(velocity, limits):
            worst, blocked = _worst(velocity, limits[:bodies])
            axis = UP if self._fixed or frame is None or worst in columns else frame.axes[2]
            # Turn what is blocked to the side on which every robot passes.
            aside = geo.cross(worst[0], geo.scale(axis, handedness))
            if geo.norm(aside) < _HEAD_ON:  # Along the axis, as on the way to a pole.
                aside = geo.cross(worst[0], frame.axes[0] if frame else AXES[0])
            velocity = geo.add_scaled(velocity, aside, SIDESTEP * blocked)
            velocity = self._nearest_safe(velocity, limits)
            velocity = geo.limit_norm(velocity, top_speed)
        self.active = velocity != wanted
        return velocity, velocity != asked, limits

    def _doubted(self, gap: float, others_doubt: float = 0.0) -> float:
        """Return a gap, m, less all doubt. That may leave none, but never asks for a retreat."""
        left = gap - self.uncertainty - others_doubt
        return left if left > 0.0 else min(gap, 0.0)

    def _solid_limits(
        self, surroundings: Surroundings, position: Vector, speed: float, others: list[Limit]
    ) -> list[Limit]:
        """Stay able to stop short of each solid that the robot might reach."""
        margins = self._margins
        keep = margins.from_solids + self.uncertainty
        retreat = 0.0
        for _, bound in others:
            retreat = bound if bound < retreat else retreat
        fastest = speed - 2.0 * retreat
        way = margins.stopping_distance(fastest)
        reach = keep + margins.separation / 2 + way + max(way, fastest * margins.runs_on)
        return [
            (direction, margins.speed_towards_solid(self._doubted(distance - margins.from_solids)))
            for direction, distance, _ in surroundings.standing(position, reach)
        ]

    def _moving_limits(
        self, surroundings: Surroundings, position: Vector
    ) -> list[tuple[Limit, Vector]]:
        """Retreat as fast as each comes, with room left for it to turn on the robot."""
        margins, limits = self._margins, []
        for direction, distance, velocity in surroundings.moving(position):
            gap = distance - margins.obstacle_clearance(2 * geo.norm(velocity))
            bound = geo.dot(direction, velocity) + margins.approach_speed(self._doubted(gap))
            limits.append(((direction, bound), velocity))
        return limits

    def _sharing_limit(self, obstacle: NearbyRobot, direction: Vector, distance: float) -> Limit:
        """Share the gap with a robot that has carried on as it last said."""
        gap = distance - self._margins.separation
        if not self._has_claims:
            gap -= SWERVE * max(0.0, obstacle.age - self._period) * geo.norm(obstacle.velocity)
        gap = self._doubted(gap, obstacle.uncertainty)
        share = self._margins.approach_speed(gap, self._speed)
        return self._credit_receding_speed(direction, share, obstacle)

    def _downwash_limit(self, position: Vector, obstacle: NearbyRobot) -> Limit:
        """Share the gap to the ellipsoid in halves, with nothing to spare.

        A steep ring turns each robot's ellipsoid towards the next, and the full margins would
        brake it. They still hold for the sphere, which is what must never be touched.
        """
        direction, distance = self._towards(position, obstacle, obstacle.age, stretched=True)
        gap = self._doubted(distance - self._margins.separation, obstacle.uncertainty)
        share = self._margins.stoppable_speed(gap / 2, self._margins.message_age)
        return self._credit_receding_speed(direction, share, obstacle)

    def _credit_receding_speed(
        self, direction: Vector, share: float, obstacle: NearbyRobot
    ) -> Limit:
        # A robot may follow one that recedes, or a healthy orbit would be braked. In return, the
        # one that has said it recedes gives up as much of its own share.
        x, y, z = direction
        u, v, w = obstacle.velocity
        lent, owed = x * u + y * v + z * w, 0.0
        for vx, vy, vz in self._announced:
            if (receding := -x * vx - y * vy - z * vz) > owed:
                owed = receding
        bound = (share + lent if lent > 0.0 else share) - owed
        return direction, bound if bound > 0.0 else max(min(share, 0.0), bound)

    def _stopping_limit(self, obstacle: NearbyRobot, direction: Vector, distance: float) -> Limit:
        """Stay able to stop short of a robot that stopped right after it last spoke.

        If this robot's software dies, its last command runs on. Only in formation does the one
        ahead keep going for as long.
        """
        gap = self._doubted(distance - self._margins.separation, obstacle.uncertainty)
        runs_on = self._margins.runs_on if self.is_forming else 0.0
        return direction, self._margins.stoppable_speed(max(gap, 0.0), runs_on)

    def _standing_limit(self, position: Vector, obstacle: NearbyRobot) -> Limit:
        """Keep clear of a robot that closes none of the gap itself."""
        least = -math.inf
        if obstacle.cell is not None:  # The robot is not in all of it, so there is no need to flee.
            nearest = geo.add(position, obstacle.cell.way_from(position))
            obstacle, least = obstacle._replace(position=nearest), 0.0
        direction, distance = self._towards(position, obstacle, 0.0, stretched=True)
        gap = self._doubted(distance - self._margins.separation, obstacle.uncertainty)
        return direction, self._margins.stoppable_speed(max(gap / 2, least))

    def _column_limit(self, position: Vector, obstacle: NearbyRobot) -> list[Limit]:
        """Keep out of the air in which another takes off, lands or may come down."""
        assert obstacle.column_top is not None
        x, y, _ = obstacle.position
        if math.hypot(x - position[0], y - position[1]) < 1e-6:
            x += 1e-3  # Any way out will do.
        nearest = (x, y, min(position[2], obstacle.column_top))
        column = obstacle._replace(position=nearest)
        return [self._standing_limit(position, column)]

    def _towards(
        self, position: Vector, obstacle: NearbyRobot, duration: float, stretched: bool = False
    ) -> tuple[Vector, float]:
        """Return the direction and distance to where an obstacle is a duration after its report.

        `stretched` by downwash, its clearance is an ellipsoid. The two then describe the sphere
        that has the same tangent plane, so that all else can go on thinking of spheres.
        """
        x, y, z = obstacle.position
        vx, vy, vz = obstacle.velocity
        margins = self._margins
        stretch = margins.downwash if stretched and z > margins.parked_height else 1.0
        x, y = x + vx * duration - position[0], y + vy * duration - position[1]
        z = (z + vz * duration - position[2]) / stretch
        distance = math.sqrt(x * x + y * y + z * z)
        if distance < 1e-9:  # No direction is nearer than any other; the phase law parts the two.
            return ZERO, 1e9
        if stretch == 1.0:
            return (x / distance, y / distance, z / distance), distance
        length = math.sqrt(x * x + y * y + z * z / (stretch * stretch))
        gap = (distance - margins.separation) * distance / length
        return (x / length, y / length, z / stretch / length), margins.separation + gap

    def _passing_speed(self, position: Vector, obstacle: NearbyRobot) -> float:
        unheard = self._margins.transit_time
        if not obstacle.in_formation:  # Then a lost message may well have held a change of course.
            unheard = max(unheard, obstacle.age - self._period)
        if unheard < 1e-6:
            return math.inf
        distance = self._towards(position, obstacle, obstacle.age)[1]
        if not obstacle.in_formation:
            distance = min(distance, self._towards(position, obstacle, self._period)[1])
        return self._margins.passing_speed(distance, unheard)

    def _target_limit(
        self, position: Vector, target: Vector, drift: Vector, uncertainty: float
    ) -> list[Limit]:
        offset = geo.subtract(target, position)
        distance, clearance = geo.norm(offset), self._margins.target_clearance
        if not clearance or distance < 1e-9:
            return []
        direction = geo.scale(offset, 1.0 / distance)
        gap = self._doubted(distance - clearance - self._margins.position_margin, uncertainty)
        # The target does not give way, so the robot must retreat as fast as the target comes.
        return [(direction, geo.dot(direction, drift) + self._margins.approach_speed(gap))]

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
