"""Tells a simulator when it may start: its robots hear each other, and no real one is there."""

from __future__ import annotations

from collections.abc import Iterable

from encirclement_ros.errors import InputError
from encirclement_ros.messages import ControllerStatus
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.wire import topics


def refuse_strangers(node: HostedNode, bodies: Iterable[str]) -> None:
    """Raise InputError if `node` is not alone in publishing the clock and these bodies' poses.

    Call it just before the first step too: a robot may have been discovered since the last look.
    """
    for path in (topics.CLOCK.path(), *(node.path(topics.ODOM, name) for name in bodies)):
        if node.count_publishers(path) > 1:
            raise InputError(
                f"something else publishes {path} in this DDS domain, perhaps a real robot; "
                "unset ROS_DOMAIN_ID to simulate in a free one"
            )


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
