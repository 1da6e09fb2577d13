"""Onboard sensing: the paper's two experiments over seeds, a long orbit, and real time on ROS 2."""

from __future__ import annotations

import argparse
import cmath
import math
import multiprocessing
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from encirclement_ros import geometry as geo
from encirclement_ros.localization.messages import TARGET
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.summary import Summary
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Event, Robot, Scenario
from encirclement_ros.sim.runner import Simulation

EXPERIMENTS = {"onboard_stages": [3, 4, 4, 3, 2], "onboard_moving": [3]}
"""The number of robots in each stage."""
FOUR_ROBOTS = ("events=[]", "robots.3.present=true")
PARTS = ("experiments", "orbit", "realtime")
WARM_UP = 5.0
"""Time, s, before which a missing track or a slow clock is only the start-up."""


class Accuracy(NamedTuple):
    rms_error: float
    worst_error: float
    swaps: int
    """Tracks that lay nearer to another robot, or to a decoy, than to their own."""
    coverage: float
    """Fraction of the tracks that there should have been."""
    decoys_in_view: float
    """Fraction of the time that each robot knew of each decoy."""
    summary: Summary


def varied(scenario: Scenario, seed: int) -> Scenario:
    """Reseed the scenario, and put each robot down up to 10 cm and 0.3 rad from its place."""
    generator = random.Random(seed)

    def shaken(item: Robot | Event) -> Robot | Event:
        if item.position is None or item.yaw is None:
            return item
        shift = cmath.rect(0.1 * math.sqrt(generator.random()), generator.uniform(0.0, math.tau))
        position = geo.add(item.position, (shift.real, shift.imag, 0.0))
        yaw = item.yaw + generator.uniform(-0.3, 0.3)
        return item.copy(update={"position": position, "yaw": yaw})

    robots, events = tuple(map(shaken, scenario.robots)), tuple(map(shaken, scenario.events))
    return scenario.copy(update={"seed": seed, "robots": robots, "events": events})


def run_experiment(job: tuple[str, int]) -> Summary:
    scenario = varied(load_scenario(job[0]), job[1])
    judge = Judge(RunContext.of(scenario))
    for snapshot in Simulation(scenario).snapshots():
        judge.observe(snapshot)
    return judge.summary()


def run_orbit(duration: float) -> Accuracy:
    """Compare every track with the truth, as four robots orbit with 10% of messages lost."""
    overrides = (*FOUR_ROBOTS, "network.loss=0.1", f"duration={duration}")
    scenario = load_scenario("onboard_stages", overrides)
    size = scenario.setups()["r1"].vehicle.radius
    decoys = [
        complex(*thing.position) for thing in scenario.world.obstacles if thing.radius == size
    ]
    simulation, judge = Simulation(scenario), Judge(RunContext.of(scenario))
    squares, worst, tracked, swaps, decoys_seen, views = 0.0, 0.0, 0, 0, 0, 0
    for snapshot in simulation.snapshots():
        judge.observe(snapshot)
        if snapshot.time < WARM_UP:
            continue
        truth = {name: complex(*position[:2]) for name, position in snapshot.positions.items()}
        truth[TARGET] = complex(*snapshot.target[:2])
        for observer in snapshot.positions:
            views += 1
            for name, believed in _beliefs(simulation, observer):
                if name is None:
                    decoys_seen += any(abs(believed - decoy) < size for decoy in decoys)
                    continue
                error = abs(believed - truth[name])
                squares, worst, tracked = squares + error**2, max(worst, error), tracked + 1
                swaps += any(abs(believed - other) < error for other in (*truth.values(), *decoys))
    coverage, in_view = tracked / views / len(scenario.robots), decoys_seen / views / len(decoys)
    return Accuracy(math.sqrt(squares / tracked), worst, swaps, coverage, in_view, judge.summary())


