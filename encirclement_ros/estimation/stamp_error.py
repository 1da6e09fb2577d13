"""Learns by how much a detector's stamps are off, from how its sightings shake with the camera.

A sighting that is placed by the attitude of another moment moves whenever the robot tilts. The
robot then tilts to follow, and that loop is unstable from an error of about 30 ms. A true target
moves smoothly, so of all the errors that are tried, the true one gives the smoothest sightings.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Final

import numpy as np
from numpy.typing import NDArray

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.sensor_poses import COLUMNS, SensorPoses
from encirclement_ros.geometry import Vector

Array = NDArray[np.float64]

LARGEST: Final = 3.0
"""s."""
_ERRORS: Final = np.concatenate([np.arange(-0.8, 0.3, 0.01), np.arange(0.3, LARGEST, 0.025)])
"""How much later, s, a stamp may be than its image."""
_USUAL: Final = 0.07
_PRIOR: Final = np.minimum((_ERRORS / _USUAL) ** 2 / 2, 15.0)
"""Each one's cost: the negative logarithm of its likelihood."""
_STRIDE: Final = 0.12
_LONGEST_STRIDE: Final = 0.7
"""Between the sightings that are compared, s."""
_AGILITY: Final = 3.0
"""The target's acceleration that is no surprise, m/s^2."""
_MEMORY: Final = 80
"""Sightings, of those in which the camera shook."""
_SURPRISE: Final = 2.0
"""The cost of a sighting that shakes well beyond its noise."""


class StampError:
    def __init__(self, noise: float, is_bearing: bool) -> None:
        self._noise, self._is_bearing = noise, is_bearing
        self._costs = np.zeros(len(_ERRORS))
        self._recent: deque[tuple[float, Array]] = deque(maxlen=3)
        self.mean, self.deviation = 0.0, _USUAL
        """s."""

    def is_due(self, stamp: float) -> bool:
        return not self._recent or abs(stamp - self._recent[-1][0]) >= _STRIDE

    def learn(self, stamp: float, offset: Vector, poses: SensorPoses) -> None:
        table = np.array(poses.table).reshape(-1, COLUMNS)
        # What each column but the stamp adds to where the sighting is in the world.
        o, (x, y, z) = (0.0, geo.unit(offset)) if self._is_bearing else (1.0, offset)
        mixing = np.array([
            [0.0, o, 0.0, 0.0, x, 0.0, 0.0, y, 0.0, 0.0, z, 0.0, 0.0],
            [0.0, 0.0, o, 0.0, 0.0, x, 0.0, 0.0, y, 0.0, 0.0, z, 0.0],
            [0.0, 0.0, 0.0, o, 0.0, 0.0, x, 0.0, 0.0, y, 0.0, 0.0, z],
        ])  # fmt: skip
        times, seen = table[:, 0].copy(), mixing.dot(table.T)
        moments = stamp - _ERRORS
        self._recent.append((stamp, np.array([np.interp(moments, times, row) for row in seen])))
        if len(self._recent) == 3:
            self._compare(int(_ERRORS.searchsorted(stamp - times.item(-1) - _STRIDE)))

    def _compare(self, impossible: int) -> None:
        """So many of the errors would put the image well after the newest pose."""
        (first, a), (second, b), (third, c) = self._recent
        before, after = second - first, third - second
        if not (0.0 < before < _LONGEST_STRIDE and 0.0 < after < _LONGEST_STRIDE):
            return
        kink = b - a * (after / (before + after)) - c * (before / (before + after))
        # A bearing's distance is not known here. A few metres are usual.
        swerve = _AGILITY * before * after / (6 if self._is_bearing else 2)
        variance = 3 * (1.5 * self._noise**2) + swerve**2
        costs = _SURPRISE * np.log1p(np.dot([1.0 / variance] * 3, kink * kink))
        possible = costs[impossible:]
        if possible.size and possible.max() - possible.min() > _SURPRISE / 4:
            costs[:impossible] = max(costs.max(), costs.min() + _SURPRISE / 2)
            self._costs += costs - self._costs / _MEMORY
            total = self._costs + _PRIOR
            best = total.argmin()
            near = np.abs(_ERRORS - _ERRORS[best]) < 3 * _USUAL
            weights = np.exp(total[best] - total[near])
            self.mean = float(weights @ _ERRORS[near] / weights.sum())
            self.deviation = math.sqrt(weights @ (_ERRORS[near] - self.mean) ** 2 / weights.sum())
