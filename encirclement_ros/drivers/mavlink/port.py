"""Bytes to and from a pymavlink address, over a link that may go away and come back."""

from __future__ import annotations

import contextlib
import importlib.util
import math
import os
import socket
import termios
from typing import Any

from encirclement_ros import extras
from encirclement_ros.errors import InputError

_RETRY_PERIOD = 1.0
_CONNECT_TIMEOUT = 1.0
_MOST_READS = 500
"""In one go, so that a flood cannot starve the commands."""
_FAILURES = (OSError, termios.error)


class Datagram(bytes):
    """What came to a port at which anyone may send."""

    sender: object = None


class Port:
    def __init__(self, address: str, baud_rate: int) -> None:
        self._mavutil = extras.require("pymavlink.mavutil")
        self._address, self._baud_rate = address, baud_rate
        self._connection: Any = None
        self._tried_at = -math.inf
        self.problem = ""
        self.peer: Any = None
        """The one sender to write to, if it listens on UDP. None means all that it has heard."""

    def read(self, now: float) -> list[bytes]:
        """Return what has come, opening the port first if need be."""
        chunks: list[bytes] = []
        try:
            if self._connection is None and abs(now - self._tried_at) >= _RETRY_PERIOD:
                self._tried_at = now
                self._open()
            while self._connection and len(chunks) < _MOST_READS:
                if not (chunk := self._receive()):
                    break
                chunks.append(chunk)
        except _FAILURES as error:
            self._fail(error)
        return chunks

    def write(self, frame: bytes) -> None:
        try:
            if self._connection is not None and self.peer is not None:
                with contextlib.suppress(BlockingIOError):
                    self._connection.port.sendto(frame, self.peer)
            elif self._connection is not None:
                self._connection.write(frame)
        except _FAILURES as error:
            self._fail(error)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with contextlib.suppress(*_FAILURES):
                connection.close()

    def _receive(self) -> bytes:
        connection = self._connection
        if not getattr(connection, "udp_server", False):
            return connection.recv(4096)
        try:
            _, sender = connection.port.recvfrom(1, socket.MSG_PEEK)  # pymavlink does not tell it.
        except (BlockingIOError, ConnectionError):
            return b""
        datagram = Datagram(connection.recv(4096) or b"")
        datagram.sender = sender
        return datagram

    def _open(self) -> None:
        mavutil = self._mavutil
        if self._address.startswith("/"):
            if importlib.util.find_spec("serial") is None:
                raise InputError("a serial port needs pyserial: sudo apt install python3-serial")
            # `mavlink_connection` would take an ordinary file for a log, and run a program.
            connection = mavutil.mavserial(self._address, self._baud_rate)
            connection.port.write_timeout = 0.1
            connection.write = connection.port.write
        else:
            # pymavlink connects with no time-out of its own.
            usual = socket.getdefaulttimeout()
            socket.setdefaulttimeout(_CONNECT_TIMEOUT)
            try:
                connection = mavutil.mavlink_connection(self._address, retries=1, udp_timeout=3)
            finally:
                socket.setdefaulttimeout(usual)
        # Its own handlers print a line at every read, and sleep.
        connection.handle_eof = connection.handle_disconnect = _hang_up
        self._connection, self.problem = connection, ""

    def _fail(self, error: BaseException) -> None:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number) if number > 0 else str(error)
        self.problem = f"cannot use {self._address}: {reason}; check connection.port"
        self.close()


def _hang_up() -> None:
    raise OSError("the other end has closed it")
