"""How often a robot speaks: as seldom as the teammate with the least space to spare allows."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.task.pace import HOPS

CALM_PERIOD: Final = 0.2
"""Between a robot's claims, s, while all have ample space."""


class _Least:
    """The least period that has lately been asked for."""

    def __init__(self, memory: float) -> None:
        self._memory, self._until = memory, -math.inf
        self.period = CALM_PERIOD

    def ask(self, period: float, time: float) -> None:
        if period <= self.period or time >= self._until:
            self.period, self._until = period, time + self._memory


class Tempo:
    """All times are in seconds. `memory` is how long a request for haste stands."""

    def __init__(self, tick: float, memory: float, is_lossy: bool) -> None:
        self._tick, self._own, self._others = tick, _Least(memory), _Least(memory)
        self._slowest = 0.0 if is_lossy else CALM_PERIOD
        self._heard = CALM_PERIOD
        self.period = tick

    @property
    def patience(self) -> float:
        """What it asks of the others."""
        return self._own.period

    def hear(self, patience: float) -> None:
        if patience < self._heard:
            self._heard = patience

    def update(self, time: float, spare_time: float) -> None:
        """Call at every tick, with how much longer this robot's space will last."""
        tick, ticks = self._tick, 1.0 + spare_time / HOPS / self._tick
        if ticks * tick >= self._slowest:
            self._own.ask(self._slowest, time)
        else:
            self._own.ask(math.floor(ticks) * tick if ticks > 1.0 else tick, time)
        self._others.ask(self._heard, time)
        own, others, self._heard = self._own.period, self._others.period, CALM_PERIOD
        self.period = own if own < others else others
