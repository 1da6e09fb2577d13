"""A run's row in a sweep."""

from __future__ import annotations

import copy
import math
import sys
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from encirclement_ros.law_loader import GivenLaw, find_law
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge, Note
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.evader import Reaction
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.sweep.grid import Run

_OF_THE_STAGE = ("settling_time", "radius_error", "height_error", "gap_error", "speed_error")


class Result(NamedTuple):
    """A run's figures, in the units of summary.json. None where a figure does not exist."""

    verdict: str
    collision_count: int
    least_distance: float | None
    settling_time: float | None
    radius_error: float | None
    height_error: float | None
    gap_error: float | None
    speed_error: float | None
    reason: str = ""
    escaped: bool | None = None
    escape_time: float | None = None

    def columns(self) -> dict[str, Any]:
        """Only a target that reacts can escape."""
        row = self._asdict()
        return row if self.escaped is not None else dict(list(row.items())[:-2])


def measure(
    scenario: Scenario, law: GivenLaw = None, target: Reaction | None = None, strict: bool = False
) -> Result:
    """With `strict`, a law's exception is raised. Otherwise it is printed, and its robot holds."""
    reaction = copy.deepcopy(target)  # One that keeps state must not carry it to the next run.
    simulation = Simulation(scenario, find_law(scenario.controller, law), target=reaction)
    judge = Judge(RunContext.of(scenario, target is not None))
    for snapshot in simulation.snapshots():
        if strict:
            simulation.raise_law_error()
        judge.observe(snapshot)
        for notice in simulation.notices():
            judge.note(Note(*notice))
    for error in simulation.law_errors():
        print(f"encircle: error: seed {scenario.seed}: {error}", file=sys.stderr)
    summary = judge.summary()
    figures = {"least_distance": summary.least_distance}
    figures |= {name: getattr(summary.final, name, None) for name in _OF_THE_STAGE}
    rounded: dict[str, Any] = {
        name: None if x is None or not math.isfinite(x) else round(x, 6)
        for name, x in figures.items()
    }
    rounded |= summary.escape._asdict() if summary.escape else {}
    reason = "; ".join(summary.reasons)
    return Result(summary.verdict, summary.collision_count, reason=reason, **rounded)


def seed_warning(results: Mapping[Run, Result]) -> str:
    """Return what to say if no seed made any difference."""
    by_case = defaultdict(set)
    for run, result in results.items():
        by_case[run.case].add(result)
    if len(results) == len(by_case) or any(len(each) > 1 for each in by_case.values()):
        return ""
    return (
        "the seeds changed nothing, so each combination counts as one run; "
        "set world.start_scatter, or add noise or loss"
    )
