"""Refuses a position that the target cannot have reached since the last one that was believed."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.geometry import Vector

_SLACK: Final = 5.0
"""m. Noise, and a receiver that finds other satellites, move a position by less."""


class JumpGate:
    def __init__(self, top_speed: float) -> None:
        self._top_speed = top_speed
        self.reset()

    def reset(self) -> None:
        """Believe the next position, wherever it is."""
        self._last: tuple[float, Vector] | None = None
        self.problem = ""

    def admits(self, time: float, position: Vector) -> bool:
        then, place = self._last or (time, position)
        distance = math.dist(position, place)
        if distance <= _SLACK + self._top_speed * abs(time - then):
            self._last, self.problem = (time, position), ""
        elif not self.problem:
            self.problem = (
                f"the target's pose has jumped by {distance:,.0f} m; mend its feed, or if it is "
                "really there, say so by any `encircle set`"
            )
        return not self.problem
