"""What truly stands between a camera and the target. The robots' own planning has no part in it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from encirclement_ros.geometry import Vector

if TYPE_CHECKING:
    from encirclement_ros.room import Room

Cylinder = tuple[Vector, float, float]
"""Where it stands, its radius and its height, m."""


class Occluders:
    def __init__(self, room: Room | None) -> None:
        self._room = room
        self._near: tuple[Vector, float, list[list[float]]] = ((0.0, 0.0, 0.0), -1.0, [])
        """The solids within a distance of a place."""

    def hide(
        self,
        eye: Vector,
        target: Vector,
        bodies: Iterable[tuple[Vector, float]],
        walkers: Iterable[Cylinder] = (),
    ) -> bool:
        """`bodies` are the centres and radii, m, of the other robots."""
        x, y, z = eye
        u, v, w = (target[0] - eye[0], target[1] - eye[1], target[2] - eye[2])
        if not 0.0 < (square := u * u + v * v + w * w) < math.inf:
            return False
        for (a, b, c), radius in bodies:
            share = ((a - x) * u + (b - y) * v + (c - z) * w) / square
            miss = math.hypot(x + share * u - a, y + share * v - b, z + share * w - c)
            if 0.0 < share < 1.0 and miss < radius:
                return True
        moving = [[a, b, 0.0, 0.0, 0.0, radius, top] for (a, b, _), radius, top in walkers]
        solids = moving + self._solids_near(target, math.hypot(u, v))
        return any(_crosses(solid, eye, (u, v, w)) for solid in solids)

    def _solids_near(self, place: Vector, reach: float) -> list[list[float]]:
        centre, covered, _ = self._near
        if self._room is not None and math.dist(place, centre) + reach > covered:
            self._near = (place, 1.3 * reach, self._room.near(*place[:2], 1.3 * reach).tolist())
        return self._near[2]


def _crosses(solid: list[float], start: Vector, way: Vector) -> bool:
    """A solid is a box or a cylinder. One that holds the line's end is the target's own body."""
    x, y, length, width, yaw, radius, top = solid
    x, y = start[0] - x, start[1] - y
    u, v, w = way
    square, size = u * u + v * v, radius + length + width
    if (across := abs(x * v - y * u)) * across >= size * size * square:
        return False
    if radius:
        middle = -(x * u + y * v) / square
        half = math.sqrt(radius * radius * square - across * across) / square
        enters, leaves = middle - half, middle + half
    else:
        cosine, sine, enters, leaves = math.cos(yaw), math.sin(yaw), -math.inf, math.inf
        for offset, step, half in (
            (x * cosine + y * sine, u * cosine + v * sine, length),
            (y * cosine - x * sine, v * cosine - u * sine, width),
        ):
            first, second = ((side * half - offset) / (step or 1e-12) for side in (-1, 1))
            enters, leaves = max(enters, min(first, second)), min(leaves, max(first, second))
    enters = max(enters, 0.0)
    return enters < leaves < 1.0 and start[2] + min(enters * w, leaves * w) < top
