"""Whether a team can keep to an arc, or keep its target in view."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.arcs import spacing_on
from encirclement_ros.task.formation import Formation

_ROOM = 1.2
"""Neighbours need this many separations, or they keep stepping out of each other's way."""


def arc_problems(setup: RobotSetup, size: int) -> Iterator[tuple[str, str]]:
    """Yield why a ring of so many robots cannot take the arc that one of them is set to."""
    ring = Formation.of(setup).tasks()[setup.ring or ""]
    settings, key = ring.settings, "controller.arc"
    if not (settings.arc and settings.is_arc):
        return
    if setup.sensing == "onboard":
        yield key, "an arc needs a common frame, which onboard sensing lacks; remove it"
    if ring.lock:
        yield key, f"the ring {ring.name} is locked to another; remove the arc, or the lock"
    least = 2 * math.asin(min(1.0, _ROOM * Margins(setup).separation / (2 * settings.radius)))
    if spacing_on(settings.arc, size) < least < math.tau / size:
        nearest = math.ceil(100 * least * (size - 1)) / 100
        yield key, f"{size} robots do not fit on it; the nearest feasible value is {nearest:g}"


def view_problems(scenario: Scenario) -> Iterator[tuple[str, str]]:
    if scenario.controller.keep_in_view and scenario.safety.mode != "full":
        yield "controller.keep_in_view", "it steers round obstacles; set safety.mode to full"
    changes = [
        (f"events.{index}.", event.task_changes) for index, event in enumerate(scenario.events)
    ]
    if scenario.controller.arc is None and not any("arc" in change for _, change in changes):
        return
    setups = scenario.setups()
    sizes = Counter(setups[robot.name].ring for robot in scenario.robots if not robot.spare)
    formation = Formation.of(next(iter(setups.values())))
    for prefix, change in (("", {}), *changes):
        formation = formation.changed(change, change.get("ring"))
        now = {"controller": formation.controller, "rings": formation.rings or None}
        for setup in setups.values():
            for key, message in arc_problems(setup.copy(update=now), sizes[setup.ring]):
                yield prefix + key, message
