"""A tracker's side of taking off and landing only where the controller has made room."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.messages import Clearance

LONGEST_APPROACH: Final = 40.0
"""After this long, s, a vehicle lands where it is: its battery will not wait for a free place."""
_CONTROLLER_TIMEOUT: Final = 1.2


class ClearanceGate:
    """With no controller to ask, the way is taken to be clear. Times are steady seconds."""

    def __init__(self) -> None:
        self._latest = Clearance(0.0)
        self._arrival = -math.inf

    def receive(self, clearance: Clearance, time: float) -> None:
        self._latest, self._arrival = clearance, time

    def is_closed(self, time: float) -> bool:
        return not self._latest.granted and time - self._arrival <= _CONTROLLER_TIMEOUT

    def climb(self, wanted: float) -> float:
        """Return how far to take off, m."""
        return min(wanted, self._latest.climb)
