"""Events that can have no effect. They are no error, but seldom what their author meant."""

from __future__ import annotations

from collections.abc import Iterator

from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.task.formation import Formation


def idle_events(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the key of each, and what to do about it."""
    formation, is_cut = Formation(scenario.controller, scenario.all_rings()), False
    for index, event in enumerate(scenario.events):
        for key, reason in sorted(formation.idle_keys(event.task_changes, event.ring).items()):
            yield f"events.{index}.controller.{key}", f"has no effect {reason}"
        formation = formation.changed(event.task_changes, event.ring)
        if event.action == "heal" and not is_cut:
            yield f"events.{index}", "has no effect, as no partition is in force; remove it"
        if event.action == "partition" and set(event.robots) >= {r.name for r in scenario.robots}:
            yield f"events.{index}.robots", "has no effect, as it lists every robot; list one side"
        is_cut = event.action == "partition" or (is_cut and event.action != "heal")


def late_events(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the first event after the end. Only `check` minds, as runs are often cut short."""
    for index, event in enumerate(scenario.events):
        if scenario.duration is not None and event.time > scenario.duration:
            yield (
                f"events.{index}.time",
                f"has no effect, nor has any later event, as the run ends at "
                f"{scenario.duration:g} s; raise duration",
            )
            return
