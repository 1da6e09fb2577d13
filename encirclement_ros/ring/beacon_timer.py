"""When to send the beacon, the only message whose cost grows with the team."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.messages import Beacon, PeerState
from encirclement_ros.ring.peer import Peer
from encirclement_ros.ring.roster import MISSED_BEACONS
from encirclement_ros.task.frame import TargetFrame

PERIOD: Final = 1.0
"""Seconds between a small team's beacons."""
TEAM_RATE: Final = 20.0
"""Beacons per second from a whole settled team: beyond that, each robot's period stretches."""
SHORTEST_INTERVAL: Final = 0.2
BUSY_TEAM_RATE: Final = 200.0
"""Beacons per second from a whole team in which everyone has news."""
COUNTING_TIME: Final = 0.5
"""A generous time, s for each robot, for the census to count the ring."""
GREETING_TIME: Final = 1.0
"""A robot repeats itself for this long, s, after it starts, while the middleware connects it."""


class BeaconTimer:
    """Beacons come early when there is news, so that listeners can predict between them."""

    def __init__(self, tolerance: float) -> None:
        """`tolerance` is how far, m, the robot may stray from what its last beacon predicts."""
        self._tolerance = tolerance
        self._announced: Peer | None = None
        self._headline: tuple[bool, str | None, bool, bool] = (False, None, True, True)
        """What it last said of the things that cannot wait for the next beacon."""
        self._births = 0
        self._has_news = False
        self.sent_at = self._next_look = -math.inf
        self.period = PERIOD
        self.team_size = 0
        """As last counted. It stands while the robot is out of the ring."""
        self._counted = 0
        self._other_rings: dict[str | None, tuple[int, float]] = {}
        """The size of each as last counted, and until when that stands."""

    def count_birth(self) -> None:
        """Note a robot's very first beacon."""
        self._births += 1

    def count_other_ring(self, beacon: Beacon, time: float) -> None:
        ring, size = beacon.state.ring, beacon.state.census.size
        size = size or self._other_rings.get(ring, (0, 0.0))[0]
        self._other_rings[ring] = (size, time + MISSED_BEACONS * beacon.period)

    def send_soon(self) -> None:
        self._has_news = True

    @property
    def shortest_interval(self) -> float:
        """Between the beacons of a robot that keeps having news, s."""
        interval = self.team_size / BUSY_TEAM_RATE
        return interval if interval > SHORTEST_INTERVAL else SHORTEST_INTERVAL

    def is_due(
        self, state: PeerState, time: float, uptime: float, frame: TargetFrame | None
    ) -> bool:
        """Return whether to send this state as a beacon now, and if so take it as sent."""
        announced, elapsed = self._announced, time - self.sent_at + 1e-6
        # Until the census has counted, the robots heard to start stand in.
        counting = uptime < self._births * COUNTING_TIME
        self._counted = state.census.size or self._counted
        team_size = self._counted
        for ring, (size, until) in self._other_rings.items():
            team_size += size if time < until and ring != state.ring else 0
        self.team_size = team_size = max(team_size, self._births) if counting else team_size
        headline = (state.in_ring, state.ring, state.column_top is None, state.reported is None)
        if announced is not None and headline == self._headline:
            if elapsed < self.period and elapsed < self.shortest_interval:
                return False
            if not (
                elapsed >= self.period
                or self._has_news
                or uptime < GREETING_TIME
                or self._has_strayed(announced, state, time, frame)
            ):
                return False
        self.period = max(PERIOD, team_size / TEAM_RATE)
        self._announced, self._headline = Peer(state, time), headline
        self.sent_at, self._has_news = time, False
        return True

    def _has_strayed(
        self, announced: Peer, state: PeerState, time: float, frame: TargetFrame | None
    ) -> bool:
        if state.settled != announced.state.settled:
            return True  # Until the others hear that it has settled, they keep surveying.
        if state.settled:
            if time < self._next_look:
                return False
            self._next_look = time + SHORTEST_INTERVAL
        return math.dist(announced.position_at(time, frame), state.position) > self._tolerance
