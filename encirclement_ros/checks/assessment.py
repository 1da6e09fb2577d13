"""All that `encircle check` has to say of a scenario that can be run."""

from __future__ import annotations

from collections.abc import Iterator

from encirclement_ros.checks.guarantees import Guarantee, assess
from encirclement_ros.checks.idle_events import idle_events, late_events
from encirclement_ros.checks.link import link_warnings, steady_pace
from encirclement_ros.checks.radio import key_problems
from encirclement_ros.checks.recording import recording_warnings
from encirclement_ros.checks.sight import sight_warnings
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.target import Target
from encirclement_ros.sim.world import target_is_grounded

_SETTING_OFF = 3.0
"""For so long, s, robots may stand while they learn of the target and of each other."""


def warnings_of_run(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the key and text of each warning that any command gives."""
    for look in (idle_events, recording_warnings, link_warnings, sight_warnings):
        yield from look(scenario)


def warnings_of_check(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield those that only `check` gives, as they take time to find or would nag."""
    yield from late_events(scenario)
    yield from key_problems(scenario)
    if scenario.world.obstacles or scenario.world.map:
        from encirclement_ros.checks.gaps import room_warnings  # Slow to import.

        yield from room_warnings(scenario)


def guarantees(scenario: Scenario) -> list[Guarantee]:
    positions = {robot.name: robot.position for robot in scenario.robots if robot.present}
    setups = scenario.setups()
    for robot in scenario.robots:
        setup = setups[robot.name]
        setups[robot.name] = setup.copy(update={"vehicle": robot.as_driven(setup.vehicle)})
    world, safety = scenario.world, scenario.safety
    target = Target(scenario.target, target_is_grounded(scenario, setups), world.datum)
    way = [target.state(tenth / 10).position for tenth in range(round(10 * _SETTING_OFF) + 1)]
    found = [*assess(setups, positions, way), *steady_pace(scenario)]
    if safety.mode == "full" and (safety.geofence or world.obstacles or world.map):
        from encirclement_ros.checks.way_round import way_round  # Slow to import.

        found.append(way_round(scenario, setups))
    return found
