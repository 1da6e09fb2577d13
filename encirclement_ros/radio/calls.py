"""An operator's commands, and the answers. They name robots in full, and need no directory, so
`stop` gets through to a robot whose scenario is another."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from encirclement_ros.geometry import ZERO
from encirclement_ros.operation.link import Reply
from encirclement_ros.radio.coding import bits
from encirclement_ros.radio.coding.packing import Packing
from encirclement_ros.states import Operation

SERVICES = ("preflight", *(operation.value for operation in Operation))
_REPEAT_PERIOD, _EMERGENCY_PERIOD = 0.25, 0.04
_MOST_REMEMBERED = 256


class _Call(NamedTuple):
    number: int
    robot: str
    service: str


class _Outcome(NamedTuple):
    number: int
    reply: Reply


def call_packing() -> Packing:
    number = bits.unsigned(32)
    call = bits.record(_Call, number=number, robot=bits.TEXT, service=bits.one_of(SERVICES))
    reply = bits.record(Reply, accepted=bits.FLAG, message=bits.TEXT)
    outcome = bits.record(_Outcome, number=number, reply=reply)
    return Packing(bits.constant((ZERO, ZERO)), {_Call: call, _Outcome: outcome})


class _Exchange:
    def __init__(self) -> None:
        self._packing = call_packing()
        self._outbox: list[Any] = []
        self._replies: dict[int, Reply | None] = {}

    def payloads(self) -> list[bytes]:
        """Return what to send at once."""
        outbox, self._outbox = self._outbox, []
        return self._packing.pack(outbox, bits.Baseline(0.0)) if outbox else []

    def _remember(self, number: int, reply: Reply | None) -> None:
        self._replies[number] = reply
        if len(self._replies) > _MOST_REMEMBERED:
            del self._replies[next(iter(self._replies))]


class Caller(_Exchange):
    def call(
        self, robot: str, service: str, clock: Callable[[], float]
    ) -> Callable[[], Reply | None]:
        """Return a function that repeats the call as needed, and gives the reply once it is in."""
        call, sent_at = _Call(int.from_bytes(os.urandom(4), "little"), robot, service), -math.inf
        period = _EMERGENCY_PERIOD if service == Operation.EMERGENCY else _REPEAT_PERIOD

        def poll() -> Reply | None:
            nonlocal sent_at
            if (reply := self._replies.get(call.number)) is None and clock() - sent_at >= period:
                sent_at = clock()
                self._outbox.append(call)
            return reply

        return poll

    def hear(self, payload: bytes) -> None:
        for item in self._packing.unpack(payload, 0.0):
            if isinstance(item, _Outcome):
                self._remember(*item)


class Answerer(_Exchange):
    """A call is carried out once, however often it comes."""

    def __init__(
        self,
        robots: Collection[str],
        serve: Callable[[str, str, Callable[[Reply], None]], bool],
    ) -> None:
        """`serve(robot, service, on_reply)` returns whether it could pass the call on."""
        super().__init__()
        self._robots, self._serve = robots, serve

    def hear(self, payload: bytes) -> None:
        for item in self._packing.unpack(payload, 0.0):
            if isinstance(item, _Call) and item.robot in self._robots:
                self._answer(item)

    def _answer(self, call: _Call) -> None:
        def finish(reply: Reply) -> None:
            self._remember(call.number, reply)
            self._outbox.append(_Outcome(call.number, reply))

        if call.number not in self._replies:
            self._remember(call.number, None)
            if not self._serve(call.robot, call.service, finish):
                del self._replies[call.number]
        elif reply := self._replies[call.number]:
            self._outbox.append(_Outcome(call.number, reply))
