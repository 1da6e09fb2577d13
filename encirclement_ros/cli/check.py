"""`encircle check`."""

from __future__ import annotations

import argparse
from collections import Counter
from typing import Any

from encirclement_ros.cli import common


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        help="validate a scenario, and say which guarantees hold from its start",
        description="Validate a scenario, and say which guarantees hold from its start. "
        "A guarantee that does not hold is no error: the scenario can still be run.",
    )
    common.add_scenario_arguments(parser)
    parser.set_defaults(handler=check)


def check(args: argparse.Namespace) -> int:
    from encirclement_ros.checks.guarantees import assess
    from encirclement_ros.checks.idle_events import late_events
    from encirclement_ros.checks.link import fastest_turns
    from encirclement_ros.deploy.hardware_plan import as_driven, connection_problems
    from encirclement_ros.sim.target import Target
    from encirclement_ros.sim.world import target_is_grounded

    file = common.load_feasible(args)
    scenario = file.scenario
    common.warn(file, late_events(scenario))
    if scenario.world.obstacles or scenario.world.map:
        from encirclement_ros.checks.gaps import room_warnings

        common.warn(file, room_warnings(scenario))
    if any("connection" in part.__fields_set__ for part in (*scenario.robots, scenario.target)):
        file.refuse(connection_problems(scenario))
    platforms = Counter(robot.platform for robot in scenario.robots)
    team = ", ".join(f"{count} {platform}" for platform, count in platforms.items())
    print(f"{file.path} is valid (robots: {team}; safety.mode: {scenario.safety.mode})")
    positions = {robot.name: robot.position for robot in scenario.robots if robot.present}
    setups = scenario.setups()
    for robot in scenario.robots:
        setup = setups[robot.name]
        setups[robot.name] = setup.copy(update={"vehicle": as_driven(robot, setup.vehicle)})
    target = Target(scenario.target, target_is_grounded(scenario, setups), scenario.world.datum)
    guarantees = assess(setups, positions, target.state(0.0).position)
    world, safety = scenario.world, scenario.safety
    if safety.mode == "full" and (safety.geofence or world.obstacles or world.map):
        from encirclement_ros.checks.way_round import way_round  # Slow to import.

        guarantees.append(way_round(scenario, setups))
    for guarantee in guarantees:
        label = "holds" if guarantee.holds else "DOES NOT HOLD"
        print(f"  {label}: {guarantee.name}: {guarantee.detail}")
    for line in fastest_turns(scenario):
        print(f"  on this link {line}")
    return 0
