"""How neighbours divide the free space between them. Progress rests on this; safety does not."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.cell import BOTTOM, NORMALS, SIDES, TOP, Cell, facing, reach_of
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Intent

Parting = list[tuple[int, float]]
"""The faces across which two cells are kept apart, each with the distance that it must give, m."""

_LEAST_WISH: Final = 1e-3
"""m."""
_CREEP: Final = 0.02
"""Even a robot that moves away is taken to want this part of what a neighbour wants."""
_STANDING: Final = [0.0] * len(NORMALS)


def cut_fairly(
    reach: list[float], own: Intent, ours: list[float], other: Intent, apart: float, roam: float
) -> None:
    """Cut a claim at the line that the two robots would reach last.

    Both work out the same line. `apart` is the distance to keep, m, and `roam` a speed at which
    either may want to go any way, m/s. `ours` are the reaches of its own velocity and that.
    """
    u, v, w = other.velocity
    least = _CREEP * (geo.norm(own.velocity) + math.sqrt(u * u + v * v + w * w)) / 2.0 + _LEAST_WISH
    gaps = reach_of(offset := geo.subtract(other.position, own.position))
    theirs = reach_of((-u, -v, -w), roam)
    parting = _best_parting(gaps, ours, theirs, least, apart)
    # A robot that is followed gives up all that is behind it, so the other may use any of it.
    nearest = round(math.atan2(offset[1], offset[0]) * SIDES / math.tau)
    for face in ((nearest - 1) % SIDES, nearest % SIDES, (nearest + 1) % SIDES):
        if ours[face] <= least < theirs[face] and gaps[face] > apart:
            parting.append((face, apart))
    for face, needed in parting:
        rate = ours[face] if ours[face] > least else least
        share = rate / _closing(rate, theirs[face], least)
        line = geo.dot(NORMALS[face], own.position) + (gaps[face] - needed) * share
        if line < reach[face]:
            reach[face] = line


def cut_clear(
    reach: list[float], wanted: list[float], kept: list[float], other: Cell, apart: float
) -> None:
    """Cut a claim clear of another, where that costs least of what is `wanted` beyond `kept`."""
    theirs = facing(other.reach)
    gaps = [-a - b for a, b in zip(kept, theirs)]
    wishes = [a - b + _LEAST_WISH for a, b in zip(wanted, kept)]
    for face, needed in _best_parting(gaps, wishes, _STANDING, 0.0, apart):
        reach[face] = max(kept[face], min(reach[face], -theirs[face] - needed))


def half_gap(position: Vector, others: Iterable[Vector], apart: float) -> float:
    """Return how far, m, a body may claim all round it while the others do the same."""
    gaps = (max(reach_of(geo.subtract(other, position))) - apart for other in others)
    return max(0.0, min(gaps, default=math.inf) / 2)


def way_apart(position: Vector, other: Vector, apart: float) -> tuple[int, float] | None:
    """If no faces can part two bodies, return the nearest and how far, m, each must back away."""
    if math.dist(position, other) >= 2.0 * apart:
        return None
    gaps = reach_of(geo.subtract(other, position))
    if math.hypot(max(gaps[:SIDES]), max(gaps[SIDES:])) >= apart:
        return None
    return gaps.index(widest := max(gaps)), (apart - widest) / 2


def _closing(own: float, other: float, least: float) -> float:
    return (own if own > least else least) + (other if other > least else least)


def _best_parting(
    gaps: list[float], ours: list[float], theirs: list[float], least: float, apart: float
) -> Parting:
    """Return the parting that lasts longest while both close the gap beyond each face.

    Each does so at its rate for that face, or at the `least` one.
    """
    best, longest = -1, 0.0
    for face, gap in enumerate(gaps):
        if gap > apart:
            own, other = ours[face], theirs[face]
            rate = (own if own > least else least) + (other if other > least else least)
            if gap - apart > longest * rate:
                best, longest = face, (gap - apart) / rate
    end = TOP if gaps[TOP] >= gaps[BOTTOM] else BOTTOM
    above, sinks = gaps[end], longest * _closing(ours[end], theirs[end], least)
    if above > sinks and (beside := max(gaps[:SIDES])) > 0.0:
        side, share = gaps.index(beside), apart / math.sqrt(beside * beside + above * above)
        nears = longest * _closing(ours[side], theirs[side], least)
        if above * (1.0 - share) >= sinks and beside * (1.0 - share) >= nears:
            return [(side, share * beside), (end, share * above)]
    return [(best if best >= 0 else gaps.index(max(gaps)), apart)]
