"""Which part of a split team keeps the circle. docs/safety.md has the argument.

Every robot counts for itself, from the beacons that it hears. A robot is on this one's side only
if each hears the other. The rules are such that two parts cannot both win.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from encirclement_ros.messages import Beacon, PeerState, Standing
from encirclement_ros.ring.roster import CAPACITY

SAME_CUT = 0.45
"""Robots that date a split within this time, s, mean the same one."""


class _Answer(NamedTuple):
    heard_at: float
    state: PeerState
    cut_at: float | None
    silent: frozenset[str]
    """The robots that the sender does not hear."""


class Electorate(NamedTuple):
    """The team as it stood when the network split."""

    others: dict[str, PeerState]
    """Those that may have a vote."""
    size: int = 0
    """Of the whole ring, if it is too large for every robot to be known by name."""
    is_safe_pair: bool = False
    """There are two, who both see the target and would stay apart if both went on turning."""


class Split:
    """Times are on the steady timeline."""

    def __init__(self, name: str, informed: bool) -> None:
        self._name, self._informed = name, informed
        self.state = Standing.MEMBER
        """MEMBER while the team is whole, as far as it matters; else PAUSED or WITHDRAWN."""
        self.is_whole = True
        self.cut_at = self.began_at = self.won_at = -math.inf
        self.promised_at = -math.inf
        """When this robot was last heard by those that it has lost."""
        self.twin = ""
        """The other of a pair, if both have kept the circle."""
        self.votes = False
        """Whether this robot was a member when the network split."""
        self.is_bound = False
        """Whether it must go where it promised at that time, should its part lose."""
        self.must_rejoin = False
        """Another part has kept the circle, and has yet to show that it counts this robot."""
        self._electorate = Electorate({})
        self._answers: dict[str, _Answer] = {}
        self._allies: set[str] = set()
        self._winning_since = math.inf

    def has_vote(self, state: PeerState) -> bool:
        """Return whether this robot's silence would mean that it may form a ring elsewhere."""
        standing = state.standing
        if standing is Standing.WITHDRAWN:
            return state.name in self._allies  # It may be a member again by now, as this one is.
        return standing is Standing.MEMBER or standing is Standing.PAUSED

    def begin(self, time: float, cut_at: float, votes: bool, electorate: Electorate) -> None:
        self.state, self.began_at, self.cut_at, self.votes = Standing.PAUSED, time, cut_at, votes
        self._electorate, self._answers, self._winning_since = electorate, {}, math.inf
        self.is_whole, self.is_bound, self.promised_at, self.twin = False, True, cut_at, ""

    def end(self, allies: Iterable[str] = ()) -> None:
        self.state, self._answers, self._allies = Standing.MEMBER, {}, set(allies)
        self.is_whole, self.is_bound = True, False

    def hear(self, beacon: Beacon, time: float, cut_at: float | None) -> None:
        silent = frozenset(robot.name for robot in beacon.silent)
        self._answers[beacon.state.name] = _Answer(time, beacon.state, cut_at, silent)
        if self.state is Standing.WITHDRAWN and beacon.state.standing is Standing.MEMBER:
            self.votes = False  # The count is over, and the next will be of the winners alone.

    def deaf(self, since: float) -> list[PeerState]:
        """Return those that have lately said that they do not hear this robot."""
        answers = self._answers.values()
        return [a.state for a in answers if a.heard_at >= since and self._name in a.silent]

    def count(
        self, time: float, roll_call: float, lost: Collection[str], known: Collection[str]
    ) -> None:
        """`roll_call` is the time to answer in, s.

        `lost` are the silent that may be alive, and `known` those not yet taken for silent. An
        elector in neither is dead, and cannot form a ring.
        """
        if time < self.began_at + roll_call:
            return
        heard = {n: a for n, a in self._answers.items() if time - a.heard_at <= roll_call}
        ours = {name: answer for name, answer in heard.items() if self._name not in answer.silent}
        theirs = {n for n in self._electorate.others if n not in ours and (n in lost or n in known)}
        if self._may_be_twin(ours, theirs) and not theirs.isdisjoint(heard):
            self.votes = False  # The other hears nothing, so it may keep the circle.
        withdrawn = self.state is Standing.WITHDRAWN
        # A member that still dates a cut has a twin on the circle, and may take nobody in.
        invited = withdrawn and any(
            a.state.standing is Standing.MEMBER and a.cut_at is None for a in ours.values()
        )
        # One with no vote does not know who had one, so it waits to be taken in if any are lost.
        wins = self._is_majority(ours, theirs) if self.votes else not (theirs or lost)
        if not (invited or wins):
            self.state, self._winning_since = Standing.WITHDRAWN, math.inf
            return
        # Those that cannot hear this robot say so only at the end of their own roll call.
        self._winning_since = min(self._winning_since, time)
        confirmed = time >= self._winning_since + roll_call * (1.0 if withdrawn else 0.4)
        voters = [answer for answer in ours.values() if answer.state.standing is not Standing.OUT]
        # Whom an ally still hears may well be encircling, whatever it promised.
        agreed = all(len(a.silent) >= CAPACITY or a.silent.issuperset(lost) for a in voters)
        if confirmed and agreed and all(time - a.heard_at <= roll_call / 2 for a in voters):
            self.must_rejoin, self.won_at = invited, time
            self.twin = min(theirs) if self.votes and self._may_be_twin(ours, theirs) else ""
            self.end(ours)

    def is_sure_to_win(
        self, since: float, lost: Collection[str], silent: Collection[str], known: Collection[str]
    ) -> bool:
        """Return whether everyone has answered lately or is `silent` to all, with a majority."""
        ours = {
            name: answer
            for name, answer in self._answers.items()
            if answer.heard_at >= since and all(other in silent for other in answer.silent)
        }
        others = self._electorate.others
        return (
            self.state is Standing.PAUSED
            and self.votes
            and not self._electorate.size
            and all(name in ours or name not in known for name in others)
            and self._is_majority(ours, {name for name in others if name in lost})
        )

    def _is_majority(self, ours: dict[str, _Answer], theirs: set[str]) -> bool:
        electorate = self._electorate
        against = max(len(theirs), electorate.size - len(ours) - 1)
        if not against:
            return True
        # One that dates a later split has been in a ring since, with those who are missing.
        against += sum(a.cut_at is not None and not self._counts(a) for a in ours.values())
        side = [(not a.state.informed, name) for name, a in ours.items() if self._counts(a)]
        side.append((not self._informed, self._name))
        if len(side) != against or against != len(theirs):
            return len(side) > against
        # A tie goes to the side of the first robot by name, among the informed if there are any.
        rivals = [(not electorate.others[name].informed, name) for name in theirs]
        return min(side) < min(rivals) or electorate.is_safe_pair

    def _may_be_twin(self, ours: dict[str, _Answer], theirs: set[str]) -> bool:
        """Return whether the other of a tie may have taken the two for a safe pair."""
        if len(theirs) != 1 or any(map(self._counts, ours.values())):
            return False
        return self._informed and self._electorate.others[min(theirs)].informed

    def _counts(self, answer: _Answer) -> bool:
        same_cut = answer.cut_at is not None and abs(answer.cut_at - self.cut_at) <= SAME_CUT
        if self.state is Standing.WITHDRAWN:
            return same_cut
        return same_cut or answer.state.standing in (Standing.MEMBER, Standing.PAUSED)
