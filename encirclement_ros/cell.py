"""A cell: the convex piece of the world that a robot claims for its centre."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from operator import add, itemgetter, sub
from typing import NamedTuple

from encirclement_ros.geometry import Vector

SIDES = 16
"""Fewer could not part two robots that start 2% more than a diameter apart."""
TOP, BOTTOM = SIDES, SIDES + 1
_HALF = SIDES // 2
_LEVEL = tuple(
    (round(math.cos(angle), 15), round(math.sin(angle), 15))
    for angle in (math.tau * side / SIDES for side in range(SIDES))
)
NORMALS: tuple[Vector, ...] = (*((x, y, 0.0) for x, y in _LEVEL), (0.0, 0.0, 1.0), (0.0, 0.0, -1.0))
"""The direction, world frame, in which each face looks: the sides, the top and the bottom."""
_A, _B, _C = (cosine for cosine, _ in _LEVEL[1:4])
_opposite_sides = itemgetter(*range(_HALF, SIDES), *range(_HALF))
_TOUCHING = 1e-9
"""m. Cells that are cut to fit each other must not overlap by rounding."""


def reach_of(point: Vector, margin: float = 0.0) -> list[float]:
    """Return how far, m, a ball round a point extends along each of NORMALS."""
    x, y, z = point
    # This is most of the cost of a claim, so it uses the symmetry of the sides.
    xa, xb, xc, ya, yb, yc = x * _A, x * _B, x * _C, y * _A, y * _B, y * _C
    a, b, c, d, e, f = xa + yc, xb + yb, xc + ya, ya - xc, yb - xb, yc - xa
    m = margin
    return [
        *(m + x, m + a, m + b, m + c, m + y, m + d, m + e, m + f),
        *(m - x, m - a, m - b, m - c, m - y, m - d, m - e, m - f),
        *(m + z, m - z),
    ]


def larger(one: list[float] | tuple[float, ...], other: list[float]) -> list[float]:
    return [a if a > b else b for a, b in zip(one, other, strict=True)]


def smaller(one: list[float] | tuple[float, ...], other: list[float]) -> list[float]:
    return [a if a < b else b for a, b in zip(one, other, strict=True)]


def steps_up(reach: float, grid: float) -> int:
    """Return the fewest steps of a grid, m, that go at least as far."""
    steps = round(reach / grid)
    return steps + (grid * steps < reach)


def facing(reach: tuple[float, ...]) -> tuple[float, ...]:
    """Return the reaches along the opposite of each of NORMALS."""
    return (*_opposite_sides(reach), reach[BOTTOM], reach[TOP])


class Cell(NamedTuple):
    """An upright prism whose faces look in fixed directions, so an intersection is a minimum."""

    reach: tuple[float, ...]
    """How far it extends along each of NORMALS, from the world's origin, m."""
    radius: float
    """Of the body, m, which extends that far from any point of the cell."""

    @classmethod
    def around(cls, point: Vector, margin: float, radius: float) -> Cell:
        return cls(tuple(reach_of(point, margin)), radius)

    @property
    def centre(self) -> Vector:
        """Of the box that bounds it."""
        east, north, west, south, top = self.reach[:: SIDES // 4]
        return (east - west) / 2, (north - south) / 2, (top - self.reach[BOTTOM]) / 2

    @property
    def is_sound(self) -> bool:
        return len(self.reach) == len(NORMALS) and math.isfinite(sum(self.reach) + self.radius)

    def intersection(self, other: Cell) -> Cell | None:
        """Return None if that is plainly empty."""
        reach = [a if a < b else b for a, b in zip(self.reach, other.reach, strict=True)]
        if min(reach[TOP] + reach[BOTTOM], *map(add, reach, reach[_HALF:SIDES])) < -_TOUCHING:
            return None
        return Cell(tuple(reach), max(self.radius, other.radius))

    def is_clear_of(self, other: Cell, spare: float = 0.0) -> bool:
        """Return whether bodies anywhere in the two cannot touch, with a distance to spare, m."""
        ours, theirs = self.reach, other.reach
        overlap = _TOUCHING - self.radius - other.radius - spare
        upright = min(0.0, ours[TOP] + theirs[BOTTOM], ours[BOTTOM] + theirs[TOP])
        level = min(map(add, ours, _opposite_sides(theirs)))
        return math.hypot(level if level < 0.0 else 0.0, upright) >= -overlap

    def not_clear_of(self, others: Iterable[Cell], spare: float = 0.0) -> list[Cell]:
        """Return those of many cells for which `is_clear_of` is false."""
        e, ne, n, nw, w, sw, s, se, top = self.reach[:: SIDES // 8]
        bottom, limit = self.reach[BOTTOM], _TOUCHING - self.radius
        return [
            other
            for other in others
            # Most are far away towards one of the points of the compass.
            if e + (theirs := other.reach)[8] > (overlap := limit - other.radius - spare)
            and w + theirs[0] > overlap
            and n + theirs[12] > overlap
            and s + theirs[4] > overlap
            and top + theirs[BOTTOM] > overlap
            and bottom + theirs[TOP] > overlap
            and ne + theirs[10] > overlap
            and sw + theirs[2] > overlap
            and nw + theirs[14] > overlap
            and se + theirs[6] > overlap
            and not self.is_clear_of(other, spare)
        ]

    def holds(self, point: Vector) -> bool:
        return max(map(sub, reach_of(point), self.reach)) <= _TOUCHING

    def way_from(self, point: Vector) -> Vector:
        """Return the way to it from a point, m, as far as its faces tell. It is never nothing."""
        outside = list(map(sub, reach_of(point), self.reach))
        beside = max(outside[:SIDES])
        x, y, _ = NORMALS[outside.index(beside)]
        rise, beside = max(outside[BOTTOM], 0.0) - max(outside[TOP], 0.0), max(beside, 1e-6)
        return -x * beside, -y * beside, rise

    def outline(self) -> list[tuple[float, float]]:
        """Return its corners as seen from above, anticlockwise."""
        return _outline(self.reach)


@functools.lru_cache(maxsize=64)
def _outline(reaches: tuple[float, ...]) -> list[tuple[float, float]]:
    east, north, west, south = reaches[: SIDES : SIDES // 4]
    corners = [(east, -south), (east, north), (-west, north), (-west, -south)]
    for (cosine, sine), reach in zip(_LEVEL, reaches, strict=False):
        outside = [x * cosine + y * sine - reach - _TOUCHING for x, y in corners]
        kept = []
        for index, (x, y) in enumerate(corners):
            (u, v), before, here = corners[index - 1], outside[index - 1], outside[index]
            if (before > 0.0) != (here > 0.0):
                share = before / (before - here)
                kept.append((u + share * (x - u), v + share * (y - v)))
            if here <= 0.0:
                kept.append((x, y))
        corners = kept or corners
    return corners
