"""A world of a few places, in which real ledgers meet a network that may do anything.

Every message ever sent may arrive at any robot at any later time, any number of times, or never.
So loss, delay, repetition, reordering, cuts and death need no actions of their own.
"""

import functools
import itertools
import pickle
from typing import NamedTuple

from encirclement_ros.claims.ledger import EPOCH, Memory

CONTESTED = "middle"


class Places(frozenset):
    """Stands in for a cell."""

    def intersection(self, other):
        return Places(self & other) or None

    def is_clear_of_all(self, others):
        return all(self.is_clear_of(other) for other in others)

    def is_clear_of(self, other):
        return self.isdisjoint(other)


def boot(kind, name, voters, founders):
    """Each robot starts at a place of its own name, which no other ever wants."""
    starts = {each: Places([each]) for each in founders} if name in founders else None
    return kind(name, tuple(voters), Memory(0, tuple((each, 0) for each in founders)), starts)


class Case(NamedTuple):
    claims: dict
    """How many messages each robot may send."""
    voters: str
    movers: str = "ab"
    restarts: str = ""
    """These may start again once, where they are."""
    removals: str = ""
    """These may be taken away and forgotten once, and be put back at their own places."""
    strangers: str = ""


class Robot(NamedTuple):
    ledger: int
    body: str
    stored: Memory
    claims_left: int
    faults_left: int


class Explorer:
    """Visits every state of a case.

    What a robot hears matters to the others only once it speaks. So a step is that one robot hears
    any sequence of messages and then speaks, and a state is unsafe if two robots could each come
    to hold one place by hearing alone.
    """

    def __init__(self, kind, case):
        self.kind, self.case, self.names = kind, case, sorted(case.claims)
        self.states = 0
        self.winners = set()
        """The robots that were granted the contested place in some state."""
        self._numbers, self._things = {}, []
        self._hear, self._closure = functools.cache(self._hear), functools.cache(self._closure)
        self._speak, self._reach = functools.cache(self._speak), functools.cache(self._reach)

    def first_conflict(self):
        case = self.case
        founders = [name for name in self.names if name not in case.strangers]
        ledgers = (boot(self.kind, name, case.voters, founders) for name in self.names)
        robots = tuple(
            Robot(self._keep(each), name, each.memory, case.claims[name], 1)
            for name, each in zip(self.names, ledgers, strict=True)
        )
        seen = {(robots, frozenset())}
        stack = list(seen)
        while stack:
            robots, sent = stack.pop()
            self.states += 1
            inboxes = [frozenset(m for by, m in sent if by != name) for name in self.names]
            held = [
                self._reach(r.ledger, i) | {r.body} for r, i in zip(robots, inboxes, strict=True)
            ]
            self.winners.update(n for n, h in zip(self.names, held, strict=True) if CONTESTED in h)
            if any(one & other for one, other in itertools.combinations(held, 2)):
                return [self._things[message] for _, message in sent]
            for index, name in enumerate(self.names):
                for robot, news in self._steps(name, robots[index], inboxes[index]):
                    state = ((*robots[:index], robot, *robots[index + 1 :]), sent | news)
                    if state not in seen:
                        seen.add(state)
                        stack.append(state)
        return None

    def _steps(self, name, robot, inbox):
        case = self.case
        for ledger in self._closure(robot.ledger, inbox) if robot.claims_left else ():
            for body in self._granted(ledger) | {robot.body}:
                for wish in {body, name, CONTESTED} if name in case.movers else {body}:
                    after, message, stored = self._speak(ledger, Places([body, wish]))
                    spoken = Robot(after, body, stored, robot.claims_left - 1, robot.faults_left)
                    yield spoken, {(name, message)}
        if robot.faults_left and name in case.restarts + case.removals:
            reborn = self._keep(self.kind(name, tuple(case.voters), robot.stored))
            again = robot._replace(ledger=reborn, faults_left=0)
            if name in case.removals:
                order = self._number((name, robot.stored.epoch * EPOCH - 1))
                yield again._replace(body=name), {("operator", order)}
            else:
                for body in self._reach(robot.ledger, inbox) | {robot.body}:
                    yield again._replace(body=body), frozenset()

    def _speak(self, number, cell):
        ledger = self._copy(number)
        message = ledger.claim(cell)
        return self._keep(ledger), self._number(message), ledger.memory

    def _hear(self, number, message):
        ledger, message = self._copy(number), self._things[message]
        if len(message) == 2:
            ledger.forget(*message)
        else:
            ledger.receive(message)
        return self._keep(ledger)

    def _closure(self, ledger, inbox):
        reached, stack = {ledger}, [ledger]
        while stack:
            one = stack.pop()
            new = {self._hear(one, message) for message in inbox} - reached
            reached |= new
            stack += new
        return reached

    def _reach(self, ledger, inbox):
        return frozenset().union(*map(self._granted, self._closure(ledger, inbox)))

    def _granted(self, number):
        return self._things[number][1]

    def _copy(self, number):
        return pickle.loads(self._things[number][0])

    def _keep(self, ledger):
        key = tuple(_frozen(value) for value in vars(ledger).values())
        if key not in self._numbers:
            self._number(key)
            self._things[-1] = (pickle.dumps(ledger), frozenset(ledger.granted or ()))
        return self._numbers[key]

    def _number(self, thing):
        if thing not in self._numbers:
            self._numbers[thing] = len(self._things)
            self._things.append(thing)
        return self._numbers[thing]


