"""The target frame, and the feedback linearisation in its cylindrical coordinates (section 3)."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Quaternion, Vector

Cylindrical = tuple[float, float, float]
"""Radius (m), phase (rad) and height (m) in the target frame, or their rates."""

MANOEUVRE_TIME: Final = 0.5
"""How long, s, the target is expected to keep an acceleration."""


def coast(
    position: Vector, velocity: Vector, acceleration: Vector, duration: float
) -> tuple[Vector, Vector, Vector]:
    """Return the target's motion a duration (s) later, or earlier.

    The acceleration fades, so a target that is lost soon has a constant velocity. Two steps forward
    give the same as one of their sum, so it does not matter over how many hops news travels.
    """
    position = geo.add_scaled(position, velocity, duration)
    if acceleration == ZERO:
        return position, velocity, ZERO
    faded = -math.expm1(-abs(duration) / MANOEUVRE_TIME)
    acted = MANOEUVRE_TIME * faded
    return (
        geo.add_scaled(position, acceleration, MANOEUVRE_TIME * (abs(duration) - acted)),
        geo.add_scaled(velocity, acceleration, math.copysign(acted, duration)),
        geo.scale(acceleration, 1.0 - faded),
    )


class TargetFrame:
    """A frame on the target whose z axis is the plane's normal.

    Cylindrical heights count from a ring's own plane, which is `height` m along that normal.
    """

    __slots__ = (
        "acceleration", "angular_velocity", "axes", "centre", "height", "orientation", "position",
        "velocity",
    )  # fmt: skip

    def __init__(
        self,
        position: Vector,
        velocity: Vector,
        orientation: Quaternion,
        angular_velocity: Vector,
        axes: tuple[Vector, Vector, Vector] | None = None,
        acceleration: Vector = ZERO,
        height: float = 0.0,
    ) -> None:
        self.position = position
        self.velocity = velocity
        self.acceleration = acceleration
        self.orientation = orientation
        self.angular_velocity = angular_velocity
        self.axes = axes or geo.axes(orientation)
        self.height = height
        self.centre = geo.add_scaled(position, self.axes[2], height) if height else position

    def after(self, duration: float) -> TargetFrame:
        """Return this frame a duration (s) later, or earlier."""
        if duration == 0.0:
            return self
        position, velocity, acceleration = coast(
            self.position, self.velocity, self.acceleration, duration
        )
        return TargetFrame(
            position,
            velocity,
            geo.turn(self.orientation, self.angular_velocity, duration),
            self.angular_velocity,
            self.axes if self.angular_velocity == ZERO else None,
            acceleration,
            self.height,
        )

    def cylindrical(self, point: Vector) -> Cylindrical:
        origin = self.centre
        x, y, z = point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]
        first, second, normal = self.axes
        along_first = first[0] * x + first[1] * y + first[2] * z
        along_second = second[0] * x + second[1] * y + second[2] * z
        return (
            math.hypot(along_first, along_second),
            math.atan2(along_second, along_first),
            normal[0] * x + normal[1] * y + normal[2] * z,
        )

    def forward(self, phase: float) -> Vector:
        """Return the direction in which the phase grows."""
        first, second, _ = self.axes
        return geo.add_scaled(geo.scale(first, -math.sin(phase)), second, math.cos(phase))

    def cartesian(self, radius: float, phase: float, height: float) -> Vector:
        x, y = radius * math.cos(phase), radius * math.sin(phase)
        origin = self.centre
        first, second, normal = self.axes
        return (
            origin[0] + first[0] * x + second[0] * y + normal[0] * height,
            origin[1] + first[1] * x + second[1] * y + normal[1] * height,
            origin[2] + first[2] * x + second[2] * y + normal[2] * height,
        )


def linearizing_velocity(
    next_frame: TargetFrame,
    position: Vector,
    coordinates: Cylindrical,
    rates: Cylindrical,
    period: float,
) -> Vector:
    """Return the world velocity that gives the cylindrical coordinates these rates for a period.

    This is the paper's feedback linearisation in sampled form, and tends to it as the period
    shrinks. It aims at where the robot should be in `next_frame`, one period on: the paper's
    tangent velocity, held for a period, would spiral outward. It needs no Jacobian, so it is
    sound on the axis too.
    """
    goal = next_frame.cartesian(
        coordinates[0] + rates[0] * period,
        coordinates[1] + rates[1] * period,
        coordinates[2] + rates[2] * period,
    )
    return (
        (goal[0] - position[0]) / period,
        (goal[1] - position[1]) / period,
        (goal[2] - position[2]) / period,
    )
