"""The nearest velocity that satisfies a few linear limits.

An incremental solver, exact in three dimensions. For a dozen limits it is several times quicker
than a call into a general quadratic-programming library.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from encirclement_ros.geometry import Vector, add_scaled, dot, norm, scale

Limit = tuple[Vector, float]
"""A direction, and the most that a velocity's dot product with it may be."""

TOLERANCE: Final = 1e-9


def satisfies(velocity: Vector, limits: list[Limit]) -> bool:
    x, y, z = velocity
    for (a, b, c), bound in limits:  # noqa: SIM110
        if a * x + b * y + c * z > bound:
            return False
    return True


def project(
    velocity: Vector, limits: Sequence[Limit], fixed: tuple[Vector, ...] = ()
) -> Vector | None:
    """Return the nearest velocity within all limits, or None if there is none.

    The result differs from `velocity` only at right angles to the orthonormal `fixed` directions.
    """
    result = velocity
    for index, (direction, bound) in enumerate(limits):
        if dot(direction, result) <= bound + TOLERANCE:
            continue
        # The best velocity so far breaks this limit, so the best one that keeps it lies on it.
        free = direction
        for axis in fixed:
            free = add_scaled(free, axis, -dot(free, axis))
        length = norm(free)
        if length < 1e-7:
            return None
        free = scale(free, 1.0 / length)
        on_limit = add_scaled(velocity, free, (bound - dot(direction, velocity)) / length)
        nearest = project(on_limit, limits[:index], (*fixed, free))
        if nearest is None:
            return None
        result = nearest
    return result
