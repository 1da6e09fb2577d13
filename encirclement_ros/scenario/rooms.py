"""A scenario's obstacles and map as solids."""

from __future__ import annotations

import cmath
import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from encirclement_ros.errors import InputError
from encirclement_ros.room import Room, Solid, Solids, as_rows
from encirclement_ros.scenario.occupancy import FREE, OccupancyMap, read_map
from encirclement_ros.settings.world import Obstacle

MAX_RUNS = 1_000_000
"""Of neighbouring cells in a row that are not free. A building has some tens of thousands."""


def load_room(obstacles: Sequence[Obstacle], map_file: str | None) -> Room:
    """Return the obstacles that stand still, in their order, and then the map's walls.

    Raises InputError for a map that cannot be read.
    """
    standing = tuple(obstacle for obstacle in obstacles if not obstacle.moves)
    return _room(standing, map_file, _last_change(map_file) if map_file else 0)


def solid_of(obstacle: Obstacle) -> Solid:
    length, width = obstacle.size or (0.0, 0.0)
    radius = obstacle.radius or 0.0
    return Solid(*obstacle.position, length / 2, width / 2, obstacle.yaw, radius, obstacle.height)


def _last_change(map_file: str) -> int:
    try:
        return Path(map_file).stat().st_mtime_ns
    except (OSError, ValueError):
        return -1


@functools.lru_cache(maxsize=2)
def _room(obstacles: tuple[Obstacle, ...], map_file: str | None, _changed: int) -> Room:
    """Every robot of a process asks for the same one."""
    solids = as_rows([solid_of(obstacle) for obstacle in obstacles])
    if map_file:
        solids = np.vstack([solids, _walls(read_map(Path(map_file)))])
    return Room(solids)


def _walls(grid: OccupancyMap) -> Solids:
    """Return rectangles that cover exactly the cells which are not known to be free."""
    solid = np.pad(grid.cells != FREE, ((0, 0), (1, 1)))
    edges = solid[:, 1:] != solid[:, :-1]
    if np.count_nonzero(edges) > 2 * MAX_RUNS:
        raise InputError(
            f"{grid.image}: has over {MAX_RUNS:,} separate strips of wall; "
            "crop it, or clean it of speckles"
        )
    rows, columns = edges.nonzero()
    row, start, stop = rows[::2], columns[::2], columns[1::2]
    order = np.lexsort((row, stop, start))
    row, start, stop = row[order], start[order], stop[order]
    # A run that repeats the one below it belongs to the same rectangle.
    opens = np.ones(len(row), dtype=bool)
    opens[1:] = (np.diff(start) != 0) | (np.diff(stop) != 0) | (np.diff(row) != 1)
    first = opens.nonzero()[0]
    length, width = stop[first] - start[first], np.diff(first, append=len(row))
    x, y, yaw = grid.origin
    middle = (start[first] + length / 2) + 1j * (row[first] + width / 2)
    centre, half = complex(x, y) + middle * cmath.rect(grid.resolution, yaw), grid.resolution / 2
    sizes = (length * half, width * half)
    return np.column_stack(np.broadcast_arrays(centre.real, centre.imag, *sizes, yaw, 0.0, np.inf))
