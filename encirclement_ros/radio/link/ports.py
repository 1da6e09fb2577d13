"""Bytes to and from everyone: by UDP, or through a serial modem. Nothing here blocks."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import math
import os
import socket
import termios
import time
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from encirclement_ros.settings.radio_address import udp_address

_RETRY_PERIOD = 0.5
_MOST_READS = 500
"""In one go, so that a flood cannot starve the sending."""
_LONGEST_QUEUE = 0.1
"""A frame that would wait this long, s, for the modem is dropped: the next one is newer."""
_GUEST_MEMORY = 3.0
_FAILURES = (OSError, termios.error)


class RadioPort(ABC):
    """It opens when it is first used, and again after a failure: a network may come up late."""

    is_stream = False

    def __init__(self, name: str) -> None:
        self._name, self._tried_at = name, -math.inf
        self._resources: contextlib.ExitStack | None = None
        self.problem = ""

    def read(self) -> list[bytes]:
        chunks: list[bytes] = []
        self._attempt(lambda: chunks.extend(self._read()))
        return chunks

    def write(self, frame: bytes) -> None:
        self._attempt(lambda: self._write(frame))

    def close(self) -> None:
        resources, self._resources = self._resources, None
        if resources is not None:
            with contextlib.suppress(*_FAILURES):
                resources.close()

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            if self._resources is None:
                if time.monotonic() - self._tried_at < _RETRY_PERIOD:
                    return
                self._tried_at, self._resources = time.monotonic(), contextlib.ExitStack()
                self._open(self._resources)
                self.problem = ""
            action()
        except BlockingIOError:
            return
        except _FAILURES as error:
            number = getattr(error, "errno", None)
            reason = os.strerror(number) if number else str(error)
            self.problem = f"cannot use {self._name}: {reason}; check radio.port"
            self.close()

    @abstractmethod
    def _open(self, resources: contextlib.ExitStack) -> None: ...

    @abstractmethod
    def _read(self) -> Iterator[bytes]: ...

    @abstractmethod
    def _write(self, frame: bytes) -> None: ...


def open_port(port: str, baud_rate: int) -> RadioPort:
    address = udp_address(port)
    return _UdpPort(port, address) if address else _SerialPort(port, baud_rate)


def _datagrams(source: socket.socket) -> Iterator[tuple[bytes, Any]]:
    with contextlib.suppress(BlockingIOError):
        for _ in range(_MOST_READS):
            yield source.recvfrom(4096)


class _UdpPort(RadioPort):
    def __init__(self, name: str, address: tuple[str, int]) -> None:
        super().__init__(name)
        self._address = address

    def _open(self, resources: contextlib.ExitStack) -> None:
        self._socket = resources.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.bind(self._address)
        if (group := ipaddress.IPv4Address(self._address[0])).is_multicast:
            membership = group.packed + socket.INADDR_ANY.to_bytes(4, "big")
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)

    def _read(self) -> Iterator[bytes]:
        return (data for data, _ in _datagrams(self._socket))

    def _write(self, frame: bytes) -> None:
        # That is how a firewall drops a packet.
        with contextlib.suppress(PermissionError):
            self._socket.sendto(frame, self._address)


class _SerialPort(RadioPort):
    """The first program to open a modem shares it with the others on its computer.

    So `encircle emergency` gets through while `encircle status` is open.
    """

    is_stream = True

    def __init__(self, device: str, baud_rate: int) -> None:
        super().__init__(device)
        self._baud_rate = baud_rate
        self._modem: Any = None
        self._guests: dict[Any, float] = {}
        self._knocked_at = -math.inf

    def _open(self, resources: contextlib.ExitStack) -> None:
        door = b"\0encircle-radio-%08x" % zlib.crc32(os.fsencode(os.path.realpath(self._name)))
        self._socket = resources.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self._socket.setblocking(False)
        self._modem, self._knocked_at = None, -math.inf
        try:
            self._socket.bind(door)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            self._socket.bind("")
            self._socket.connect(door)
            return
        import serial

        modem = serial.Serial(self._name, self._baud_rate, timeout=0, write_timeout=_LONGEST_QUEUE)
        self._modem = resources.enter_context(modem)

    def _read(self) -> Iterator[bytes]:
        now = time.monotonic()
        if self._modem is None and now - self._knocked_at > _RETRY_PERIOD:
            self._knocked_at = now
            self._socket.send(b"")  # This fails once the owner has gone, and then it takes over.
        for data, sender in _datagrams(self._socket):
            if self._modem is None:
                yield data
            else:
                self._guests[sender] = now
                self._send_to_modem(data)
        if self._modem is not None and (data := self._modem.read(4096)):
            self._guests = {g: at for g, at in self._guests.items() if now - at < _GUEST_MEMORY}
            for guest in filter(None, self._guests):
                with contextlib.suppress(OSError):
                    self._socket.sendto(data, guest)
            yield data

    def _write(self, frame: bytes) -> None:
        if self._modem is None:
            self._socket.send(frame)
        else:
            self._send_to_modem(frame)

    def _send_to_modem(self, data: bytes) -> None:
        if data and 10 * self._modem.out_waiting < _LONGEST_QUEUE * self._baud_rate:
            self._modem.write(data)
