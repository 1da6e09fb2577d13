"""Seeded scenarios with fences, obstacles, margins and poor links: does `sim` bear `check` out?"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import random
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from benchmarks.flights import NETWORKS, SCALES, Scale
from encirclement_ros.checks.assessment import guarantees, warnings_of_check, warnings_of_run
from encirclement_ros.checks.limits import platform_problems
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge, Note
from encirclement_ros.scenario import consistency
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

Content = dict[str, Any]
DURATION = 40.0
"""s, at a pace of 1."""
_PLATFORMS = {"point": 7, "quadrotor": 2, "diff_drive": 1}
"""How often each is drawn."""
_BRIEF_BURSTS = ({"loss": 0.1, "burst": 0.1}, {"loss": 0.3, "burst": 0.08, "delay": 0.1})


class Outcome(NamedTuple):
    seed: int
    objection: str
    """The first thing that `check` says against the scenario."""
    failure: str = ""
    """Why `sim` fails it all the same."""


def draw(seed: int) -> Scenario:
    """Return a scenario as a user might write it, whether or not it can work."""
    chance = random.Random(f"promises {seed}")
    (platform,) = chance.choices(list(_PLATFORMS), list(_PLATFORMS.values()))
    scale = chance.choice(SCALES[platform])
    radius = scale.least_radius * chance.uniform(0.6, 1.6)
    walk = [_near(chance, radius, scale.height)] if chance.random() < 0.4 else []
    return Scenario.parse_obj(
        {
            "seed": seed,
            "duration": DURATION * scale.pace,
            "robots": _robots(chance, scale, radius),
            "controller": {
                "radius": radius,
                "angular_speed": chance.uniform(0.4, 1.0) * scale.orbit_speed / radius,
                "gains": scale.gains,
            },
            "target": {
                "position": (0.0, 0.0, scale.height),
                "waypoints": walk,
                "speed": scale.target_speed * chance.uniform(0.3, 0.5),
            },
            "network": chance.choice((*NETWORKS, *_BRIEF_BURSTS)),
            "safety": _margins(chance, scale) | _fence(chance, scale, radius),
            "world": {"obstacles": _obstacles(chance, scale, radius)},
        }
    )


def _near(chance: random.Random, reach: float, height: float) -> tuple[float, float, float]:
    return chance.uniform(-reach, reach), chance.uniform(-reach, reach), height


def _robots(chance: random.Random, scale: Scale, radius: float) -> list[Content]:
    height = scale.height if scale.preset == "point" else 0.0
    limit = {"max_speed": 3.0} if scale.preset == "point" and chance.random() < 0.5 else {}
    return [
        {"name": f"r{index + 1}", "preset": scale.preset, **limit}
        | {"position": _near(chance, 1.2 * radius, height)}
        for index in range(chance.randint(1, 5))
    ]


def _margins(chance: random.Random, scale: Scale) -> Content:
    margins = {
        "radius": scale.body * chance.uniform(1.0, 2.0),
        "target_clearance": scale.body * chance.uniform(0.0, 6.0),
        "ground_clearance": scale.height * chance.uniform(0.0, 1.1),
    }
    return {key: value for key, value in margins.items() if chance.random() < 0.3}


def _fence(chance: random.Random, scale: Scale, radius: float) -> Content:
    if chance.random() < 0.5:
        return {}
    west, south, east, north = (radius * chance.uniform(0.7, 2.5) for _ in range(4))
    ceiling = scale.height + radius * chance.uniform(0.0, 1.0)
    return {"geofence": {"min": (-west, -south, -0.1), "max": (east, north, ceiling)}}


def _obstacles(chance: random.Random, scale: Scale, radius: float) -> list[Content]:
    obstacles = []
    for _ in range(chance.choice((0, 0, 1, 2, 4))):
        size = scale.body * chance.uniform(0.5, 2.0)
        pillar = {"shape": "cylinder", "radius": size}
        box = {"shape": "box", "size": (3 * size, size), "yaw": chance.uniform(0.0, math.pi)}
        place = {"position": _near(chance, 1.8 * radius, 0.0)[:2], "height": 6.0}
        obstacles.append(chance.choice((pillar, box)) | place)
    return obstacles


def objection(scenario: Scenario) -> str:
    """Return the key or the guarantee that `check` first objects to, or an empty string."""
    for look in (consistency.problems, platform_problems, warnings_of_run, warnings_of_check):
        for key, _ in look(scenario):
            return ".".join(part for part in key.split(".") if not part.isdecimal())
    return next((each.name for each in guarantees(scenario) if not each.holds), "")


def try_seed(seed: int) -> Outcome:
    scenario = draw(seed)
    if said := objection(scenario):
        return Outcome(seed, said)
    simulation, judge = Simulation(scenario), Judge(RunContext.of(scenario))
    for snapshot in simulation.snapshots():
        judge.observe(snapshot)
        for notice in simulation.notices():
            judge.note(Note(*notice))
    return Outcome(seed, "", "; ".join(judge.summary().reasons))


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the draws")
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=10_000, help="lower ones were tuned on")
    parser.add_argument("--jobs", type=int, help="runs at a time (default: one per core)")
    parser.add_argument("--out", type=Path, default=Path("runs/promises"), help="for failures")
    arguments = parser.parse_args(argv)
    count = arguments.draws // (20 if arguments.quick else 1)
    seeds, outcomes = range(arguments.first_seed, arguments.first_seed + count), []
    with multiprocessing.Pool(arguments.jobs) as pool:
        for outcome in tqdm(pool.imap(try_seed, seeds), total=count, leave=False, disable=None):
            outcomes.append(outcome)
            if outcome.failure:
                path = arguments.out / f"{outcome.seed}.yaml"
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(dump_scenario(draw(outcome.seed)), encoding="utf-8")
                print(f"{path}: {outcome.failure}", flush=True)
    objections = Counter(outcome.objection for outcome in outcomes)
    promised, broken = objections.pop("", 0), sum(bool(each.failure) for each in outcomes)
    print(f"Of {count} draws, `check` finds nothing against {promised}; `sim` fails {broken}.")
    for text, number in objections.most_common():
        print(f"  {number} objections to {text}")
    return 1 if broken else 0


if __name__ == "__main__":
    raise SystemExit(main())
