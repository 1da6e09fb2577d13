"""Reads the room that a robot's setup names, which its controller cannot do for itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

from encirclement_ros.settings.robot import RobotSetup

if TYPE_CHECKING:
    from encirclement_ros.room import Room


def known_room(setup: RobotSetup) -> Room | None:
    """Raises InputError for a map that cannot be read."""
    if not (setup.room.obstacles or setup.room.map):
        return None
    from encirclement_ros.scenario.rooms import load_room  # Slow to import, and seldom needed.

    return load_room(setup.room.obstacles or (), setup.room.map)