def _beliefs(simulation: Simulation, observer: str) -> Iterator[tuple[str | None, complex]]:
    """Yield where a robot's tracks lie in the world if they are laid out from its true pose."""
    rig, truth = simulation.rig, simulation.world.true_odometry(observer)
    assert rig is not None and truth is not None
    odometry, tracks = rig.odometry(observer), rig.tracks[observer]
    assert odometry is not None
    turn = cmath.rect(1.0, geo.yaw_of(truth.orientation) - geo.yaw_of(odometry.orientation))
    points: list[tuple[str | None, geo.Vector]] = [(None, point) for point in tracks.unnamed]
    for track in filter(None, (*tracks.robots, tracks.target)):
        age = truth.stamp - tracks.stamp
        points.append((track.name, geo.add_scaled(track.position, track.velocity, age)))
    for name, point in points:
        offset = complex(*geo.subtract(point, odometry.position)[:2])
        yield name, complex(*truth.position[:2]) + turn * offset


def report_experiments(seeds: int, jobs: int | None) -> bool:
    print("| scenario | succeeded | collisions | worst radius | worst gap | least distance |")
    print("|---|---|---|---|---|---|")
    met = True
    with multiprocessing.Pool(jobs) as pool:
        for name, counts in EXPERIMENTS.items():
            results = pool.imap(run_experiment, [(name, seed) for seed in range(seeds)])
            runs = list(tqdm(results, total=seeds, leave=False, disable=None))
            failed = [
                seed
                for seed, run in enumerate(runs)
                if [stage.robots for stage in run.stages if stage.held] != counts
            ]
            collisions = sum(run.collision_count for run in runs)
            stages = [stage for run in runs for stage in run.stages]
            print(
                f"| {name} | {seeds - len(failed)} of {seeds} | {collisions}"
                f" | {1000 * max(stage.radius_error or 0.0 for stage in stages):.1f} mm"
                f" | {max(stage.gap_error or 0.0 for stage in stages):.1%}"
                f" | {min(run.least_distance or math.inf for run in runs):.2f} m |",
                *([f"failed seeds: {failed}"] if failed else []),
                flush=True,
            )
            met &= not collisions and len(failed) <= seeds // 20
    return met


def report_orbit(duration: float) -> bool:
    found = run_orbit(duration)
    print(
        f"\nOrbit of {duration:.0f} s: error {1000 * found.rms_error:.1f} mm RMS,"
        f" {1000 * found.worst_error:.1f} mm at worst; {found.swaps} swaps;"
        f" {found.coverage:.2%} of tracks present; decoys in view {found.decoys_in_view:.0%}"
        f" of the time; {found.summary.headline}",
        flush=True,
    )
    return found.rms_error < 0.02 and not found.swaps and found.coverage > 0.99


def report_realtime(duration: float) -> bool:
    """Time `encircle run` by the growth of its trace, which leaves out start-up and shutdown."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "run"
        command = [sys.executable, "-m", "encirclement_ros", "run", "onboard_stages"]
        command += ["--out", str(out), "--no-report"]
        command += [f"--set={change}" for change in (*FOUR_ROBOTS, f"duration={duration}")]
        offsets: dict[float, float] = {}
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                offsets.setdefault(_latest_time(out / "trace.csv"), time.monotonic())
                time.sleep(0.02)
    times = sorted(simulated for simulated in offsets if WARM_UP <= simulated < duration)
    if len(times) < 2:
        print("\n`encircle run` did not get going")
        return False
    factor = (times[-1] - times[0]) / (offsets[times[-1]] - offsets[times[0]])
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(
        f"\nFour robots and the target on ROS 2: {factor:.3f} times real time,"
        f" on {busy / (time.monotonic() - began):.2f} cores with start-up"
    )
    return factor >= 0.99


def _latest_time(trace: Path) -> float:
    try:
        with trace.open("rb") as file:
            file.seek(max(0, trace.stat().st_size - 1000))
            return float(file.read().split(b"\n")[-2].split(b",")[0])
    except (OSError, IndexError, ValueError):
        return 0.0


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed, and short runs")
    parser.add_argument("--part", choices=PARTS, action="append", help="default: all")
    parser.add_argument("--jobs", type=int, help="processes for the seeds; default: one a core")
    arguments = parser.parse_args(argv)
    parts, quick, met = arguments.part or PARTS, arguments.quick, True
    if "experiments" in parts:
        met &= report_experiments(1 if quick else 20, arguments.jobs)
    if "orbit" in parts:
        met &= report_orbit(120.0 if quick else 1800.0)
    if "realtime" in parts:
        met &= report_realtime(20.0 if quick else 60.0)
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
