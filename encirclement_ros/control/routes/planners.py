"""Makes the planners that a robot needs. They load scipy and shapely, which cost time and memory.

A process that paused for that in flight would stop commanding, so a node calls `load_planners`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from encirclement_ros.settings.robot import RobotSetup

if TYPE_CHECKING:
    from encirclement_ros.control.routes.pathfinder import Pathfinder
    from encirclement_ros.control.routes.sight_planner import SightPlanner
    from encirclement_ros.control.routes.surroundings import Surroundings
    from encirclement_ros.control.routes.wayfinder import Wayfinder
    from encirclement_ros.room import Room


def load_planners(setup: RobotSetup) -> None:
    """Load now what a controller would only load for its first trip."""
    make_pathfinder(setup, None)


def make_wayfinder(setup: RobotSetup, room: Room | None) -> Wayfinder | None:
    has_room = room or setup.room.moving or setup.safety.geofence or setup.sensing == "onboard"
    if setup.safety.mode != "full" or not has_room:
        return None
    from encirclement_ros.control.routes.surroundings import Surroundings
    from encirclement_ros.control.routes.wayfinder import Wayfinder

    return Wayfinder(setup, Surroundings(setup, room))


def make_sight_planner(setup: RobotSetup, wayfinder: Wayfinder | None) -> SightPlanner | None:
    if wayfinder is None or not setup.controller.keep_in_view:
        return None
    from encirclement_ros.control.routes.sight_planner import SightPlanner

    return SightPlanner(setup, wayfinder.surroundings)


def make_pathfinder(setup: RobotSetup, surroundings: Surroundings | None) -> Pathfinder | None:
    """Wheels need one in the open too, as they cannot pass over robots that have parked."""
    if setup.safety.mode != "full" or not (surroundings or setup.vehicle.traits.on_ground):
        return None
    from encirclement_ros.control.routes.pathfinder import Pathfinder

    return Pathfinder(setup, surroundings)
