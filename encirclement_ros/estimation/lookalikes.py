"""Keeps to the target when a detector reports other things too."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final

from encirclement_ros.geometry import Vector

_MEMORY: Final = 1.0
"""For how long after an image with several things the others are followed, s."""
_WARINESS: Final = 5.0
"""For how long after one a sighting may be of something else, s."""


class Lookalikes:
    """Things are points in the world frame, or for bearings directions in it."""

    def __init__(self) -> None:
        self._others: list[Vector] = []
        self._crowded_at = -math.inf

    def are_about(self, time: float) -> bool:
        return time - self._crowded_at <= _WARINESS

    def is_confusing(self, time: float, thing: Vector, reach: float) -> bool:
        """Return whether another is so near that the two may have been swapped."""
        is_recent = time - self._crowded_at <= _MEMORY
        return is_recent and any(math.dist(thing, other) < reach for other in self._others)

    def pick(self, time: float, things: Sequence[Vector], expected: Vector) -> int | None:
        """Return which of an image's things is the target, if any.

        A detector that misses the target still reports the rest. So the thing nearest to where the
        target should be counts only if none of the others was nearer to it, when last seen.
        """
        if time - self._crowded_at > _MEMORY:
            self._others = []
        if len(things) > 1:
            self._crowded_at = time
        miss, index = min((math.dist(thing, expected), i) for i, thing in enumerate(things))
        rest = [thing for i, thing in enumerate(things) if i != index]
        if len(things) <= len(self._others):
            gap, other = min((math.dist(things[index], each), each) for each in self._others)
            if gap < miss:
                self._others[self._others.index(other)] = things[index]
                return None
        self._others = rest or self._others
        return index
