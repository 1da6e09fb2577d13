"""The robots that one robot has heard of. The list stays short however large the team is."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Final

from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import PeerState, Tracks
from encirclement_ros.ring.peer import Peer
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.timing import Timeline

CAPACITY: Final = 24
"""Beyond this many, only the robots that are near in space, phase or name are remembered."""
KEPT_NEAREST: Final = 10
KEPT_EACH_SIDE: Final = 3
MISSED_BEACONS: Final = 5
SUBSCRIPTION_TIME: Final = 1.0
"""How long, s, a new subscription may take to deliver."""


class Roster:
    def __init__(self, setup: RobotSetup, timeline: Timeline) -> None:
        self._name = setup.name
        self._timeline = timeline
        self._timeout = max(setup.safety.peer_timeout, 3 * setup.period)
        self._topology = setup.network.topology
        self._onboard = setup.sensing == "onboard"
        self._bounded = self._topology != "complete" and not self._onboard
        self.peers: dict[str, Peer] = {}
        self.changed = False
        """Set when a robot appears, or enters or leaves the ring."""
        self.ring: str | None = None
        self.anchor_ring: str | None = None
        """This robot's own ring, and the one to which that is locked."""
        self._time = 0.0
        self._position = ZERO
        self._phase: float | None = None
        self._frame: TargetFrame | None = None
        self._horizon: tuple[float, float, float, str, str] | None = None
        self._links: tuple[str, ...] | None = None

    def look_from(
        self, time: float, position: Vector, phase: float | None, frame: TargetFrame | None
    ) -> None:
        """Say where this robot is, which decides who is worth remembering."""
        self._time, self._position, self._phase, self._frame = time, position, phase, frame

    def hear(self, state: PeerState, now: float) -> Peer | None:
        """Take in a robot's state. Return its entry, or None if it is not worth one."""
        peer = self.peers.get(state.name)
        if peer is None and self._horizon is not None and not self._is_near(state):
            return None
        x, y, z = state.position
        u, v, w = state.velocity
        if not -math.inf < state.phase + state.phase_rate + x + y + z + u + v + w < math.inf:
            return None
        time, stamp = self._timeline.steady(now), state.stamp
        if peer is None:
            if self._bounded and len(self.peers) >= 2 * CAPACITY:
                self.forget_distant()
            peer = self.peers[state.name] = Peer(state, time)
            self.changed, self._links = True, None
        elif (
            0.0 < peer.state.stamp - stamp < self._timeout and state.instance == peer.state.instance
        ):
            return peer  # Overtaken in transit by a newer message.
        sent_at = self._timeline.sent_at(stamp, now, state.name)
        self.changed |= state.ring != peer.state.ring
        peer.update(state, sent_at)
        peer.heard_at = time
        if not self._onboard:
            self.changed |= state.in_ring != peer.in_ring
            peer.place(state.in_ring, state.phase, sent_at)
        return peer

    def locate(self, tracks: Tracks, time: float, frame: TargetFrame | None) -> None:
        """Take the phases from onboard tracks: the others' own are in frames unknown here."""
        positions = {track.name: track.position for track in tracks.robots}
        for peer in self.peers.values():
            position, was_in_ring = positions.get(peer.name), peer.in_ring
            if frame is None or position is None:
                peer.place(False, 0.0, time)
            else:
                peer.place(peer.state.in_ring, frame.cylindrical(position)[1], time)
            self.changed |= peer.in_ring != was_in_ring

    def drop_silent(self, time: float, alive_at: Callable[[str], float] | None) -> list[Peer]:
        """Remove and return the robots that have not been heard for too long.

        `alive_at` says when others last heard one, which outlasts a burst of loss on one link.
        """
        silent = [peer for peer in self.peers.values() if time > self._deadline(peer)]
        if alive_at is not None:
            silent = [
                peer
                for peer in silent
                if time - alive_at(peer.name) > self._timeout
                or time - peer.heard_at > MISSED_BEACONS * peer.beacon_period
            ]
        for peer in silent:
            self.drop(peer.name)
        return silent

    def drop(self, name: str) -> None:
        if self.peers.pop(name, None) is not None:
            self.changed, self._links = True, None

    def names(self) -> tuple[str, ...] | None:
        """Return who is heard, or None if the team is too large for all to have an entry."""
        return tuple(sorted(self.peers)) if self._horizon is None else None

    def ring_mates(self) -> list[Peer]:
        """Return those that encircle in this robot's own ring."""
        return [p for p in self.peers.values() if p.in_ring and p.state.ring == self.ring]

    def anchor(self) -> Peer | None:
        """Return one robot of the ring to which this one's is locked."""
        if self.anchor_ring is None:
            return None
        peers = (p for p in self.peers.values() if p.in_ring and p.state.ring == self.anchor_ring)
        return min(peers, key=lambda peer: peer.name, default=None)

    def links(self) -> tuple[str, ...]:
        """Return the estimator's neighbours. They go by name, which is known before any phase."""
        if self._links is None:
            names = self.names_onward()
            if self._topology != "complete" and names:
                after, before = names[0], names[-1]
                names = [after, before]
                if self._topology == "line":
                    names = [after] * (after > self._name) + [before] * (before < self._name)
            self._links = tuple(sorted(set(names)))
        return self._links

    def forget_distant(self) -> None:
        """In a large team, keep the nearest robots and note how near a newcomer must be."""
        if not self._bounded or (self._horizon is None and len(self.peers) <= CAPACITY):
            return
        time, peers = self._time, self.peers.values()
        nearest = sorted(
            (math.dist(peer.position_at(time, self._frame), self._position), peer.name)
            for peer in peers
        )[:KEPT_NEAREST]
        names = self.names_onward()
        if len(names) < KEPT_NEAREST:
            self._horizon = None
            return
        kept = {name for _, name in nearest}
        kept.update(names[:KEPT_EACH_SIDE], names[-KEPT_EACH_SIDE:])
        kept.update(peer.name for peer in peers if peer.watched_since <= time)
        if anchor := self.anchor():
            kept.add(anchor.name)
        ahead = behind = math.pi
        if self._phase is not None:
            ring = sorted(
                ((peer.phase_at(time) - self._phase) % math.tau, peer.name)
                for peer in self.ring_mates()
            )
            kept.update(name for _, name in ring[:KEPT_EACH_SIDE] + ring[-KEPT_EACH_SIDE:])
            if len(ring) >= 2 * KEPT_EACH_SIDE:
                ahead, behind = ring[KEPT_EACH_SIDE - 1][0], math.tau - ring[-KEPT_EACH_SIDE][0]
        self.peers = {name: peer for name, peer in self.peers.items() if name in kept}
        first, last = names[-KEPT_EACH_SIDE], names[KEPT_EACH_SIDE - 1]
        self._horizon = (nearest[-1][0], behind, ahead, first, last)

    def _is_near(self, state: PeerState) -> bool:
        assert self._horizon is not None
        distance, behind, ahead, first, last = self._horizon
        name = state.name
        if (first < name < last) if first < last else (name > first or name < last):
            return True
        if math.dist(state.position, self._position) < distance:
            return True
        if self._phase is None or not state.in_ring:
            return False
        if state.ring != self.ring:
            return state.ring == self.anchor_ring and self.anchor() is None
        offset = (state.phase - self._phase) % math.tau
        return offset < ahead or offset > math.tau - behind

    def names_onward(self) -> list[str]:
        """Return all names in cyclic order, starting after this robot's."""
        return sorted(self.peers, key=lambda name: (name < self._name, name))

    def _deadline(self, peer: Peer) -> float:
        if peer.is_streaming:
            return peer.heard_at + self._timeout
        first_message = max(peer.watched_since + SUBSCRIPTION_TIME, peer.heard_at)
        return min(
            peer.heard_at + max(MISSED_BEACONS * peer.beacon_period, self._timeout),
            first_message + self._timeout + SUBSCRIPTION_TIME,
        )
