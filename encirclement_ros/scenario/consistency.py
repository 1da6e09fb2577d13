"""Rules that span a scenario's sections."""

from __future__ import annotations

from collections.abc import Iterator

from encirclement_ros.control.laws.stability import gain_problems
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.claims import LARGEST_TEAM
from encirclement_ros.task.formation import Formation

Problem = tuple[str, str]
"""The key to blame, and a message that includes the fix."""

SCAN_RATE = 10.0
_ON_THE_GROUND = 0.2
"""m."""


def problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield the reasons for which no back end could run this scenario."""
    yield from _stability_problems(scenario)
    yield from _lock_problems(scenario)
    yield from _sight_problems(scenario)
    yield from _job_problems(scenario)
    if scenario.sensing == "onboard":
        yield from _onboard_problems(scenario)
    if scenario.radio is not None:
        yield from _radio_problems(scenario)


def _stability_problems(scenario: Scenario) -> Iterator[Problem]:
    rest = (scenario.estimator, scenario.rate, scenario.felt_network())
    formation = Formation(scenario.controller, scenario.all_rings())
    for index, ring in enumerate(formation.tasks().values()):
        for key, message in gain_problems(ring.settings, *rest):
            section, own, *_ = key.split(".")
            if section == "controller" and scenario.rings and getattr(scenario.rings[index], own):
                key = key.replace(section, f"rings.{index}")
            yield key, message
    # The escape window is the one setting that an event can change and that acts as a gain.
    windows = [
        (event.controller.escape_window, event.ring or "", index)
        for index, event in enumerate(scenario.events)
        if event.controller and event.controller.escape_window
    ]
    for named in {ring for _, ring, _ in windows}:
        shortest, _, index = min(window for window in windows if window[1] == named)
        for ring in formation.changed({"escape_window": shortest}, named).tasks().values():
            for key, message in gain_problems(ring.settings, *rest):
                yield f"events.{index}.{key}", message


def _lock_problems(scenario: Scenario) -> Iterator[Problem]:
    tasks = Formation(scenario.controller, scenario.rings).tasks()
    for index, ring in enumerate(scenario.rings):
        if ring.lock is None:
            continue
        own, other = tasks[ring.name].settings, tasks[ring.lock.to].settings
        if not (own.radius and other.radius):
            yield f"rings.{index}.lock", "a pole has no pattern to lock; remove this key"
        for key in ("mode", "angular_speed", "escape_window"):
            if getattr(ring, key) not in (None, getattr(other, key)):
                yield (
                    f"rings.{index}.{key}",
                    f"a locked ring takes its speed from {ring.lock.to}; remove this key",
                )


def _sight_problems(scenario: Scenario) -> Iterator[Problem]:
    robots, mode = scenario.robots, scenario.estimator.mode
    if scenario.controller.heading != "hold" and all(
        robot.resolved_vehicle().traits.on_ground for robot in robots
    ):
        yield "controller.heading", "robots on wheels point where they go; remove this key"
    sensors = [
        (f"robots.{i}.sensor", robot.sensor) for i, robot in enumerate(robots) if robot.sensor
    ]
    if scenario.sensing == "onboard" and (sensors or mode == "fusion"):
        yield (
            sensors[0][0] if sensors else "estimator.mode",
            "fusion needs a common frame, which onboard sensing lacks; remove this key",
        )
    if sensors and mode == "consensus":
        yield "estimator.mode", "consensus cannot weigh the robots' sensors; remove this key"
    if (
        len(sensors) == 1
        and sensors[0][1].kind == "bearing"
        and not any(r.informed for r in robots)
    ):
        yield (
            sensors[0][0],
            "one bearing does not tell how far the target is; give a second robot a sensor, "
            "or use kind: position",
        )


def _job_problems(scenario: Scenario) -> Iterator[Problem]:
    ring_of = scenario.ring_of_each()
    at_work = {ring_of[robot.name] for robot in scenario.robots if not robot.spare}
    for index, robot in enumerate(scenario.robots):
        if not robot.spare:
            continue
        if ring_of[robot.name] not in at_work:
            yield f"robots.{index}.spare", "its ring has no robot to relieve; remove this key"
        if robot.resolved_vehicle().traits.flies and robot.position[2] > _ON_THE_GROUND:
            yield f"robots.{index}.position", "a spare waits on the ground; give it a z of 0"
    if all(robot.resolved_vehicle().traits.on_ground for robot in scenario.robots):
        heights = {"controller.height": scenario.controller.height} | {
            f"events.{index}.controller.height": event.controller.height
            for index, event in enumerate(scenario.events)
            if event.controller and not event.ring
        }
        for key in (key for key, height in heights.items() if height):
            yield key, "robots on wheels stay on the ground; remove this key"


def _radio_problems(scenario: Scenario) -> Iterator[Problem]:
    if scenario.sensing == "onboard":
        yield (
            "sensing",
            "onboard sensing shares its scans, which do not fit a radio's frames; "
            "remove `radio`, or use sensing: global",
        )
    if len(scenario.robots) > LARGEST_TEAM:
        yield (
            "radio",
            f"everyone hears every frame, which allows {LARGEST_TEAM} robots; "
            "list fewer, or remove this key",
        )


def _onboard_problems(scenario: Scenario) -> Iterator[Problem]:
    setups = scenario.setups().values()
    for index, setup in enumerate(setups):
        if not setup.vehicle.traits.differential:
            yield (
                f"robots.{index}.platform",
                "onboard sensing needs wheeled robots; use diff_drive, or sensing: global",
            )
    if scenario.onboard.body_radius is None and len({s.vehicle.radius for s in setups}) > 1:
        yield (
            "sensing",
            "the laser's detector looks for one size of robot, and these differ; "
            "set onboard.body_radius",
        )
    if scenario.safety.geofence is not None:
        yield (
            "safety.geofence",
            "a geofence needs a world frame, which onboard sensing lacks; remove it",
        )
    if scenario.targets:
        yield "targets", "onboard sensing knows one target; remove this key"
    if scenario.rate < SCAN_RATE:
        yield ("rate", f"scans come at {SCAN_RATE:g} Hz; use a rate of at least that")
