"""One program's end of the radio. It passes on only what a holder of the key has just sent."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from encirclement_ros.radio.link.frames import OVERHEAD, VERSION, Frame, Framing
from encirclement_ros.radio.link.freshness import LARGEST_START, Freshness
from encirclement_ros.radio.link.ports import RadioPort
from encirclement_ros.settings.radio_address import LARGEST_FRAME

NEWS, CALLS, GREETING = range(3)
"""The channels."""
_OPERATOR = 255
"""The MAVLink system id of any ground station. A robot's is its place among the sorted names."""
_ECHO = 6
_GREETING_PERIOD = 0.1
_PATIENCE = 1.0
"""s."""
_COMPLAINT_TIME = 5.0


class Received(NamedTuple):
    sender: str
    """Empty for an operator."""
    channel: int
    payload: bytes
    age: float
    """How much longer, s, it took than the sender's quickest frame."""


class Transceiver:
    def __init__(
        self,
        port: RadioPort,
        key: bytes,
        robots: Sequence[str],
        delay: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`delay` is the longest, s, that a frame is expected to take."""
        self.port, self._framing = port, Framing(key)
        self._names = dict(enumerate(sorted(robots), start=1)) | {_OPERATOR: ""}
        self._systems = {name: system for system, name in self._names.items()}
        start, born = int.from_bytes(os.urandom(8), "little") % LARGEST_START, clock()
        self._now = lambda: clock() - born
        self._freshness = Freshness(start, _PATIENCE + 2 * delay)
        self._greeted_at, self._greeter = -math.inf, ""
        self._complaint = ("", -math.inf)
        self.in_range: set[str] = set()
        """The robots whose signed frames it has heard, which may have been recordings."""

    @property
    def refused(self) -> dict[str, int]:
        """How many frames it has not believed, by the reason."""
        return {"replayed": self._freshness.replayed, **self._framing.refused}

    @property
    def complaint(self) -> str:
        """About a teammate that it has lately heard but not understood."""
        text, time = self._complaint
        return text if self._now() - time < _COMPLAINT_TIME else ""

    def complain(self, sender: str, fault: str) -> None:
        self._complaint = (f"{sender or 'an operator'} {fault}", self._now())

    def send(self, sender: str, channel: int, payload: bytes) -> None:
        now, freshness = self._now(), self._freshness
        echoes = freshness.echoes(now, (LARGEST_FRAME - OVERHEAD - 1 - len(payload)) // _ECHO)
        head = bytes([len(echoes)]) + b"".join(each.to_bytes(_ECHO, "little") for each in echoes)
        frame = Frame(self._systems[sender], channel, freshness.stamp(now), head + payload)
        self._greeter = sender
        self.port.write(self._framing.seal(frame))

    def receive(self) -> list[Received]:
        """Return what has come, and greet any newcomer, which is not heard until it is echoed."""
        port = self.port
        frames = (each for data in port.read() for each in self._framing.read(data, port.is_stream))
        received = [each for frame in frames for each in self._admit(frame)]
        if self._freshness.owes_greeting and self._now() - self._greeted_at >= _GREETING_PERIOD:
            self._greeted_at = self._now()
            self.send(self._greeter, GREETING, b"")
        return received

    def _admit(self, frame: Frame) -> Iterator[Received]:
        sender = self._names.get(frame.system, f"robot number {frame.system}")
        if frame.version != VERSION:
            fault = f"sends frames of version {frame.version}, and this is version {VERSION}"
            self.complain(sender, f"{fault}; install one release on all")
            return
        now, end = self._now(), 1 + _ECHO * frame.payload[0]
        echoes = (frame.payload[at : at + _ECHO] for at in range(1, end, _ECHO))
        stamps = (int.from_bytes(echo, "little") for echo in echoes)
        sent_at = self._freshness.admit(frame.timestamp, stamps, now)
        if sender and sender in self._systems:
            self.in_range.add(sender)
        if sent_at is not None:
            yield Received(sender, frame.channel, frame.payload[end:], now - sent_at)
