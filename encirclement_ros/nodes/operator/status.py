"""Stays connected to a team: hears its diagnostics, and can reach its trackers at once."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from typing import Any

from encirclement_ros.messages import Health, Level, Operation
from encirclement_ros.nodes.operator.services import Operator, TeamRequest
from encirclement_ros.nodes.runtime.endpoints import subscribe
from encirclement_ros.report.views.status import RobotRow, TeamStatus
from encirclement_ros.wire import topics

SEARCH_PERIOD = 0.5
REQUEST_PATIENCE = 5.0
"""Seconds for which a command is repeated to the robots that have not answered."""
_OPERATIONS = (Operation.STOP, Operation.LAND, Operation.EMERGENCY)


class TeamWatch:
    def __init__(self, operator: Operator, expected: Iterable[str]) -> None:
        self._operator = operator
        self._status = TeamStatus()
        self._status.expect(expected)
        self._names: set[str] = set()
        self._searched_at = -math.inf
        self.requests: dict[Operation, TeamRequest] = {}
        """The latest of each operation that has been asked for."""
        subscribe(operator.node, topics.DIAGNOSTICS, topics.DIAGNOSTICS.path(), self._receive)

    @property
    def busy(self) -> bool:
        """Whether a command is still being repeated."""
        return any(not all(request.answers.values()) for request in self._recent_requests())

    def rows(self) -> list[RobotRow]:
        return self._status.rows(time.monotonic())

    def command(self, operation: Operation) -> None:
        """Tell every robot now. `spin` collects the answers."""
        self.requests[operation] = request = TeamRequest(self._operator, operation.value)
        request.poll(self._names)

    def spin(self, duration: float) -> None:
        self._operator.spin(duration)
        now = time.monotonic()
        if now - self._searched_at > SEARCH_PERIOD:
            self._searched_at = now
            self._status.expect(self._operator.robots_in_view())
            self._names = {row.name for row in self.rows() if _is_name(row.name)}
            # Matching a client with its service takes discovery, which a key must not wait for.
            for name in self._names:
                for operation in _OPERATIONS:
                    self._operator.client(name, operation.value)
        for request in self._recent_requests():
            request.poll(self._names)

    def _recent_requests(self) -> list[TeamRequest]:
        since = time.monotonic() - REQUEST_PATIENCE
        return [request for request in self.requests.values() if request.began > since]

    def _receive(self, report: Any) -> None:
        for status in report.status:
            robot, _, node = status.name.partition(": ")
            ours = status.hardware_id == topics.join(self._operator.team, robot)
            if node and ours and robot != "target":
                level = Level(min(status.level[0], Level.ERROR))
                values = {pair.key: pair.value for pair in status.values}
                health = Health(level, status.message, values)
                self._status.receive(robot, node, health, time.monotonic())


def _is_name(text: str) -> bool:
    return text.isascii() and text.isidentifier() and len(text) <= 100
