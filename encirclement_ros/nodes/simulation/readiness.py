"""Tells a simulator when the robots that are starting can hear each other."""

from __future__ import annotations

from collections.abc import Iterable

from encirclement_ros.messages import ControllerStatus
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.wire import topics


class Readiness:
    """It listens only while robots are starting."""

    def __init__(self, node: HostedNode, names: Iterable[str], team_size: int) -> None:
        self._node, self._team_size = node, team_size
        self.names = list(names)
        self._heard: dict[str, int] = {}
        self._subscription = node.listen(topics.CONTROLLER_STATUS, self._receive)

    def absent(self) -> list[str]:
        return [name for name in self.names if not self._heard.get(name)]

    def unconnected(self) -> list[str]:
        return [name for name in self.names if self._heard.get(name, 0) < self._team_size]

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _receive(self, status: ControllerStatus, _: float) -> None:
        self._heard[status.name] = max(status.controllers_heard, self._heard.get(status.name, 0))