def _frozen(value):
    if isinstance(value, dict):
        return tuple(value.items())
    if isinstance(value, set):
        return frozenset(value)
    return value if value.__hash__ else tuple(value)


def wander(kind, chance, steps):
    """Take random steps with a larger team. Return how often space changed hands, or raise."""
    names = "abcdefg"[: chance.randint(2, 7)]
    founders = names[: chance.choice((len(names), len(names) - 1))]
    voters = founders[: chance.choice((1, 3, 5))]
    ledgers = {name: boot(kind, name, voters, founders) for name in names}
    stored = {name: ledger.memory for name, ledger in ledgers.items()}
    bodies, sent, orders, moves = {name: name for name in names}, [], [], 0
    for step in range(steps):
        if step % 60 == 0:
            cut = {pair for pair in itertools.permutations(names, 2) if chance.random() < 0.3}
            cut = cut if chance.random() < 0.6 else set()
        name = chance.choice(names)
        ledger, luck = ledgers.get(name), chance.random()
        if luck < (0.01 if ledger else 0.1):
            ledgers[name] = kind(name, tuple(voters), stored[name])
            bodies.setdefault(name, name)
        elif ledger is None:
            continue
        elif luck < 0.02 and name in founders[1:]:
            orders.append((name, stored[name].epoch * EPOCH - 1))
            del ledgers[name], bodies[name]
        else:
            recent = sent[-len(names) :] + chance.sample(sent, min(len(sent), 1))
            for message in recent:
                if (message.claim.name, name) not in cut:
                    ledger.receive(message)
            for order in orders:
                if chance.random() < 0.2:
                    ledger.forget(*order)
            before, bodies[name] = (
                bodies[name],
                chance.choice(sorted(ledger.granted or bodies[name])),
            )
            moves += before != bodies[name]
            wishes = [place for place in (name, "0", "1") if chance.random() < 0.8]
            if chance.random() < 0.01:
                ledger._number += EPOCH  # As if it had run for minutes.
            sent.append(ledger.claim(Places([bodies[name], *wishes])))
            stored[name] = ledger.memory
        held = [{bodies[each], *(ledgers[each].granted or ())} for each in ledgers]
        assert sum(map(len, held)) == len(set().union(*held)), f"two robots share a place: {held}"
    return moves
