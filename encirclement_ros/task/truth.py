"""The task as it truly stands, by which a run is judged."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from encirclement_ros.geometry import Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.snapshot import Snapshot, TrueRing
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

    def change(self, time: float, changes: Mapping[str, Any]) -> None:
        """Take what was asked for at a time, s, by the names that `encircle set` uses.

        It comes from the event itself, and not from the orders that robots make of it, so that an
        order which they drop is missed in the verdict.
        """
        ring, robot = changes.get("ring"), changes.get("robot")
        self.formation = self.formation.changed(changes, ring)
        self.rings = self.formation.tasks()
        if robot in self.ring_of and ring in self.rings:
            self.ring_of[robot] = ring
        if "normal" in changes or "angular_velocity" in changes:
            self.plane.steer(time, changes.get("normal"), changes.get("angular_velocity"))

    def snapshot(
        self,
        time: float,
        positions: dict[str, Vector],
        members: frozenset[str],
        target: Vector,
        contacts: tuple[tuple[str, str], ...] = (),
    ) -> Snapshot:
        """Return true positions together with what is asked of the team at that time."""
        if not members <= positions.keys():
            members = members.intersection(positions)
        bare = Snapshot(
            time, positions, members, target, self.plane.at(time)[0], 0.0, 0.0, contacts
        )
        return with_task(bare, self.rings, self.ring_of, self.forcing)


def with_task(
    snapshot: Snapshot,
    tasks: Mapping[str, RingTask],
    ring_of: Mapping[str, str],
    forcing: Mapping[str, float],
) -> Snapshot:
    """Fill in what is asked of each ring. `ring_of` and `forcing` go by the robot's name."""
    robots: dict[str, list[str]] = {}
    for name in snapshot.positions:
        robots.setdefault(ring_of[name], []).append(name)
    members = snapshot.members
    forcings = {ring: [forcing[n] for n in names if n in members] for ring, names in robots.items()}
    rings = [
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
    return snapshot.with_rings(rings)
