"""The room, for the report's plots, replay and animation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.views.series import Array, Series

_MOST_SOLIDS = 2000
"""Of a larger map, the solids nearest to the run are drawn."""
_ROUND = np.exp(1j * np.linspace(0.0, 2 * np.pi, 24, endpoint=False))
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


class Prism(NamedTuple):
    outline: Array
    """x and y of its corners, m."""
    top: float
    name: str
    """Empty for a part of the map."""


class Walker(NamedTuple):
    name: str
    radius: float
    top: float
    path: Array
    """(time, xy), m; NaN while it is not known."""


class RoomDrawing(NamedTuple):
    prisms: list[Prism]
    walkers: list[Walker]
    fence: Array | None
    """x and y of the corners of a closed line, m."""

    @classmethod
    def of(cls, context: RunContext, series: Series) -> RoomDrawing:
        drawing, scenery, (low, high) = cls([], [], None), context.scenery, series.bounds()
        if not context.in_world_frame:
            return drawing
        radius, reach = float(series.radius.max()), math.dist(low[:2], high[:2]) / 2
        if scenery is not None:
            x, y, _ = (low + high) / 2
            for index, solid in scenery.around(x, y, reach + radius, _MOST_SOLIDS).items():
                corners = solid.half_length * _CORNERS.real + 1j * solid.half_width * _CORNERS.imag
                local = solid.radius * _ROUND if solid.radius else corners
                outline = complex(solid.x, solid.y) + local * np.exp(1j * solid.yaw)
                top = drawn_height(solid.top, radius, high[2])
                points = np.column_stack([outline.real, outline.imag])
                drawing.prisms.append(Prism(points, top, scenery.own_name(index)))
            for key in sorted(series.obstacles.keys() & scenery.moving.keys()):
                name, one = scenery.moving[key]
                path = series.obstacles[key]
                drawing.walkers.append(Walker(name, one.radius or 0.0, one.height, path))
        for name, path in sorted(series.other_targets.items()):
            top = float(np.nanmax(path[:, 2]))
            drawing.walkers.append(Walker(name, 0.03 * radius, top, path[:, :2]))
        if (fence := context.fence) is None:
            return drawing
        # Sides that are far off would only be drawn behind the camera.
        left, near = np.maximum(fence.min[:2], low[:2] - 2 * reach)
        right, far = np.minimum(fence.max[:2], high[:2] + 2 * reach)
        corners = [(left, near), (right, near), (right, far), (left, far), (left, near)]
        return drawing._replace(fence=np.array(corners))


def grid_cell(radius: float) -> float:
    """Return a round size, m, for the squares on the ground under a ring."""
    cell = 10.0 ** math.floor(math.log10(radius / 1.5))
    return 5 * cell if radius > 8 * cell else cell


def drawn_height(top: float, circle_radius: float, circle_height: float) -> float:
    """Return how tall to draw a solid, m. A map's walls have no top, and would hide everything."""
    return min(top, max(circle_height, 0.0) + 0.4 * circle_radius)
