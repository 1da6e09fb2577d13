"""How much loss and delay the formation stands, for each controller."""

from __future__ import annotations

import argparse
import collections
import math
import multiprocessing
from typing import NamedTuple

from encirclement_ros.report.judge.metrics import (
    error_signals,
    least_distance,
    ring_of,
    worst_errors,
)
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.sim.runner import Simulation

SCENARIOS = ("paper_1_speed", "paper_2_escape_window", "paper_3_consensus")
CONDITIONS = (
    (0.2, 0.05),
    (0.4, 0.05),
    (0.6, 0.05),
    (0.0, 0.15),
    (0.2, 0.3),
)
"""Loss (fraction) and delay (s). The first is the one promised; the others look for its edge."""
JITTER = 0.02
SETTLING_TIME, DURATION = 40.0, 80.0
AT_REST = 0.1
"""A ring that its link keeps from turning has its speed error as a fraction of this, rad/s."""
SPEED_WINDOW = 5.0
"""Speed is the mean over this long, s."""


class Result(NamedTuple):
    least_distance: float
    radius_error: float
    """The worst of any robot at any tick after settling, m."""
    speed_error: float
    """The worst of any robot over any window after settling, as a fraction of the pace."""
    pace: float
    """The angular speed that the link allows, rad/s."""

    @property
    def holds(self) -> bool:
        return self.least_distance > 0.5 and self.radius_error < 0.03 and self.speed_error < 0.02


def measure(name: str, loss: float, delay: float, duration: float) -> Result:
    """Run one of the paper's simulations with this project's default safety and estimator."""
    settings = (
        f"duration={duration}",
        "safety={mode: full, radius: 0.25}",
        "estimator.mode=relay",
        f"network={{loss: {loss}, delay: {delay}, jitter: {JITTER}}}",
    )
    scenario = load_scenario(name, settings)
    rings: collections.deque = collections.deque(maxlen=round(SPEED_WINDOW * scenario.rate) + 1)
    least, radius_error, speed_error = math.inf, 0.0, 0.0
    for tick, snapshot in enumerate(Simulation(scenario).snapshots()):
        least = min(least, least_distance(snapshot.positions))
        rings.append(ring := ring_of(snapshot))
        if snapshot.time >= SETTLING_TIME:
            radius_error = max(radius_error, worst_errors(ring, snapshot.radius)[0])
            if tick % 5 == 0:
                signals = error_signals(snapshot, ring, rings[0], SPEED_WINDOW).values()
                worst = max(abs(each.angular_speed) for each in signals)
                speed_error = max(speed_error, worst / (snapshot.angular_speed or AT_REST))
    return Result(least, radius_error, speed_error, snapshot.angular_speed)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the first condition only")
    quick = parser.parse_args(argv).quick
    jobs = [
        (name, loss, delay, DURATION)
        for loss, delay in (CONDITIONS[:1] if quick else CONDITIONS)
        for name in SCENARIOS
    ]
    with multiprocessing.Pool() as pool:
        results = pool.starmap(measure, jobs, chunksize=1)
    print("| scenario | loss | delay | pace | least | radius error | speed error | holds |")
    print("|---" * 8 + "|")
    for (name, loss, delay, _), result in zip(jobs, results, strict=True):
        print(
            f"| {name} | {loss:.0%} | {delay * 1000:.0f} ms | {result.pace:.2f} rad/s "
            f"| {result.least_distance:.2f} m "
            f"| {result.radius_error * 1000:.1f} mm | {result.speed_error:.2%} "
            f"| {'yes' if result.holds else 'no'} |"
        )
    return 0 if all(result.holds for result in results[: len(SCENARIOS)]) else 1


if __name__ == "__main__":
    raise SystemExit(main())
