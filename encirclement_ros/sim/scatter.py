"""`world.start_scatter`: other starts for each seed."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable

from encirclement_ros.geometry import Vector
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.margins import Margins

_TRIES = 100
_ROOM = 1.5
"""Starts stay this many separations from whatever they began at least as far from."""


def scattered(scenario: Scenario) -> Scenario:
    """Return it with its starts moved level, and no scatter left. One with no room stays put."""
    if not (reach := scenario.world.start_scatter):
        return scenario
    room = _ROOM * max(Margins(setup).separation for setup in scenario.setups().values())
    starts = {robot.name: robot.position for robot in scenario.robots}
    clearance = _clearance_in(scenario, room)
    for name, start in sorted(starts.items()):
        draw = random.Random(f"{scenario.seed} {name} start")
        others = [at for other, at in starts.items() if other != name]
        others += [target.position for target in scenario.all_targets().values()]
        needs = [(at, min(room, math.dist(at[:2], start[:2]))) for at in others]
        for _ in range(_TRIES):
            step = cmath.rect(reach * math.sqrt(draw.random()), draw.uniform(0.0, math.tau))
            place = (start[0] + step.real, start[1] + step.imag, start[2])
            is_apart = all(math.dist(at[:2], place[:2]) >= gap for at, gap in needs)
            if is_apart and clearance(start, place) >= clearance(start, start) - 1e-9:
                starts[name] = place
                break
    robots = tuple(robot.copy(update={"position": starts[robot.name]}) for robot in scenario.robots)
    world = scenario.world.copy(update={"start_scatter": 0.0})
    return scenario.copy(update={"robots": robots, "world": world})


def _clearance_in(scenario: Scenario, room: float) -> Callable[[Vector, Vector], float]:
    """Return how near a move comes to the fence or to a solid, m, up to `room`."""
    world, fence, solids = scenario.world, scenario.safety.geofence, None
    if world.obstacles or world.map:
        import shapely  # These are slow to import.

        from encirclement_ros.room import half_extents
        from encirclement_ros.scenario.rooms import load_room

        rows = load_room(world.obstacles, world.map).solids
        (x, y), (across, up) = rows.T[:2], half_extents(rows)
        boxes = shapely.box(x - across, y - up, x + across, y + up)
        walkers = [shapely.Point(o.position).buffer(o.radius or 0.0) for o in world.moving.values()]
        solids = [*boxes, *walkers]

    def clearance(start: Vector, end: Vector) -> float:
        gaps = [room]
        if fence is not None:
            gaps += [min(end[i] - fence.min[i], fence.max[i] - end[i]) for i in (0, 1)]
        if solids:
            move = shapely.MultiPoint([start[:2], end[:2]]).convex_hull
            gaps.append(float(shapely.distance(move, solids).min()))
        return min(gaps)

    return clearance
