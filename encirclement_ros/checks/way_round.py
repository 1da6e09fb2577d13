"""Whether the fence and the room leave a way round the target, where each stage leaves it."""

from __future__ import annotations

from collections.abc import Iterator

from encirclement_ros.checks.demands import demands
from encirclement_ros.checks.guarantees import Guarantee
from encirclement_ros.control.routes.detour import Orbit
from encirclement_ros.control.routes.surroundings import Surroundings
from encirclement_ros.control.routes.wayfinder import Wayfinder
from encirclement_ros.geometry import ZERO
from encirclement_ros.scenario.known_room import known_room
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.sim.world import target_is_grounded
from encirclement_ros.task.frame import TargetFrame


def way_round(scenario: Scenario, setups: dict[str, RobotSetup]) -> Guarantee:
    name = "a way round the target"
    if problem := next(_problems(scenario, setups), ""):
        fix = "widen safety.geofence, move the target, or lower controller.radius"
        return Guarantee(name, False, f"{problem}, so the team will wait in file; {fix}")
    return Guarantee(name, True, "there is room for a lap, with every margin")


def _problems(scenario: Scenario, setups: dict[str, RobotSetup]) -> Iterator[str]:
    for stage in demands(scenario, setups, target_is_grounded(scenario, setups)):
        for demand in (each for each in stage if each.members and each.radius):
            setup, (x, y, z) = setups[min(demand.members)], demand.last_position
            frame = TargetFrame((x, y, z), ZERO, demand.planes[0], ZERO, height=demand.height)
            orbit = Orbit(frame, demand.radius, demand.angular_speed, len(demand.members))
            if not Wayfinder(setup, Surroundings(setup, known_room(setup))).has_lap(orbit):
                yield f"{demand.when}there is no way round it at ({x:.1f}, {y:.1f}, {z:.1f})"
