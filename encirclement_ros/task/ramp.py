"""A set point that moves to a new value without a jump."""

from __future__ import annotations

import math

EASING_TIME = 0.5
"""Time constant, s, with which it follows a change that is given no time."""
_REACHED = 1e-9


def progress(share_of_time: float) -> tuple[float, float]:
    """Return the share of a gradual change that is done, and its pace against the mean pace."""
    angle = math.pi * min(max(share_of_time, 0.0), 1.0)
    return (1.0 - math.cos(angle)) / 2, math.pi / 2 * math.sin(angle)


class SetPoint:
    def __init__(self, value: float) -> None:
        self.value = self._start = self._end = value
        self.rate = 0.0
        """Of a gradual change, for the laws to feed forward; per second."""
        self._elapsed = self._duration = 0.0

    def aim(self, end: float, duration: float) -> None:
        """Go to a value in so many seconds. A change to the same value goes on as it was."""
        if end != self._end:
            self._start, self._end, self._elapsed, self._duration = self.value, end, 0.0, duration

    def advance(self, step: float) -> bool:
        """Move on by a time, s. Return whether it is still on its way."""
        self._elapsed += step
        # Any quicker, and it would be a harder jolt than a change that is given no time.
        duration = self._duration and max(self._duration, 2 * EASING_TIME)
        if self._elapsed < duration:
            share, pace = progress(self._elapsed / duration)
            change = self._end - self._start
            self.value, self.rate = self._start + share * change, pace * change / duration
            return True
        self.rate = 0.0
        self.value += (self._end - self.value) * (1.0 - math.exp(-step / EASING_TIME))
        if abs(self._end - self.value) < _REACHED:
            self.value = self._end
        return self.value != self._end
