"""Steady-state accuracy of quadrotors and Kheperas in the bundled scenarios, and `sim`'s speed."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.scaling import run_and_record
from encirclement_ros.report.judge.metrics import formation_errors
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.sim.runner import Simulation


class Window(NamedTuple):
    """A stretch of a run, s, and the worst radius or height error, m, allowed in it."""

    label: str
    start: float
    end: float
    limit: float


class Case(NamedTuple):
    label: str
    scenario: str
    overrides: tuple[str, ...]
    windows: tuple[Window, ...]


def _stages(limit: float) -> tuple[Window, ...]:
    return (
        Window("target still", 22, 30, limit),
        Window("target at 0.3 m/s", 52, 60, limit),
        Window("plane rotating", 70, 100, 0.1),
    )


_WIND = "world.wind=[2, 0, 0]"
_NOISE = "world.odometry={position_noise: 0.003, velocity_noise: 0.02, latency: 0.03}"
_STILL = "target.velocity=[0, 0, 0]"
GAP_LIMIT = 0.02
CASES = (
    Case("Quadrotors", "quadrotors", (), _stages(0.02)),
    Case("10% heavy, 2 m/s wind", "quadrotors", ("world.mass_factor=1.1", _WIND), _stages(0.1)),
    Case("10% light, 2 m/s wind", "quadrotors", ("world.mass_factor=0.9", _WIND), _stages(0.1)),
    Case("Noisy, late odometry", "quadrotors", (_NOISE,), _stages(0.1)),
    Case("k_p = 0", "quadrotors_kp0_still", (), (Window("target still", 30, 40, 0.05),)),
    Case("k_p = 0", "quadrotors_kp0_moving", (), (Window("target at 0.3 m/s", 37, 45, 0.1),)),
    Case("k_p = 0", "quadrotors_kp0_rotating", (), (Window("plane rotating", 37, 45, 0.1),)),
    Case("Kheperas", "khepera_moving", (_STILL,), (Window("target still", 130, 240, 0.01),)),
    Case("Kheperas", "khepera_moving", (), (Window("target at 0.03 m/s", 130, 240, 0.01),)),
)


def measure(case: Case) -> list[tuple[float, ...]]:
    """Return the worst radius (m), height (m) and gap (fraction) errors in each window."""
    scenario = load_scenario(case.scenario, case.overrides)
    errors: list[list[Sequence[float]]] = [[] for _ in case.windows]
    for snapshot in Simulation(scenario).snapshots():
        if snapshot.contacts:
            raise RuntimeError(f"{snapshot.contacts} touched at {snapshot.time:g} s")
        for window, found in zip(case.windows, errors, strict=True):
            if window.start <= snapshot.time < window.end:
                if len(snapshot.members) < len(scenario.robots):
                    raise RuntimeError(f"a robot is out of the ring at {snapshot.time:g} s")
                found.append(formation_errors(snapshot))
    return [tuple(map(max, zip(*found, strict=True))) for found in errors]


def times_real_time(name: str) -> float:
    """Return simulated seconds per second of CPU, with the trace written as `sim` writes it."""
    scenario = load_scenario(name)
    return (scenario.duration or 0.0) / run_and_record(scenario)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one case for each platform")
    quick = parser.parse_args(argv).quick
    print("| Team | Stage | Radius | Height | Gaps | Limit |\n|---|---|---|---|---|---|")
    held = True
    for case in (CASES[0], CASES[-1]) if quick else CASES:
        for window, (radius, height, gap) in zip(case.windows, measure(case), strict=True):
            held &= max(radius, height) <= window.limit and gap <= GAP_LIMIT
            print(
                f"| {case.label} | {window.label} | {1000 * radius:.1f} mm "
                f"| {1000 * height:.1f} mm | {gap:.2%} | {1000 * window.limit:g} mm |",
                flush=True,
            )
    speed = times_real_time("demo")
    print(f"\nFive quadrotors (demo): {speed:.0f} times real time; the target is 10")
    return 0 if held and speed >= 10 else 1


if __name__ == "__main__":
    sys.exit(main())
