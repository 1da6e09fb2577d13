"""How long a battery will last, from how fast it has drained."""

from __future__ import annotations

import math
from typing import Final

_USUAL: Final = 600.0
"""s from full to empty, until it has been measured."""
_SHORTEST: Final = 240.0
"""s. A gauge that falls faster is settling under load, or is a simulator's, as PX4's is."""
_GUESS_WEIGHT: Final = 0.05
"""The first guess counts for as much as a drop in charge of this fraction."""


class Endurance:
    def __init__(self, stated: float | None) -> None:
        self._guess = self._per_battery = stated or _USUAL
        self._shortest = stated / 2 if stated else _SHORTEST
        self._first: tuple[float, float] | None = None
        """The time and charge at which it set off."""

    def time_left(self, time: float, charge: float | None, is_parked: bool) -> float:
        """Return the time, s, in which it would use up a fraction of its battery."""
        if charge is None:
            return math.inf
        if is_parked:
            self._first, self._guess = None, self._per_battery
        else:
            since, then = self._first = self._first or (time, charge)
            used = max(0.0, then - charge) + _GUESS_WEIGHT
            self._per_battery = (time - since + _GUESS_WEIGHT * self._guess) / used
        return charge * max(self._per_battery, self._shortest)
