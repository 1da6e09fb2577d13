"""Which robots are near enough to matter for safety, and so worth listening to at every tick."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Final

from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.ring.peer import NearbyRobot, Peer
from encirclement_ros.settings.margins import Margins
from encirclement_ros.task.frame import TargetFrame

MOST_NEARBY: Final = 8
LOOK_AHEAD: Final = 0.8
"""Time, s, within which to notice a robot, subscribe to it and receive its first message."""


class NearbyRobots:
    def __init__(self, margins: Margins, tolerance: float) -> None:
        """`tolerance` is how far, m, a robot may be from where its last beacon puts it."""
        self._separation, self._downwash = margins.separation, margins.downwash
        self._tolerance = tolerance
        self._horizon = LOOK_AHEAD + margins.reaction_time
        self.peers: list[Peer] = []
        self.off_formation: list[NearbyRobot] = []
        """Every robot known that did not move with the formation at the last survey."""
        self.safe_speed = math.inf
        """The speed about the target, m/s, at which no robot left unwatched can be reached."""

    def survey(
        self,
        peers: Iterable[Peer],
        time: float,
        frame: TargetFrame | None,
        position: Vector,
        speed: float,
        settled: bool,
        ring: str | None,
    ) -> None:
        """`speed` is how fast, m/s, this robot wants to move about the target, in its `ring`."""
        drift = ZERO if frame is None else frame.velocity
        close, candidates, clear_distance = 1.5 * self._separation, [], math.inf
        self.off_formation = []
        for peer in peers:
            state, place = peer.state, peer.position_at(time, frame)
            if not state.settled:
                self.off_formation.append(peer.as_nearby(place, 0.0, 0.0, False))
            distance = self._distance(position, place, state.column_top)
            if state.reported is not None:
                distance = min(distance, self._distance(position, state.reported, None))
            distance -= state.uncertainty
            # Two robots that both move with one ring keep their distance, however fast.
            rigid, reach = settled and state.settled and state.ring == ring, close
            if not rigid:
                closing = speed + math.dist(state.velocity, drift)
                reach += 2 * self._tolerance + self._horizon * closing
            if distance < reach:
                candidates.append((distance, peer.name, peer))
            elif distance < clear_distance and not rigid:
                clear_distance = distance
        candidates.sort()
        if len(candidates) > MOST_NEARBY:
            clear_distance = min(clear_distance, candidates[MOST_NEARBY][0])
        self.peers = [peer for _, _, peer in candidates[:MOST_NEARBY]]
        self.safe_speed = (clear_distance - self._separation) / self._horizon

    def obstacles(
        self, watched: Iterable[Peer], time: float, frame: TargetFrame | None
    ) -> list[NearbyRobot]:
        obstacles = []
        for peer in watched:
            state = peer.state
            if state.reported is not None:
                obstacles.append(
                    NearbyRobot(state.reported, ZERO, 0.0, state.uncertainty, still=True)
                )
            if peer.is_streaming:
                age = time - peer.sent_at if time > peer.sent_at else 0.0
                obstacles.append(peer.as_nearby(state.position, age, 0.0, state.settled))
            else:  # Newly subscribed to, and known only from its beacon so far.
                position = peer.position_at(time, frame)
                doubt = min(self._tolerance, math.dist(position, state.position))
                obstacles.append(peer.as_nearby(position, 0.0, doubt, False))
        return obstacles

    def _distance(self, position: Vector, place: Vector, column_top: float | None) -> float:
        """Return a distance, m, less the extra that downwash or a column takes up."""
        rise = place[2] - position[2]
        if column_top is not None:
            rise = max(0.0, position[2] - max(column_top, place[2]))
        rise = abs(rise) - (self._downwash - 1.0) * self._separation
        x, y = place[0] - position[0], place[1] - position[1]
        return math.sqrt(x * x + y * y + (rise * rise if rise > 0.0 else 0.0))
