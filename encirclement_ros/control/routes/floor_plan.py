"""A small grid of the clearance round a robot and its target, and the best ways across it."""

from __future__ import annotations

import functools
import math
from typing import Final

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix

from encirclement_ros.room import Solids, half_extents

Array = NDArray[np.float64]
Points = NDArray[np.complex128]
"""x + iy, m."""

MOST_CELLS: Final = 200
"""Along a side. A larger square gets coarser cells."""
_NEIGHBORS: Final = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]


class FloorPlan:
    """A square with a centre and a half side, m. Clearances beyond `far`, m, are all alike."""

    def __init__(
        self, solids: Solids, centre: complex, half_side: float, cell: float, far: float
    ) -> None:
        self.centre, self.half_side = centre, half_side
        self.cell = cell = max(cell, 2 * half_side / MOST_CELLS)
        self.is_empty = not len(solids)
        self._far = far = far + 2 * cell
        # On one lattice wherever the centre is, so that the next plan agrees with this one.
        half = math.ceil(half_side / cell) + 1
        self._corner = cell * complex(
            round(centre.real / cell) - half, round(centre.imag / cell) - half
        )
        steps = cell * np.arange(2 * half + 1)
        self.points: Points = self._corner + steps[:, None] + 1j * steps
        self.clearance: Array = np.full(self.points.shape, far)
        self._tops: Array = np.zeros(self.points.shape)
        for solid in np.column_stack([solids, *half_extents(solids)]).tolist():
            x, y, length, width, yaw, radius, top, across, up = solid
            part = (
                self._span(x - self._corner.real, across + far),
                self._span(y - self._corner.imag, up + far),
            )
            local = self.points[part] - complex(x, y)
            clearance = self.clearance[part]
            tops = self._tops[part]
            if length or width:
                local *= complex(math.cos(yaw), -math.sin(yaw))
                beyond = np.maximum(np.abs(local.real) - length, 0.0)
                distance = np.hypot(beyond, np.maximum(np.abs(local.imag) - width, 0.0))
            else:
                distance = np.abs(local)
            np.minimum(clearance, distance - radius, out=clearance)
            np.maximum(tops, top, out=tops)

    def _span(self, middle: float, reach: float) -> slice:
        low, high = (middle - reach) / self.cell, (middle + reach) / self.cell
        return slice(max(0, math.floor(low)), max(0, math.ceil(high) + 1))

    def covers(self, point: complex, reach: float) -> bool:
        offset = point - self.centre
        return max(abs(offset.real), abs(offset.imag)) + reach <= self.half_side

    def at(self, points: Points) -> Array:
        """Return the distance, m, from each point to the nearest solid."""
        if self.is_empty:
            return np.full(points.shape, self._far)
        index = (points - self._corner) / self.cell
        return ndimage.map_coordinates(
            self.clearance, (index.real, index.imag), order=1, cval=self._far
        )

    def tops_near(self, points: Points) -> Array:
        """Return the height, m, of the tallest solid near each point."""
        index, last = (points - self._corner) / self.cell, len(self.points) - 1
        i, j = (np.clip(np.rint(x), 0, last).astype(int) for x in (index.real, index.imag))
        return self._tops[i, j]

    def index_of(self, point: complex) -> int:
        """Return the nearest cell's place in the flattened grid."""
        index, side = (point - self._corner) / self.cell, len(self.points)
        i, j = round(index.real), round(index.imag)
        return min(max(i, 0), side - 1) * side + min(max(j, 0), side - 1)


class Routes:
    """The cheapest way from every cell to a goal.

    A cell that is too tight is very dear and not forbidden, so there is a way from anywhere: out
    of a margin, and as near to a goal that cannot be reached as there is room for.
    """

    def __init__(
        self, plan: FloorPlan, clearance: Array, goal: complex, least: float, ample: float
    ) -> None:
        """A robot needs the `least` clearance, m, and would like the `ample` one."""
        self._plan, self._clearance = plan, clearance.ravel()
        tight = np.clip((ample - self._clearance) / (ample - least), 0.0, 1.0)
        blocked = np.clip(1.0 - self._clearance / least, 0.0, 1.0)
        cost = 1.0 + 3.0 * tight**2 + 1e4 * blocked**2
        steps, neighbors, starts = _lattice(len(clearance))
        graph = csr_matrix((steps * cost.take(neighbors), neighbors, starts), (cost.size,) * 2)
        self._costs, self._next = csgraph.dijkstra(
            graph, indices=plan.index_of(goal), return_predecessors=True
        )

    def cost_from(self, point: complex) -> float:
        return float(self._costs.item(self._plan.index_of(point)))

    def clearance_at(self, point: complex) -> float:
        return float(self._clearance.item(self._plan.index_of(point)))

    def way_from(self, point: complex) -> tuple[Points, Array]:
        """Return the cells on the way, and the clearance of each."""
        cells = self._cells_from(point, -1)
        return self._plan.points.take(cells), self._clearance.take(cells)

    def next_cells(self, point: complex, most: int) -> list[complex]:
        """Return up to so many cells on the way, after the one that a point is in."""
        return [self._plan.points.item(cell) for cell in self._cells_from(point, most + 1)[1:]]

    def _cells_from(self, point: complex, most: int) -> list[int]:
        cells = [self._plan.index_of(point)]
        while len(cells) != most and (following := self._next.item(cells[-1])) >= 0:
            cells.append(following)
        return cells


@functools.lru_cache(maxsize=8)
def _lattice(side: int) -> tuple[Array, NDArray[np.int32], NDArray[np.int32]]:
    """Return each step's length in cells, the cell that it leads to, and each cell's first step."""
    across, up = np.array(_NEIGHBORS).T
    i, j = np.divmod(np.arange(side * side)[:, None], side)
    i, j = i + across, j + up
    inside = (i >= 0) & (i < side) & (j >= 0) & (j < side)
    starts = np.concatenate([[0], inside.sum(axis=1).cumsum()])
    lengths = np.broadcast_to(np.hypot(across, up), inside.shape)[inside]
    return lengths, (i * side + j)[inside].astype(np.int32), starts.astype(np.int32)
