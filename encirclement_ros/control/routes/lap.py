"""Finds a lap of the target through the free space, and the bends that keep a robot on it.

The space is a polar grid: a column for each phase, and a row for each radius. A column's free rows
are the bits of one integer, so a step of the search is a few shifts.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

import numpy as np

from encirclement_ros.control.routes.detour import Bend
from encirclement_ros.control.routes.floor_plan import Array

MOST_ROWS: Final = 62
WIDEST_BEND: Final = 1.3
"""Half its width, rad."""


class PolarGrid(NamedTuple):
    phases: Array
    """Evenly spaced, in the order of travel, rad: some behind the robot, and then a whole lap."""
    radii: Array
    """Evenly spaced, m."""
    spare: Array
    """By column and row: the clearance beyond what the robot needs, m."""
    start: int
    """The robot's column."""


def find_lap(
    grid: PolarGrid, radius: float, aims: Array, climb: int, widest: float
) -> dict[int, int] | None:
    """Return a row for each column, or None if no lap begins at the robot's radius, m.

    It keeps as near to the radii `aims` as it can, moves by at most `climb` rows to a column, and
    stays inside `widest`, m. Behind the robot it goes back as far as there is a way.
    """
    radii, start = grid.radii, grid.start
    height = radii[1] - radii[0]
    free = (((grid.spare >= 0.0) & (radii <= widest)) @ (1 << np.arange(len(radii)))).tolist()
    wanted = np.clip(np.rint((aims - radii[0]) / height), 0, len(radii) - 1).astype(int).tolist()
    viable = free[:]
    for column in range(len(free) - 2, start - 1, -1):
        viable[column] = _spread(viable[column + 1], free[column], climb)
    own = min(max(round((radius - radii[0]) / height), 0), len(radii) - 1)
    if not (first := _spread(1 << own, -1, 1) & viable[start]):
        return None
    rows = {start: _nearest(first, own)}
    for column in range(start + 1, start + (len(free) - start) // 2):
        options = _spread(1 << rows[column - 1], free[column - 1], climb) & viable[column]
        rows[column] = _nearest(options, wanted[column])
    for column in range(start - 1, -1, -1):
        if not (options := _spread(1 << rows[column + 1], free[column + 1], climb) & free[column]):
            break
        rows[column] = _nearest(options, wanted[column])
    return rows


def bends_along(
    grid: PolarGrid, rows: dict[int, int], radius: float, half_width: Callable[[float], float]
) -> list[Bend]:
    """Return the bends that bring a circle into the free space round a lap.

    `half_width` gives a gentle one, rad, for an offset in m.
    """
    columns = list(rows)
    inner, outer = _free_span(grid, columns, list(rows.values()))
    inner, outer, phases = inner - radius, outer - radius, grid.phases[columns]
    offsets = np.maximum(inner, 0.0) + np.minimum(outer, 0.0)
    bent = offsets.nonzero()[0]
    tops = offsets[bent, None]
    # A bend must have faded enough by wherever something stands on its other side.
    allowed = np.clip(np.where(tops > 0.0, outer, inner) / tops, 0.0, 1.0)
    fading = np.arccos(np.sqrt(allowed)) / (math.pi / 2)
    apart = np.abs(phases - phases[bent, None])
    limits = np.where(fading > 1e-6, apart / np.maximum(fading, 1e-6), WIDEST_BEND)
    narrowest = abs(grid.phases[1] - grid.phases[0])
    found = (phases[bent].tolist(), limits.min(axis=1).tolist(), offsets[bent].tolist())
    return [
        Bend(phase, max(min(max(half_width(offset), 4 * narrowest), limit), narrowest), offset)
        for phase, limit, offset in zip(*found, strict=True)
    ]


def _free_span(grid: PolarGrid, columns: list[int], rows: Sequence[int]) -> tuple[Array, Array]:
    """Return the radii, m, between which each column is free round its row."""
    spare, radii = grid.spare[columns], grid.radii
    index, each = np.arange(len(radii)), np.arange(len(columns))
    blocked, chosen = spare < 0.0, np.array(rows)[:, None]
    below = np.where(blocked & (index < chosen), index, -1).max(axis=1)
    above = np.where(blocked & (index > chosen), index, len(radii)).min(axis=1)

    def edge(solid: Array, step: int, otherwise: float) -> Array:
        exists = (solid >= 0) & (solid < len(radii))
        row = np.where(exists, solid, 1).astype(int)
        depth, room = -spare[each, row], spare[each, row + step]
        share = depth / np.maximum(depth + room, 1e-12)
        return np.where(exists, radii[row] + step * share * (radii[1] - radii[0]), otherwise)

    return edge(below, 1, 0.0), edge(above, -1, math.inf)


def _spread(rows: int, free: int, count: int) -> int:
    """Return the free rows that are within so many steps of these, with only free rows between."""
    rows &= free
    for _ in range(count):
        rows = (rows | rows << 1 | rows >> 1) & free
    return rows


def _nearest(rows: int, wanted: int) -> int:
    above, below = rows >> wanted, rows & ((1 << wanted) - 1)
    up = (above & -above).bit_length() - 1 if above else MOST_ROWS + 1
    down = wanted + 1 - below.bit_length() if below else MOST_ROWS + 1
    return wanted + up if up < down else wanted - down
