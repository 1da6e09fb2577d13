"""Coders that write values as bits, and read them back. Small numbers take few."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from encirclement_ros.geometry import ZERO, Vector

_LONGEST_PREFIX = 62
_LARGEST = 2.0**50
MOST_ITEMS = 1023
"""In a list or a text, so that no frame can ask for much memory."""


class Baseline(NamedTuple):
    """What a frame's times, places and velocities are told from."""

    time: float
    position: Vector = ZERO
    velocity: Vector = ZERO


class BitWriter:
    def __init__(self, origin: Baseline) -> None:
        self.origin, self.bits, self.length = origin, 0, 0

    def put(self, value: int, width: int) -> None:
        self.bits |= value << self.length
        self.length += width

    def put_count(self, value: int, usual_width: int) -> None:
        """Write an exponential Golomb code."""
        value += 1 << usual_width
        width = value.bit_length() - 1
        self.put((1 << width - usual_width) - 1, width - usual_width + 1)
        self.put(value - (1 << width), width)

    def to_bytes(self) -> bytes:
        return self.bits.to_bytes((self.length + 7) // 8, "little")


class BitReader:
    """Zeros follow the end, since MAVLink drops a payload's last zeros."""

    def __init__(self, data: bytes, origin: Baseline) -> None:
        self.origin, self._bits = origin, int.from_bytes(data, "little")

    def get(self, width: int) -> int:
        value = self._bits & (1 << width) - 1
        self._bits >>= width
        return value

    def get_count(self, usual_width: int) -> int:
        extra = (~self._bits & self._bits + 1).bit_length() - 1
        if extra > _LONGEST_PREFIX:
            raise ValueError("a number is too long")
        self._bits >>= extra + 1
        return self.get(usual_width + extra) + ((1 << extra) - 1 << usual_width)


class Coder(NamedTuple):
    """Both raise ValueError for what has no code, or is none."""

    write: Callable[[BitWriter, Any], None]
    read: Callable[[BitReader], Any]


def converted(inner: Coder, there: Callable[[Any], Any], back: Callable[[Any], Any]) -> Coder:
    write, read = inner
    return Coder(lambda out, value: write(out, there(value)), lambda data: back(read(data)))


def unsigned(width: int) -> Coder:
    """Keeps the lowest bits alone."""
    mask = (1 << width) - 1
    return Coder(lambda out, value: out.put(value & mask, width), lambda data: data.get(width))


def count(usual_width: int) -> Coder:
    return Coder(
        lambda out, value: out.put_count(max(value, 0), usual_width),
        lambda data: data.get_count(usual_width),
    )


def integer(usual_width: int) -> Coder:
    return converted(
        count(usual_width),
        lambda value: 2 * value if value >= 0 else -2 * value - 1,
        lambda code: ~(code >> 1) if code & 1 else code >> 1,
    )


def real(step: float, usual_width: int, rounding: Callable[[float], int] = round) -> Coder:
    def write(out: BitWriter, value: float) -> None:
        steps = value / step
        whole = rounding(math.copysign(_LARGEST, steps) if abs(steps) > _LARGEST else steps)
        out.put_count(2 * whole if whole >= 0 else -2 * whole - 1, usual_width)

    def read(data: BitReader) -> float:
        code = data.get_count(usual_width)
        return step * (~(code >> 1) if code & 1 else code >> 1)

    return Coder(write, read)


def angle(width: int) -> Coder:
    step = math.tau / 2**width
    return converted(
        unsigned(width),
        lambda value: round(value / step),
        lambda code: math.remainder(code * step, math.tau),
    )


def magnitude(steps_per_octave: int) -> Coder:
    """For a positive number of any size, which is rounded up."""
    return converted(
        real(1.0 / steps_per_octave, steps_per_octave.bit_length() + 3, math.ceil),
        lambda value: math.log2(max(value, 1e-12)),
        lambda exponent: 2.0 ** min(max(exponent, -40.0), 100.0),
    )


def _finite(code: int) -> float:
    if not math.isfinite(value := struct.unpack("<d", code.to_bytes(8, "little"))[0]):
        raise ValueError("a number is not finite")
    return float(value)


FLAG = converted(unsigned(1), bool, bool)
EXACT = converted(unsigned(64), lambda v: int.from_bytes(struct.pack("<d", v), "little"), _finite)
_LARGEST_SINGLE = 3.4e38


def _single_bits(value: float) -> int:
    within = max(-_LARGEST_SINGLE, min(value, _LARGEST_SINGLE))
    return int.from_bytes(struct.pack("<f", within), "little")


def _single(code: int) -> float:
    (value,) = struct.unpack("<f", code.to_bytes(4, "little"))
    if not math.isfinite(value):
        raise ValueError("not finite")
    return float(value)


SINGLE = converted(unsigned(32), _single_bits, _single)


def usually(usual: Any, other: Coder) -> Coder:
    """One bit stands for the usual value."""

    def write(out: BitWriter, value: Any) -> None:
        out.put(is_other := bool(value != usual), 1)
        if is_other:
            other.write(out, value)

    return Coder(write, lambda data: other.read(data) if data.get(1) else usual)


def optional(inner: Coder) -> Coder:
    return usually(None, inner)


def constant(value: Any) -> Coder:
    """For a field that does not travel."""
    return Coder(lambda out, _: None, lambda data: value)


def one_of(options: Sequence[Any]) -> Coder:
    width, index = (len(options) - 1).bit_length(), {each: n for n, each in enumerate(options)}

    def write(out: BitWriter, value: Any) -> None:
        if value not in index:
            raise ValueError(f"{value!r} has no code")
        out.put(index[value], width)

    def read(data: BitReader) -> Any:
        if (code := data.get(width)) >= len(options):
            raise ValueError("no such choice")
        return options[code]

    return Coder(write, read)


def row(*coders: Coder) -> Coder:
    writers, readers = [coder.write for coder in coders], [coder.read for coder in coders]

    def write(out: BitWriter, values: Sequence[Any]) -> None:
        for writer, value in zip(writers, values, strict=True):
            writer(out, value)

    return Coder(write, lambda data: tuple([reader(data) for reader in readers]))


def record(kind: Any, **coders: Coder) -> Coder:
    """Every field must be given, so that a new one is never left behind in silence."""
    if tuple(coders) != kind._fields:
        raise TypeError(f"give a coder for each of {kind._fields}, in that order")
    write, read = row(*coders.values())
    return Coder(write, lambda data: kind._make(read(data)))


def triple(inner: Coder) -> Coder:
    return row(inner, inner, inner)


def _length(data: BitReader) -> int:
    if (length := data.get_count(2)) > MOST_ITEMS:
        raise ValueError("a list is too long")
    return length


def listed(inner: Coder, most: int = 64) -> Coder:
    def write(out: BitWriter, values: Sequence[Any]) -> None:
        if len(values) > most:
            raise ValueError("a list is too long")
        out.put_count(len(values), 2)
        for value in values:
            inner.write(out, value)

    def read(data: BitReader) -> tuple[Any, ...]:
        if (length := _length(data)) > most:
            raise ValueError("a list is too long")
        return tuple([inner.read(data) for _ in range(length)])

    return Coder(write, read)


def _write_bytes(out: BitWriter, data: bytes) -> None:
    data = data[:MOST_ITEMS]
    out.put_count(len(data), 2)
    out.put(int.from_bytes(data, "little"), 8 * len(data))


def _read_bytes(data: BitReader) -> bytes:
    length = _length(data)
    return data.get(8 * length).to_bytes(length, "little")


BYTES = Coder(_write_bytes, _read_bytes)
TEXT = converted(BYTES, lambda t: t.encode(errors="replace"), lambda b: b.decode(errors="replace"))


def word(common: Sequence[str]) -> Coder:
    """For any text. A common one takes a few bits."""
    code, known = one_of(common), frozenset(common)

    def write(out: BitWriter, text: str) -> None:
        out.put(text in known, 1)
        (code if text in known else TEXT).write(out, text)

    return Coder(write, lambda data: (code if data.get(1) else TEXT).read(data))


def from_origin(field: int, inner: Coder) -> Coder:
    """For a vector that is near the origin's position or velocity, by its index in Baseline."""

    def write(out: BitWriter, value: Vector) -> None:
        start: Any = out.origin[field]
        for axis in range(3):
            inner.write(out, value[axis] - start[axis])

    def read(data: BitReader) -> Vector:
        x, y, z = data.origin[field]  # type: ignore[misc]
        return x + inner.read(data), y + inner.read(data), z + inner.read(data)

    return Coder(write, read)
