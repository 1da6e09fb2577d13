"""How neighbours divide the free space between them. Progress rests on this; safety does not."""

from __future__ import annotations

import math
from collections.abc import Iterable
from operator import sub

from encirclement_ros import geometry as geo
from encirclement_ros.cell import NORMALS, SIDES, Cell, facing, reach_of
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Intent

Parting = tuple[tuple[int, float], ...]
"""The faces across which two cells are kept apart, each with the distance that it must give, m."""

_LEAST_WISH = 1e-3
"""m."""
_CREEP = 0.02
"""Even a robot that moves away is taken to want this part of what a neighbour wants."""


def cut_fairly(reach: list[float], own: Intent, other: Intent, apart: float, roam: float) -> None:
    """Cut a claim at the line that the two robots would reach last.

    Both work out the same line. `apart` is the distance to keep, m, and `roam` a speed at which
    either may want to go any way, m/s.
    """
    least = _CREEP * (geo.norm(own.velocity) + geo.norm(other.velocity)) / 2 + _LEAST_WISH
    gaps = reach_of(geo.subtract(other.position, own.position))
    ours = [a if a > least else least for a in reach_of(own.velocity, roam)]
    theirs = reach_of(geo.scale(other.velocity, -1.0), roam)
    both = [a + (b if b > least else least) for a, b in zip(ours, theirs, strict=True)]
    parting = list(_best_parting(gaps, both, apart))
    # A robot that is followed gives up all that is behind it, so the other may use any of it.
    nearest = gaps.index(max(gaps[:SIDES]))
    for face in ((nearest + turn) % SIDES for turn in (-1, 0, 1)):
        if ours[face] == least and both[face] > 2 * least and gaps[face] > apart:
            parting.append((face, apart))
    for face, needed in parting:
        share = (gaps[face] - needed) * ours[face] / both[face]
        reach[face] = min(reach[face], geo.dot(NORMALS[face], own.position) + share)


def cut_clear(
    reach: list[float], wanted: list[float], kept: list[float], other: Cell, apart: float
) -> None:
    """Cut a claim clear of another, where that costs least of what is `wanted` beyond `kept`."""
    theirs = facing(other.reach)
    gaps = [-a - b for a, b in zip(kept, theirs, strict=True)]
    wishes = [wish + _LEAST_WISH for wish in map(sub, wanted, kept)]
    for face, needed in _best_parting(gaps, wishes, apart):
        reach[face] = max(kept[face], min(reach[face], -theirs[face] - needed))


def half_gap(position: Vector, others: Iterable[Vector], apart: float) -> float:
    """Return how far, m, a body may claim all round it while the others do the same."""
    gaps = (max(reach_of(geo.subtract(other, position))) - apart for other in others)
    return max(0.0, min(gaps, default=math.inf) / 2)


def way_apart(position: Vector, other: Vector, apart: float) -> tuple[int, float] | None:
    """If no faces can part two bodies, return the nearest and how far, m, each must back away."""
    if math.dist(position, other) >= 2 * apart:
        return None
    gaps = reach_of(geo.subtract(other, position))
    if math.hypot(max(gaps[:SIDES]), max(gaps[SIDES:])) >= apart:
        return None
    return gaps.index(widest := max(gaps)), (apart - widest) / 2


def _best_parting(gaps: list[float], closing: list[float], apart: float) -> Parting:
    """Return the parting that lasts longest while the gap beyond each face closes at a rate."""
    times = [(gap - apart) / rate for gap, rate in zip(gaps, closing, strict=True)]
    longest, beside, above = max(times), max(gaps[:SIDES]), max(gaps[SIDES:])
    if beside > 0.0 and above > 0.0 and (distance := math.hypot(beside, above)) >= apart:
        slanted = (
            (gaps.index(beside), apart * beside / distance),
            (gaps.index(above, SIDES), apart * above / distance),
        )
        if min((gaps[face] - needed) / closing[face] for face, needed in slanted) > longest:
            return slanted
    return ((times.index(longest) if longest > 0.0 else gaps.index(max(gaps)), apart),)
