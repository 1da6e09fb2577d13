"""Notices two vehicles that have one system id, as they do when they leave the factory."""

from __future__ import annotations

import math
from collections import deque

_MEMORY = 3.0
"""s."""
_REORDERED = 8
"""A message may overtake so many others."""


class TwinWatch:
    """A restart changes a vehicle's address and its count once. Twins keep taking turns."""

    def __init__(self) -> None:
        self.address: object = None
        """Of the vehicle that was heard first, for as long as it speaks. None on a stream."""
        self._heard_at, self._sequence = -math.inf, 0
        self._intruded = False
        self._clashes = deque([-math.inf] * 2, maxlen=2)

    def admits(self, address: object, sequence: int, now: float) -> bool:
        """Return whether a message with our vehicle's id may be from our vehicle."""
        if address != self.address and now - self._heard_at < _MEMORY / 2:
            self._intruded = True
            return False
        # Behind a router the two share an address, but each counts its messages.
        if self._intruded or _REORDERED < (self._sequence - sequence) % 256 < 128:
            self._clashes.append(now)
        self.address, self._heard_at, self._sequence, self._intruded = address, now, sequence, False
        return True

    def has_twin(self, now: float) -> bool:
        return now - self._clashes[0] < _MEMORY
