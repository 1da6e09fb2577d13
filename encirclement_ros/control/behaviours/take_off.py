"""Taking off: the robot claims the column above it, and clears its tracker once that is granted."""

from __future__ import annotations

import math
from collections.abc import Sequence

from encirclement_ros.claims.space import Space
from encirclement_ros.control.behaviours.column import LEAST_CLIMB, is_calm
from encirclement_ros.geometry import Vector
from encirclement_ros.projection import Limit
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup


class TakeOff:
    """Heights are the world's, with the ground at 0."""

    def __init__(self, setup: RobotSetup, walls: list[Limit], space: Space | None) -> None:
        """`walls` are outward normals, with how far along each the robot may go."""
        self._margins, self._height, self._space = (
            Margins(setup),
            setup.tracker.takeoff_height,
            space,
        )
        self._ceiling = min((reach for normal, reach in walls if normal[2] > 0.0), default=math.inf)
        self.reset()

    def reset(self) -> None:
        self.column_top: float | None = None
        self.granted = False
        self.climb = math.inf

    def update(
        self, position: Vector, target: Vector | None, nearby: Sequence[NearbyRobot]
    ) -> None:
        if not self.granted or self.column_top is None:
            self.climb = self._headroom(position, target)
            self.column_top = position[2] + self.climb
        self.granted = (
            self.climb >= LEAST_CLIMB
            and (self._space is None or self._space.covers(position, self.column_top))
            and is_calm(position, self.column_top, nearby, self._margins)
        )

    def _headroom(self, position: Vector, target: Vector | None) -> float:
        margins = self._margins
        x, y, z = position
        climb = min(self._height, max(self._ceiling - margins.position_margin - z, LEAST_CLIMB))
        clearance = margins.target_clearance + margins.position_margin
        if target is None or target[2] <= z + margins.parked_height or not margins.target_clearance:
            return climb
        aside = math.hypot(target[0] - x, target[1] - y)
        if aside < clearance:
            return min(climb, target[2] - z - math.sqrt(clearance**2 - aside**2))
        return climb
