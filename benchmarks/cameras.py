"""Late and wrongly stamped detections, lines of sight in forests, and arcs at a corner."""

from __future__ import annotations

import argparse
import cmath
import itertools
import math
import multiprocessing
import random
import statistics
from typing import Any, NamedTuple

import shapely

from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.snapshot import Snapshot

RADIUS, HEIGHT, PILLAR, BODY = 3.5, 1.6, 0.2, 0.25
"""m. The last two are the radii of a pillar and of a drone."""
PATH_WIDTH = 0.8
"""From the target's path to the nearest pillar's centre, m."""
WALK, LEAD_IN = 40.0, 8.0
"""Through the forest, and before it; s, and at 1 m/s also m."""
FORESTS = {32.0: 0.98, 9.0: 0.90}
"""Square metres for each pillar, and the share of the time for which all should see the target."""
CAMERA = {"kind": "bearing", "noise": 0.01, "range": 12, "field_of_view": 1.4, "missed": 0.1}
WAYS: dict[str, tuple[bool, bool]] = {
    "keep_in_view": (True, False),
    "without it": (False, False),
    "keep_in_view, by cameras alone": (True, True),
}
TIMINGS = (
    *((0.0, error) for error in (0.0, -0.1, -0.03, 0.03, 0.1)),
    *((0.1, 0.1), (0.5, 0.0), (0.5, -0.1), (0.5, 0.1), (0.5, 0.5)),
)
"""Latencies and stamp errors, s."""


def drones(**keys: Any) -> list[dict[str, Any]]:
    places = (cmath.rect(RADIUS, math.tau * (index + 0.5) / 4) for index in range(4))
    return [
        {"name": f"r{number}", "platform": "quadrotor", "position": (at.real, at.imag, HEIGHT)}
        | {"yaw": cmath.phase(-at), **keys}
        for number, at in enumerate(places, 1)
    ]


def forest(seed: int, area: float, keeps_in_view: bool, by_cameras: bool) -> Scenario:
    """The target turns by up to 45 degrees every 4 to 10 m. No pillar stands on its path."""
    draw, path, course = random.Random(seed), [0j, complex(LEAD_IN + 2)], 0.0
    while sum(abs(b - a) for a, b in itertools.pairwise(path)) < LEAD_IN + WALK + 2:
        course = max(-1.0, min(1.0, course + draw.uniform(-math.pi / 4, math.pi / 4)))
        path.append(path[-1] + cmath.rect(draw.uniform(4, 10), course))
    line = shapely.LineString([(point.real, point.imag) for point in path])
    _, near, right, far = line.buffer(2.5 * RADIUS).bounds
    left, pillars = LEAD_IN - RADIUS + 1.0, list[tuple[float, float]]()
    for _ in range(round((right - left) * (far - near) / area)):
        place = (draw.uniform(left, right), draw.uniform(near, far))
        while line.distance(shapely.Point(place)) < PATH_WIDTH:
            place = (draw.uniform(left, right), draw.uniform(near, far))
        pillars.append(place)
    shape = {"shape": "cylinder", "radius": PILLAR, "height": 6}
    heading = {"heading": "target"} if by_cameras else {}
    return Scenario.parse_obj(
        {
            "seed": seed,
            "duration": LEAD_IN + WALK,
            "controller": {"radius": RADIUS, "angular_speed": 0.2, "keep_in_view": keeps_in_view}
            | heading,
            "target": {"position": (0, 0, HEIGHT), "speed": 1.0}
            | {"waypoints": [(point.real, point.imag, HEIGHT) for point in path[1:]]},
            "world": {"obstacles": [shape | {"position": place} for place in pillars]},
            "robots": drones(**({"sensor": CAMERA} if by_cameras else {})),
        }
    )


class Walk(NamedTuple):
    in_view: float
    """The share of the time for which every line of sight was clear."""
    contacts: bool
    distance: float
    """The drones' mean from the target, m."""


def walk(scenario: Scenario) -> Walk:
    pillars = [complex(*pillar.position) for pillar in scenario.world.obstacles]
    clear, distances, contacts = [], [], False
    for snapshot in Simulation(scenario).snapshots():
        target = complex(*snapshot.target[:2])
        places = [complex(x, y) for x, y, _ in snapshot.positions.values()]
        reach = max(abs(place - target) for place in places) + 1.0
        bodies = [(at, PILLAR) for at in pillars if abs(at - target) < reach]
        bodies += [(at, BODY) for at in places]
        pairs = [(eye, at, size) for eye in places for at, size in bodies if at != eye]
        contacts |= bool(snapshot.contacts) or any(abs(e - at) < r + BODY for e, at, r in pairs)
        if snapshot.time >= LEAD_IN:
            clear.append(not any(_hides(eye, target, at, size) for eye, at, size in pairs))
            distances += [abs(place - target) for place in places]
    return Walk(statistics.fmean(clear), contacts, statistics.fmean(distances))


