"""The room as the judge and the views know it. The robots' own geometry has no part in this."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from encirclement_ros.geometry import Vector
from encirclement_ros.room import Solid
from encirclement_ros.scenario.rooms import load_room
from encirclement_ros.settings.world import WorldSettings

MAP = "the map"
_CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])


class Scenery:
    """Each standing solid is a polygon, or a point with a radius, and has a name and a top."""

    def __init__(self, world: WorldSettings) -> None:
        self.room = load_room(world.obstacles, world.map)
        self.solids = self.room.solids
        labels = [(one.name or f"obstacle {i}", one) for i, one in enumerate(world.obstacles)]
        self.names = [label for label, one in labels if not one.moves]
        self.names += [MAP] * (len(self.solids) - len(self.names))
        self.moving = dict(zip(world.moving, (x for x in labels if x[1].moves), strict=True))
        """The name in reports and the settings of each that moves, by the name in its topic."""
        x, y, length, width, yaw, self.radii, self.tops = self.solids.T
        corners = _CORNERS[:, 0] * length[:, None] + 1j * _CORNERS[:, 1] * width[:, None]
        corners = (x + 1j * y)[:, None] + corners * np.exp(1j * yaw)[:, None]
        boxes = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
        self.cores = np.where(self.radii > 0.0, shapely.points(x, y), boxes)
        self._widest = self.radii.max(initial=0.0)
        self._tree = shapely.STRtree(self.cores)

    def own_name(self, solid: int) -> str:
        """Return nothing for a part of the map, whose parts all go by one name."""
        return "" if self.names[solid] == MAP else self.names[solid]

    def within(self, shapes: Any, reach: float) -> tuple[Any, Any, NDArray[np.float64]]:
        """Return the shape, the solid and their level distance, m, for each pair within reach."""
        shape, solid = self._tree.query(shapes, "dwithin", reach + self._widest)
        distances = shapely.distance(shapes[shape], self.cores[solid]) - self.radii[solid]
        close = distances <= reach
        return shape[close], solid[close], distances[close]

    def nearest(self, start: Vector, end: Vector, reach: float, flat: bool) -> tuple[float, str]:
        """Return the least distance, m, from a straight move to a solid, and that one's name.

        Beyond `reach` it is that, with no name. With `flat`, no solid is low enough to pass over.
        """
        is_still = start[:2] == end[:2]
        move = _point(end) if is_still else shapely.linestrings(np.array([[start[:2], end[:2]]]))
        _, solids, distances = self.within(move, reach)
        if not flat:
            above = np.maximum(min(start[2], end[2]) - self.tops[solids], 0.0)
            distances = np.hypot(np.maximum(distances, 0.0), above)
        least, solid = min(
            zip(distances.tolist(), solids.tolist(), strict=True), default=(math.inf, 0)
        )
        return (reach, "") if least > reach else (max(0.0, least), self.names[solid])

    def crowded(self, points: list[Vector], reach: float, headroom: float) -> set[int]:
        """Return which points have a solid within reach, m, whose top is not well below them."""
        places = np.array(points)
        point, solid, _ = self.within(shapely.points(places[:, :2]), reach)
        return set(point[self.tops[solid] + headroom > places[point, 2]].tolist())

    def around(self, x: float, y: float, reach: float, most: int) -> dict[int, Solid]:
        """Return the nearest standing solids within a distance, m, of a place, by their numbers."""
        _, solids, distances = self.within(_point((x, y, 0.0)), reach)
        nearest = sorted(solids[np.argsort(distances, kind="stable")[:most]].tolist())
        return {index: Solid(*self.solids[index].tolist()) for index in nearest}


def _point(position: Vector) -> Any:
    return shapely.points([position[:2]])
