"""The task as it truly stands, by which a run is judged."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from encirclement_ros.geometry import Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.snapshot import Snapshot, TrueRing, team_task
from encirclement_ros.task.formation import Formation, RingTask, ring_speed
from encirclement_ros.task.plane import PlaneMotion


class TrueTask:
    def __init__(self, setups: dict[str, RobotSetup]) -> None:
        first = next(iter(setups.values()))
        self.formation = Formation.of(first)
        self.rings = self.formation.tasks()
        self.ring_of = {name: setup.ring or "" for name, setup in setups.items()}
        self.forcing = {name: setup.forcing for name, setup in setups.items()}
        self.plane = PlaneMotion(first.plane, 0.0)
        self._asked: tuple[frozenset[str], set[str], float, float, tuple[TrueRing, ...]] | None = (
            None
        )
        """For which members and robots the task was last worked out, and the result."""

    def change(self, time: float, changes: Mapping[str, Any]) -> None:
        """Take what was asked for at a time, s, by the names that `encircle set` uses.

        It comes from the event itself, and not from the orders that robots make of it, so that an
        order which they drop is missed in the verdict.
        """
        ring, robot = changes.get("ring"), changes.get("robot")
        self.formation = self.formation.changed(changes, ring)
        self.rings, self._asked = self.formation.tasks(), None
        if robot in self.ring_of and ring in self.rings:
            self.ring_of[robot] = ring
        if "normal" in changes or "angular_velocity" in changes:
            self.plane.steer(time, changes.get("normal"), changes.get("angular_velocity"))

    def speed_of(self, ring: str, members: Iterable[str]) -> float:
        """Return the angular speed, rad/s, that is asked of a ring while these robots encircle."""
        return ring_speed(ring, self.rings, _forcings(members, self.ring_of, self.forcing))

    def snapshot(
        self,
        time: float,
        positions: dict[str, Vector],
        members: frozenset[str],
        target: Vector,
        contacts: tuple[tuple[str, str], ...] = (),
        yaws: Mapping[str, float] | None = None,
    ) -> Snapshot:
        """Return true positions together with what is asked of the team at that time."""
        if not members <= positions.keys():
            members = members.intersection(positions)
        if self._asked is None or self._asked[:2] != (members, positions.keys()):
            rings = true_rings(positions, members, self.rings, self.ring_of, self.forcing)
            self._asked = (members, set(positions), *team_task(rings))
        (*_, radius, speed, held), plane = self._asked, self.plane.at(time)[0]
        return Snapshot(
            time, positions, members, target, plane, radius, speed, contacts, yaws or {}, {}, held
        )


def true_rings(
    present: Collection[str],
    members: frozenset[str],
    tasks: Mapping[str, RingTask],
    ring_of: Mapping[str, str],
    forcing: Mapping[str, float],
) -> list[TrueRing]:
    """Return what is asked of each ring. `ring_of` and `forcing` go by the robot's name."""
    robots: dict[str, list[str]] = {}
    for name in present:
        robots.setdefault(ring_of[name], []).append(name)
    forcings = _forcings((name for name in present if name in members), ring_of, forcing)
    return [
        TrueRing(
            name,
            tuple(robots.get(name, ())),
            settings.radius,
            height,
            ring_speed(name, tasks, forcings),
            *((lock.to, lock.angle) if lock else ()),
        )
        for name, settings, height, lock in tasks.values()
    ]


def _forcings(
    members: Iterable[str], ring_of: Mapping[str, str], forcing: Mapping[str, float]
) -> dict[str, list[float]]:
    by_ring: dict[str, list[float]] = {}
    for name in members:
        by_ring.setdefault(ring_of[name], []).append(forcing[name])
    return by_ring
