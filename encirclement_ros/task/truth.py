"""The task as it truly stands, by which a run is judged."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from encirclement_ros.geometry import Vector
from encirclement_ros.settings.control import ControllerSettings
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.task.plane import PlaneMotion
from encirclement_ros.task.speed import implied_angular_speed


class TrueTask:
    def __init__(self, setups: dict[str, RobotSetup]) -> None:
        first = next(iter(setups.values()))
        self._controller = first.controller
        self._forcing = {name: setup.forcing for name, setup in setups.items()}
        self._plane = PlaneMotion(first.plane, 0.0)

    def change(self, time: float, changes: Mapping[str, Any]) -> None:
        """Take what was asked for at a time, s, by the names that `encircle set` uses.

        It comes from the event itself, and not from the orders that robots make of it, so that an
        order which they drop is missed in the verdict.
        """
        circle = {
            key: value for key, value in changes.items() if key in ControllerSettings.__fields__
        }
        self._controller = self._controller.copy(update=circle)
        if "normal" in changes or "angular_velocity" in changes:
            self._plane.steer(time, changes.get("normal"), changes.get("angular_velocity"))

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
        plane, radius = self._plane.at(time)[0], self._controller.radius
        speed = implied_angular_speed(self._controller, [self._forcing[name] for name in members])
        return Snapshot(time, positions, members, target, plane, radius, speed, contacts)
