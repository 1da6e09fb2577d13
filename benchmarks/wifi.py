"""How well a protected ring flies on an ordinary wireless link, at the default safety settings."""

from __future__ import annotations

import argparse
import itertools
import math
import multiprocessing
import statistics
from typing import Any

from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.snapshot import Snapshot

SETTLING_TIME = 10.0
"""s."""
RING_LINKS: dict[str, dict[str, Any]] = {
    "50% loss": {"network": {"loss": 0.5, "delay": 0.1}},
    "a 0.6 s outage every 10 s": {
        "network": {"delay": 0.1},
        "events": [
            event
            for number in range(1, 6)
            for event in (
                {"time": 10 * number, "action": "partition", "robots": [f"r{number}"]},
                {"time": 10 * number + 0.6, "action": "heal"},
            )
        ],
    },
}


def _ring(count: int, radius: float, height: float, **keys: Any) -> list[dict[str, Any]]:
    angles = (math.tau * index / count for index in range(count))
    places = ((radius * math.cos(angle), radius * math.sin(angle), height) for angle in angles)
    return [{"name": f"r{n}", "position": place, **keys} for n, place in enumerate(places, 1)]


def _settled(content: dict[str, Any]) -> list[Snapshot]:
    snapshots = Simulation(Scenario.parse_obj(content)).snapshots()
    return [snapshot for snapshot in snapshots if snapshot.time >= SETTLING_TIME]


def _off_circle(snapshot: Snapshot) -> list[float]:
    (x, y, z), places = snapshot.target, snapshot.positions.values()
    return [math.hypot(math.dist(p[:2], (x, y)) - snapshot.radius, p[2] - z) for p in places]


def follow_walker(seed: int, duration: float = 70.0) -> float:
    """Return the share of the time for which four quadrotors are all within 1 m of the circle."""
    courses = ((1.4, 0, 0), (0, 1.4, 0), (-1.4, 0, 0), (0, 1.4, 0), (1.4, 0, 0), (0, -1.4, 0))
    snapshots = _settled(
        {
            "seed": seed,
            "duration": duration,
            "robots": _ring(4, 4.0, 1.6, platform="quadrotor"),
            "controller": {"radius": 4.0, "angular_speed": 0.2},
            "network": {"delay": 0.1, "loss": 0.3, "burst": 0.4},
            "target": {"position": (0, 0, 1.6)},
            "events": [
                {"time": 10 * number, "action": "set", "target": {"velocity": course}}
                for number, course in enumerate(courses, 1)
            ],
        }
    )
    return statistics.fmean(max(_off_circle(snapshot)) < 1.0 for snapshot in snapshots)


def keep_pace(link: str, seed: int, duration: float = 60.0) -> tuple[float, float]:
    """Return five points' share of the 0.8 rad/s that is asked, and their RMS error, m."""
    content = {"seed": seed, "duration": duration, "robots": _ring(5, 2.0, 2.0)}
    snapshots = _settled(content | {"target": {"position": (0, 0, 2)}} | RING_LINKS[link])
    phases = [[math.atan2(y, x) for x, y, _ in each.positions.values()] for each in snapshots]
    turned = sum(
        math.remainder(after - before, math.tau) / 5
        for earlier, later in itertools.pairwise(phases)
        for before, after in zip(earlier, later, strict=True)
    )
    squares = [error**2 for snapshot in snapshots for error in _off_circle(snapshot)]
    return turned / (duration - SETTLING_TIME) / 0.8, math.sqrt(statistics.fmean(squares))


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two seeds instead of twenty")
    parser.add_argument("--first-seed", type=int, default=1000, help="lower ones were tuned on")
    arguments = parser.parse_args(argv)
    seeds = range(arguments.first_seed, arguments.first_seed + (2 if arguments.quick else 20))
    with multiprocessing.Pool() as pool:
        shares = pool.map(follow_walker, seeds)
        met = (mean := statistics.fmean(shares)) >= 0.95
        print(f"Walker: within 1 m {mean:.1%} of the time; {min(shares):.1%} in the worst run")
        for link in RING_LINKS:
            paces, errors = zip(*pool.starmap(keep_pace, [(link, s) for s in seeds]), strict=True)
            pace, error = statistics.fmean(paces), math.hypot(*errors) / math.sqrt(len(errors))
            print(f"With {link}: {pace:.1%} of the pace, and {100 * error:.1f} cm RMS")
            met &= pace >= 0.9 and error <= 0.05
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
