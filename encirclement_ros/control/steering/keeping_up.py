"""Shares a robot's top speed between following the target and turning round it, in that order."""

from __future__ import annotations

import math

from encirclement_ros import geometry as geo
from encirclement_ros.task.frame import Cylindrical, TargetFrame


def excess_turning(
    frame: TargetFrame, angular_speed: float, radius: float, max_speed: float
) -> float:
    """Return the part of the team's angular speed, rad/s, that the target's speed has no room for.

    It is the same for every robot, so the ring slows as one and keeps its spacing.
    """
    speed = geo.norm(frame.velocity)
    if speed + abs(angular_speed) * radius <= max_speed or not radius:
        return 0.0
    climb = geo.dot(frame.velocity, frame.axes[2])
    fastest = max(0.0, _leg(max_speed, climb) - _leg(speed, climb)) / radius
    return angular_speed - geo.clamp(angular_speed, -fastest, fastest)


def keep_up(
    frame: TargetFrame, coordinates: Cylindrical, rates: Cylindrical, max_speed: float
) -> Cylindrical:
    """Return the rates, with no more turning than this robot has speed left for."""
    radius, phase, _ = coordinates
    radial, turning, vertical = rates
    carried = geo.norm(frame.velocity)
    if carried + geo.norm((radial, turning * radius, vertical)) <= max_speed or radius == 0.0:
        return rates
    x, y, z = (geo.dot(frame.velocity, axis) for axis in frame.axes)
    cosine, sine = math.cos(phase), math.sin(phase)
    outward, forward = x * cosine + y * sine, y * cosine - x * sine
    room = _leg(max_speed, math.hypot(outward + radial, z + vertical))
    allowed = geo.clamp(turning * radius, min(-room - forward, 0.0), max(room - forward, 0.0))
    return rates if allowed == turning * radius else (radial, allowed / radius, vertical)


def _leg(hypotenuse: float, other: float) -> float:
    return math.sqrt(max(0.0, hypotenuse * hypotenuse - other * other))
