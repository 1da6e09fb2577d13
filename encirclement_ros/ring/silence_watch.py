"""Notices robots falling silent, and keeps the roster, the silent and the split in step."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterable

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Beacon, PeerState, SilentRobot, Standing
from encirclement_ros.ring.peer import Peer, is_at_rest
from encirclement_ros.ring.presence import Presence
from encirclement_ros.ring.promise import CRAMPED, Promise
from encirclement_ros.ring.roster import Roster
from encirclement_ros.ring.silent import SilentRobots
from encirclement_ros.ring.split import SAME_CUT, Electorate, Split
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame

ROLL_CALL_BEACONS = 5
"""A robot that misses this many hurried beacons in a row is taken to be cut off."""
_STEP_BACK = 1.5
"""The time, s, to undo a move begun just after promising to stay put."""
_TWIN_SLIP = 0.4
"""How far, rad, one of a pair may turn while the other still waits for it to leave."""
_BEND = 0.2
"""The part of its length by which a path through a crowd may end beside a straight one."""
_HELD = (Standing.PAUSED, Standing.WITHDRAWN)


class SilenceWatch:
    """Times are on the steady timeline."""

    def __init__(
        self, setup: RobotSetup, roster: Roster, silent: SilentRobots, presence: Presence
    ) -> None:
        self._margins, self._setup = Margins(setup), setup
        self._roster, self._silent, self._presence = roster, silent, presence
        self.split = Split(setup.name, setup.informed)
        self._unheard = set(setup.look_out_for or ()) if self._margins.retreats else set()
        """Robots of the scenario that have given no sign since this one started."""
        self._has_vote = False
        self._missed = (-math.inf, -math.inf)
        """Since when a member says that it has not heard this robot, and when it first said so."""
        self._member_since = self._member_until = -math.inf
        self._frame: tuple[TargetFrame, float] | None = None
        self._mean_forcing = math.nan
        unheard = self._margins.longest_silence + 2 * self._margins.news_age
        self._announced: deque[PeerState] = deque(maxlen=math.ceil(unheard * setup.rate) + 1)
        """Any of these may be the last that the others heard before a pause."""

    def note_self(self, time: float, state: PeerState, frame: TargetFrame | None) -> None:
        """Take what this robot has just told the others."""
        self._announced.append(state)
        had_vote = self._has_vote
        self._has_vote = state.standing is Standing.MEMBER or (
            self.split.votes and not self.split.is_whole
        )
        if self._has_vote:
            self._member_since, self._member_until = self._member_since if had_vote else time, time
        if frame is not None:
            self._frame = (frame, time)
        if state.census.size:
            self._mean_forcing = state.census.mean_forcing

    def hear(self, name: str) -> None:
        self._unheard.discard(name)

    def hear_beacon(self, beacon: Beacon, sent_at: float, time: float) -> None:
        state, split = beacon.state, self.split
        cut_at = None if state.cut_age is None else sent_at - state.cut_age
        if state.standing is Standing.PAUSED and cut_at is not None and cut_at > split.cut_at:
            if split.is_whole and cut_at > split.cut_at + SAME_CUT:
                self._pause(time, cut_at)
            elif time < split.began_at + SAME_CUT and cut_at < split.cut_at + SAME_CUT / 2:
                split.promised_at = max(split.promised_at, cut_at)
                split.cut_at = cut_at  # The others were simply heard a little later there.
        if not split.is_whole:
            split.hear(beacon, time, cut_at)
        if state.standing in _HELD:
            self._presence.hurry()  # It is counting who answers.

    def hear_of_self(self, lost_at: float, time: float) -> None:
        """A member takes this robot to be at its refuge. If it persists, go there."""
        split = self.split
        if not split.is_whole:  # The team goes by whoever heard this robot last.
            split.promised_at = max(split.promised_at, lost_at)
        elif split.twin and lost_at < split.won_at:
            return  # Its twin cannot hear it yet, and will not stop for it.
        if abs(lost_at - self._missed[0]) > SAME_CUT:
            self._missed = (lost_at, time)
        elif split.is_whole and self._missed[1] < time - self._roll_call / 2:
            self._missed = (-math.inf, -math.inf)
            self._pause(time, lost_at)

    def hear_of(self, robot: SilentRobot, sent_at: float) -> None:
        """Take another robot's word for a promise, unless this one has heard more since."""
        peer, lost_at = self._roster.peers.get(robot.name), sent_at - robot.age
        if peer is not None and self.split.is_whole and self.split.has_vote(peer.state):
            return  # A member is lost only in a pause, or it would be missing from the count.
        if robot.refuge and (peer is None or peer.sent_at <= lost_at + self._margins.news_age):
            self._roster.drop(robot.name)
            self._silent.expect(
                robot.name,
                Promise(
                    robot.position,
                    robot.refuge,
                    robot.uncertainty,
                    lost_at,
                    sent_at + robot.clear_in,
                    robot.overrun,
                    robot.delay,
                    robot.sweep,
                ),
            )

    def update(self, time: float, watched: Iterable[Peer]) -> None:
        split, oldest = self.split, time - self._margins.longest_silence
        late = [peer for peer in watched if peer.heard_at < oldest and peer.is_streaming]
        if late and (late := [peer for peer in late if self._is_voter(peer)]):
            last_heard = max(peer.sent_at for peer in late)
            if split.is_whole:
                self._pause(time, last_heard)
            elif last_heard < split.began_at:  # A second cut, before they heard of the pause.
                split.promised_at = max(split.promised_at, last_heard)
            self.lose(late, time)
        if not split.is_whole:
            oldest, peers = time - self._roll_call, self._roster.peers
            if split.began_at < oldest:
                self.lose([peer for peer in peers.values() if peer.heard_at < oldest], time)
                split.count(time, self._roll_call, self._silent.unlocated(time), peers)
            self._presence.hurry()

    def lose(self, peers: Collection[Peer], time: float) -> None:
        """Hold silent robots to their promises."""
        for peer in peers:
            self._roster.drop(peer.name)
        split = self.split
        if split.is_whole and (voters := [p for p in peers if split.has_vote(p.state)]):
            streaming = (p for p in self._roster.peers.values() if p.is_streaming)
            # One that was last heard withdrawn has no neighbours yet.
            unwatched = all(p.watched_since > time and not _has_withdrawn(p) for p in voters)
            if unwatched and any(map(self._is_voter, streaming)):
                # Only their beacons were lost, or their neighbours would have raised the alarm.
                peers = [peer for peer in peers if peer not in voters]
            else:
                self._pause(time, time - self._margins.longest_silence, *voters)
        for peer in peers:
            self._silent.expect(peer.name, self._promise_of(peer))
            self._presence.hurry()

    def unaccounted(self, time: float) -> list[Peer]:
        """Return the voters that have not been heard since the last count.

        Its answers were some tenths of a second old, so another cut may have come before its end.
        """
        if not self.split.is_whole:
            return []
        held = (peer for peer in self._roster.peers.values() if peer.state.standing in _HELD)
        oldest = time - self._margins.longest_silence
        return [peer for peer in held if peer.heard_at < oldest and self.split.has_vote(peer.state)]

    def cut_age(self, time: float) -> float | None:
        """Return the time since the split, s, while this robot has a claim that rests on it."""
        split = self.split
        claims = split.votes and (not split.is_whole or split.twin in self._silent.names)
        return time - split.cut_at if claims else None

    def is_sure_to_win(self, time: float) -> bool:
        silent = self._silent
        return self.split.is_sure_to_win(
            time - self._roll_call / 2, silent.unlocated(time), silent.names, self._roster.peers
        )

    def has_quorum(self) -> bool:
        """Return whether enough of the team has been heard, since this robot started, to go on."""
        if self._unheard:
            states = [peer.state for peer in self._roster.peers.values()]
            side = [self._setup.name, *(s.name for s in states if s.standing not in _HELD)]
            larger = (len(side), min(self._unheard)) > (len(self._unheard), min(side))
            if larger or any(state.standing is Standing.MEMBER for state in states):
                self._unheard.clear()
        return not self._unheard

    def overrule(self) -> None:
        """An operator has started this robot, and so vouches that the circle is free."""
        self._unheard.clear()
        if self.split.state is Standing.WITHDRAWN:
            self.split.end()
        self.split.must_rejoin = False

    @property
    def _roll_call(self) -> float:
        """How long a hurried robot may go unheard, s."""
        interval = max(self._presence.shortest_interval, self._setup.period)
        patience = max(self._setup.safety.peer_timeout, ROLL_CALL_BEACONS * interval)
        return patience + 2 * self._margins.transit_time

    def _is_voter(self, peer: Peer) -> bool:
        return self.split.has_vote(peer.state) and self._roster.peers.get(peer.name) is peer

    def _pause(self, time: float, cut_at: float, *dropped: Peer) -> None:
        peers = (*self._roster.peers.values(), *dropped)
        others = {p.name: p.state for p in peers if p.in_ring or self.split.has_vote(p.state)}
        # A third that is about to rejoin may be counted by only one of the two.
        alone = len(others) == 1 and not any(map(_has_withdrawn, peers))
        pair = alone and self._is_safe_pair(next(iter(others.values())), time)
        size = self._presence.team_size if self._roster.is_partial else 0
        slack = self._margins.news_age
        votes = self._member_since - slack <= cut_at <= self._member_until + slack
        self.split.begin(
            time, cut_at, votes and not self.split.must_rejoin, Electorate(others, size, pair)
        )
        self._presence.hurry()

    def _is_safe_pair(self, other: PeerState, time: float) -> bool:
        """Return whether each of the two, left alone, would turn as the other does, far from it."""
        setup, frame = self._setup, self._frame_at(time)
        if not (setup.informed and other.informed and frame and self._announced):
            return False
        if setup.rings:  # Their speeds may hang on a lock, and either may be sent to another ring.
            return False
        same_forcing = abs(self._mean_forcing - setup.forcing) < 1e-6
        if setup.controller.own_law or (setup.controller.mode == "consensus" and not same_forcing):
            return False
        # Going round something takes each its own time, lap after lap.
        radius, reach = frame.cylindrical(other.position)[0], CRAMPED * self._margins.separation
        if any(abs(frame.cylindrical(p)[0] - radius) < reach for p in self._silent.stranded()):
            return False
        # Each waits for as long as the other said that it would take to leave.
        states = (*self._announced, other)
        waits = [state.refuge_time or _STEP_BACK for state in states]
        if (max(waits) - min(waits)) * max(abs(state.phase_rate) for state in states) > _TWIN_SLIP:
            return False
        own, theirs = (frame.cylindrical(state.position) for state in states[-2:])
        # One that has further to come back to the circle falls behind.
        is_abreast = abs(own[0] - theirs[0]) < self._margins.separation
        return is_abreast and abs(geo.wrap_angle(own[1] - theirs[1])) > math.pi / 3

    def _promise_of(self, peer: Peer) -> Promise:
        state, margins, split = peer.state, self._margins, self.split
        lost_at = peer.sent_at
        if state.in_ring and not split.is_whole:
            lost_at = max(lost_at, split.cut_at)  # Until then it went on as its last beacon said.
        frame = self._frame_at(lost_at)
        position, refuge = peer.position_at(lost_at, frame), peer.refuge_at(lost_at, frame)
        doubt = state.uncertainty + (
            0.0 if state.standing is Standing.OUT else margins.refuge_error
        )
        if not (state.refuge_time or split.has_vote(state)):
            return Promise(*_midway(position, refuge, doubt), lost_at, lost_at)
        decided_at = lost_at + margins.longest_silence + 1.4 * self._roll_call
        speed = geo.norm(state.velocity)
        going = margins.longest_silence + 2 * margins.news_age
        going += margins.stopping_distance(speed) / speed if speed else 0.0
        overrun = geo.scale(state.velocity, going)
        clear_at, delay = decided_at + (state.refuge_time or _STEP_BACK), 0.0
        under_way = _has_withdrawn(peer) and not is_at_rest(state.velocity)
        if state.settled:
            stop = peer.position_at(lost_at + going, self._frame_at(lost_at + going))
            overrun = geo.subtract(stop, position)
        elif math.dist(position, refuge) < CRAMPED * margins.separation and not under_way:
            delay = math.inf  # It may stay where it stopped, after a path that was not straight.
            sets_off = state.standing is Standing.MEMBER
            doubt += max(_BEND * geo.norm(overrun), margins.refuge_error * sets_off)
        elif not is_at_rest(state.velocity) or self._is_crowded(position, refuge):
            delay = clear_at - lost_at
        noticed_at = lost_at + margins.longest_silence
        sweep = geo.subtract(peer.refuge_at(noticed_at, self._frame_at(noticed_at)), refuge)
        return Promise(position, refuge, doubt, lost_at, clear_at, overrun, delay, sweep)

    def _is_crowded(self, position: Vector, refuge: Vector) -> bool:
        """Return whether any robot that is heard stands beside a silent one's way."""
        states = [peer.state for peer in self._roster.peers.values()] + list(self._announced)[-1:]
        middle, reach = _midway(position, refuge, 0.0)[0], CRAMPED * self._margins.separation
        way = (position, middle, refuge)
        return any(math.dist(state.position, point) < reach for state in states for point in way)

    def _frame_at(self, time: float) -> TargetFrame | None:
        return self._frame and self._frame[0].after(time - self._frame[1])


def _has_withdrawn(peer: Peer) -> bool:
    return peer.state.standing is Standing.WITHDRAWN


def _midway(position: Vector, refuge: Vector, doubt: float) -> tuple[Vector, Vector, float]:
    """Cover both places, for a robot that does not say when it will reach the second."""
    middle = geo.scale(geo.add(position, refuge), 0.5)
    return middle, middle, doubt + math.dist(middle, refuge)
