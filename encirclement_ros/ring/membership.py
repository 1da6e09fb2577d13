"""A robot's view of its team: who is there, who its ring neighbours are, and whom to listen to."""

from __future__ import annotations

import math

from encirclement_ros.geometry import ZERO, Vector, is_finite
from encirclement_ros.messages import Beacon, Odometry, PeerState, SilentRobot, Standing, Tracks
from encirclement_ros.ring.lookout import Lookout
from encirclement_ros.ring.neighbors import Ring
from encirclement_ros.ring.peer import NearbyRobot, Peer, is_at_rest
from encirclement_ros.ring.presence import GREETING_TIME, Presence
from encirclement_ros.ring.roster import Roster
from encirclement_ros.ring.silence_watch import SilenceWatch
from encirclement_ros.ring.silent import SilentRobots
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.formation import RingTask
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.timing import Timeline

SURVEY_PERIOD = 0.2
"""Seconds between looks at the whole roster; each tick looks at the watched robots only."""
CALM_SURVEY_PERIOD = 2.0
"""The same while every robot known moves with the formation, so that nothing can change."""
WATCH_HOLD = 1.0
"""A subscription outlives its reason by this long, s, so that noise cannot make it flap."""
TRACK_SIGMAS = 3.0


class Membership:
    def __init__(self, setup: RobotSetup, timeline: Timeline) -> None:
        margins = Margins(setup)
        self._name = setup.name
        self._timeline = timeline
        self._peer_timeout = setup.safety.peer_timeout
        # With onboard sensing, obstacles come from the tracks instead of from messages.
        self.avoids_peers = setup.safety.mode == "full" and setup.sensing == "global"
        self._retreats = margins.retreats
        column_above = margins.parked_height if setup.vehicle.traits.flies else math.inf
        self.roster = Roster(setup, timeline)
        self.ring = Ring()
        self.presence = Presence(setup.safety_radius)
        self.silent = SilentRobots(setup.safety.obstacle_memory, column_above, margins.step_off)
        self.lookout = Lookout(margins, setup.safety_radius)
        self.silence = SilenceWatch(setup, self.roster, self.silent, self.presence)
        self.split = self.silence.split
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
        self._news_age = margins.news_age
        self._patience = 2 * margins.news_age + SURVEY_PERIOD

    def join(self, ring: RingTask) -> None:
        self.roster.ring = ring.name or None
        self.roster.anchor_ring = ring.lock.to if ring.lock else None
        self.survey_soon()

    def receive_beacon(self, beacon: Beacon, now: float) -> None:
        if beacon.state.ring != self.roster.ring:
            self.presence.count_other_ring(beacon, self._timeline.steady(now))
        if beacon.uptime == 0.0:
            self.presence.count_birth()
        peer = self.roster.hear(beacon.state, now)
        if peer is not None:
            peer.beacon_period, peer.hears = beacon.period, beacon.hears
            self._calm &= peer.state.settled
            # A newcomer has missed this robot's last beacon, and should not wait for the next.
            if beacon.uptime < min(GREETING_TIME, peer.heard_at - self.presence.sent_at):
                self.presence.hurry()
        state = beacon.state
        if self.silent.names and self.silent.discard(state.name):
            self.presence.hurry()
        self.silence.hear(state.name)
        if beacon.silent or state.standing is not Standing.MEMBER or not self.split.is_whole:
            time = self._timeline.steady(now)
            sent_at = self._timeline.sent_at(state.stamp, now, state.name)
            if self._retreats:
                self.silence.hear_beacon(beacon, sent_at, time)
            for robot in beacon.silent:
                self._hear_of_silence(robot, sent_at, time)
                if robot.name == self._name and robot.refuge and state.standing is Standing.MEMBER:
                    self.silence.hear_of_self(sent_at - robot.age, time)

    def receive_peer(self, state: PeerState, now: float) -> None:
        peer = self.roster.hear(state, now)
        if peer is not None:
            if not peer.is_streaming and peer in self.ring.contenders:
                self.survey_soon()
            peer.streamed_at = peer.heard_at
            if self.silent.names and self.silent.discard(state.name):
                self.presence.hurry()

    def receive_peer_odometry(self, name: str, odometry: Odometry, now: float) -> None:
        if is_finite(odometry.position + odometry.velocity):
            time = self._timeline.sent_at(odometry.stamp, now, name)
            if is_at_rest(odometry.velocity):  # One that moves is not dead, only not yet heard.
                self.silence.hear(name)
            self.silent.locate(name, odometry.position, odometry.velocity, time)

    def receive_tracks(self, tracks: Tracks) -> None:
        """Take tracks whose stamp is on the steady timeline."""
        self._tracks = tracks

    def watch_for_split(self, time: float) -> None:
        if self._retreats:
            self.silence.update(time, self._watched_peers)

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
            self.lookout.survey(peers, time, frame, position, speed, settled, roster.ring)
            if phase is None and any(peer.in_ring for peer in self.lookout.nearby):
                self.presence.hurry()  # One that comes near may have missed that this one stopped.
        self._choose_watched(time, phase is not None)
        if self.ring.is_acknowledged(self._name):
            self._unacknowledged_since = math.inf
        else:
            self._unacknowledged_since = min(self._unacknowledged_since, time)
        if time - self._unacknowledged_since > self._patience:
            self.presence.hurry()  # A neighbour may have missed or forgotten this robot.

    def survey_soon(self) -> None:
        self._surveyed_at = -math.inf

    def obstacles(self, time: float, frame: TargetFrame | None) -> list[NearbyRobot]:
        if self._tracks is not None:
            tracks, age = self._tracks, max(0.0, time - self._tracks.stamp)
            return [
                NearbyRobot(track.position, track.velocity, age, TRACK_SIGMAS * track.uncertainty)
                for track in tracks.robots
            ] + [NearbyRobot(position, ZERO) for position in tracks.unnamed]
        obstacles = self.lookout.obstacles(self._watched_peers, time, frame)
        if self.split.is_whole and not self._calm:
            obstacles += self.lookout.ways_out(self._watched_peers)
        if self.silent.names:
            obstacles += self.silent.obstacles(time, has_won=self.split.is_whole)
        return obstacles

    def off_formation(self, time: float) -> list[NearbyRobot]:
        """Return every robot known, near or far, that does not move with the formation."""
        others = self.lookout.off_formation
        return (
            others + self.silent.obstacles(time, self.split.is_whole)
            if self.silent.names
            else others
        )

    def is_known_to_ring(self, time: float) -> bool:
        """Return whether the ring, if there is one, has shown that it hears this robot."""
        behind, ahead = self.ring.predecessor, self.ring.successor
        if self._retreats and self.silence.unaccounted(time):
            return False
        if not self._retreats or (behind is ahead and behind and behind.name == self.split.twin):
            return True  # A twin that cannot hear this robot counts on it to turn.
        lately = time - self._news_age - SURVEY_PERIOD / 2
        if any(peer.is_streaming and peer.heard_at < lately for peer in self._watched_peers):
            return False
        if behind is None or ahead is None:
            return True
        named_by = [behind.state] * (behind.state.successor == self._name)
        named_by += [ahead.state] * (ahead.state.predecessor == self._name)
        # Two that rejoin together cannot vouch for each other. Only those on the circle have far
        # to go to their refuges. One of several rings may have nobody left on it.
        deserted = self._has_rings and not any(
            p.state.refuge_time for p in self.roster.ring_mates()
        )
        return any(
            state.refuge_time or deserted or not self.split.must_rejoin for state in named_by
        )

    def is_among_strangers(self) -> bool:
        """Return whether others say that they encircle, yet no onboard track has their names."""
        return self.ring.predecessor is None and any(
            peer.state.in_ring and not peer.in_ring for peer in self.roster.peers.values()
        )

    def target_uncertainty(self) -> float:
        """Return the distance, m, to add to the clearance from the target."""
        target = self._tracks and self._tracks.target
        return TRACK_SIGMAS * target.uncertainty if target else 0.0

    def _watched_are_calm(self, time: float) -> bool:
        lately = time - self._peer_timeout / 2
        for peer in self._watched_peers:
            if not peer.state.settled or peer.heard_at < lately:
                return False
        return not self.silent.names and self._unacknowledged_since == math.inf

    def _call_roll(self, time: float) -> None:
        """Look for the odometry of expected robots whose first beacon is overdue."""
        self._roll_call = min(self._roll_call, time + self._news_age)
        if time > self._roll_call:
            for name in self._expected:
                if name not in self.roster.peers:
                    self.silent.add(name, None, time, first_hand=False)
            self._expected = ()

    def _drop_silent(self, time: float) -> None:
        dropped = self.roster.drop_silent(time)
        if self._retreats:
            self.silence.lose(dropped, time)
        elif self.avoids_peers:
            for peer in dropped:
                known = peer.is_streaming or not peer.in_ring
                self.silent.add(peer.name, peer.state.position if known else None, time, known)
                self.presence.hurry()
        if self.silent.names:
            self.silent.expire(time, self.split.cut_at)

    def _hear_of_silence(self, robot: SilentRobot, sent_at: float, time: float) -> None:
        name, position = robot.name, robot.position
        if name == self._name:
            self.presence.hurry()
            return
        if robot.refuge is not None and self._retreats:
            self.silence.hear_of(robot, sent_at)
            return
        peer = self.roster.peers.get(name)
        if peer is not None and time - peer.heard_at < self._peer_timeout:
            return
        if self.avoids_peers and is_finite(position):
            self.roster.drop(name)
            self.silent.add(name, position, time, first_hand=False)

    def _neighbors_by_name(self, in_ring: bool) -> list[Peer]:
        """Members that are not all in one ring form one by name, so that no cut goes unseen."""
        if not self._retreats or (in_ring and self._calm):
            return []
        peers = (self.roster.peers[name] for name in self.roster.names_onward())
        voters = [peer for peer in peers if self.split.has_vote(peer.state)]
        together = in_ring and not self._has_rings and all(peer.in_ring for peer in voters)
        return [] if together else voters[:1] + voters[-1:]

    def _choose_watched(self, time: float, in_ring: bool) -> None:
        ring, others = self.ring, [*self.lookout.nearby, *self._neighbors_by_name(in_ring)]
        if self._retreats and not self._calm:
            others += self.silence.unaccounted(time)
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
