"""The topics of onboard sensing, and their conversions to and from standard messages."""

from __future__ import annotations

from array import array
from typing import NamedTuple

import numpy as np

from encirclement_ros.localization.messages import FreeSpace, Scan, Sightings
from encirclement_ros.wire.conversions import Labelled, Message, read_time, write_time
from encirclement_ros.wire.topics import Topic

LASER_FRAME = "laser"


def read_scan(message: Message) -> Scan:
    return Scan(
        read_time(message.header.stamp),
        message.angle_min,
        message.angle_increment,
        message.range_min,
        message.range_max,
        np.asarray(message.ranges, dtype=np.float64),
        message.time_increment,
    )


def write_scan(scan: Scan, message: Message) -> None:
    """Leave frame_id to the caller, who knows whose scanner it is."""
    write_time(scan.stamp, message.header.stamp)
    message.angle_min, message.angle_increment = scan.angle_min, scan.angle_increment
    message.angle_max = scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment
    message.range_min, message.range_max = scan.range_min, scan.range_max
    message.time_increment = scan.time_increment
    message.ranges = array("f", scan.ranges.astype(np.float32).tobytes())


class _Point(NamedTuple):
    x: float
    y: float


class _SightingsRecord(NamedTuple):
    """Its field names are the labels on the wire."""

    stamp: float
    name: str
    position: _Point
    velocity: _Point
    heading: float
    centres: tuple[_Point, ...]
    scanner: _Point
    first_angle: float
    sector_angle: float
    free: tuple[float, ...]


_SIGHTINGS_FORM = Labelled(_SightingsRecord)


def read_sightings(message: Message) -> Sightings | None:
    record = _SIGHTINGS_FORM.read(message)
    if record is None:
        return None
    return Sightings(
        record.stamp,
        record.name,
        complex(*record.position),
        complex(*record.velocity),
        record.heading,
        tuple(complex(*centre) for centre in record.centres),
        FreeSpace(complex(*record.scanner), record.first_angle, record.sector_angle, record.free),
    )


def write_sightings(sightings: Sightings, message: Message) -> None:
    origin, first_angle, sector_angle, clearances = sightings.free_space
    record = _SightingsRecord(
        sightings.stamp,
        sightings.name,
        _point(sightings.position),
        _point(sightings.velocity),
        sightings.heading,
        tuple(map(_point, sightings.centres)),
        _point(origin),
        first_angle,
        sector_angle,
        clearances,
    )
    _SIGHTINGS_FORM.write(record, message)


def _point(point: complex) -> _Point:
    return _Point(point.real, point.imag)


SCAN = Topic("scan", "sensor_msgs/msg/LaserScan", read_scan, write_scan)
"""Onboard sensing: any field of view and either direction of sweep, at 5 Hz or more."""
# Every robot writes to this one, and they may all do so at once.
SIGHTINGS = Topic(
    "sightings", "sensor_msgs/msg/JointState", read_sightings, write_sightings, "team", depth=32
)
"""Onboard sensing: the sender's pose, the `centres` that it sees, and the `free` distance in each
sector of 5 degrees, in its odometry frame."""
