"""The noise of a feed, learnt from the feed itself."""

from __future__ import annotations

import math
from collections import deque
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector

_WINDOW: Final = 21
_MEDIAN_LENGTH: Final = {1: 0.674, 2: 1.177, 3: 1.538}
"""Of a standard normal vector, by its number of axes."""


class Scatter:
    """How far each sample lies from the line through its two neighbours.

    Smooth motion hardly shows in that, and the median is deaf to jumps and wild samples.
    """

    def __init__(self, axes: int, negligible: float) -> None:
        self.deviation = 0.0
        """The standard deviation on each axis; exactly 0 if it is under `negligible`."""
        self.exact_samples = 0
        """A caller who knows that a sample had no noise may just count it here."""
        self._median_length, self._negligible = _MEDIAN_LENGTH[axes], negligible
        self._lengths: deque[float] = deque(maxlen=_WINDOW)
        self._recent: deque[tuple[float, Vector]] = deque(maxlen=3)

    def add(self, time: float, value: Vector) -> None:
        if self.exact_samples:
            self._lengths.extend([0.0] * min(self.exact_samples, _WINDOW))
            self._recent.clear()
            self.exact_samples = 0
        self._recent.append((time, value))
        if len(self._recent) < 3 or time <= self._recent[0][0]:
            return
        (start, first), (middle, second), _ = self._recent
        share = (middle - start) / (time - start)
        line = geo.add_scaled(first, geo.subtract(value, first), share)
        self._lengths.append(math.dist(second, line) / math.hypot(1.0, share, 1.0 - share))
        deviation = sorted(self._lengths)[len(self._lengths) // 2] / self._median_length
        self.deviation = deviation if deviation > self._negligible else 0.0
