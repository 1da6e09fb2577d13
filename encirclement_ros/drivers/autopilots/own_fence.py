"""Holds a flight against the autopilot's own fence, at which it would leave through the team."""

from __future__ import annotations

import math

from encirclement_ros.drivers.autopilots.base import OwnFence
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Level, Problem
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame


def own_fence_problem(
    fence: OwnFence, setup: RobotSetup, home: Vector, circle: tuple[TargetFrame, float] | None
) -> Problem | None:
    """Return an ERROR if the circle, a frame and a radius, crosses it. The geofence only warns."""
    box, stray = setup.safety.geofence, setup.vehicle.tracking_error
    if circle is not None:
        frame, radius = circle
        points = [frame.cartesian(radius, math.tau * step / 36, 0.0) for step in range(36)]
        if beyond := _beyond(fence, home, points, stray):
            return Problem(Level.ERROR, f"the circle crosses the autopilot's own fence: {beyond}")
    if box is not None:
        (west, south, _), (east, north, top) = box.min, box.max
        corners = [(x, y, top) for x in (west, east) for y in (south, north)]
        if beyond := _beyond(fence, home, corners, 0.0):
            return Problem(Level.WARN, f"the geofence reaches beyond the autopilot's own: {beyond}")
    elif min(fence.radius, fence.height) < math.inf:
        return Problem(Level.WARN, "the autopilot has a fence; set safety.geofence inside it")
    return None


def _beyond(fence: OwnFence, home: Vector, points: list[Vector], margin: float) -> str:
    furthest = max(math.dist(point[:2], home[:2]) for point in points) + margin
    highest = max(point[2] for point in points) - home[2] + margin
    for name, limit, needed in (
        (fence.radius_parameter, fence.radius, furthest),
        (fence.height_parameter, fence.height, highest),
    ):
        if needed > limit:
            return f"{name} is {limit:g} m; raise it to {math.ceil(needed)}"
    return ""
