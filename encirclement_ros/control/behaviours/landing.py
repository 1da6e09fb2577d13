"""Landing: an ordinary flight to the top of a free column, and down it once that is granted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Final

from encirclement_ros import geometry as geo
from encirclement_ros.claims.space import Space
from encirclement_ros.control.behaviours.column import LEAST_CLIMB, is_calm
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.projection import Limit
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup

if TYPE_CHECKING:
    from encirclement_ros.control.routes.surroundings import Surroundings

SPEED: Final = 0.7
"""Of the way to the column, across and down, m/s."""
_POSITION_GAIN: Final = 2.0
"""1/s."""


class Landing:
    """Heights are the world's, with the ground at 0."""

    def __init__(
        self,
        setup: RobotSetup,
        walls: list[Limit],
        surroundings: Surroundings | None,
        space: Space | None,
    ) -> None:
        """`walls` are outward normals, with how far along each the robot may go."""
        self._margins = margins = Margins(setup)
        self._surroundings, self._space = surroundings, space
        self.ground = setup.vehicle.height / 2
        """The height of its centre when it stands, m."""
        self._sides = [(normal, reach) for normal, reach in walls if not normal[2]]
        floor = max((-reach for normal, reach in walls if normal[2] < 0.0), default=0.0)
        # High enough to pass over a vehicle on the ground.
        self._handover = (
            max(floor + margins.position_margin, 1.3 * margins.separation, LEAST_CLIMB) + 0.15
        )
        self._lowest = floor + margins.position_margin + 0.15
        self._uncertainty = 0.0
        self.reset()

    def reset(self) -> None:
        self.column_top: float | None = None
        self._place: Vector | None = None
        self.granted = False

    def velocity(
        self,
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
        if self._space is not None and self._space.is_stalled:  # It can go nowhere else.
            self.granted |= self._is_claimed(position) and geo.norm(velocity) < 0.3 * SPEED
        if self.granted:
            # It is too late to go elsewhere. The column stays, also once the vehicle is low.
            self.column_top = self.column_top or height
            return ZERO
        taken = list(self._taken(position, target, off_formation))
        if self._place is None or not self._is_clear(position, self._place, taken, 1.0):
            speed = geo.norm(velocity)
            ahead = margins.stopping_distance(speed) / speed if speed else 0.0
            self._place = self._nearest_clear(
                position, geo.add_scaled(position, velocity, ahead), taken
            )
        x, y, _ = self._place
        self._place, offset = (x, y, height), (x - position[0], y - position[1], 0.0)
        across = geo.limit_norm(geo.scale(offset, _POSITION_GAIN), SPEED)
        is_over = geo.norm(offset) < 0.12 * margins.separation + margins.position_margin / 2
        handover = max(self._handover, self._lowest + self._uncertainty)
        if is_over and height < handover + SPEED:
            self.column_top = height
            steady = math.hypot(velocity[0], velocity[1]) < 0.3 * SPEED
            low = height < handover + 0.2
            is_free = self._is_claimed(position) and is_calm(position, height, nearby, margins)
            self.granted = steady and low and is_free
        else:
            self.column_top = None
        sinking = geo.clamp(4.0 * (height - handover), 0.0, SPEED) if is_over else 0.0
        return (across[0], across[1], -sinking)

    def _is_claimed(self, position: Vector) -> bool:
        return self._space is None or self._space.covers(position, self.ground)

    def _taken(
        self, position: Vector, target: Vector | None, others: Sequence[NearbyRobot]
    ) -> Iterator[tuple[Vector, float]]:
        """Yield the centre and radius of each piece of ground that is another's. Lower wins."""
        margins = self._margins
        for other in others:
            has_claim = other.column_top is not None or other.position[2] < position[2]
            if other.cell or (has_claim and not other.circling):
                yield other.position, margins.separation + other.uncertainty + other.spread
        clearance = margins.target_clearance
        if target is not None and clearance and target[2] < position[2] + clearance:
            yield target, clearance + 2 * margins.position_margin

    def _is_clear(
        self, position: Vector, place: Vector, taken: list[tuple[Vector, float]], slack: float
    ) -> bool:
        if self._surroundings and not self._surroundings.can_land_at(position, place, slack):
            return False
        spare = 2 * self._margins.position_margin * slack + self._uncertainty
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
