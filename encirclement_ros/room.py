"""The solid things that stand still, indexed so that the near ones are quick to find."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

_FEW = 200


class Solid(NamedTuple):
    """An upright box, grown by a radius. A cylinder has only the radius. World frame, m."""

    x: float
    y: float
    half_length: float = 0.0
    half_width: float = 0.0
    yaw: float = 0.0
    radius: float = 0.0
    top: float = math.inf


Solids = NDArray[np.float64]
"""A row for each Solid."""


def as_rows(solids: Sequence[Sequence[float]] | Solids) -> Solids:
    return np.array(solids, dtype=np.float64).reshape(-1, len(Solid._fields))


def half_extents(solids: Solids) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return how far each reaches from its centre along the world's x and y axes, m."""
    _, _, length, width, yaw, radius, _ = solids.T
    cosine, sine = np.abs(np.cos(yaw)), np.abs(np.sin(yaw))
    return length * cosine + width * sine + radius, length * sine + width * cosine + radius


class Room:
    def __init__(self, solids: Solids) -> None:
        self.solids = solids
        (x, y), (across, up) = solids.T[:2], half_extents(solids)
        self._bounds = (x - across, y - up, x + across, y + up)
        # A laser gives a new, small room at every scan, for which an index would not pay.
        self._index = shapely.STRtree(shapely.box(*self._bounds)) if len(solids) > _FEW else None

    def indices_near(self, x: float, y: float, reach: float) -> NDArray[np.intp]:
        """Return at least the solids that come within a square of this half side, m, in order."""
        if self._index is None:
            left, near, right, far = self._bounds
            away = np.maximum(np.maximum(left - x, x - right), np.maximum(near - y, y - far))
            return (away <= reach).nonzero()[0]
        return np.sort(self._index.query(shapely.box(x - reach, y - reach, x + reach, y + reach)))

    def near(self, x: float, y: float, reach: float) -> Solids:
        return self.solids[self.indices_near(x, y, reach)]
