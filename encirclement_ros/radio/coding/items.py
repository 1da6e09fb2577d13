"""What travels by radio besides the robots' own messages."""

from __future__ import annotations

import zlib
from typing import NamedTuple

from encirclement_ros.geometry import Vector
from encirclement_ros.messages import (
    ControllerStatus,
    Level,
    Orders,
    ReliefState,
    Setting,
    SilentRobot,
    Stick,
)
from encirclement_ros.states import Duty, TrackerState

OrdersTag = tuple[int, int]
"""The version of a set of orders, and a checksum that tells two of one version apart."""


def tag_of(orders: Orders | None) -> OrdersTag:
    return (orders.version, zlib.crc32(f"{orders.stamp:.6f}".encode()) & 0xFF) if orders else (0, 0)


class Pose(NamedTuple):
    stamp: float
    position: Vector
    velocity: Vector
    yaw: float


class Activity(NamedTuple):
    state: TrackerState
    duty: Duty


class FeedPose(NamedTuple):
    """Of a target or a moving obstacle."""

    topic: str
    stamp: float
    position: Vector
    velocity: Vector


class Announcement(NamedTuple):
    """A beacon without what is large, or travels anyway."""

    instance: int
    period: float
    uptime: float
    silent: tuple[SilentRobot, ...]
    orders: OrdersTag
    hears: tuple[str, ...] | None
    relief: ReliefState | None
    digest: int | None


class ScenarioCopy(NamedTuple):
    digest: int | None
    settings: tuple[Setting, ...]


class Greeting(NamedTuple):
    """An operator says that it listens."""

    orders: OrdersTag
    lacks: tuple[str, ...]
    """The robots whose latest Words it has not got."""


class Steering(NamedTuple):
    robot: str
    stick: Stick


class NodeWords(NamedTuple):
    node: str
    level: Level
    message: str
    values: tuple[tuple[str, str], ...]


class Words(NamedTuple):
    """The part of a robot's diagnostics that seldom changes, and so is sent only when it has."""

    checksum: int
    nodes: tuple[NodeWords, ...]
    task: ControllerStatus | None
    held: tuple[str, ...]


class Figures(NamedTuple):
    """The rest, which holds only together with the Words of this checksum."""

    checksum: int
    numbers: tuple[float | None, ...]
    position: Vector | None
