"""The bundled `relief`: are three robots kept on the circle for three batteries' time?"""

from __future__ import annotations

import argparse
import math
from typing import NamedTuple

from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

ON_THE_CIRCLE = 0.15
"""m."""


class Watch(NamedTuple):
    """From when the circle is first full until the team is sent home."""

    duration: float
    fewest: int
    full_share: float
    """Of the time, with three or more on the circle."""
    least_charge: float
    verdict: str


def watch_kept(scenario: Scenario) -> Watch:
    simulation, judge = Simulation(scenario), Judge(RunContext.of(scenario))
    counts, least_charge = list[int](), 1.0
    for snapshot in simulation.snapshots():
        judge.observe(snapshot)
        x, y, z = snapshot.target
        count = sum(
            math.hypot(math.dist(place[:2], (x, y)) - snapshot.radius, place[2] - z) < ON_THE_CIRCLE
            for place in snapshot.positions.values()
        )
        if (counts or count == 3) and snapshot.time < scenario.events[-1].time:
            counts.append(count)
        least_charge = min(least_charge, *simulation.world.batteries.charges.values())
    full_share = sum(count >= 3 for count in counts) / len(counts)
    verdict = judge.summary().verdict
    return Watch(len(counts) / scenario.rate, min(counts), full_share, least_charge, verdict)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the first relief")
    quick = ["duration=100", "events.0.time=90"] * parser.parse_args(argv).quick
    print(watch := watch_kept(load_scenario("relief", quick)))
    return 0 if watch.fewest >= 2 and watch.full_share >= 0.85 and watch.verdict == "pass" else 1


if __name__ == "__main__":
    raise SystemExit(main())
