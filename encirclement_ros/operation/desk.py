"""An operator at a screen: the team's rows, and commands that are given at a press."""

from __future__ import annotations

import math
from collections.abc import Iterable

from encirclement_ros.errors import InputError
from encirclement_ros.operation.live import is_name
from encirclement_ros.operation.operator import Answers, Errand, Operator, failures, step
from encirclement_ros.operation.status import RobotRow
from encirclement_ros.states import Operation

SEARCH_PERIOD = 0.5
PATIENCE = 5.0
"""Seconds for which a command is repeated to the robots that have not answered."""
_AT_A_PRESS = ("stop", "land", "home", "emergency")


class Command:
    """One that has been given, and how it has gone so far."""

    def __init__(self, name: str, errand: Errand[Answers], answers: Answers, now: float) -> None:
        self.name, self.answers, self._began, self._took = name, answers, now, 0.0
        self.errand: Errand[Answers] | None = errand
        self._refusal = ""

    def poll(self, now: float) -> None:
        had_succeeded = self.has_succeeded
        try:
            if self.errand is not None and (ended := step(self.errand)):
                self.answers, self.errand = ended[0], None
        except InputError as error:
            self._refusal, self.errand = str(error), None
        if not had_succeeded:
            self._took = now - self._began

    @property
    def has_succeeded(self) -> bool:
        return bool(self.answers) and not failures(self.answers)

    @property
    def outcome(self) -> str:
        if self._refusal or (self.errand and not self.answers):
            return f"{self.name}: {self._refusal or 'asking'}"
        problems = [
            f"{name} REFUSED: {why}" if self.answers[name] else f"{name} HAS NOT ANSWERED"
            for name, why in sorted(failures(self.answers).items())
        ]
        count = len(self.answers)
        text = f"{self.name}: accepted by {count - len(problems)} of {count}"
        if self.has_succeeded:
            return f"{text} in {1000 * self._took:.0f} ms"
        return "; ".join([text, *problems])


class Desk:
    """Call `poll` often."""

    def __init__(self, operator: Operator, expected: Iterable[str]) -> None:
        self.operator, self._link = operator, operator.link
        self._link.status().expect(expected)
        self._searched_at = -math.inf
        self.commands: dict[str, Command] = {}
        """The latest of each name."""

    @property
    def busy(self) -> bool:
        """Whether a command is still being repeated."""
        return any(c.errand and not all(c.answers.values()) for c in self.commands.values())

    def rows(self) -> list[RobotRow]:
        return self._link.status().rows(self._link.clock())

    def command(self, operation: Operation) -> None:
        """Tell every robot now."""
        for earlier in self.commands.values():
            # A `home` that got through late would undo a `stop`.
            if earlier.name == Operation.HOME.value:
                earlier.errand = None
        names, answers = self._names(), Answers()
        self.begin(
            operation.value,
            self.operator.ask(operation.value, names, PATIENCE, True, answers),
            answers,
        )

    def begin(self, name: str, errand: Errand[Answers], answers: Answers | None = None) -> None:
        now = self._link.clock()
        self.commands[name] = Command(name, errand, Answers() if answers is None else answers, now)
        self.commands[name].poll(now)

    def poll(self) -> None:
        now = self._link.clock()
        if now - self._searched_at > SEARCH_PERIOD:
            self._searched_at = now
            self._link.status().expect(self._link.robots_in_view())
            self._link.prepare(self._names(), _AT_A_PRESS)
        for command in self.commands.values():
            if command.errand is not None:
                command.poll(now)

    def _names(self) -> list[str]:
        return [row.name for row in self.rows() if is_name(row.name)]
