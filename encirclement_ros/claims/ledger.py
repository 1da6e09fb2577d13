"""The protocol by which robots grant each other space. docs/safety.md has the argument.

It has no clock, and knows of a cell only how to intersect it with another and whether it is
clear of others. test/claims explores this very class, with sets for cells.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Final, NamedTuple

from encirclement_ros.cell import Cell
from encirclement_ros.messages import Answer, Claim, ClaimMessage, Intent

EPOCH: Final = 4096
"""Claim numbers come in epochs of so many. A robot that starts again skips to a new one."""
MOST_PENDING: Final = 127
"""An answer to a claim older than this is of no use, so on a radio one fits a byte."""
_AT_REST: Final = Intent()


def end_of_epoch(number: int) -> int:
    """Return a number that no claim has reached, unless its robot has since begun a new epoch."""
    return (number // EPOCH + 1) * EPOCH - 1


class Memory(NamedTuple):
    """What a robot must find again after a restart. It changes every few minutes."""

    epoch: int
    """Above that of every claim that it has sent."""
    members: tuple[tuple[str, int], ...]
    """Each robot that it counts on, with the epoch in which that one last spoke."""


class Ledger:
    def __init__(
        self,
        name: str,
        voters: tuple[str, ...],
        memory: Memory,
        starts: Mapping[str, Cell] | None = None,
    ) -> None:
        """`starts` is where each member begins. Only a robot that has never run may be told so."""
        self._name, self._voters = name, voters
        self._electorates = {name: voters}
        """Whom this robot takes for the voters, and each from another scenario that differs."""
        self._forgotten: dict[str, int] = {}
        self._answers = {
            member: Answer(member, epoch * EPOCH, False) for member, epoch in memory.members
        }
        """One for each member, this robot too: whether its newest claim is granted here."""
        self.claims = {member: Claim(member, 0, cell) for member, cell in (starts or {}).items()}
        """The newest of each member that has made one."""
        self._turn = 0
        self._begin_life(memory.epoch)
        if starts is not None:
            self._found(starts)

    def _begin_life(self, epoch: int) -> None:
        self._born = self._number = epoch * EPOCH
        self.granted: Cell | None = None
        """Where the robot may go: clear of every other's, whatever becomes of the messages."""
        self.granted_number = 0
        self.awaited: set[str] = set(self._answers) - {self._name}
        """Those that have yet to show that they hear this life. It grants nothing until they do."""
        self._pending: dict[int, Cell] = {}
        """Its claims since the one that was granted, by number."""
        self._grants: dict[str, int] = {}
        self._entries: dict[str, Cell] = {}
        """Holds all the space that a member may use on the strength of this robot's grants."""
        self._undecided: dict[str, Claim] = {}
        self._is_new = True
        self._answers = {name: a._replace(granted=False) for name, a in self._answers.items()}

    def _found(self, starts: Mapping[str, Cell]) -> None:
        self.awaited, self._entries, self._is_new = set(), dict(starts), False

    @property
    def memory(self) -> Memory:
        """To be stored before each message is sent."""
        members = [(name, answer.number // EPOCH) for name, answer in self._answers.items()]
        return Memory(self._number // EPOCH + 1, tuple(members))

    @property
    def members(self) -> Collection[str]:
        return self._answers.keys()

    def claim(self, cell: Cell, stamp: float = 0.0, intent: Intent = _AT_REST) -> ClaimMessage:
        """Give up all space outside a cell, ask for all inside it, and answer the others."""
        self._number += 1
        claim = Claim(self._name, self._number, cell)
        self._pending[self._number] = cell
        if len(self._pending) > MOST_PENDING:
            del self._pending[min(self._pending)]
        self.granted = self.granted and self.granted.intersection(cell)
        self._note(claim)
        self._vote()
        if self._answers[self._name].granted:
            self._count(claim.number, self._name)
        # In turn, so that all come to know the same last claim of a robot that falls silent. Each
        # counts from itself, so that every claim has a second way round a burst at every tick.
        names = list(self.claims)
        self._turn = self._turn + 1 if self._turn + 1 < len(names) else 1
        relayed = self.claims[names[names.index(self._name) - self._turn]] if names[1:] else None
        return ClaimMessage(
            stamp, claim, tuple(self._answers.values()), self._voters, relayed, intent
        )

    def receive(self, message: ClaimMessage) -> None:
        claim, name = message.claim, self._name
        sender, number = claim.name, claim.number
        if sender == name or (self._forgotten and self._is_forgotten(sender, number)):
            return
        if message.voters != self._voters or sender in self._electorates:
            self._electorates[sender] = message.voters
        if number > self._number:
            self._number = number
        self._note(claim)
        if (relayed := message.relayed) is not None and relayed.name != name:
            self._note(relayed)
        for answer in message.answers:
            if answer.name == name:
                if answer.granted:
                    self._count(answer.number, sender)
                if sender in self.awaited and answer.number > self._born:
                    self._catch_up(sender, message.answers)
                return

    def forget(self, name: str, number: int) -> None:
        """Take an operator's word that a robot is gone, unless it makes a claim above a number."""
        if name == self._name:
            if self._born <= number:  # It is here after all, and must ask to come back.
                self._begin_life(max(number, self._number) // EPOCH + 1)
        elif number > self._forgotten.get(name, -1):
            self._forgotten[name] = number
            if name in self._answers and self._is_forgotten(name, self._answers[name].number):
                for table in (self._answers, self._electorates, self._entries, self._undecided):
                    table.pop(name, None)
                self.claims.pop(name, None)
                self.awaited.discard(name)

    def _is_forgotten(self, name: str, number: int) -> bool:
        return number <= self._forgotten.get(name, -1)

    def _note(self, claim: Claim) -> None:
        name, number = claim.name, claim.number
        known = self._answers.get(name)
        if (known is None or number > known.number) and not (
            self._forgotten and self._is_forgotten(name, number)
        ):
            self.claims[name] = self._undecided[name] = claim
            self._answers[name] = Answer(name, number, False)
            if known is None and self._is_new and name != self._name:
                self.awaited.add(name)

    def _catch_up(self, sender: str, answers: tuple[Answer, ...]) -> None:
        """The sender has heard this life, so its claim is newer than any granted before."""
        for name, number, _ in answers:
            if name not in self._answers and not self._is_forgotten(name, number):
                self._answers[name] = Answer(name, number // EPOCH * EPOCH, False)
                self.awaited.add(name)
        self.awaited.discard(sender)

    def _vote(self) -> None:
        if self.awaited:
            return
        entries = self._entries
        if self._is_new:  # It does not know what it granted before, so takes all to have been.
            self._is_new = False
            entries.update({name: c.cell for name, c in self.claims.items() if name not in entries})
        asked = sorted(self._undecided) if self._is_voter() else [self._name]
        refused = [name for name in asked if not self._grant(name)]
        for name, claim in self._undecided.items():  # Whatever a claim leaves out is given up.
            entry = entries.get(name, claim.cell)
            if entry is not claim.cell:
                del entries[name]
                if kept := entry.intersection(claim.cell):
                    entries[name] = kept
        for name in refused:
            self._grant(name)
        self._undecided.clear()

    def _grant(self, name: str) -> bool:
        claim, entries = self._undecided[name], self._entries
        before = entries.pop(name, None)
        if is_free := claim.cell.is_clear_of_all(entries.values()):
            entries[name], self._answers[name] = claim.cell, Answer(name, claim.number, True)
        elif before is not None:
            entries[name] = before
        return is_free

    def _is_voter(self) -> bool:
        """Once most of the voters are forgotten, everyone votes."""
        if self._name in self._voters:
            return True
        named = any(self._name in voters for voters in self._electorates.values())
        return named or not self._is_majority(set(self._answers))

    def _is_majority(self, names: set[str]) -> bool:
        for voters in self._electorates.values():
            half = len(voters) // 2
            if voters and (len(names) <= half or len(names.intersection(voters)) <= half):
                return False
        return any(self._electorates.values())

    def _count(self, number: int, sender: str) -> None:
        """A grant of one claim also covers what is common to an older one and all since."""
        pending, grants = self._pending, self._grants
        if number not in pending or number <= grants.get(sender, 0):
            return
        grants[sender] = number
        # While it waits it grants nothing, so it cannot contradict itself.
        newest = self._number if self.awaited else grants.get(self._name, 0)
        for oldest in reversed(pending):
            if oldest > newest or oldest not in grants.values():
                continue
            agreed = {name for name, granted in grants.items() if granted >= oldest}
            if self._is_majority(agreed) or self._answers.keys() <= agreed:
                cell: Cell | None = pending[oldest]
                self._pending = {n: later for n, later in pending.items() if n > oldest}
                for later in self._pending.values():
                    cell = cell and cell.intersection(later)
                self.granted, self.granted_number = cell, oldest
                return
