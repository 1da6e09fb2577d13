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
    from encirclement_ros.checks.assessment import guarantees, warnings_of_check
    from encirclement_ros.checks.link import fastest_turns
    from encirclement_ros.checks.radio import traffic_line
    from encirclement_ros.deploy.hardware_plan import connection_problems

    file = common.load_feasible(args)
    scenario = file.scenario
    common.warn(file, warnings_of_check(scenario))
    if any("connection" in part.__fields_set__ for part in (*scenario.robots, scenario.target)):
        file.refuse(connection_problems(scenario))
    platforms = Counter(robot.platform for robot in scenario.robots)
    team = ", ".join(f"{count} {platform}" for platform, count in platforms.items())
    print(f"{file.path} is valid (robots: {team}; safety.mode: {scenario.safety.mode})")
    for guarantee in guarantees(scenario):
        label = "holds" if guarantee.holds else "DOES NOT HOLD"
        print(f"  {label}: {guarantee.name}: {guarantee.detail}")
    for line in fastest_turns(scenario):
        print(f"  on this link {line}")
    if scenario.radio is not None:
        print(f"  {traffic_line(scenario)}")
    return 0
