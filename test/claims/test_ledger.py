"""The protocol alone, against a network that may do anything. docs/safety.md has the argument."""

import random

import pytest
from claims_model import Case, Explorer, Places, boot, wander

from encirclement_ros.claims.ledger import EPOCH, Ledger, Memory, end_of_epoch

CASES = {
    "a voter and two movers": Case({"a": 2, "b": 2, "v": 1}, voters="abv"),
    "the only voter moves": Case({"a": 3, "b": 3}, voters="a"),
    "movers start again": Case({"a": 3, "b": 2}, voters="a", restarts="ab"),
    "a voter starts again": Case({"a": 1, "b": 1, "v": 2}, voters="v", restarts="v"),
    "the voter is taken away": Case({"a": 2, "b": 2}, voters="a", removals="a"),
}
SEEDS = range(150)


@pytest.mark.parametrize("name", CASES)
def test_no_state_of_a_small_case_gives_one_place_to_two_robots(name):
    explorer = Explorer(Ledger, CASES[name])
    assert explorer.first_conflict() is None
    assert explorer.winners, "nobody was ever granted the place, so nothing was tested"


def test_no_random_history_of_a_larger_team_gives_one_place_to_two_robots():
    assert sum(wander(Ledger, random.Random(seed), 400) for seed in SEEDS) > 1000


def test_a_team_relays_every_claim_at_every_tick_and_each_robot_all_in_turn():
    names = "abcde"
    starts, memory = {n: Places(n) for n in names}, Memory(0, tuple((n, 0) for n in names))
    ledgers = {name: Ledger(name, tuple(names), memory, starts) for name in names}
    ticks = [[ledgers[n].claim(Places(n)).relayed.name for n in names] for _ in range(4)]
    assert all(sorted(relayed) == list(names) for relayed in ticks)
    assert sorted(relayed[0] for relayed in ticks) == list("bcde")


class OneVoteSuffices(Ledger):
    def _is_majority(self, names):
        return any(voter in names for voter in self._voters)


class KeepsWhatItGaveUp(Ledger):
    def claim(self, cell):
        granted, message = self.granted, super().claim(cell)
        self.granted = Places((granted or Places()) | (self.granted or Places())) or None
        return message


class RefusalFreesTheEntry(Ledger):
    def _vote(self):
        asked = list(self._undecided)
        super()._vote()
        for name in asked:
            if not self._answers[name].granted:
                self._entries.pop(name, None)


class BelievesOldClaims(Ledger):
    def _note(self, claim):
        if claim.name in self._answers and claim.name != self._name:
            self._answers[claim.name] = self._answers[claim.name]._replace(number=-1)
        super()._note(claim)


class VotesAtOnceAfterRestart(Ledger):
    def _begin_life(self, epoch):
        super()._begin_life(epoch)
        self.awaited = set()


class CatchesUpFromOldMessages(Ledger):
    def receive(self, message):
        super().receive(message)
        self.awaited.discard(message.claim.name)


class MajorityOfThoseLeft(Ledger):
    def _is_majority(self, names):
        left = [voter for voter in self._voters if voter in self._answers]
        return 2 * len(names & set(left)) > len(left)


class GivesUpOnTheSilent(Ledger):
    def claim(self, cell):
        if len(self._pending) > 3:
            for other in [each for each in self.claims.values() if each.name != self._name]:
                self.forget(other.name, other.number)
        return super().claim(cell)


@pytest.mark.parametrize(
    "broken",
    [
        OneVoteSuffices,
        KeepsWhatItGaveUp,
        RefusalFreesTheEntry,
        BelievesOldClaims,
        VotesAtOnceAfterRestart,
        CatchesUpFromOldMessages,
        GivesUpOnTheSilent,
    ],
)
def test_a_broken_protocol_is_caught(broken):
    with pytest.raises(AssertionError, match="two robots share a place"):
        for seed in SEEDS:
            wander(broken, random.Random(seed), 400)
        for case in reversed(CASES.values()):
            assert not Explorer(broken, case).first_conflict(), "two robots share a place"


def talk(ledgers, rounds=4, **wishes):
    for _ in range(rounds):
        for name, ledger in ledgers.items():
            message = ledger.claim(Places([name, *wishes.get(name, ())]))
            for other in ledgers.values():
                other.receive(message)


def team(names="abcde"):
    return {name: boot(Ledger, name, names, names) for name in names}


def test_a_majority_is_granted_space_but_not_that_of_the_silent():
    ledgers = team()
    talk(ledgers, e="x")
    del ledgers["d"], ledgers["e"]
    talk(ledgers, a="x", b="y")
    assert (ledgers["a"].granted, ledgers["b"].granted) == ({"a"}, {"b", "y"})


def test_a_team_shrinks_to_one_as_the_rest_are_forgotten():
    ledgers = team()
    for gone in "abcd":
        number = ledgers.pop(gone).claims[gone].number
        for ledger in ledgers.values():
            ledger.forget(gone, end_of_epoch(number))
        talk(ledgers, e=gone)
        assert ledgers["e"].granted == {"e", gone}


def test_a_robot_that_starts_again_is_granted_space_while_another_lies_dead():
    ledgers = team()
    talk(ledgers)
    del ledgers["e"]
    ledgers["a"] = Ledger("a", tuple("abcde"), ledgers["a"].memory)
    talk(ledgers, a="x")
    assert ledgers["a"].granted == {"a", "x"}


def test_a_robot_that_was_forgotten_by_mistake_gives_up_its_space_and_comes_back():
    ledgers = team("abc")
    talk(ledgers, c="x")
    for ledger in ledgers.values():
        ledger.forget("c", EPOCH - 1)
    assert ledgers["c"].granted is None
    talk(ledgers, c="y")
    assert ledgers["c"].granted == {"c", "y"}


@pytest.mark.parametrize(("kind", "is_safe"), [(Ledger, True), (MajorityOfThoseLeft, False)])
def test_forgetting_voters_does_not_make_a_majority_of_the_rest(kind, is_safe):
    ledgers = {name: boot(kind, name, "abcde", "abcde") for name in "abcde"}
    talk({name: ledgers[name] for name in "cde"}, c="x")
    rest = {name: ledgers[name] for name in "ab"}
    for ledger in rest.values():
        ledger.forget("d", EPOCH - 1)
        ledger.forget("e", EPOCH - 1)
    talk(rest, a="x")
    assert ledgers["c"].granted.is_clear_of(ledgers["a"].granted or Places()) == is_safe


def test_a_stranger_that_knows_only_of_a_forgotten_robot_is_outside_the_assumptions():
    member, stranger = boot(Ledger, "a", "", "av"), Ledger("b", (), Memory(0, ()))
    for name, ledger in (("a", member), ("b", stranger)):
        ledger.forget("v", EPOCH - 1)
        talk({name: ledger}, a="x", b="x")
    assert not member.granted.is_clear_of(stranger.granted)
