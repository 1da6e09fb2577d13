"""A sweep's settings, from the best to the worst."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from encirclement_ros.sweep.grid import Run
from encirclement_ros.sweep.results import Result


class Standing(NamedTuple):
    """How one combination of values did over its seeds."""

    runs: list[Run]
    failed: list[Run]
    collisions: int
    settling_time: float
    """The median, s."""
    least_distance: float | None
    """Of all its runs, m."""
    radius_error: float
    gap_error: float
    """Both are medians."""


def rank(results: Mapping[Run, Result]) -> list[Standing]:
    """Order by the share that failed, collisions a run, settling time, and then least distance."""
    by_case: dict[int, dict[Run, Result]] = defaultdict(dict)
    for run, result in sorted(results.items()):
        by_case[run.case][run] = result
    return sorted(
        map(_standing, by_case.values()),
        key=lambda each: (
            len(each.failed) / len(each.runs),
            each.collisions / len(each.runs),
            each.settling_time,
            -(each.least_distance or 0.0),
        ),
    )


def median(figures: Iterable[float | None]) -> float:
    """A figure that is missing counts as infinite, or failing to settle would improve it."""
    return statistics.median(math.inf if figure is None else figure for figure in figures)


def _standing(by_run: dict[Run, Result]) -> Standing:
    results = by_run.values()
    distances = (each.least_distance for each in results if each.least_distance is not None)
    return Standing(
        runs=list(by_run),
        failed=[run for run, result in by_run.items() if result.verdict != "pass"],
        collisions=sum(each.collision_count for each in results),
        settling_time=median(each.settling_time for each in results),
        least_distance=min(distances, default=None),
        radius_error=median(each.radius_error for each in results),
        gap_error=median(each.gap_error for each in results),
    )
