"""A robot's view of its team: who is there, who its ring neighbours are, and whom to listen to."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.claims.space import Space
from encirclement_ros.geometry import ZERO, Vector, is_finite, is_finite_motion
from encirclement_ros.messages import Beacon, Odometry, PeerState, SilentRobot, Tracks
from encirclement_ros.ring.beacon_timer import GREETING_TIME, BeaconTimer
from encirclement_ros.ring.nearby_robots import NearbyRobots
from encirclement_ros.ring.neighbors import Ring
from encirclement_ros.ring.peer import NearbyRobot, Peer
from encirclement_ros.ring.roster import Roster
from encirclement_ros.ring.silent import SilentRobots
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.formation import RingTask
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.timing import Timeline

SURVEY_PERIOD: Final = 0.2
"""Seconds between looks at the whole roster; each tick looks at the watched robots only."""
CALM_SURVEY_PERIOD: Final = 2.0
"""The same while every robot known moves with the formation, so that nothing can change."""
WATCH_HOLD: Final = 1.0
"""A subscription outlives its reason by this long, s, so that noise cannot make it flap."""
TRACK_SIGMAS: Final = 3.0
UNCLAIMED_MEMORY: Final = 3.0
"""Without claims, how long, s, a silent robot stays an obstacle after its odometry ends too."""


class Membership:
    def __init__(self, setup: RobotSetup, timeline: Timeline, space: Space | None) -> None:
        margins = Margins(setup)
        self._name = setup.name
        self._timeline = timeline
        self._peer_timeout = setup.safety.peer_timeout
        # With onboard sensing, obstacles come from the tracks instead of from messages.
        self.avoids_peers = setup.safety.mode == "full" and setup.sensing == "global"
        self._space = space
        if (memory := setup.safety.obstacle_memory) is None:
            memory = 0.0 if space else UNCLAIMED_MEMORY
        column_above = margins.parked_height if setup.vehicle.traits.flies else math.inf
        self.roster = Roster(setup, timeline)
        self.ring = Ring()
        self.beacons = BeaconTimer(setup.safety_radius)
        self.silent = SilentRobots(memory, column_above)
        self.nearby = NearbyRobots(margins, setup.safety_radius)
        self.watched: frozenset[str] = frozenset()
        self._watched_peers: list[Peer] = []
        self.anchor: Peer | None = None
        """In a locked ring, a robot of the other."""
        self._has_rings = len(setup.rings or ()) > 1
        self._tracks: Tracks | None = None
        self._expected = (setup.look_out_for or ()) if self.avoids_peers else ()
        self._roll_call = math.inf
        self._surveyed_at = -math.inf
        self._calm = False
        self._unacknowledged_since = math.inf
        self._message_age = margins.message_age
        self._patience = 2 * margins.message_age + SURVEY_PERIOD

    def join(self, ring: RingTask) -> None:
        self.roster.ring = ring.name or None
        self.roster.anchor_ring = ring.lock.to if ring.lock else None
        self.survey_soon()

    def receive_beacon(self, beacon: Beacon, now: float) -> None:
        if beacon.state.ring != self.roster.ring:
            self.beacons.count_other_ring(beacon, self._timeline.steady(now))
        if beacon.uptime == 0.0:
            self.beacons.count_birth()
        peer = self.roster.hear(beacon.state, now)
        if peer is not None:
            peer.beacon_period = beacon.period
            self._calm &= peer.state.settled
            # A newcomer has missed this robot's last beacon, and should not wait for the next.
            if beacon.uptime < min(GREETING_TIME, peer.heard_at - self.beacons.sent_at):
                self.beacons.send_soon()
        if self.silent.names and self.silent.discard(beacon.state.name):
            self.beacons.send_soon()
        for robot in beacon.silent:
            self._hear_of_silence(robot, self._timeline.steady(now))

    def receive_peer(self, state: PeerState, now: float) -> None:
        peer = self.roster.hear(state, now)
        if peer is not None:
            if not peer.is_streaming and peer in self.ring.contenders:
                self.survey_soon()
            peer.streamed_at = peer.heard_at
            if self.silent.names and self.silent.discard(state.name):
                self.beacons.send_soon()

    def receive_peer_odometry(self, name: str, odometry: Odometry, now: float) -> None:
        if is_finite_motion(odometry.position, odometry.velocity):
            time = self._timeline.sent_at(odometry.stamp, now, name)
            self.silent.locate(name, odometry.position, odometry.velocity, time)

    def receive_tracks(self, tracks: Tracks) -> None:
        """Take tracks whose stamp is on the steady timeline."""
        self._tracks = tracks

    def update(
        self,
        time: float,
        frame: TargetFrame | None,
        position: Vector,
        phase: float | None,
        speed: float,
        settled: bool,
    ) -> None:
        """Bring the ring and the watch list up to date. `phase` is None outside the ring."""
        roster, tracks = self.roster, self._tracks
        roster.look_from(time, position, phase, frame)
        if tracks is not None:
            roster.locate(tracks, tracks.stamp, frame and frame.after(tracks.stamp - time))
        if self._expected:
            self._call_roll(time)
        steady = phase is None or self.ring.measure(phase, time)
        self._calm = self._calm and settled and self._watched_are_calm(time)
        period = CALM_SURVEY_PERIOD if self._calm else SURVEY_PERIOD
        if steady and not roster.changed and time < self._surveyed_at + period - 1e-6:
            return
        self._surveyed_at = time
        # Robots of different rings pass each other even in formation.
        calm = settled and not self._has_rings
        self._calm = calm and all(peer.state.settled for peer in roster.peers.values())
        self._drop_silent(time)
        roster.forget_distant()
        roster.changed = False
        self.ring.choose(() if phase is None else roster.ring_mates(), phase or 0.0, time, steady)
        self.anchor = None if phase is None else roster.anchor()
        if self.avoids_peers:
            peers = roster.peers.values()
            self.nearby.survey(peers, time, frame, position, speed, settled, roster.ring)
            if phase is None and any(peer.in_ring for peer in self.nearby.peers):
                self.beacons.send_soon()  # One that comes near may have missed its stop.
        self._choose_watched(time)
        if self.ring.is_acknowledged(self._name):
            self._unacknowledged_since = math.inf
        else:
            self._unacknowledged_since = min(self._unacknowledged_since, time)
        if time - self._unacknowledged_since > self._patience:
            self.beacons.send_soon()  # A neighbour may have missed or forgotten this robot.

    def survey_soon(self) -> None:
        self._surveyed_at = -math.inf

    def obstacles(self, time: float, frame: TargetFrame | None) -> list[NearbyRobot]:
        if self._tracks is not None:
            tracks, age = self._tracks, max(0.0, time - self._tracks.stamp)
            return [
                NearbyRobot(track.position, track.velocity, age, TRACK_SIGMAS * track.uncertainty)
                for track in tracks.robots
            ] + [NearbyRobot(position, ZERO) for position in tracks.unnamed]
        peers, space = self._watched_peers, self._space
        if space is not None and space.held:
            # One that doubts its pose may not be in its claim.
            peers = [p for p in peers if p.name not in space.held or p.state.uncertainty]
        return self.nearby.obstacles(peers, time, frame) + self._unheard(time)

    def places(self, time: float, frame: TargetFrame) -> list[tuple[Peer, Vector]]:
        """Return its ring neighbours and the others that it watches, with where each is."""
        peers = dict.fromkeys((self.ring.predecessor, self.ring.successor, *self._watched_peers))
        seen = {track.name: track.position for track in self._tracks.robots} if self._tracks else {}
        return [(p, seen.get(p.name) or p.position_at(time, frame)) for p in peers if p is not None]

    def off_formation(self, time: float) -> list[NearbyRobot]:
        """Return every robot known, near or far, that does not move with the formation."""
        return self._outside_held(self.nearby.off_formation) + self._unheard(time)

    def is_among_strangers(self) -> bool:
        """Return whether others say that they encircle, yet no onboard track has their names."""
        return self.ring.predecessor is None and any(
            peer.state.in_ring and not peer.in_ring for peer in self.roster.peers.values()
        )

    def target_uncertainty(self) -> float:
        """Return the distance, m, to add to the clearance from the target."""
        target = self._tracks and self._tracks.target
        return TRACK_SIGMAS * target.uncertainty if target else 0.0

    def _unheard(self, time: float) -> list[NearbyRobot]:
        if not (self.silent.names or (self._space and self._space.held)):
            return []
        bodies = self._outside_held(self.silent.obstacles(time)) if self.silent.names else []
        held = self._space.held.values() if self._space else ()
        return bodies + [NearbyRobot(cell.centre, ZERO, still=True, cell=cell) for cell in held]

    def _outside_held(self, robots: list[NearbyRobot]) -> list[NearbyRobot]:
        if self._space is None or not (held := self._space.held.values()):
            return robots
        return [r for r in robots if r.uncertainty or not any(c.holds(r.position) for c in held)]

    def _watched_are_calm(self, time: float) -> bool:
        lately = time - self._peer_timeout / 2
        for peer in self._watched_peers:
            if not peer.state.settled or peer.heard_at < lately:
                return False
        return not self.silent.names and self._unacknowledged_since == math.inf

    def _call_roll(self, time: float) -> None:
        """Look for the odometry of expected robots whose first beacon is overdue."""
        self._roll_call = min(self._roll_call, time + self._message_age)
        if time > self._roll_call:
            for name in self._expected:
                if name not in self.roster.peers:
                    self.silent.add(name, None, time, first_hand=False)
            self._expected = ()

    def _drop_silent(self, time: float) -> None:
        dropped = self.roster.drop_silent(time, self._space.heard_at if self._space else None)
        if self.avoids_peers:
            for peer in dropped:
                known = peer.is_streaming or not peer.in_ring
                self.silent.add(peer.name, peer.state.position if known else None, time, known)
                self.beacons.send_soon()
        if self.silent.names:
            self.silent.expire(time)

    def _hear_of_silence(self, robot: SilentRobot, time: float) -> None:
        name, position = robot.name, robot.position
        if name == self._name:
            self.beacons.send_soon()
            return
        peer = self.roster.peers.get(name)
        heard_at = self._space.heard_at(name) if self._space else -math.inf
        if time - max(heard_at, peer.heard_at if peer else -math.inf) < self._peer_timeout:
            return
        if self.avoids_peers and is_finite(position):
            self.roster.drop(name)
            self.silent.add(name, position, time, first_hand=False)

    def _choose_watched(self, time: float) -> None:
        ring, others = self.ring, self.nearby.peers
        for peer in (ring.predecessor, ring.successor, self.anchor, *ring.contenders, *others):
            if peer is not None:
                peer.watched_since = min(peer.watched_since, time)
                peer.watched_until = time + WATCH_HOLD
        self._watched_peers = []
        for peer in self.roster.peers.values():
            if peer.watched_until > time:
                self._watched_peers.append(peer)
            else:
                peer.watched_since = math.inf
        names = frozenset(peer.name for peer in self._watched_peers)
        if names != self.watched:
            self.watched = names
