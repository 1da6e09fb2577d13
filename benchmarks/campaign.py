"""Collisions and stalls from awkward starts, under each safety mode."""

from __future__ import annotations

import argparse
import math
import multiprocessing
import statistics
from typing import NamedTuple

from tqdm import tqdm

from benchmarks.starts import SCALES, make_start
from encirclement_ros.report.judge.collisions import CollisionWatch
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.metrics import formation_errors
from encirclement_ros.settings.control import NetworkSettings
from encirclement_ros.sim.runner import Simulation

STARTS = {"point": 1000, "quadrotor": 100, "diff_drive": 100}
POSITION_TOLERANCE = {"point": 0.02, "quadrotor": 0.05, "diff_drive": 0.01}
GAP_TOLERANCE = 0.05
HOLD_TIME = 3.0
TIME_LIMIT = 300.0
"""A start that has not formed up by this time, s, at the default gains, has stalled."""


class Outcome(NamedTuple):
    seed: int
    collided: bool
    """Came within 2 r, or touched in the physics engine."""
    touched: bool
    formed_at: float | None
    least_distance: float
    """In units of 2 r."""


def run_start(seed: int, platform: str, safety_mode: str) -> Outcome:
    """Run one start until it has held its formation, collided or run out of time."""
    scenario = make_start(seed, platform, safety_mode)
    watch, touched = CollisionWatch(RunContext.of(scenario)), False
    limit, formed_at = TIME_LIMIT / SCALES[platform].gain_scale, None
    stuck_at = (0.0, 0.0)  # Since when the team has been evenly spaced at one wrong radius.
    for snapshot in Simulation(scenario).snapshots():
        watch.observe(snapshot)
        touched |= bool(snapshot.contacts)
        radius, height, gap = formation_errors(snapshot)
        formed = (
            len(snapshot.members) == len(scenario.robots)
            and max(radius, height) < POSITION_TOLERANCE[platform]
            and gap < GAP_TOLERANCE
        )
        formed_at = (formed_at or snapshot.time) if formed else None
        if formed_at and snapshot.time > formed_at + HOLD_TIME:
            break
        # With avoidance off, bodies pass 2 r before they touch; wait a moment to see that too.
        crashed = watch.collisions and snapshot.time > watch.collisions[0].time + 1.0
        if formed or abs(radius - stuck_at[1]) > 1e-4 or gap > GAP_TOLERANCE:
            stuck_at = (snapshot.time, radius)
        if crashed or snapshot.time > min(limit, stuck_at[0] + limit / 15):
            formed_at = None
            break
    diameter = 2 * next(iter(scenario.setups().values())).safety_radius
    return Outcome(seed, bool(watch.collision_count), touched, formed_at, watch.least / diameter)


def _run_job(job: tuple[int, str, str]) -> Outcome:
    return run_start(*job)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the starts")
    parser.add_argument("--starts", type=int, help="of each platform")
    parser.add_argument("--platform", choices=STARTS, action="append")
    parser.add_argument("--safety", choices=("none", "radial", "full"), action="append")
    parser.add_argument("--first-seed", type=int, default=0, help="for starts never tried before")
    arguments = parser.parse_args(argv)
    columns = "starts | collided | touched | stalled | least d / 2r | median s | mean s, if perfect"
    print(f"| platform | safety | {columns} |")
    print("|---" * 9 + "|")
    failures = []
    with multiprocessing.Pool() as pool:
        for platform in arguments.platform or STARTS:
            count = arguments.starts or STARTS[platform] // (20 if arguments.quick else 1)
            for mode in arguments.safety or ("none", "radial", "full"):
                seeds = range(arguments.first_seed, arguments.first_seed + count)
                jobs = pool.imap(_run_job, [(seed, platform, mode) for seed in seeds])
                outcomes = list(tqdm(jobs, total=count, leave=False, disable=None))
                _print_row(platform, mode, outcomes)
                if mode == "full":
                    failures += [(platform, o) for o in outcomes if o.collided or not o.formed_at]
    for platform, outcome in failures:
        print(f"FAILED: {platform} {outcome}")
    return 1 if failures else 0


def _print_row(platform: str, mode: str, outcomes: list[Outcome]) -> None:
    times = [outcome.formed_at for outcome in outcomes if outcome.formed_at]
    perfect = [
        outcome.formed_at
        for outcome in outcomes
        if outcome.formed_at
        and make_start(outcome.seed, platform, mode).network == NetworkSettings()
    ]
    cells = (
        platform,
        mode,
        len(outcomes),
        sum(outcome.collided for outcome in outcomes),
        "" if platform == "point" else sum(outcome.touched for outcome in outcomes),
        sum(not outcome.collided and not outcome.formed_at for outcome in outcomes),
        f"{min(outcome.least_distance for outcome in outcomes):.3f}",
        f"{statistics.median(times) if times else math.nan:.0f}",
        f"{statistics.fmean(perfect) if perfect else math.nan:.2f}",
    )
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    raise SystemExit(main())
