"""The radio between simulated robots: delay, jitter, loss, bursts of loss and partitions."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Final

from encirclement_ros.messages import Cuts
from encirclement_ros.settings.control import NetworkSettings

OPERATOR: Final = "(operator)"

Handler = Callable[[Any, float], None]
"""Takes a message and the time of its arrival, s."""


class Network:
    """Topics with subscribers. A message arrives at the first tick after its transit time."""

    def __init__(self, settings: NetworkSettings, period: float, seed: int) -> None:
        self._settings = settings
        self._period = period
        self._random = random.Random(seed)
        self._subscribers: dict[str, dict[str, Handler]] = defaultdict(dict)
        self._in_transit: dict[int, list[tuple[str, str, str | None, Any]]] = defaultdict(list)
        self._inboxes: dict[str, list[Any]] = defaultdict(list)
        """Handlers and messages in turn: a tuple for each would take four times the memory."""
        self.cuts = Cuts()
        self._spells: dict[tuple[str, str], tuple[bool, int]] = {}
        """Whether each link was down when it was last used, and at which tick."""
        self._tick = 0
        self._usual_ticks = self._ticks(settings.delay)

    def subscribe(self, topic: str, receiver: str, handler: Handler) -> None:
        self._subscribers[topic][receiver] = handler

    def unsubscribe(self, topic: str, receiver: str) -> None:
        self._subscribers[topic].pop(receiver, None)

    def publish(self, topic: str, sender: str, message: Any) -> None:
        delay, jitter = self._settings.delay, self._settings.jitter
        if not jitter:
            self._in_transit[self._tick + self._usual_ticks].append((topic, sender, None, message))
            return
        for receiver in self._subscribers[topic]:
            ticks = self._ticks(delay + self._random.uniform(-jitter, jitter))
            self._in_transit[self._tick + ticks].append((topic, sender, receiver, message))

    def begin_tick(self) -> None:
        """Sort the messages that have arrived by now into their receivers' inboxes."""
        self._tick += 1
        loss, cuts, inboxes = self._settings.loss, self.cuts, self._inboxes
        is_whole = not cuts.cuts
        for topic, sender, only, message in self._in_transit.pop(self._tick, ()):
            subscribers = self._subscribers[topic]
            if only is not None:
                subscribers = {only: subscribers[only]} if only in subscribers else {}
            for receiver, handler in subscribers.items():
                if loss and self._is_lost(sender, receiver):
                    continue
                if is_whole or not cuts.sever(sender, receiver):
                    inbox = inboxes[receiver]
                    inbox.append(handler)
                    inbox.append(message)

    def carries(self, sender: str, receiver: str) -> bool:
        """Return whether a message would get through now. OPERATOR is in no partition."""
        is_lost = self._settings.loss and self._is_lost(sender, receiver)
        return not is_lost and not self.cuts.sever(sender, receiver)

    def deliver(self, receiver: str, now: float) -> None:
        """Empty an inbox. Doing so just before a robot's tick keeps its data in the CPU's cache."""
        inbox = self._inboxes.pop(receiver, None) or []
        for index in range(0, len(inbox), 2):
            inbox[index](inbox[index + 1], now)

    def _is_lost(self, sender: str, receiver: str) -> bool:
        loss, burst = self._settings.loss, self._settings.burst
        if not burst or loss == 1.0:
            return self._random.random() < loss
        # Gilbert's model: each link is up and down in turn, for times drawn without memory.
        down, then = self._spells.get((sender, receiver), (False, None))
        if then != self._tick:
            elapsed = math.inf if then is None else (self._tick - then) * self._period
            kept = math.exp(-elapsed / (burst * (1.0 - loss)))
            down = self._random.random() < loss + (down - loss) * kept
            self._spells[sender, receiver] = (down, self._tick)
        return down

    def _ticks(self, transit: float) -> int:
        return max(1, math.ceil(transit / self._period - 1e-9))
