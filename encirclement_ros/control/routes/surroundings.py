"""What a robot knows of the solid things about it, and how near each one is."""

from __future__ import annotations

import math
from typing import Final, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.room import Room, Solid, as_rows
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.timing import stale_after

_SECTORS: Final = 24
"""Of the solids in one of so many directions, only the nearest limits the velocity."""


class Surface(NamedTuple):
    """The nearest point of a solid, as seen from a robot's centre."""

    direction: Vector
    distance: float
    velocity: Vector = ZERO


class Mover(NamedTuple):
    """A cylinder that does not give way."""

    position: Vector
    velocity: Vector
    radius: float
    top: float


class Surroundings:
    """Everything is in the frame of the robot's odometry, and times are on its steady timeline."""

    def __init__(self, setup: RobotSetup, room: Room | None) -> None:
        self.room = room
        self.movers: list[Mover] = []
        self.problem = ""
        """What is wrong with the pose of one that moves."""
        self._margins = Margins(setup)
        self._on_ground = setup.vehicle.traits.on_ground
        self._stale_after = stale_after(setup.period) + self._margins.transit_time
        self._moving = {obstacle.name or "": obstacle for obstacle in setup.room.moving or ()}
        self._poses: dict[str, tuple[float, float, Odometry]] = {}
        self._centre, self._reach = ZERO, -1.0
        self._near: list[list[float]] = []
        self._looked: tuple[Vector, list[tuple[float, Vector]]] | None = None
        self._free = 0.0
        """How far, m, there was nothing solid from where it last looked."""
        self._seen: tuple[Vector, ...] = ()
        self._echo_radius = 0.1 * setup.vehicle.radius + setup.onboard.range_noise
        """How far a surface may stand out between the points that a laser gives of it, m."""

    def receive_pose(self, name: str, odometry: Odometry, sent_at: float, time: float) -> None:
        if name in self._moving and geo.is_finite_motion(odometry.position, odometry.velocity):
            self._poses[name] = (sent_at, time, odometry)

    def see(self, points: tuple[Vector, ...]) -> None:
        """Take the points that a laser has found for the room."""
        if points is not self._seen and points != self._seen:
            self._seen, self._reach, self._looked = points, -1.0, None
            solids = as_rows([Solid(0.0, 0.0, radius=self._echo_radius)]).repeat(len(points), 0)
            solids[:, 0], solids[:, 1] = [p[0] for p in points], [p[1] for p in points]
            self.room = Room(solids) if points else None

    def advance(self, time: float) -> None:
        """Carry the moving obstacles on to a time. One that is unheard stays where it last was."""
        self.problem, self.movers = "", []
        for name, obstacle in self._moving.items():
            sent_at, arrival, pose = self._poses.get(name) or (time, -math.inf, None)
            position, velocity = (*obstacle.position, 0.0), ZERO
            if pose is not None:
                position = pose.position
            if pose is None or time - arrival > self._stale_after:
                self.problem = f"the pose of obstacle {name} is {'stale' if pose else 'unknown'}"
            else:
                velocity = (pose.velocity[0], pose.velocity[1], 0.0)
            position = geo.add_scaled(position, velocity, time - sent_at)
            self.movers.append(Mover(position, velocity, obstacle.radius or 0.0, obstacle.height))

    def standing(self, position: Vector, reach: float) -> list[Surface]:
        """Return the solids within a distance, m."""
        if self.room is None:
            return []
        if (
            self._looked is not None
            and self._free - geo.distance(position, self._looked[0]) > reach
        ):
            return []
        close = [each for each in self._look(position, reach) if each[0] < reach]
        nearest: dict[tuple[int, int], Surface] = {}
        for distance, (x, y, z) in sorted(close):
            sector = (round(math.atan2(y, x) * _SECTORS / math.tau), round(4 * z))
            if sector not in nearest:
                nearest[sector] = Surface((x, y, z), distance)
        return list(nearest.values())

    def moving(self, position: Vector) -> list[Surface]:
        surfaces = []
        for (x, y, _), velocity, radius, top in self.movers:
            x, y = x - position[0], y - position[1]
            apart = math.hypot(x, y) or 1e-9
            # A robot dodges to the side, unless it is clear above: over a head is no place to be.
            if self._on_ground or position[2] < top + self._margins.separation:
                surfaces.append(Surface((x / apart, y / apart, 0.0), apart - radius, velocity))
        return surfaces

    def short_of_solids(self, position: Vector, point: Vector) -> Vector:
        """Return the end of the straight way to a point, cut short before anything solid.

        Each solid counts as the whole plane that touches it, so the end moves without jumps.
        """
        if self.room is None:
            return point
        way, keep = (
            geo.subtract(point, position),
            self._margins.from_solids + self._margins.position_margin,
        )
        share = 1.0
        for distance, direction in self._look(position, geo.norm(way) + keep):
            closing, room = geo.dot(direction, way), max(distance - keep, 0.0)
            if closing * share > room:
                share = room / closing
        return point if share == 1.0 else geo.add_scaled(position, way, share)

    def can_land_at(self, position: Vector, place: Vector, slack: float) -> bool:
        """Return whether the way there is straight and the ground bare, with a factor to spare."""
        keep = slack * (self._margins.from_solids + self._margins.position_margin)
        if any(math.dist(place[:2], m.position[:2]) < m.radius + keep for m in self.movers):
            return False
        if self.room is None:
            return True
        place = (place[0], place[1], position[2])
        self._look(position, math.dist(position, place) + keep)
        if any(_towards(solid, place, True)[0] < keep for solid in self._near):
            return False
        return self.short_of_solids(position, place) == place

    def _look(self, position: Vector, reach: float) -> list[tuple[float, Vector]]:
        """Return the distance and direction to at least the solids within a distance, m."""
        assert self.room is not None
        moved = math.hypot(position[0] - self._centre[0], position[1] - self._centre[1])
        if moved + reach > self._reach:
            self._centre, self._reach = position, reach + 2 * self._margins.separation
            self._near = self.room.near(position[0], position[1], self._reach).tolist()
            self._looked, moved = None, 0.0
        if self._looked is None or self._looked[0] != position:
            found = [_towards(solid, position, self._on_ground) for solid in self._near]
            self._looked = (position, found)
            self._free = min([self._reach - moved, *(distance for distance, _ in found)])
        return self._looked[1]


def _towards(solid: list[float], point: Vector, level: bool) -> tuple[float, Vector]:
    """Return the distance and direction to a solid. `level` takes it to be tall."""
    length, width, yaw, radius, top = solid[2], solid[3], solid[4], solid[5], solid[6]
    x, y = solid[0] - point[0], solid[1] - point[1]
    if length or width:
        cosine, sine = math.cos(yaw), math.sin(yaw)
        along, across = x * cosine + y * sine, y * cosine - x * sine
        along -= geo.clamp(along, -length, length)
        across -= geo.clamp(across, -width, width)
        x, y = along * cosine - across * sine, along * sine + across * cosine
    apart = math.sqrt(x * x + y * y)
    aside = apart - radius if apart - radius > 1e-9 else 1e-9
    z = top - point[2] if top < point[2] and not level else 0.0
    distance = math.sqrt(aside * aside + z * z)
    share = aside / (apart + 1e-12) / distance
    return distance, (x * share, y * share, z / distance)
