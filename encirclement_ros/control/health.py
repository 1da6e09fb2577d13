"""What a controller tells an operator: why it should not be started, and how it is doing."""

from __future__ import annotations

import math
from collections.abc import Iterable

from encirclement_ros.geometry import Vector
from encirclement_ros.ring.membership import Membership
from encirclement_ros.ring.peer import Peer
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame


def place_problem(setup: RobotSetup, position: Vector, peers: Iterable[Peer], time: float) -> str:
    """Return why a robot should not be started where it stands, or an empty string."""
    least = 2 * setup.safety_radius
    for peer in peers if setup.sensing == "global" else ():
        if (distance := math.dist(peer.position_at(time, None), position)) <= least:
            return f"it is {distance:.2f} m from {peer.name}; move them over {least:g} m apart"
    fence = setup.safety.geofence
    if fence and not all(fence.min[axis] <= position[axis] <= fence.max[axis] for axis in (0, 1)):
        return "it is outside the geofence"
    return ""


def team_values(team: Membership, ring_size: int) -> dict[str, str]:
    ring = team.ring
    return {
        "predecessor": ring.predecessor.name if ring.predecessor else "",
        "successor": ring.successor.name if ring.successor else "",
        "robots in ring": str(ring_size or "not yet counted"),
        "watched": ", ".join(sorted(team.watched)),
        "silent": ", ".join(sorted(team.silent.names)),
    }


def error_values(
    team: Membership, frame: TargetFrame, position: Vector, wanted_radius: float
) -> dict[str, str]:
    radius, _, height = frame.cylindrical(position)
    return {
        "radius error (m)": f"{radius - wanted_radius:.3f}",
        "height error (m)": f"{height:.3f}",
        "phase error (rad)": f"{(team.ring.behind - team.ring.ahead) / 2:.3f}",
    }
