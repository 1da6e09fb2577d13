"""The two sources of time that a node can run on, behind one interface."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from encirclement_ros.nodes.runtime.endpoints import subscribe
from encirclement_ros.wire import topics

Tick = Callable[[float], None]

INSTANT = 1e-6
"""Times closer than this, s, are one instant: stamps are rounded to nanoseconds."""
_OPENING = 1.0
"""A process that the simulator waited for has heard /clock by this time, s."""
_LONGEST_SIMULATION = 1e8
"""A later stamp, s, is from the system's clock."""


class WallClock:
    started = was_running = True

    def __init__(self) -> None:
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)

    def now(self) -> float:
        return time.time()

    def arrival(self, stamp: float | None) -> float:
        return time.time()

    def every(self, node: Node, period: float, tick: Tick) -> None:
        # A steady timer keeps ticking when the system's time is stepped back.
        node.create_timer(period, lambda: tick(time.time()), clock=self._steady)


@dataclass
class _Schedule:
    period: float
    tick: Tick
    due: float = -math.inf


class SimulatedClock:
    """One subscription to /clock that ticks all the nodes of a process, in order of creation.

    rclpy would spend a callback on /clock and another on a timer for every node at every tick.
    """

    def __init__(self, node: Node) -> None:
        self.started = False
        self.was_running = False
        """Whether the simulation was under way when this process first heard /clock."""
        self.heard_at = -math.inf
        """When /clock last arrived, on the monotonic clock."""
        self.on_repeat: list[Callable[[], None]] = []
        """Called when a simulator says the same time again, because it waits for an answer."""
        self._time = self._now = self._step = 0.0
        self._schedules: list[_Schedule] = []
        subscribe(node, topics.CLOCK, topics.CLOCK.path(), self._receive)

    def now(self) -> float:
        return self._now

    def arrival(self, stamp: float | None) -> float:
        """Return the time at which a message arrives. It may overtake the /clock of its step."""
        # Until the first /clock, a stamp is all that a node which starts late knows of the time.
        latest = self._time + self._step + INSTANT if self.started else _LONGEST_SIMULATION
        if stamp is not None and self._now < stamp <= latest:
            self._now = stamp
        return self._now

    def every(self, node: Node, period: float, tick: Tick) -> None:
        self._schedules.append(_Schedule(period, tick))
        if not self.started:
            self._step = min(schedule.period for schedule in self._schedules)

    def _receive(self, now: float) -> None:
        self.heard_at = time.monotonic()
        if not self.started:
            self.started, self.was_running, self._now = True, now > _OPENING, now
        elif now == self._time:
            for callback in self.on_repeat:
                callback()
            return
        elif now < self._time:
            self._now = now
            for schedule in self._schedules:
                schedule.due = -math.inf
        else:
            self._step = now - self._time
        self._time, self._now = now, max(now, self._now)
        for schedule in self._schedules:
            if now >= schedule.due - INSTANT:
                # On multiples of the period, so that all nodes agree on when a tick is.
                schedule.due = (math.floor((now + INSTANT) / schedule.period) + 1) * schedule.period
                schedule.tick(self._now)
