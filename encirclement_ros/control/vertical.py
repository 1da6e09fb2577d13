"""Taking off and landing among other robots.

The last metre or so is flown straight up or down, as an autopilot would. The robot reserves that
column, which the others then avoid, and clears its tracker once the column is empty. The rest of a
landing is an ordinary flight, under the safety filter, to the top of a free column.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from encirclement_ros import geometry as geo
from encirclement_ros.control.projection import Limit
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup

if TYPE_CHECKING:
    from encirclement_ros.control.surroundings import Surroundings

LEAST_CLIMB = 0.3
"""m."""
SPEED = 0.7
"""Of the way to the column, across and down, m/s."""
_POSITION_GAIN = 2.0
"""1/s."""


class VerticalFlight:
    """Heights are the world's, with the ground at 0."""

    def __init__(
        self, setup: RobotSetup, walls: list[Limit], surroundings: Surroundings | None = None
    ) -> None:
        """`walls` are outward normals, with how far along each the robot may go."""
        self._margins = margins = Margins(setup)
        self._radius, self._takeoff_height = setup.safety_radius, setup.tracker.takeoff_height
        self._surroundings = surroundings
        self._sides = [(normal, reach) for normal, reach in walls if not normal[2]]
        floor = max((-reach for normal, reach in walls if normal[2] < 0.0), default=0.0)
        self._ceiling = min((reach for normal, reach in walls if normal[2] > 0.0), default=math.inf)
        # High enough to pass over a vehicle on the ground.
        self._handover = max(floor + margins.own, 1.3 * margins.separation, LEAST_CLIMB) + 0.15
        self._lowest = floor + margins.own + 0.15
        self._uncertainty = 0.0
        self._round_trip = 2 * margins.news_age + 0.1
        self.reset()

    def reset(self) -> None:
        self.column_top: float | None = None
        self.place: Vector | None = None
        """Where it will be if it hears nobody from now on."""
        self.granted = False
        self.climb = math.inf
        self._reserved_at = math.inf

    def take_off(
        self,
        time: float,
        position: Vector,
        target: Vector | None,
        nearby: Sequence[NearbyRobot],
        may_begin: bool,
    ) -> None:
        x, y, z = position
        if not self.granted:
            self.climb = self._headroom(position, target)
            self.column_top, self.place = z + self.climb, (x, y, z + self.climb)
            self._reserved_at = min(self._reserved_at, time)
        wanted = self.granted or (may_begin and self.climb >= LEAST_CLIMB)
        self.granted = wanted and self._is_free(time, position, nearby)

    def land(
        self,
        time: float,
        position: Vector,
        velocity: Vector,
        target: Vector | None,
        nearby: Sequence[NearbyRobot],
        off_formation: Sequence[NearbyRobot],
        uncertainty: float,
    ) -> Vector:
        """Return the velocity that is wanted, before the safety filter.

        The filter would keep it from a place that ignored its own `uncertainty`, m.
        """
        margins, height, self._uncertainty = self._margins, position[2], uncertainty
        if height < max(margins.parked_height, 0.1) + 0.05:
            self.granted = True
        if self.granted:
            # It is too late to go elsewhere. The column stays, also once the vehicle is low.
            self.place, self.column_top = position, self.column_top or height
            return ZERO
        taken = list(self._taken(position, target, off_formation))
        if self.place is None or not self._is_clear(position, self.place, taken, 1.0):
            speed = geo.norm(velocity)
            ahead = margins.stopping_distance(speed) / speed if speed else 0.0
            self.place = self._nearest_clear(
                position, geo.add_scaled(position, velocity, ahead), taken
            )
        x, y, _ = self.place
        self.place, offset = (x, y, height), (x - position[0], y - position[1], 0.0)
        across = geo.limit_norm(geo.scale(offset, _POSITION_GAIN), SPEED)
        is_over = geo.norm(offset) < 0.12 * margins.separation + margins.own / 2
        handover = max(self._handover, self._lowest + self._uncertainty)
        if is_over and height < handover + SPEED:
            self.column_top, self._reserved_at = height, min(self._reserved_at, time)
            steady = math.hypot(velocity[0], velocity[1]) < 0.3 * SPEED
            low = height < handover + 0.2
            self.granted = steady and low and self._is_free(time, position, nearby)
        else:
            self.column_top, self._reserved_at = None, math.inf
        sinking = geo.clamp(4.0 * (height - handover), 0.0, SPEED) if is_over else 0.0
        return (across[0], across[1], -sinking)

    def _headroom(self, position: Vector, target: Vector | None) -> float:
        margins, (x, y, z) = self._margins, position
        climb = min(self._takeoff_height, max(self._ceiling - margins.own - z, LEAST_CLIMB))
        clearance = margins.target_clearance + margins.own
        if target is None or target[2] <= z + margins.parked_height or not margins.target_clearance:
            return climb
        aside = math.hypot(target[0] - x, target[1] - y)
        if aside < clearance:
            return min(climb, target[2] - z - math.sqrt(clearance**2 - aside**2))
        return climb

    def _is_free(self, time: float, position: Vector, nearby: Sequence[NearbyRobot]) -> bool:
        """Return whether the others have heard of the column, and none can enter it any more."""
        assert self.column_top is not None
        margins = self._margins
        for other in nearby:
            # One that stands, or has a column of its own, keeps the distance that it has.
            x, y, z = other.position
            stands = z < margins.parked_height and not other.circling
            if stands or (other.column_top is not None and not other.still):
                continue
            above = max(0.0, z - self.column_top) / margins.downwash
            offset = (position[0] - x, position[1] - y, -above / margins.downwash)
            distance = math.hypot(offset[0], offset[1], above)
            closing = max(0.0, geo.dot(offset, other.velocity) / max(distance, 1e-6))
            travel = margins.stopping_distance(closing) + closing * other.age
            if distance < 2 * self._radius + other.uncertainty + travel:
                return False
        return time >= self._reserved_at + self._round_trip - 1e-6

    def _taken(
        self, position: Vector, target: Vector | None, others: Sequence[NearbyRobot]
    ) -> Iterator[tuple[Vector, float]]:
        """Yield the centre and radius of each piece of ground that is another's. Lower wins."""
        margins = self._margins
        for other in others:
            has_claim = other.column_top is not None or other.position[2] < position[2]
            if has_claim and not other.circling:
                half = geo.scale(other.extent or ZERO, 0.5)
                doubt = other.uncertainty + math.hypot(half[0], half[1])
                yield geo.add(other.position, half), margins.separation + doubt
        clearance = margins.target_clearance
        if target is not None and clearance and target[2] < position[2] + clearance:
            yield target, clearance + 2 * margins.own

    def _is_clear(
        self, position: Vector, place: Vector, taken: list[tuple[Vector, float]], slack: float
    ) -> bool:
        if self._surroundings and not self._surroundings.can_land_at(position, place, slack):
            return False
        spare = 2 * self._margins.own * slack + self._uncertainty
        return all(geo.dot(side, place) < reach - spare for side, reach in self._sides) and all(
            math.dist(place[:2], centre[:2]) >= slack * radius + self._uncertainty
            for centre, radius in taken
        )

    def _nearest_clear(
        self, position: Vector, start: Vector, taken: list[tuple[Vector, float]]
    ) -> Vector:
        for ring in range(40):
            distance, count = ring * self._margins.separation / 3, max(1, 6 * ring)
            for angle in (math.tau * step / count for step in range(count)):
                place = geo.add_scaled(start, (math.cos(angle), math.sin(angle), 0.0), distance)
                # With some slack, so that a neighbour's wobble does not take it away again.
                if self._is_clear(position, place, taken, 1.3):
                    return place
        return start
