"""Signed MAVLink 2 frames. Each is a V2_EXTENSION message, which any MAVLink router passes on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from encirclement_ros import extras

VERSION = 1
OVERHEAD = 30
"""Bytes of a frame that are not our payload."""
_MESSAGE_TYPE = 0xEC00
"""Plus the version. MAVLink leaves the types from 32768 to private use."""
_FIRST_COMPONENT = 25
"""MAV_COMP_ID_USER1."""
_START, _MESSAGE_ID = 0xFD, (248).to_bytes(3, "little")
_HEADER, _CHECKSUM, _SIGNATURE, _PAYLOAD = 10, 2, 13, 249


class Frame(NamedTuple):
    system: int
    channel: int
    timestamp: int
    payload: bytes
    version: int = VERSION


class Framing:
    def __init__(self, key: bytes) -> None:
        self._dialect = extras.require("pymavlink.dialects.v20.common")
        self._mavlink = self._dialect.MAVLink(None)
        self._mavlink.signing.secret_key, self._mavlink.signing.sign_outgoing = key, True
        self._unfinished = b""
        self.refused = Counter[str]()
        """The frames that were `damaged`, or had a `wrong key` or none."""

    def seal(self, frame: Frame) -> bytes:
        mavlink, payload = self._mavlink, frame.payload.ljust(_PAYLOAD, b"\0")
        mavlink.srcSystem, mavlink.srcComponent = frame.system, _FIRST_COMPONENT + frame.channel
        mavlink.seq, mavlink.signing.timestamp = (mavlink.seq + 1) % 256, frame.timestamp
        message = mavlink.v2_extension_encode(0, 0, 0, _MESSAGE_TYPE + frame.version, payload)
        return bytes(message.pack(mavlink))

    def read(self, data: bytes, is_stream: bool) -> Iterator[Frame]:
        """Yield the frames that were signed with the key. A stream's last may end in later data.

        pymavlink's own parser would trust a damaged length, and lose the good frames behind it.
        """
        data, start, self._unfinished = self._unfinished + data, 0, b""
        is_ours = False
        while (start := data.find(_START, start)) >= 0:
            header = data[start : start + _HEADER]
            is_whole = len(header) == _HEADER
            if is_whole and header[7:] != _MESSAGE_ID:
                start += 1
                continue
            length = is_whole and header[1] + _CHECKSUM + _SIGNATURE * (header[2] & 1)
            if (end := start + _HEADER + length) > len(data):
                self._unfinished = data[start:] if is_stream else b""
                break
            is_ours, frame = True, self._open(data[start:end])
            start = end if frame else start + 1
            if frame:
                yield frame
        if not (is_stream or is_ours):
            self.refused["damaged"] += 1

    def _open(self, data: bytes) -> Frame | None:
        signing = self._mavlink.signing
        # Freshness judges the timestamps. pymavlink would note one before it checks the signature,
        # so that a single forged frame could silence a robot.
        signing.timestamp, signing.stream_timestamps = 0, {}
        forged = signing.badsig_count
        try:
            message = self._mavlink.decode(bytearray(data))
        except self._dialect.MAVError:
            is_forged = signing.badsig_count > forged or not data[2] & 1
            self.refused["wrong key" if is_forged else "damaged"] += 1
            return None
        timestamp = int.from_bytes(data[-12:-6], "little")
        channel, version = data[6] - _FIRST_COMPONENT, message.message_type - _MESSAGE_TYPE
        return Frame(data[5], channel, timestamp, bytes(message.payload), version)
