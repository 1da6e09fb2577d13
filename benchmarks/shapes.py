"""Polyhedra from random starts, judged by the lengths of their edges alone."""

from __future__ import annotations

import argparse
import itertools
import math
import multiprocessing
import random
from typing import Any, NamedTuple

from tqdm import tqdm

from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.collisions import CollisionWatch
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation


class Solid(NamedTuple):
    corners: int
    edges: int
    edge: float
    """Its length, in radii of the sphere through the corners."""


SOLIDS = {
    "tetrahedron": Solid(4, 6, math.sqrt(8 / 3)),
    "octahedron": Solid(6, 12, math.sqrt(2)),
    "cube": Solid(8, 12, 2 / math.sqrt(3)),
    "icosahedron": Solid(12, 30, 1 / math.sin(math.tau / 5)),
}
NETWORKS = {"perfect": {}, "20% loss, 50 ms": {"loss": 0.2, "delay": 0.05}}
TOLERANCE = {"point": 0.02, "quadrotor": 0.05}
DURATION, JUDGED = 30.0, 5.0
"""A run lasts so long, and is judged over so much of its end, s."""
_REACH, _HEIGHT = 5.0, 5.0
"""Of the starts from the target, and of the target above the ground, m."""


class Outcome(NamedTuple):
    seed: int
    collided: bool
    least_distance: float
    """In units of 2 r."""
    edge_error: float
    """The worst, as a fraction."""


def make_start(seed: int, shape: str, platform: str, network: dict[str, Any]) -> Scenario:
    chance, places = random.Random(f"{shape} {seed}"), list[Vector]()
    while len(places) < SOLIDS[shape].corners:
        x, y, z = (chance.uniform(-_REACH, _REACH) for _ in range(3))
        place = (x, y, max(_HEIGHT + z, 0.0))
        if all(math.dist(place, other) > 0.6 for other in places):
            places.append(place)
    heading, speed = chance.uniform(0.0, math.tau), chance.uniform(0.1, 0.4)
    return Scenario.parse_obj(
        {
            "seed": seed,
            "duration": DURATION,
            "shape": shape,
            "controller": {"radius": 2.5, "angular_speed": chance.choice((-0.5, 0.5))},
            "network": network,
            "target": {
                "position": (0.0, 0.0, _HEIGHT),
                "velocity": (speed * math.cos(heading), speed * math.sin(heading), 0.0),
            },
            "robots": [
                {"name": f"r{index}", "platform": platform, "position": place, "max_speed": 3.0}
                for index, place in enumerate(places, start=1)
            ],
        }
    )


def edge_error(places: list[Vector], shape: str, radius: float) -> float:
    """Return how far the shortest distances are from the solid's edges, as a fraction."""
    solid = SOLIDS[shape]
    lengths = sorted(itertools.starmap(math.dist, itertools.combinations(places, 2)))
    return max(abs(length / (solid.edge * radius) - 1.0) for length in lengths[: solid.edges])


def form(scenario: Scenario) -> Outcome:
    assert scenario.shape and scenario.duration
    context, worst = RunContext.of(scenario), 0.0
    watch = CollisionWatch(context)
    for snapshot in Simulation(scenario).snapshots():
        watch.observe(snapshot)
        if snapshot.time >= scenario.duration - JUDGED:
            places = list(snapshot.positions.values())
            worst = max(worst, edge_error(places, scenario.shape, scenario.controller.radius))
    least = watch.least / (2 * context.body("").safety_radius)
    return Outcome(scenario.seed, bool(watch.collision_count), least, worst)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the starts")
    parser.add_argument("--first-seed", type=int, default=1000, help="lower ones were tuned on")
    parser.add_argument("--jobs", type=int, help="runs at a time (default: one per core)")
    arguments = parser.parse_args(argv)
    cases = [(shape, "point", 100) for shape in SOLIDS] + [("octahedron", "quadrotor", 20)]
    print("| shape | of | network | starts | collided | least d / 2r | formed | worst edge |")
    print("|---" * 8 + "|")
    failures = []
    with multiprocessing.Pool(arguments.jobs) as pool:
        for (shape, platform, count), label in itertools.product(cases, NETWORKS):
            first, count = arguments.first_seed, count // (20 if arguments.quick else 1)
            starts = [make_start(first + i, shape, platform, NETWORKS[label]) for i in range(count)]
            runs = list(tqdm(pool.imap(form, starts), total=count, leave=False, disable=None))
            unformed = [run for run in runs if run.edge_error > TOLERANCE[platform]]
            collided = [run for run in runs if run.collided]
            print(
                f"| {shape} | {platform} | {label} | {count} | {len(collided)} "
                f"| {min(run.least_distance for run in runs):.2f} | {count - len(unformed)} "
                f"| {max(run.edge_error for run in runs):.2%} |",
                flush=True,
            )
            failures += [f"{shape}, {platform}, {label}: {run}" for run in unformed + collided]
    for failure in failures:
        print(f"FAILED: {failure}")
    return 1 if failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
