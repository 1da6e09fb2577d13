"""What recording costs for each robot, and how large a report grows."""

from __future__ import annotations

import argparse
import math
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from encirclement_ros.geometry import IDENTITY
from encirclement_ros.report.storage import folder
from encirclement_ros.report.storage.recorder import Recorder
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.snapshot import Snapshot

RATE = 20.0
SPEED = 0.8


def formation(count: int, now: float) -> Snapshot:
    """Return a ring with 1.26 m between neighbours, whatever their number."""
    radius = 0.2 * max(count, 10)
    phases = {f"r{i + 1}": SPEED * now + math.tau * i / count for i in range(count)}
    positions = {n: (radius * math.cos(a), radius * math.sin(a), 2.0) for n, a in phases.items()}
    return Snapshot(now, positions, frozenset(positions), (0.0, 0.0, 2.0), IDENTITY, radius, SPEED)


def measure(count: int, duration: float) -> tuple[float, float, int]:
    """Return CPU seconds per robot and tick, CPU seconds to draw the report, and its bytes."""
    start = formation(count, 0.0)
    robots = [{"name": name, "position": position} for name, position in start.positions.items()]
    ticks, spent = round(duration * RATE), 0.0
    with tempfile.TemporaryDirectory() as directory:
        recorder = Recorder(Path(directory), Scenario.parse_obj({"robots": robots}))
        recorder.record(start)  # A large team's first tick imports scipy.
        for tick in range(1, ticks + 1):
            snapshot = formation(count, tick / RATE)
            began = time.process_time()
            recorder.record(snapshot)
            spent += time.process_time() - began
        began = time.process_time()
        if (summary := recorder.finish()).verdict != "pass":
            raise RuntimeError(summary.text())
        size = (Path(directory) / folder.REPORT).stat().st_size
    return spent / ticks / count, time.process_time() - began, size


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="short runs only")
    quick = parser.parse_args(argv).quick
    laps = 1000 * math.tau / SPEED
    cases = [(10, 10.0), (1000, 2.0)] if quick else [(10, 60), (100, 60), (1000, 60), (10, laps)]
    print("| Robots | Laps | Recording, µs per robot and tick | Against the first | Report |")
    print("|---|---|---|---|---|")
    first = None
    for count, duration in cases:
        cost, drawing, size = measure(count, duration)
        first = first or cost
        print(
            f"| {count} | {duration * SPEED / math.tau:.0f} | {cost * 1e6:.1f} | "
            f"{cost / first:.2f} | {size / 1e6:.2f} MB, drawn in {drawing:.1f} s |"
        )
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
