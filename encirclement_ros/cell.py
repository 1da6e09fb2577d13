"""A cell: the convex piece of the world that a robot claims for its centre."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from operator import sub
from typing import Final, NamedTuple

from encirclement_ros.geometry import Vector

SIDES: Final = 16
"""Fewer could not part two robots that start 2% more than a diameter apart."""
TOP: Final = SIDES
BOTTOM: Final = SIDES + 1
_HALF: Final = SIDES // 2
_LEVEL: Final[tuple[tuple[float, float], ...]] = tuple(
    (round(math.cos(angle), 15), round(math.sin(angle), 15))
    for angle in (math.tau * side / SIDES for side in range(SIDES))
)
NORMALS: Final[tuple[Vector, ...]] = (
    *((x, y, 0.0) for x, y in _LEVEL),
    (0.0, 0.0, 1.0),
    (0.0, 0.0, -1.0),
)
"""The direction, world frame, in which each face looks: the sides, the top and the bottom."""
_A: Final = _LEVEL[1][0]
_B: Final = _LEVEL[2][0]
_C: Final = _LEVEL[3][0]
_SIDES_AND_OPPOSITES: Final[tuple[tuple[int, int], ...]] = tuple(
    (side, side + _HALF) for side in (0, 4, 2, 6, 1, 3, 5, 7)
)
"""Each is far from those before it, so that one that parts two cells is soon found."""
_TOUCHING: Final = 1e-9
"""m. Cells that are cut to fit each other must not overlap by rounding."""


def reach_of(point: Vector, margin: float = 0.0) -> list[float]:
    """Return how far, m, a ball round a point extends along each of NORMALS."""
    x, y, z = point
    # This is most of the cost of a claim, so it uses the symmetry of the sides.
    xa, xb, xc, ya, yb, yc = x * _A, x * _B, x * _C, y * _A, y * _B, y * _C
    a, b, c, d, e, f = xa + yc, xb + yb, xc + ya, ya - xc, yb - xb, yc - xa
    m = margin
    return [
        m + x, m + a, m + b, m + c, m + y, m + d, m + e, m + f,
        m - x, m - a, m - b, m - c, m - y, m - d, m - e, m - f,
        m + z, m - z,
    ]  # fmt: skip


def larger(one: list[float], other: list[float]) -> list[float]:
    return [a if a > b else b for a, b in zip(one, other)]


def largest(one: list[float], second: list[float], third: list[float]) -> list[float]:
    return [
        (a if a > c else c) if a > b else (b if b > c else c) for a, b, c in zip(one, second, third)
    ]


def steps_up(reach: float, grid: float) -> int:
    """Return the fewest steps of a grid, m, that go at least as far."""
    steps = round(reach / grid)
    return steps + (grid * steps < reach)


def facing(reach: tuple[float, ...]) -> tuple[float, ...]:
    """Return the reaches along the opposite of each of NORMALS."""
    return reach[_HALF:SIDES] + reach[:_HALF] + (reach[BOTTOM], reach[TOP])


def are_apart(ours: tuple[float, ...], theirs: tuple[float, ...], distance: float) -> bool:
    """Return whether the faces of two cells show a gap of at least a distance, m."""
    over, under = ours[TOP] + theirs[BOTTOM], ours[BOTTOM] + theirs[TOP]
    upright, overlap = over if over < under else under, _TOUCHING - distance
    if upright < 0.0:
        if upright <= overlap:
            return True
        overlap = -math.sqrt(overlap * overlap - upright * upright)
    for side, opposite in _SIDES_AND_OPPOSITES:
        if ours[side] + theirs[opposite] <= overlap or ours[opposite] + theirs[side] <= overlap:
            return True
    return False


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
        reach = [a if a < b else b for a, b in zip(self.reach, other.reach)]
        if reach[TOP] + reach[BOTTOM] < -_TOUCHING:
            return None
        for side, opposite in _SIDES_AND_OPPOSITES:
            if reach[side] + reach[opposite] < -_TOUCHING:
                return None
        return Cell(tuple(reach), self.radius if self.radius > other.radius else other.radius)

    def is_clear_of_all(self, others: Iterable[Cell]) -> bool:
        """Return whether a body anywhere in it cannot touch one anywhere in the others."""
        reach, radius = self.reach, self.radius
        for other in others:  # noqa: SIM110
            if not are_apart(reach, other.reach, radius + other.radius):
                return False
        return True

    def holds(self, point: Vector) -> bool:
        return max(map(sub, reach_of(point), self.reach)) <= _TOUCHING

    def time_inside(self, point: Vector, velocity: Vector, margin: float) -> float:
        """Return how soon, s, a moving point comes within a margin, m, of a face that it nears."""
        soonest = math.inf
        for far, near, speed in zip(self.reach, reach_of(point, margin), reach_of(velocity)):
            if speed > 0.0 and far - near < soonest * speed:
                soonest = (far - near) / speed
        return soonest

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
            u, v = corners[index - 1]
            before, here = outside[index - 1], outside[index]
            if (before > 0.0) != (here > 0.0):
                share = before / (before - here)
                kept.append((u + share * (x - u), v + share * (y - v)))
            if here <= 0.0:
                kept.append((x, y))
        corners = kept or corners
    return corners
