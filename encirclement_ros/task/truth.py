"""The task as it truly stands, by which a run is judged."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from encirclement_ros.geometry import Vector, norm
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.control import ControllerSettings
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.snapshot import Snapshot, TrueRing, team_task
from encirclement_ros.task.formation import Formation, RingTask, ring_speed
from encirclement_ros.task.pace import Pace
from encirclement_ros.task.plane import PlaneMotion


class TrueTask:
    def __init__(self, setups: dict[str, RobotSetup]) -> None:
        first = next(iter(setups.values()))
        self.formation = Formation.of(first)
        self.rings = self.formation.tasks()
        self._arc = arc_of(self.formation.controller)
        self.ring_of = {name: setup.ring or "" for name, setup in setups.items()}
        self.forcing = {name: setup.forcing for name, setup in setups.items()}
        self.pace = Pace.of(first)
        self.plane = PlaneMotion(first.plane, 0.0)
        self.target, self._target_names = "target", first.target_names
        """The name of the one to follow."""
        self._asked: tuple[object, tuple[float, float, tuple[TrueRing, ...]]] | None = None
        """The task as last worked out, after what it was worked out for."""

    def change(self, time: float, changes: Mapping[str, Any]) -> None:
        """Take what was asked for at a time, s, by the names that `encircle set` uses.

        It comes from the event itself, and not from the orders that robots make of it, so that an
        order which they drop is missed in the verdict.
        """
        ring, robot = changes.get("ring"), changes.get("robot")
        self.formation = self.formation.changed(changes, ring)
        self.rings, self._asked = self.formation.tasks(), None
        self._arc = arc_of(self.formation.controller)
        if robot in self.ring_of and ring in self.rings:
            self.ring_of[robot] = ring
        if "normal" in changes or "angular_velocity" in changes:
            self.plane.steer(time, *map(changes.get, ("normal", "angular_velocity", "over")))
        if changes.get("target") in self._target_names:
            self.target = changes["target"]

    def speed_of(self, ring: str, members: Iterable[str], target_speed: float | None) -> float:
        """Return a ring's angular speed, rad/s, while these robots encircle.

        Without the target's speed, m/s, it is what is asked, whether or not the link allows it.
        """
        forcings = _forcings(members, self.ring_of, self.forcing)
        pace = Pace() if target_speed is None else self.pace
        return ring_speed(ring, self.rings, forcings, pace, target_speed or 0.0)

    def snapshot(
        self,
        time: float,
        positions: dict[str, Vector],
        members: frozenset[str],
        target: Odometry,
        contacts: tuple[tuple[str, str], ...] = (),
        yaws: Mapping[str, float] | None = None,
    ) -> Snapshot:
        """Return true positions together with what is asked of the team at that time."""
        if not members <= positions.keys():
            members = members.intersection(positions)
        moving = norm(target.velocity) if self.pace.lag else 0.0
        if self._asked is None or self._asked[0] != (members, positions.keys(), moving):
            rings = true_rings(
                positions, members, self.rings, self.ring_of, self.forcing, self.pace, moving
            )
            self._asked = ((members, set(positions), moving), team_task(rings))
        radius, speed, held = self._asked[1]
        plane = self.plane.at(time)[0]
        seen = (time, positions, members, target.position, plane)
        height = self.rings[""].height if "" in self.rings else 0.0
        return Snapshot(
            *seen, radius, speed, contacts, yaws or {}, {}, held, (), height, {}, self._arc
        )


def arc_of(settings: ControllerSettings) -> tuple[float, float] | None:
    return (settings.arc, settings.arc_bearing) if settings.arc and settings.is_arc else None


def true_rings(
    present: Collection[str],
    members: frozenset[str],
    tasks: Mapping[str, RingTask],
    ring_of: Mapping[str, str],
    forcing: Mapping[str, float],
    pace: Pace,
    target_speed: float,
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
            ring_speed(name, tasks, forcings, pace, target_speed),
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
