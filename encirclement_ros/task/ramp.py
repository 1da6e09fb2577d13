"""A set point that moves to a new value without a jump."""

from __future__ import annotations

import math
from typing import Final

EASING_TIME: Final = 0.5
"""Time constant, s, with which it follows a change that is given no time."""
_REACHED: Final = 1e-9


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

    @property
    def time_to_go(self) -> float:
        """Until it has arrived, as near as matters, s."""
        is_there = self.value == self._end
        return 0.0 if is_there else max(0.0, (self._duration or 5 * EASING_TIME) - self._elapsed)

    def aim(self, end: float, duration: float) -> None:
        """Go to a value in so many seconds. A change to the same value goes on as it was."""
        if end != self._end:
            self._start, self._end, self._elapsed = self.value, end, 0.0
            # Any quicker, and it would be a harder jolt than a change that is given no time.
            self._duration = duration and max(duration, 2 * EASING_TIME)

    def advance(self, step: float) -> bool:
        """Move on by a time, s. Return whether it is still on its way."""
        self._elapsed += step
        if self._elapsed < (duration := self._duration):
            share, pace = progress(self._elapsed / duration)
            change = self._end - self._start
            self.value, self.rate = self._start + share * change, pace * change / duration
            return True
        self.rate = 0.0
        self.value += (self._end - self.value) * (1.0 - math.exp(-step / EASING_TIME))
        if abs(self._end - self.value) < _REACHED:
            self.value = self._end
        return self.value != self._end
