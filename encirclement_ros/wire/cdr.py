"""Reads and writes the busiest message types straight in their serialised form, little-endian CDR.

rclpy spends ten times as long on an Odometry's Python objects, and a robot receives five of them at
every tick. Anything unexpected in a message raises struct.error, and is then left to rclpy.
"""

from __future__ import annotations

import functools
import struct
from typing import Generic, NamedTuple

from encirclement_ros.messages import Odometry, TargetEstimate, VelocityReference
from encirclement_ros.wire.conversions import (
    BODY_FRAME,
    TARGET_FRAME,
    BodyTwist,
    make_estimate,
    make_odometry,
    to_body,
)
from encirclement_ros.wire.records import Codec, Record

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_ORIGIN = 4
"""Alignment counts from the end of the encapsulation header."""
_HEADER = struct.Struct("<iII")
_LENGTH = struct.Struct("<I")
_TWIST = struct.Struct("<6d")
_ODOMETRY = struct.Struct("<7d288x6d")
"""The pose and, past its covariance, the twist."""
_ESTIMATE = struct.Struct("<56xd40x2d32x3d168x48x6d")
"""The position's part of the pose's covariance, and the first six of the twist's."""
_STAMP = struct.Struct("<4siI")
_WHOLE_ESTIMATE = struct.Struct("<7d3d24x3d24x3d168x6d6d240x")
_TWO_EMPTY_LISTS = bytes(8)


class Frames(NamedTuple):
    """What a publisher calls the world frame, and an Odometry's child frame."""

    world: str
    child: str


def _header(data: bytes) -> tuple[float, int]:
    """Return the stamp, and the offset of what follows the frame's name."""
    if data[:2] != _LITTLE_ENDIAN_CDR:
        raise struct.error("another encoding")
    seconds, nanoseconds, length = _HEADER.unpack_from(data, _ORIGIN)
    return seconds + nanoseconds * 1e-9, _ORIGIN + _HEADER.size + length


def _aligned(offset: int, size: int) -> int:
    return offset + (_ORIGIN - offset) % size


def _odometry(data: bytes) -> tuple[Odometry, int]:
    """Return it with the offset of its pose."""
    stamp, offset = _header(data)
    offset = _aligned(offset, 4)
    offset += _LENGTH.size + _LENGTH.unpack_from(data, offset)[0]
    offset = _aligned(offset, 8)
    v = _ODOMETRY.unpack_from(data, offset)
    return make_odometry(stamp, v[:3], (v[6], v[3], v[4], v[5]), v[7:10], v[10:13]), offset


def unpack_odometry(data: bytes) -> Odometry:
    return _odometry(data)[0]


def unpack_estimate(data: bytes) -> TargetEstimate | None:
    frame, offset = _odometry(data)
    values = _ESTIMATE.unpack_from(data, offset)
    return make_estimate(frame, values[:6], values[6:])


def unpack_twist(data: bytes) -> BodyTwist:
    stamp, offset = _header(data)
    values = _TWIST.unpack_from(data, _aligned(offset, 8))
    return stamp, values[:3], values[5]


def unpack_reference(data: bytes) -> VelocityReference:
    return VelocityReference(*unpack_twist(data))


def _stamp(seconds: float) -> bytes:
    return _STAMP.pack(_LITTLE_ENDIAN_CDR, *divmod(round(seconds * 1e9), 1_000_000_000))


def _strings(offset: int, texts: tuple[str, ...]) -> bytes:
    """Return texts as they follow each other from an offset."""
    data = b""
    for text in (text.encode() + b"\0" for text in texts):
        data += bytes((_ORIGIN - offset - len(data)) % 4) + _LENGTH.pack(len(text)) + text
    return data


@functools.lru_cache(maxsize=4096)
def _frames(*names: str) -> bytes:
    """Return what lies between a stamp and the first number."""
    data = _strings(_STAMP.size, names)
    return data + bytes((_ORIGIN - _STAMP.size - len(data)) % 8)


