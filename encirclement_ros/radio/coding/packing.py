"""Fills payloads with items, and empties them. An item that fits none travels in fragments."""

from __future__ import annotations

import contextlib
import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from encirclement_ros.geometry import Vector
from encirclement_ros.radio.coding import bits
from encirclement_ros.radio.coding.bits import Baseline, BitReader, BitWriter, Coder

ROOM = 123
"""Bytes of a payload, which leaves a frame room for MAVLink and for one echo."""
_FRAGMENT = 90
_MOST_FRAGMENTS = 64
_MOST_UNFINISHED = 32
_KIND = bits.unsigned(5)


class _Fragment(NamedTuple):
    checksum: int
    """Of the whole. A repeat has the same, so each may make up for what another lost."""
    number: int
    last: int
    data: bytes


_FRAGMENT_CODER = bits.record(
    _Fragment,
    checksum=bits.unsigned(32),
    number=bits.unsigned(6),
    last=bits.unsigned(6),
    data=bits.BYTES,
)


class Packing:
    def __init__(self, heading: Coder, coders: Mapping[type, Coder]) -> None:
        """`heading` codes the origin's position and velocity, with which each payload begins."""
        self._heading = heading
        every = {_Fragment: _FRAGMENT_CODER, **coders}
        self._kinds = {kind: (code, every[kind]) for code, kind in enumerate(every, start=1)}
        self._readers = dict(self._kinds.values())
        self._unfinished: dict[tuple[int, int], dict[int, bytes]] = {}

    def pack(
        self, items: Iterable[Any], origin: Baseline, if_room: Iterable[Any] = ()
    ) -> list[bytes]:
        """Return as few payloads as hold the items. One with NaN or an unknown name is left out."""
        head = BitWriter(origin)
        self._heading.write(head, origin[1:])
        origin = self._open(head.to_bytes(), origin.time).origin  # As it will be read.
        payloads: list[BitWriter] = []

        def place(item: BitWriter, is_needed: bool) -> None:
            payload = next((p for p in payloads if p.length + item.length <= 8 * ROOM), None)
            if payload is None and is_needed:
                payloads.append(payload := BitWriter(origin))
                payload.put(head.bits, head.length)
            if payload is not None:
                payload.put(item.bits, item.length)

        for item in items:
            with contextlib.suppress(ValueError, OverflowError):
                coded = self._code(item, origin)
                is_large = head.length + coded.length > 8 * ROOM
                for part in self._fragments(item, origin.time) if is_large else (coded,):
                    place(part, True)
        for item in if_room:
            with contextlib.suppress(ValueError, OverflowError):
                place(self._code(item, origin), False)
        return [payload.to_bytes() for payload in payloads]

    def unpack(self, payload: bytes, time: float) -> list[Any]:
        """Return the items of a payload that was sent at a time. Raises ValueError."""
        data, items = self._open(payload, time), []
        while item := self._read(data):
            if isinstance(item, _Fragment):
                whole = self._join(item)
                item = whole and self._read(BitReader(whole, Baseline(time)))
            if item:
                items.append(item)
        return items

    def _open(self, payload: bytes, time: float) -> BitReader:
        data = BitReader(payload, Baseline(time))
        heading: tuple[Vector, Vector] = self._heading.read(data)
        data.origin = Baseline(time, *heading)
        return data

    def _code(self, item: Any, origin: Baseline) -> BitWriter:
        out, (code, coder) = BitWriter(origin), self._kinds[type(item)]
        _KIND.write(out, code)
        coder.write(out, item)
        return out

    def _read(self, data: BitReader) -> Any:
        if (code := _KIND.read(data)) and code not in self._readers:
            raise ValueError("no such kind of item")
        return self._readers[code].read(data) if code else None

    def _fragments(self, item: Any, time: float) -> list[BitWriter]:
        whole = self._code(item, Baseline(time)).to_bytes()
        parts = [whole[start : start + _FRAGMENT] for start in range(0, len(whole), _FRAGMENT)]
        if len(parts) > _MOST_FRAGMENTS:
            raise ValueError("too large for the radio")
        return [
            self._code(_Fragment(zlib.crc32(whole), number, len(parts) - 1, part), Baseline(time))
            for number, part in enumerate(parts)
        ]

    def _join(self, fragment: _Fragment) -> bytes:
        """Return the whole once it is all there."""
        checksum, number, last, data = fragment
        if number > last or len(data) > _FRAGMENT:
            raise ValueError("no such fragment")
        parts = self._unfinished.pop((checksum, last), {}) | {number: data}
        if len(parts) > last:
            whole = b"".join(parts[each] for each in range(last + 1))
            return whole if zlib.crc32(whole) == checksum else b""
        self._unfinished[checksum, last] = parts
        if len(self._unfinished) > _MOST_UNFINISHED:
            del self._unfinished[next(iter(self._unfinished))]
        return b""
