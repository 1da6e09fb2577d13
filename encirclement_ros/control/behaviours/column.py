"""The column of air in which a quadrotor goes straight up or down, as an autopilot would."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.ring.peer import NearbyRobot
from encirclement_ros.settings.margins import Margins

LEAST_CLIMB: Final = 0.3
"""m."""


def is_calm(position: Vector, top: float, nearby: Sequence[NearbyRobot], margins: Margins) -> bool:
    """Return whether no robot is in a column, blows into it, or is about to."""
    for other in nearby:
        # One that stands, or has a column of its own, keeps the distance that it has.
        x, y, z = other.position
        stands = z < margins.parked_height and not other.circling
        if stands or other.cell or (other.column_top is not None and not other.still):
            continue
        above = max(0.0, z - top) / margins.downwash
        offset = (position[0] - x, position[1] - y, -above / margins.downwash)
        distance = math.hypot(offset[0], offset[1], above)
        closing = max(0.0, geo.dot(offset, other.velocity) / max(distance, 1e-6))
        travel = margins.stopping_distance(closing) + closing * other.age
        if distance < margins.diameter + other.uncertainty + travel:
            return False
    return True
