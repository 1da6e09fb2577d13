"""Learns by how much a detector's stamps are off, from how its sightings shake with the camera.

A sighting that is placed by the attitude of another moment moves whenever the robot tilts. The
robot then tilts to follow, and that loop is unstable from an error of about 30 ms. A true target
moves smoothly, so of all the errors that are tried, the true one gives the smoothest sightings.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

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

    def learn(self, stamp: float, offset: Vector, poses: Sequence[Sequence[float]]) -> None:
        """Each of the sensor's `poses` is a time, a position and a quaternion, oldest first."""
        table = np.array(poses)
        times, w, axis = table[:, 0], table[:, 4:5], table[:, 5:]
        x, y, z = offset
        twice = axis @ np.array([[0.0, -2 * z, 2 * y], [2 * z, 0.0, -2 * x], [-2 * y, 2 * x, 0.0]])
        seen = offset + w * twice + axis[:, [1, 2, 0]] * twice[:, [2, 0, 1]]
        seen -= axis[:, [2, 0, 1]] * twice[:, [1, 2, 0]]
        seen = seen / math.hypot(*offset) if self._is_bearing else seen + table[:, 1:4]
        moments = stamp - _ERRORS
        self._recent.append((stamp, np.array([np.interp(moments, times, row) for row in seen.T])))
        if len(self._recent) == 3:
            self._compare(is_impossible=moments > times[-1] + _STRIDE)

    def _compare(self, is_impossible: NDArray[np.bool_]) -> None:
        (first, a), (second, b), (third, c) = self._recent
        before, after = second - first, third - second
        if not (0.0 < before < _LONGEST_STRIDE and 0.0 < after < _LONGEST_STRIDE):
            return
        kink = b - (after * a + before * c) / (before + after)
        # A bearing's distance is not known here. A few metres are usual.
        swerve = _AGILITY * before * after / (6 if self._is_bearing else 2)
        variance = 3 * (1.5 * self._noise**2) + swerve**2
        costs = _SURPRISE * np.log1p((kink * kink).sum(axis=0) / variance)
        costs[is_impossible] = max(costs.max(), costs.min() + _SURPRISE / 2)
        if costs[~is_impossible].size and np.ptp(costs[~is_impossible]) > _SURPRISE / 4:
            self._costs += costs - self._costs / _MEMORY
            total = self._costs + _PRIOR
            best = total.argmin()
            near = np.abs(_ERRORS - _ERRORS[best]) < 3 * _USUAL
            weights = np.exp(total[best] - total[near])
            self.mean = float(weights @ _ERRORS[near] / weights.sum())
            self.deviation = math.sqrt(weights @ (_ERRORS[near] - self.mean) ** 2 / weights.sum())