def _hides(eye: complex, target: complex, centre: complex, radius: float) -> bool:
    share = (centre - eye) / (target - eye)
    return 0.0 < share.real < 1.0 and abs(share.imag * (target - eye)) < radius


def _walk_job(job: tuple[int, float, bool, bool]) -> Walk:
    return walk(forest(*job))


def off_circle(snapshot: Snapshot) -> list[float]:
    (x, y, z), places = snapshot.target, snapshot.positions.values()
    return [math.hypot(math.dist(p[:2], (x, y)) - snapshot.radius, p[2] - z) for p in places]


def timing_error(seed: int, latency: float, stamp_error: float, duration: float = 50.0) -> float:
    """Return the RMS distance from the circle, m, in `camera_drones` after its first 10 s."""
    keys = {"latency": latency, "stamp_error": stamp_error}
    changes = [f"robots.{i}.sensor.{key}={value}" for i in range(4) for key, value in keys.items()]
    scenario = load_scenario("camera_drones", [f"seed={seed}", f"duration={duration}", *changes])
    snapshots = (each for each in Simulation(scenario).snapshots() if each.time >= 10.0)
    return math.sqrt(statistics.fmean(error**2 for each in snapshots for error in off_circle(each)))


def corner(bearing: float, side: int) -> tuple[float, float]:
    """Return when an arc is back within 0.1 rad for good, s, and how near the target it came, m."""
    turn = {"time": 12, "action": "set", "target": {"velocity": (0, side, 0)}}
    scenario = Scenario.parse_obj(
        {
            "duration": 25,
            "controller": {"radius": RADIUS, "arc": 2.0, "arc_bearing": bearing},
            "safety": {"target_clearance": 1.5},
            "target": {"position": (0, 0, HEIGHT), "velocity": (1, 0, 0)},
            "robots": drones(),
            "events": [turn],
        }
    )
    back, least, wanted = 0.0, math.inf, cmath.rect(1.0, side * math.pi / 2 + bearing)
    for snapshot in Simulation(scenario).snapshots():
        target = complex(*snapshot.target[:2])
        offsets = [(complex(x, y) - target) / wanted for x, y, _ in snapshot.positions.values()]
        errors = [
            a - b
            for a, b in zip(sorted(map(cmath.phase, offsets)), (-1, -1 / 3, 1 / 3, 1), strict=True)
        ]
        back = snapshot.time - 12 if max(map(abs, errors)) > 0.1 else back
        least = min(least, *map(abs, offsets))
    return back, least


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two forests instead of fifty")
    parser.add_argument("--first-seed", type=int, default=1000, help="lower ones were tuned on")
    arguments = parser.parse_args(argv)
    seeds = range(arguments.first_seed, arguments.first_seed + (2 if arguments.quick else 50))
    with multiprocessing.Pool() as pool:
        corners = pool.starmap(corner, itertools.product((0.0, math.pi / 2, math.pi), (1, -1)))
        back, least = max(time for time, _ in corners), min(gap for _, gap in corners)
        print(f"An arc is back after {back:.1f} s at most, and comes within {least:.2f} m\n")
        met = back <= 8.0 and least >= 1.5
        print("| latency, s | stamp error, s | RMS, cm, in the worst seed |\n|---|---|---|")
        for timing in TIMINGS:
            worst = max(pool.starmap(timing_error, [(seed, *timing) for seed in seeds[:3]]))
            print(f"| {timing[0]:g} | {timing[1]:g} | {100 * worst:.0f} |", flush=True)
            met &= worst <= 0.3
        print("\n| m² a pillar | | all four see | worst forest | contacts | mean distance, m |")
        print("|---" * 6 + "|")
        for (area, wanted), (name, way) in itertools.product(FORESTS.items(), WAYS.items()):
            shares, contacts, distances = zip(
                *pool.map(_walk_job, [(s, area, *way) for s in seeds]), strict=True
            )
            mean, distance = statistics.fmean(shares), statistics.fmean(distances)
            cells = f"{mean:.1%} | {min(shares):.1%} | {sum(contacts)} | {distance:.2f}"
            print(f"| {area:g} | {name} | {cells} |", flush=True)
            met &= not any(contacts) and (mean >= wanted or way != (True, False))
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
