"""How spacing time, computing time and memory grow with the team, in `sim`."""

from __future__ import annotations

import argparse
import itertools
import math
import random
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from encirclement_ros.report.judge.metrics import formation_errors, least_distance
from encirclement_ros.report.storage.recorder import Recorder
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

ROOM = 2.0
"""Length of circle for each robot, m."""
ORBIT_SPEED = 1.0
SPEED_LIMIT = 5.0
DURATION = 60.0
SETTLING_TICKS = 200
STEADY_TICKS = 400


def team(
    count: int,
    spread: float,
    scatter: float,
    seed: int = 0,
    informed_every: int = 10,
    **sections: object,
) -> Scenario:
    """Return a team near its circle, on a share `spread` of it, off even by `scatter` gaps.

    Names are shuffled, so that their order says nothing of the ring's.
    """
    chance, radius = random.Random(seed), count * ROOM / math.tau
    names = [f"r{index}" for index in range(count)]
    chance.shuffle(names)
    informed = set(sorted(names)[::informed_every])
    robots = []
    for index, name in enumerate(names):
        phase = math.tau * spread * (index + chance.uniform(-scatter, scatter)) / count
        position = (radius * math.cos(phase), radius * math.sin(phase), 2.0)
        robots.append(
            {
                "name": name,
                "position": position,
                "max_speed": SPEED_LIMIT,
                "informed": name in informed,
            }
        )
    spacing = sections.pop("spacing", "neighbors")
    controller = {"radius": radius, "angular_speed": ORBIT_SPEED / radius, "spacing": spacing}
    return Scenario(robots=robots, controller=controller, **sections)


def spacing_time(count: int, spacing: str, seed: int = 0) -> tuple[float, float]:
    """Return when a team on half its circle has its gaps within 5% (s), and its least distance."""
    least, even_since = math.inf, math.inf
    for snapshot in Simulation(team(count, 0.5, 0.2, seed, spacing=spacing)).snapshots():
        least = min(least, least_distance(snapshot.positions))
        even = len(snapshot.members) == count and formation_errors(snapshot)[2] < 0.05
        even_since = min(even_since, snapshot.time) if even else math.inf
        if snapshot.time > min(even_since + 10.0, 2000.0):
            break
    return even_since, least


def run_and_record(
    scenario: Scenario, between_ticks: Callable[[float], None] | None = None
) -> float:
    """Do what `encircle sim --no-report` does, and return the processor time, s."""
    with tempfile.TemporaryDirectory() as directory:
        started = time.process_time()
        recorder = Recorder(Path(directory), scenario, report=False)
        for snapshot in Simulation(scenario).snapshots():
            recorder.record(snapshot)
            if between_ticks:
                paused = time.process_time()
                between_ticks(snapshot.time)
                started += time.process_time() - paused
        recorder.finish()
        return time.process_time() - started


def time_per_robot(few: int, many: int) -> tuple[float, float]:
    """Return each team's processor time per robot and simulated second, start-up included, s.

    The small team is run again every few seconds of the large one's run, so that both see the
    same machine: a shared one changes speed by more than the effect looked for.
    """
    small, times = team(few, 1.0, 0.05, duration=DURATION), []

    def run_small(now: float) -> None:
        if now % 3.0 == 1.0:
            times.append(run_and_record(small))

    large_time = run_and_record(team(many, 1.0, 0.05, duration=DURATION), run_small)
    return statistics.mean(times) / few / DURATION, large_time / many / DURATION


def steady_cost(few: int, many: int) -> tuple[float, float]:
    """Return each team's processor time per robot and tick, s, with one informed robot.

    The teams take turns of equal work, so that both see the same machine.
    """
    runs, times = [], [0.0, 0.0]
    for count in (few, many):
        scenario = team(count, 1.0, 0.05, informed_every=count, target={"velocity": (0.2, 0, 0)})
        runs.append(itertools.islice(Simulation(scenario).snapshots(), SETTLING_TICKS, None))
        next(runs[-1])
    for _ in range(STEADY_TICKS):
        for index, count in enumerate((few, many)):
            started = time.process_time()
            for _ in range(many // count):
                next(runs[index])
            times[index] += time.process_time() - started
    return times[0] / many / STEADY_TICKS, times[1] / many / STEADY_TICKS


def peak_memory(scenario: Scenario) -> int:
    """Return the most that Python held at once during a run, beyond its own code, bytes."""
    tracemalloc.start()
    run_and_record(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller teams; judges nothing")
    quick = parser.parse_args(argv).quick
    many, most = (30, 100) if quick else (100, 1000)
    met = []

    (paper, _), (slots, least) = (spacing_time(many, law) for law in ("neighbors", "slots"))
    print(f"{many} robots even their gaps in {paper:.1f} s by neighbours, {slots:.1f} s by slots")
    print(
        f"  {paper / slots:.1f} times sooner; least distance with slots {least:.2f} m", flush=True
    )
    met.append(paper / slots >= 10 and least > 0.5)

    safe = ["safety={mode: full, radius: 0.25}", "estimator.mode=relay"]
    for name, settings, wanted in (("paper_1_speed", safe, 25), ("quadrotors", [], 10)):
        scenario = load_scenario(name, settings).with_duration()
        speed = (scenario.duration or 0.0) / run_and_record(scenario)
        print(f"{name}: {speed:.0f} times real time", flush=True)
        met.append(speed >= wanted)

    small, large = steady_cost(20, 2 * many)
    print(f"One informed: {2 * many} robots cost {large / small:.2f} times as much each as 20")
    met.append(large / small <= 1.3)

    run_and_record(team(50, 1.0, 0.05, duration=1.0))  # Pays for lazy imports.
    seconds = time_per_robot(10, most)
    kilobytes = [peak_memory(team(n, 1.0, 0.05, duration=2.0)) / n / 1000 for n in (10, most)]
    for count, cost, memory in zip((10, most), seconds, kilobytes, strict=True):
        print(f"{count} robots: {cost * 1000:.2f} ms a simulated second and {memory:.0f} kB, each")
    time_ratio, memory_ratio = seconds[1] / seconds[0], kilobytes[1] / kilobytes[0]
    print(f"  per robot, {time_ratio:.2f} times the time and {memory_ratio:.2f} times the memory")
    met.append(max(time_ratio, memory_ratio) <= 1.5)
    return 0 if quick or all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
