"""The environment's speed beside MPE's, and `sim`'s beside RotorPy's. Needs the benchmarks extra.

Each pair takes turns in one process, and is timed by the processor's clock.
"""

from __future__ import annotations

import argparse
import cmath
import importlib
import importlib.util
import itertools
import math
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks import rotorpy_circle
from encirclement_ros import Simulation, learning
from encirclement_ros.scenario.schema import Scenario

RADIUS, ANGULAR_SPEED, EPISODE = 4.0, 0.4, 100
"""m, rad/s, and steps."""


def ring(size: int, **keys: Any) -> dict[str, Any]:
    places = (cmath.rect(RADIUS, math.tau * index / size) for index in range(size))
    return {
        "controller": {"radius": RADIUS, "angular_speed": ANGULAR_SPEED},
        "robots": [
            {"name": f"r{number}", "position": (at.real, at.imag, 2.0), **keys}
            for number, at in enumerate(places, 1)
        ],
    }


def steps_of(environment: Any) -> Iterator[None]:
    """Yield after each step of random actions. The resets count too."""
    for seed in itertools.count():
        environment.reset(seed=seed)
        while environment.agents:
            environment.step({a: environment.action_space(a).sample() for a in environment.agents})
            yield


def rotorpy_ticks(size: int) -> Iterator[None]:
    """Yield every 50 ms, as `sim` does. Each vehicle has its SE(3) controller, and no teammates."""
    from rotorpy.vehicles.hummingbird_params import quad_params
    from rotorpy.vehicles.multirotor import Multirotor

    start = rotorpy_circle.hovering(quad_params, RADIUS, ANGULAR_SPEED)
    vehicles = [Multirotor(quad_params, start) for _ in range(size)]
    pilot = rotorpy_circle.se3_pilot(quad_params, RADIUS, ANGULAR_SPEED)
    states, rate = [start] * size, rotorpy_circle.RATE
    for tick in itertools.count():
        pairs = zip(vehicles, states, strict=True)
        states = [vehicle.step(state, pilot(tick, state), 1 / rate) for vehicle, state in pairs]
        if (tick + 1) % (rate // 20) == 0:
            yield


def rates(runs: list[Iterator[Any]], turns: int, steps: int) -> list[float]:
    """Return each run's steps in a second."""
    spent = np.zeros(len(runs))
    for turn, (index, run) in itertools.product(range(turns + 1), enumerate(runs)):
        started = time.process_time()
        for _ in itertools.islice(run, steps):
            pass
        spent[index] += (time.process_time() - started) * (turn > 0)  # The first loads libraries.
    return list(turns * steps / spent)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the steps")
    turns = 2 if parser.parse_args(argv).quick else 20
    if not all(map(importlib.util.find_spec, ("mpe2", "rotorpy"))):
        print('Skipped: this needs pip install ".[benchmarks]"', file=sys.stderr)
        return 0
    spread = importlib.import_module("mpe2.simple_spread.simple_spread")
    theirs = spread.parallel_env(N=5, max_cycles=EPISODE, continuous_actions=True)
    five = ring(5) | {"duration": EPISODE / 20}
    ours = [learning.parallel_env(five, safety=safety) for safety in (False, True)]
    mpe, bare, safe = rates([steps_of(each) for each in (theirs, *ours)], turns, EPISODE)
    ten = Simulation(Scenario.parse_obj(ring(10, platform="quadrotor"))).snapshots()
    rotorpy, sim = rates([rotorpy_ticks(10), ten], turns, 10)
    print("| Steps a second | Ours | Theirs | Ratio |\n|---|---|---|---|")
    for label, our_rate, their_rate in (
        ("Five points without the filter; MPE's `simple_spread`", bare, mpe),
        ("The same, with filter and claims", safe, mpe),
        ("Ten quadrotors, in steps of 50 ms; RotorPy", sim, rotorpy),
    ):
        print(f"| {label} | {our_rate:.0f} | {their_rate:.0f} | {our_rate / their_rate:.2f} |")
    return 0 if bare >= mpe else 1


if __name__ == "__main__":
    raise SystemExit(main())