def pack_odometry(odometry: Odometry, frames: Frames) -> bytes:
    stamp, position, velocity, orientation, rates = odometry
    w, x, y, z = orientation
    numbers = _ODOMETRY.pack(*position, x, y, z, w, *to_body(orientation, velocity), *rates)
    return _stamp(stamp) + _frames(*frames) + numbers + bytes(288)


def pack_estimate(estimate: TargetEstimate, frames: Frames) -> bytes:
    stamp, position, velocity, orientation, turning, age, sequence, acceleration = estimate[:8]
    (w, x, y, z), (xx, yx, yy, zx, zy, zz) = orientation, estimate.covariance or (0.0,) * 6
    numbers = _WHOLE_ESTIMATE.pack(
        *(*position, x, y, z, w),
        *(xx, yx, zx, yx, yy, zy, zx, zy, zz),
        *(*to_body(orientation, velocity), *to_body(orientation, turning)),
        *(age, sequence, *acceleration, estimate.subject),
    )
    return _stamp(stamp) + _frames(frames.world, TARGET_FRAME) + numbers


def pack_twist(twist: BodyTwist, _: Frames) -> bytes:
    return _stamp(twist[0]) + _frames(BODY_FRAME) + _TWIST.pack(*twist[1], 0.0, 0.0, twist[2])


def pack_reference(reference: VelocityReference, frames: Frames) -> bytes:
    stamp, velocity, yaw_rate = reference
    return _stamp(stamp) + _frames(frames.world) + _TWIST.pack(*velocity, 0.0, 0.0, yaw_rate)


class LabelledBytes(Generic[Record]):
    """A record as a sensor_msgs/JointState. Its labels seldom change, and are worked out once."""

    def __init__(self, kind: type[Record]) -> None:
        self._codec = Codec(kind)

    def pack(self, record: Record, _: Frames) -> bytes:
        labels, values = self._codec.encode(record)
        numbers = struct.pack(f"<{len(values)}d8x", *values)
        return _stamp(getattr(record, "stamp", 0.0)) + _pack_labels(tuple(labels)) + numbers

    def unpack(self, data: bytes) -> Record | None:
        stamp, offset = _header(data)
        offset = _aligned(offset, 4)
        (count,) = _LENGTH.unpack_from(data, offset)
        first = len(data) - len(_TWO_EMPTY_LISTS) - 8 * count
        if first <= offset or not data.endswith(_TWO_EMPTY_LISTS):
            raise struct.error("more than names and positions")
        labels = _unpack_labels(offset, data[offset:first])
        return self._codec.decode(labels, struct.unpack_from(f"<{count}d", data, first), stamp)


@functools.lru_cache(maxsize=512)
def _pack_labels(labels: tuple[str, ...]) -> bytes:
    """Return what lies between the stamp and the first position."""
    count = _LENGTH.pack(len(labels))
    data = _strings(_STAMP.size, ("",)) + bytes(3) + count
    data += _strings(_STAMP.size + len(data), labels)
    data += bytes(-len(data) % 4) + count
    return data + bytes((_ORIGIN - _STAMP.size - len(data)) % 8 if labels else 0)


@functools.lru_cache(maxsize=512)
def _unpack_labels(start: int, block: bytes) -> tuple[str, ...]:
    """`block` runs from the count of the names, at an offset in the message, to the positions."""
    (count,), offset, labels = _LENGTH.unpack_from(block), _LENGTH.size, []
    for _ in range(count):
        (length,), offset = _LENGTH.unpack_from(block, offset), offset + _LENGTH.size
        labels.append(block[offset : offset + length - 1].decode(errors="replace"))
        offset += length + -length % 4
    end = _aligned(start + offset + _LENGTH.size, 8) - start
    if _LENGTH.unpack_from(block, offset) != (count,) or end != len(block):
        raise struct.error("not one position for each name")
    return tuple(labels)
