"""The one gate that every scenario passes before it is run, whatever starts it."""

from __future__ import annotations

from encirclement_ros.checks.arcs import view_problems
from encirclement_ros.checks.limits import platform_problems
from encirclement_ros.checks.radio import traffic_problems
from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import GivenLaw, find_law, name_of
from encirclement_ros.scenario.loader import ScenarioFile
from encirclement_ros.scenario.schema import MOST_RUN


def feasible(file: ScenarioFile, law: GivenLaw = None) -> ScenarioFile:
    """Return the file, or refuse it: for a missing law or map, or for what a platform cannot do."""
    if (count := len(file.scenario.robots)) > MOST_RUN:
        raise file.error("robots", f"{count:,} are too many to run; list at most {MOST_RUN:,}")
    try:
        find_law(file.scenario.controller, law)
    except InputError as error:
        if name_of(law) == file.scenario.controller.law:
            raise
        raise file.error("controller.law", str(error)) from None
    if file.scenario.world.map:
        from encirclement_ros.scenario.rooms import load_room  # Slow to import.

        try:
            load_room(file.scenario.world.obstacles, file.scenario.world.map)
        except InputError as error:
            raise file.error("world.map", str(error)) from None
    file.refuse(platform_problems(file.scenario))
    file.refuse(view_problems(file.scenario))
    file.refuse(traffic_problems(file.scenario))
    return file
