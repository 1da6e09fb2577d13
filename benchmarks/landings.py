"""Rings of quadrotors in random planes are told to land: does any touch, or enter a downwash?"""

from __future__ import annotations

import argparse
import itertools
import math
import multiprocessing
import random
import statistics
from typing import Any, NamedTuple

from tqdm import tqdm

from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

RUNS = 200
LAND_AT = 3.0
TIME_LIMIT = 40.0
"""For the landing, s."""
VEHICLES = {"paper_quadrotor": (0.25, 2.0, 2.3, 1.2), "crazyflie": (0.07, 3.0, 1.1, 0.5)}
"""Safety radius (m), downwash, room on the circle (m) and orbit speed (m/s)."""


class Outcome(NamedTuple):
    seed: int
    touched: bool
    least_clearance: float
    """Between two in the air, in units of the ellipsoid that is 2 r wide; else of the sphere."""
    time_to_land: float | None

    @property
    def failed(self) -> bool:
        return self.touched or self.least_clearance < 1.0 or self.time_to_land is None


def make_landing(seed: int) -> dict[str, Any]:
    """Return a team on its circle. Some land one at a time, or round a target robot."""
    chance = random.Random(seed)
    preset, count = chance.choice(list(VEHICLES)), chance.randint(3, 8)
    body, _, room, speed = VEHICLES[preset]
    radius = max(count, 5) * room / math.tau
    tilt, azimuth = (
        chance.choice((math.pi / 2, chance.uniform(0, math.pi / 2))),
        chance.uniform(0, 6.3),
    )
    level = (-math.sin(azimuth), math.cos(azimuth), 0.0)
    slope = (
        math.cos(tilt) * math.cos(azimuth),
        math.cos(tilt) * math.sin(azimuth),
        -math.sin(tilt),
    )
    normal = (
        math.sin(tilt) * math.cos(azimuth),
        math.sin(tilt) * math.sin(azimuth),
        math.cos(tilt),
    )
    centre = (0.0, 0.0, radius * math.sin(tilt) + 3 * body + chance.uniform(0.3, 1.0))
    robots, first = [], chance.uniform(0, math.tau)
    for index in range(count):
        phase = first + math.tau * index / count
        position = [
            middle + radius * (a * math.cos(phase) + b * math.sin(phase))
            for middle, a, b in zip(centre, slope, level, strict=True)
        ]
        robots.append({"name": f"r{index + 1}", "preset": preset, "position": position})
    events: list[dict[str, Any]] = [{"time": LAND_AT, "action": "land"}]
    if chance.random() < 0.4:
        events = [
            {"time": LAND_AT + chance.uniform(0, 5), "action": "land", "robot": robot["name"]}
            for robot in robots
        ]
    return {
        "seed": seed,
        "robots": robots,
        "controller": {"radius": radius, "angular_speed": speed / radius},
        "plane": {"normal": normal},
        "target": {"position": centre, **({"preset": preset} if chance.random() < 0.3 else {})},
        "network": chance.choice(({}, {}, {"loss": 0.2, "delay": 0.05, "jitter": 0.02})),
        "events": events,
    }


def land(content: dict[str, Any]) -> Outcome:
    scenario = Scenario.parse_obj(content)
    body, downwash, _, _ = VEHICLES[content["robots"][0]["preset"]]
    least, touched, ordered_at = math.inf, False, scenario.events[-1].time
    for snapshot in Simulation(scenario).snapshots():
        touched |= bool(snapshot.contacts)
        for (ax, ay, az), (bx, by, bz) in itertools.combinations(snapshot.positions.values(), 2):
            stretch = downwash if min(az, bz) > body else 1.0
            least = min(least, math.hypot(ax - bx, ay - by, (az - bz) / stretch) / (2 * body))
        elapsed = snapshot.time - ordered_at
        if max(z for _, _, z in snapshot.positions.values()) < 0.06:
            return Outcome(scenario.seed, touched, least, elapsed)
        if touched or elapsed > TIME_LIMIT:
            break
    return Outcome(scenario.seed, touched, least, None)


def _run_job(seed: int) -> Outcome:
    return land(make_landing(seed))


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the runs")
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("--first-seed", type=int, default=100_000, help="lower ones were tuned on")
    parser.add_argument("--jobs", type=int, help="runs at a time (default: one per core)")
    arguments = parser.parse_args(argv)
    count = arguments.runs // (10 if arguments.quick else 1)
    with multiprocessing.Pool(arguments.jobs) as pool:
        jobs = pool.imap(_run_job, range(arguments.first_seed, arguments.first_seed + count))
        outcomes = list(tqdm(jobs, total=count, leave=False, disable=None))
    times = [outcome.time_to_land for outcome in outcomes if outcome.time_to_land is not None]
    print(
        f"{count} landings: {sum(outcome.touched for outcome in outcomes)} with a contact, "
        f"{sum(outcome.least_clearance < 1.0 for outcome in outcomes)} with an entry into downwash "
        f"(least clearance {min(outcome.least_clearance for outcome in outcomes):.3f}), "
        f"{len(times)} with everyone down"
    )
    if times:
        median = statistics.median(times)
        print(f"From the last order: median {median:.1f} s, at most {max(times):.1f} s")
    failures = [outcome for outcome in outcomes if outcome.failed]
    for outcome in failures:
        print(f"FAILED: {outcome}")
    return 1 if failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
