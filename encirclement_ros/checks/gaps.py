"""Warnings about a room: gaps that the robots cannot pass, and starts that touch something."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from encirclement_ros.report.judge.scenery import MAP, Scenery
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.margins import Margins
from encirclement_ros.sim.target_path import make_path
from encirclement_ros.sim.world import target_is_grounded
from encirclement_ros.task.truth import TrueTask

Problem = tuple[str, str]
_MOST_LISTED = 3
_PATH_POINTS = 2000


def room_warnings(scenario: Scenario) -> Iterator[Problem]:
    scenery, setups = Scenery(scenario.world), scenario.setups()
    on_ground = any(setup.vehicle.traits.on_ground for setup in setups.values())
    if scenario.safety.mode != "full":
        yield "safety.mode", "the robots avoid obstacles only under full; set that"
    for index, robot in enumerate(scenario.robots):
        radius, flat = setups[robot.name].safety_radius, setups[robot.name].vehicle.traits.on_ground
        distance, name = scenery.nearest(robot.position, robot.position, radius, flat)
        if name and distance < radius:
            advice = f"start it over {radius:g} m from there"
            yield f"robots.{index}.position", f"{robot.name} touches {name}; {advice}"

    path = make_path(scenario.target, target_is_grounded(scenario, setups), scenario.world.datum)
    times = np.linspace(0.0, scenario.with_duration().duration or 0.0, _PATH_POINTS)
    way = np.array([path.at(time)[0] for time in times.tolist()])
    needed = 2.2 * max(Margins(setup).from_solids for setup in setups.values())
    lowest = -math.inf if on_ground else way[:, 2].min() - needed / 2
    reach = max(ring.settings.radius for ring in TrueTask(setups).rings.values())
    found = _gaps(scenery, way[:, :2], reach, needed, lowest)
    for _, (width, x, y, first, second) in zip(range(_MOST_LISTED), found, strict=False):
        sides = f"in {MAP}" if first == second == MAP else f"between {first} and {second}"
        yield (
            "world.map" if MAP in (first, second) else "world.obstacles",
            f"the gap {sides} at ({x:.2f}, {y:.2f}) is {width:.2f} m wide, and a robot needs "
            f"{needed:.2f} m; widen it if the team must pass there",
        )


def _gaps(
    scenery: Scenery, way: Any, reach: float, needed: float, lowest: float
) -> Iterator[tuple[float, float, float, str, str]]:
    """Yield the narrow gaps within reach, m, of the target's way, the nearest first."""
    line = shapely.linestrings(way).simplify(needed / 20)
    line = line if line.length else shapely.points(way[0])
    near = scenery.within(np.array([line]), reach + needed)[1]
    near = near[scenery.tops[near] > lowest]
    one, other, distances = scenery.within(
        scenery.cores[near], needed + scenery.radii.max(initial=0)
    )
    one = near[one]
    widths = distances - scenery.radii[one]
    narrow = (one < other) & (widths > 1e-6) & (widths < needed) & (scenery.tops[other] > lowest)
    one, other, widths = one[narrow], other[narrow], widths[narrow]
    bridges = shapely.shortest_line(scenery.cores[one], scenery.cores[other])
    middles = shapely.line_interpolate_point(bridges, scenery.radii[one] + widths / 2)
    # With a third solid nearer than these two, it is a corner and no way through.
    middle, _, clearances = scenery.within(middles, needed / 2)
    is_gap = np.ones(len(middles), dtype=bool)
    is_gap[middle[clearances < 0.49 * widths[middle]]] = False
    # Nobody takes a crack for a door, unless the target goes through it.
    is_gap &= (widths > needed / 3) | shapely.intersects(bridges, line)
    away = shapely.distance(middles, line)
    listed: list[Any] = []
    for gap in sorted((is_gap & (away < reach)).nonzero()[0], key=away.__getitem__):
        if all(middles[gap].distance(earlier) > 2 * needed for earlier in listed):
            listed.append(middles[gap])
            names = scenery.names[one[gap]], scenery.names[other[gap]]
            yield widths[gap], middles[gap].x, middles[gap].y, *names
