"""Times at which no robot would know where the target is."""

from __future__ import annotations

import math
from collections.abc import Iterator

from encirclement_ros import geometry as geo
from encirclement_ros.checks.demands import Demand, demands
from encirclement_ros.estimation.beliefs import LATEST_SIGHTING
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.sim.world import target_is_grounded


def sight_warnings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield pairs of key and message."""
    setups = scenario.setups()
    if scenario.sensing == "global":
        yield from _last_reader_leaves(scenario, setups)
        yield from _cameras_miss(scenario, setups)
    for index, robot in enumerate(scenario.robots):
        if (sensor := robot.sensor) and _apparent_age(sensor) > LATEST_SIGHTING:
            yield (
                f"robots.{index}.sensor",
                f"{robot.name} will hold still, as its detections are, or seem, over "
                f"{LATEST_SIGHTING:g} s late; lower latency or stamp_error",
            )


def _apparent_age(sensor: SensorSettings) -> float:
    return sensor.latency - min(sensor.stamp_error, 0.0)


def _last_reader_leaves(
    scenario: Scenario, setups: dict[str, RobotSetup]
) -> Iterator[tuple[str, str]]:
    readers = {name for name, setup in setups.items() if setup.informed or setup.sensor}
    running = {robot.name for robot in scenario.robots if robot.present}
    events = sorted(enumerate(scenario.events), key=lambda item: item[1].time)
    for place, (index, event) in enumerate(events):
        had_one = bool(running & readers)
        if event.action in ("add", "restart"):
            running.add(event.robot or "")
        elif event.action in ("remove", "kill"):
            running.discard(event.robot or "")
        if not had_one or not running or running & readers:
            continue
        returns = (
            later.time
            for _, later in events[place:]
            if later.action in ("add", "restart") and later.robot in readers
        )
        until = min(next(returns, math.inf), scenario.duration or math.inf)
        if until - event.time > scenario.estimator.coast_time:
            yield (
                f"events.{index}",
                f"from {event.time:g} s no robot reads the target, so the team will hold; "
                f"give {min(running)} `informed: true` as well as {event.robot}",
            )


def _cameras_miss(scenario: Scenario, setups: dict[str, RobotSetup]) -> Iterator[tuple[str, str]]:
    if not any(setup.sensor for setup in setups.values()):
        return
    for stage in demands(scenario, setups, target_is_grounded(scenario, setups)):
        robots = [(setups[name], demand) for demand in stage for name in sorted(demand.members)]
        misses = [_miss(setup, demand) for setup, demand in robots if setup.sensor]
        if misses and all(misses) and not any(setup.informed for setup, _ in robots):
            yield stage[0].keys["ring"], f"{stage[0].when}no sensor sees the target: {misses[0]}"


def _miss(setup: RobotSetup, demand: Demand) -> str:
    """Return why a robot on a level circle cannot see the target, or an empty string."""
    sensor, distance = setup.sensor, math.hypot(demand.radius, demand.height)
    assert sensor is not None
    if sensor.range is not None and distance > sensor.range:
        return f"it is {distance:.1f} m from {setup.name}; fly closer than its sensor.range"
    is_tilted = any(geo.axes(plane)[2][2] < 0.99 for plane in demand.planes)
    if sensor.field_of_view is None or sensor.gimbal or is_tilted:
        return ""
    below = math.atan2(demand.height, demand.radius)
    if abs(below - sensor.pitch) <= sensor.field_of_view / 2:
        return ""
    fix = f"set sensor.pitch nearer to {below:.2f}, or use a sensor.gimbal"
    return f"it is out of {setup.name}'s field of view; {fix}"
