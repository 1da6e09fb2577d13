"""What a robot knows of the solid things about it, and how near each one is."""

from __future__ import annotations

import math
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.room import Room, Solid, Solids, as_rows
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
        self._centre, self._reach = 0j, -1.0
        self._near = _Nearby(as_rows([]))
        self._looked: tuple[Vector, NDArray[np.float64], NDArray[np.float64]] | None = None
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
        if points != self._seen:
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
        directions, distances = self._look(position, reach)
        close = (distances < reach).nonzero()[0]
        nearest: dict[tuple[int, int], Surface] = {}
        found = zip(distances[close].tolist(), directions[close].tolist(), strict=True)
        for distance, (x, y, z) in sorted(found):
            sector = (round(math.atan2(y, x) * _SECTORS / math.tau), round(4 * z))
            nearest.setdefault(sector, Surface((x, y, z), distance))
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
        directions, distances = self._look(position, geo.norm(way) + keep)
        closing, room = directions @ way, np.maximum(distances - keep, 0.0)
        cut = closing > room
        if not cut.any():
            return point
        return geo.add_scaled(position, way, float((room[cut] / closing[cut]).min()))

    def can_land_at(self, position: Vector, place: Vector, slack: float) -> bool:
        """Return whether the way there is straight and the ground bare, with a factor to spare."""
        keep = slack * (self._margins.from_solids + self._margins.position_margin)
        if any(math.dist(place[:2], m.position[:2]) < m.radius + keep for m in self.movers):
            return False
        if self.room is None:
            return True
        place = (place[0], place[1], position[2])
        self._look(position, math.dist(position, place) + keep)
        if (self._near.from_point(place, level=True)[1] < keep).any():
            return False
        return self.short_of_solids(position, place) == place

    def _look(
        self, position: Vector, reach: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        assert self.room is not None
        here = geo.level(position)
        if abs(here - self._centre) + reach > self._reach:
            self._centre, self._reach = here, reach + 2 * self._margins.separation
            self._near = _Nearby(self.room.near(here.real, here.imag, self._reach))
            self._looked = None
        if self._looked is None or self._looked[0] != position:
            self._looked = (position, *self._near.from_point(position, self._on_ground))
            self._free = float(self._looked[2].min(initial=self._reach - abs(here - self._centre)))
        return self._looked[1:]


class _Nearby:
    def __init__(self, solids: Solids) -> None:
        x, y, length, width, yaw, self._radius, self._top = solids.T
        self._centre, self._turn = x + 1j * y, np.exp(1j * yaw)
        self._half = np.column_stack([length, width]).ravel()

    def from_point(
        self, point: Vector, level: bool
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the direction and distance to each. `level` takes them all to be tall."""
        local = ((geo.level(point) - self._centre) / self._turn).view(np.float64)
        inward = np.minimum(np.maximum(local, -self._half), self._half) - local
        towards = inward.view(np.complex128) * self._turn
        apart = np.abs(towards)
        aside = np.maximum(apart - self._radius, 1e-9)
        towards *= aside / (apart + 1e-12)
        offsets = np.zeros((len(apart), 3))
        offsets[:, 0], offsets[:, 1] = towards.real, towards.imag
        if not level:
            offsets[:, 2] = np.minimum(self._top - point[2], 0.0)
        distances = np.hypot(aside, offsets[:, 2])
        return offsets / distances[:, None], distances
