"""The truth about a run at one instant, by which the run is judged. No robot ever sees it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from encirclement_ros.geometry import Quaternion, Vector, add_scaled, axes


class ScriptedEvent(NamedTuple):
    """A scripted event. With a `destination`, `robot` is carried there and does not travel."""

    time: float
    text: str
    robot: str = ""
    destination: Vector | None = None


class TrueRing(NamedTuple):
    name: str
    robots: tuple[str, ...]
    """Those that are present and belong to it, whether or not they encircle."""
    radius: float
    height: float
    """From the target, along the normal, m."""
    angular_speed: float
    lock_to: str = ""
    lock_angle: float = 0.0


class HeldSpace(NamedTuple):
    """Where the centre of a silent robot may be, which the team keeps clear of."""

    robot: str
    outline: tuple[Vector, ...]
    """Of its top, world frame, m."""


def in_order(rings: Iterable[TrueRing]) -> tuple[TrueRing, ...]:
    """Return them from the top down, so that the order is the same wherever they were read."""
    return tuple(sorted(rings, key=lambda ring: (-round(ring.height, 6), ring.name)))


def team_task(rings: Sequence[TrueRing]) -> tuple[float, float, tuple[TrueRing, ...]]:
    """Return a snapshot's `radius`, `angular_speed` and `rings`. A ring with no name is plain."""
    if not rings[0].name:
        return rings[0].radius, rings[0].angular_speed, ()
    held = in_order(ring for ring in rings if ring.robots)
    reach = max((math.hypot(ring.radius, ring.height) for ring in held), default=0.0)
    return reach or 1.0, max((ring.angular_speed for ring in held), key=abs, default=0.0), held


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
    """The radius asked for, m. With several rings: how far the furthest is from the target."""
    angular_speed: float
    """The angular speed that the controller mode implies for these members, rad/s. With several
    rings: that of the fastest."""
    contacts: tuple[tuple[str, str], ...] = ()
    """Pairs of bodies that the physics engine found touching since the previous snapshot."""
    yaws: Mapping[str, float] = {}
    """Each robot's heading, rad anticlockwise from the world's x axis, where it is known."""
    obstacles: Mapping[str, Vector] = {}
    """World position, m, of each obstacle that moves, where it is known."""
    rings: tuple[TrueRing, ...] = ()
    """Those that have robots. Empty for a team of one plain ring."""
    held: tuple[HeldSpace, ...] = ()
    """As the robots tell it. It is shown, and not judged."""
    height: float = 0.0
    """Of a plain ring, from the target along the normal, m."""
    other_targets: Mapping[str, Vector] = {}
    """World position, m, of each target that the team does not follow, where it is known."""
    arc: tuple[float, float] | None = None
    """The arc that is asked for in place of a whole circle, and its bearing, rad."""
    goals: Mapping[str, tuple[float, float]] = {}
    """The radius and height, m, at which each robot's law means to be, if it says."""

    def by_ring(self) -> dict[str, Snapshot]:
        """Return each ring as if it were a plain one, with its centre for the target."""
        if not (self.rings or self.height):
            return {"": self}
        normal = axes(self.plane)[2]
        if not self.rings:
            centre = add_scaled(self.target, normal, self.height)
            return {"": self._replace(target=centre, height=0.0)}
        return {
            ring.name: self._replace(
                members=self.members.intersection(ring.robots),
                target=add_scaled(self.target, normal, ring.height),
                radius=ring.radius,
                angular_speed=ring.angular_speed,
                rings=(),
            )
            for ring in self.rings
        }
