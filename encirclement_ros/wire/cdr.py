"""Reads the two busiest message types straight from their serialised form, little-endian CDR.

rclpy spends ten times as long on building an Odometry's Python objects, and a robot receives five
of them at every tick. Anything unexpected raises struct.error, and is then left to rclpy.
"""

from __future__ import annotations

import struct

from encirclement_ros.messages import Odometry, TargetEstimate, VelocityReference
from encirclement_ros.wire.conversions import BodyTwist, make_estimate, make_odometry

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_ORIGIN = 4
"""Alignment counts from the end of the encapsulation header."""
_HEADER = struct.Struct("<iII")
_LENGTH = struct.Struct("<I")
_TWIST = struct.Struct("<6d")
_ODOMETRY = struct.Struct("<7d288x6d")
"""The pose and, past its covariance, the twist."""
_ESTIMATE = struct.Struct("<56xd40x2d32x3d168x48x5d")
"""The position's part of the pose's covariance, and the first five of the twist's."""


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
