"""The truth about a run at one instant, by which the run is judged. No robot ever sees it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from encirclement_ros.geometry import Quaternion, Vector


class ScriptedEvent(NamedTuple):
    """A scripted event. With a `destination`, `robot` is carried there and does not travel."""

    time: float
    text: str
    robot: str = ""
    destination: Vector | None = None


class Snapshot(NamedTuple):
    time: float
    """Seconds since the run began."""
    positions: dict[str, Vector]
    """World position, m, of every robot that is present."""
    members: frozenset[str]
    """Those of them that should be encircling: not killed, stopped, taking off or landing."""
    target: Vector
    plane: Quaternion
    """Orientation of the target frame; its z axis is the normal of the encirclement plane."""
    radius: float
    """The radius asked for, m."""
    angular_speed: float
    """The angular speed that the controller mode implies for these members, rad/s."""
    contacts: tuple[tuple[str, str], ...] = ()
    """Pairs of bodies that the physics engine found touching since the previous snapshot."""
    yaws: Mapping[str, float] = {}
    """Each robot's heading, rad anticlockwise from the world's x axis, where it is known."""
    obstacles: Mapping[str, Vector] = {}
    """World position, m, of each obstacle that moves, where it is known."""
