"""What the links to a running team share, whether it is heard on a ROS 2 graph or by radio."""

from __future__ import annotations

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from encirclement_ros.claims.ledger import end_of_epoch
from encirclement_ros.messages import Beacon, ClaimMessage, Orders, TargetEstimate
from encirclement_ros.operation.link import RobotNews, TeamLink
from encirclement_ros.operation.operator import Errand, Operator, Result, step

_MEMORY = 5.0
"""For so many of its beacons' periods a robot counts as heard."""
_SILENCE = 2.0
"""After so long, s, a robot is taken not to speak."""
_STEP = 0.01
"""Between two steps of an errand, s."""
_IDLE_PERIOD = 0.05
"""Between two turns of the thread that listens while the program does something else, s."""


class LiveLink(TeamLink):
    """It knows the team by what the robots tell each other."""

    def __init__(self) -> None:
        self.on_orders: Callable[[Orders, Orders | None], object] = lambda orders, before: None
        """Called with orders that another has given, and with those before them."""
        self._beacons: dict[str, tuple[float, Beacon]] = {}
        self._spoke_at: dict[str, float] = {}
        self._claims: dict[str, int] = {}
        self._target: TargetEstimate | None = None

    def clock(self) -> float:
        return time.monotonic()

    def heard(self) -> dict[str, RobotNews]:
        self._listen_to_beacons()
        now = self.clock()
        return {
            name: RobotNews(beacon.orders, beacon.state.in_ring, _mentions(beacon))
            for name, (heard_at, beacon) in self._beacons.items()
            if now - heard_at < _MEMORY * beacon.period
        }

    def last_claims(self) -> dict[str, int]:
        self._listen_to_claims()
        return {name: end_of_epoch(number) for name, number in self._claims.items()}

    def is_speaking(self, robot: str) -> bool | None:
        self._listen_to_beacons()
        since, now = self._listen_to_claims(), self.clock()
        if self.is_searching() or now - since < _SILENCE:
            return None
        return now - self._spoke_at.get(robot, -math.inf) < _SILENCE

    @abstractmethod
    def why_nobody(self) -> str:
        """Return what to tell an operator who finds no robot."""

    @abstractmethod
    def _listen_to_beacons(self) -> None: ...

    @abstractmethod
    def _listen_to_claims(self) -> float:
        """Return since when it has."""

    def _adopt(self, orders: Orders | None) -> None:
        from encirclement_ros.task.orders import supersedes

        if orders is not None and supersedes(orders, self.latest):
            before, self.latest = self.latest, orders
            self.on_orders(orders, before)

    def _receive_beacon(self, beacon: Beacon) -> None:
        if is_name(name := beacon.state.name):
            self._spoke_at[name] = now = self.clock()
            self._beacons[name] = (now, beacon)
            self._adopt(beacon.orders)

    def _receive_claim(self, message: ClaimMessage) -> None:
        self._spoke_at[message.claim.name] = self.clock()
        for name, number, _ in (message.claim, *message.answers):
            self._claims[name] = max(number, self._claims.get(name, 0))


class LiveSession(ABC):
    """Runs an operator's errands in real time."""

    def __init__(self, link: LiveLink) -> None:
        self.link, self.operator = link, Operator(link)
        self._lock, self._closing = threading.RLock(), threading.Event()
        self._listener: threading.Thread | None = None

    @abstractmethod
    def spin(self, duration: float) -> None:
        """Send and receive for a time, s."""

    def listen_meanwhile(self) -> None:
        """Keep hearing the team between errands, or old reports would pass for new ones."""
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def finish(self, errand: Errand[Result]) -> Result:
        """Run an errand to its end. Another thread's, such as an emergency, runs beside it."""
        while True:
            with self._lock:
                if ended := step(errand):
                    return ended[0]
                self.spin(_STEP)
            time.sleep(0)

    def close(self) -> None:
        self._closing.set()
        if self._listener is not None:
            self._listener.join()

    def _listen(self) -> None:
        while not self._closing.wait(_IDLE_PERIOD) and threading.main_thread().is_alive():
            with self._lock:
                self.spin(_STEP)


def is_name(text: str) -> bool:
    return text.isascii() and text.isidentifier() and len(text) <= 100


def _mentions(beacon: Beacon) -> frozenset[str]:
    """Neighbours alone would leave out other rings, but a large team lists no more."""
    state = beacon.state
    return frozenset(filter(is_name, (state.predecessor, state.successor, *(beacon.hears or ()))))
