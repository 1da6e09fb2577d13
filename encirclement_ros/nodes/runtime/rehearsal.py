"""Acts out a scenario's partitions at a robot's end, since DDS itself delivers everything."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from encirclement_ros.messages import Beacon, ClaimMessage, Cuts


class CutFilter:
    def __init__(self, receiver: str) -> None:
        self._receiver = receiver
        self._cuts = Cuts()

    def receive(self, cuts: Cuts, _: float) -> None:
        self._cuts = cuts

    def by_name(self, handler: Callable[..., object]) -> Callable[..., None]:
        """Guard a handler whose first argument is the sender's name."""

        def deliver(sender: str, *rest: Any) -> None:
            if not self._cuts.sever(sender, self._receiver):
                handler(sender, *rest)

        return deliver

    def by_content(self, handler: Callable[..., object]) -> Callable[..., None]:
        """Guard a handler of a topic that all robots write to, and whose messages name them."""
        guarded = self.by_name(lambda _, value, now: handler(value, now))
        return lambda value, now: guarded(sender_of(value), value, now)


def sender_of(value: Any) -> str:
    if isinstance(value, ClaimMessage):
        return value.claim.name
    return str((value.state if isinstance(value, Beacon) else value).name)
