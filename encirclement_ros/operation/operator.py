"""Every command to a team, with each robot's answer.

Each is an errand: a generator that yields while it waits. A script runs one to its end, and a node
steps it from a timer.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Generator, Mapping
from typing import Any, TypeVar

from encirclement_ros.errors import InputError, TeamError
from encirclement_ros.messages import Forget, Orders
from encirclement_ros.operation.link import Reply, TeamLink

Result = TypeVar("Result")
Errand = Generator[None, None, Result]
Answers = dict[str, Reply | None]
"""By robot. None is no answer."""
Steps = dict[str, Answers]
"""By the service that was called."""

_REPEAT_PERIOD = 0.25
_LOOK_PERIOD = 0.02
"""Between looks for more robots, s."""


def failures(answers: Mapping[str, Reply | None]) -> dict[str, str]:
    """Return the reason of each robot that did not accept."""
    return {
        name: reply.message if reply else "did not answer"
        for name, reply in answers.items()
        if not (reply and reply.accepted)
    }


def accepted(action: str, answers: Answers) -> dict[str, str]:
    """Return what each robot said, or raise TeamError unless there are some and all accepted."""
    said = {name: reply.message for name, reply in answers.items() if reply and reply.accepted}
    if not answers or len(said) < len(answers):
        raise TeamError(action, failures(answers), said)
    return said


class Operator:
    """Time-outs are in seconds of the link's clock."""

    def __init__(self, link: TeamLink) -> None:
        self.link = link

    def wait(self, condition: Callable[[], object], timeout: float) -> Errand[bool]:
        deadline = self.link.clock() + timeout
        while not condition():
            if self.link.clock() >= deadline:
                return False
            yield
        return True

    def ask(
        self,
        service: str,
        names: Collection[str],
        timeout: float,
        discover: bool = False,
        answers: Answers | None = None,
    ) -> Errand[Answers]:
        """Call a tracker's service. No robot waits for another to be found.

        With `discover`, whoever is in view is called too, though one that was forgotten is not
        waited for. `answers` fills up as they come.
        """
        link, answers = self.link, {} if answers is None else answers
        wanted, looked_at = set(names), -math.inf
        calls: dict[str, Callable[[], Reply | None]] = {}

        def is_done() -> bool:
            nonlocal looked_at
            if discover and link.clock() - looked_at > _LOOK_PERIOD:
                looked_at = link.clock()
                wanted.update(link.robots_in_view())
            excused = self.forgotten().difference(names) if discover else ()
            for name in sorted(wanted):
                if name not in calls:
                    calls[name] = link.call(name, service)
                if (reply := answers.get(name) or calls[name]()) or name not in excused:
                    answers[name] = reply
            return (
                bool(answers) and all(answers.values()) and not (discover and link.is_searching())
            )

        yield from self.wait(is_done, timeout)
        return dict(sorted(answers.items()))

    def start(
        self, names: Collection[str], timeout: float, discover: bool, steps: Steps
    ) -> Errand[None]:
        """Start all or none. `steps` gains an entry as each one begins."""
        steps["preflight"] = checked = yield from self.ask("preflight", names, timeout, discover)
        if checked and not failures(checked):
            steps["start"] = {}
            if failures((yield from self.ask("start", checked, timeout, False, steps["start"]))):
                steps["stop"] = yield from self.ask("stop", checked, timeout)

    def find_team(self, timeout: float) -> Errand[list[str]]:
        """Return the robots that can be given orders, once that is all of them or time is up."""

        def is_whole() -> bool:
            heard = self.link.heard()
            return bool(heard) and not self.link.is_searching() and self._mentioned() <= set(heard)

        yield from self.wait(is_whole, timeout)
        return sorted(self.link.heard())

    def next_orders(self, changes: Mapping[str, Any]) -> Orders:
        from encirclement_ros.task.orders import amend  # `emergency` does not wait for this.

        return amend(self.link.latest, self.link.team_time(), **changes)

    def order(
        self, changes: Mapping[str, Any], names: Collection[str], timeout: float
    ) -> Errand[Answers]:
        """Send changes, by the names that `amend` takes, until these robots have confirmed them."""
        link, orders = self.link, self.next_orders(changes)
        link.latest, sent_at = orders, -math.inf
        link.note_changes(changes)
        answers: Answers = dict.fromkeys(names)

        def is_done() -> bool:
            nonlocal sent_at
            if link.clock() - sent_at >= _REPEAT_PERIOD - 1e-6:
                sent_at = link.clock()
                link.send_orders(link.latest or orders)
            for name, heard in link.heard().items():
                if heard.orders is not None and heard.orders.version >= orders.version:
                    answers[name] = Reply(True, f"has order {orders.version}")
            return all(answers.values()) and link.has_delivered()

        yield from self.wait(is_done, timeout)
        return dict(sorted((dict.fromkeys(self._mentioned()) | answers).items()))

    def forget(self, robot: str, timeout: float) -> Errand[Answers]:
        """Free a silent robot's space. Raises InputError if it still speaks, or is unknown."""
        from encirclement_ros.settings.fields import quote, suggest

        link = self.link
        yield from self.wait(lambda: link.is_speaking(robot) is not None, timeout)
        if not (names := (yield from self.find_team(timeout))):
            return {}
        if link.is_speaking(robot) is not False:
            raise InputError(f"{robot} is still heard; take it away and switch it off first")
        numbers = {**dict((link.latest and link.latest.forgotten) or ()), **link.last_claims()}
        if robot not in numbers:
            silent = [name for name in numbers if not link.is_speaking(name)]
            fix = suggest(robot, silent) if silent else "`encircle status` shows whose is held"
            raise InputError(f"no space is held for {quote(robot)}; {fix}")
        changes = {"forget": Forget(robot, numbers[robot])}
        answers = yield from self.order(changes, set(names) - {robot}, timeout)
        return {name: reply for name, reply in answers.items() if name != robot}

    def forgotten(self) -> set[str]:
        """Return the robots that the team was told to forget, and that have not spoken since."""
        names = {name for name, _ in (self.link.latest and self.link.latest.forgotten) or ()}
        return names and names - self.link.heard().keys()

    def _mentioned(self) -> set[str]:
        return {name for heard in self.link.heard().values() for name in heard.mentions}


def step(errand: Errand[Result]) -> tuple[Result] | None:
    """Take an errand a step further. Once it has ended, return its result in a tuple."""
    try:
        next(errand)
    except StopIteration as end:
        return (end.value,)
    return None
