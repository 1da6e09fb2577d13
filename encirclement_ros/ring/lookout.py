"""Which robots are near enough to matter for safety, and so worth listening to at every tick."""

from __future__ import annotations

import math
from collections.abc import Iterable

from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.ring.peer import NearbyRobot, Peer
from encirclement_ros.task.frame import TargetFrame

MOST_NEARBY = 8
LOOK_AHEAD = 0.8
"""Time, s, within which to notice a robot, subscribe to it and receive its first message."""


class Lookout:
    def __init__(self, separation: float, tolerance: float, reaction_time: float) -> None:
        """`tolerance` is how far, m, a robot may be from where its last beacon puts it."""
        self._separation = separation
        self._tolerance = tolerance
        self._horizon = LOOK_AHEAD + reaction_time
        self.nearby: list[Peer] = []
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
    ) -> None:
        """`speed` is how fast, m/s, this robot wants to move about the target."""
        drift = ZERO if frame is None else frame.velocity
        close, candidates, clear_distance = 1.5 * self._separation, [], math.inf
        for peer in peers:
            state = peer.state
            distance = math.dist(peer.position_at(time, frame), position)
            # Two robots that both move with the formation keep their distance, however fast.
            rigid, reach = settled and state.settled, close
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
        self.nearby = [peer for _, _, peer in candidates[:MOST_NEARBY]]
        self.safe_speed = (clear_distance - self._separation) / self._horizon

    def obstacles(
        self, watched: Iterable[Peer], time: float, frame: TargetFrame
    ) -> list[NearbyRobot]:
        obstacles = []
        for peer in watched:
            state = peer.state
            if peer.is_streaming:
                age = max(0.0, time - peer.sent_at)
                obstacles.append(
                    NearbyRobot(state.position, state.velocity, age, 0.0, state.settled)
                )
            else:  # Newly subscribed to, and known only from its beacon so far.
                position = peer.position_at(time, frame)
                doubt = min(self._tolerance, math.dist(position, state.position))
                obstacles.append(NearbyRobot(position, state.velocity, 0.0, doubt))
        return obstacles
