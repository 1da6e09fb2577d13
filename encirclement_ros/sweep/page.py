"""results.html: a sweep's ranking and its failures, in one file that needs no network."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping
from pathlib import Path

from encirclement_ros.report.views.page.templates import fill
from encirclement_ros.sweep.grid import Grid, Run
from encirclement_ros.sweep.ranking import rank
from encirclement_ros.sweep.results import Result, seed_warning

MOST_FAILURES = 5000
"""Beyond so many, the settings share the room, and each keeps at least one."""


def render(grid: Grid, results: Mapping[Run, Result], plot: bytes) -> str:
    standings = rank(results)
    failing = [len(each.failed) for each in standings if each.failed]
    is_too_long = sum(failing) > MOST_FAILURES
    return fill(
        Path(__file__).with_name("results.html"),
        grid=grid,
        results=results,
        standings=standings,
        failed=sum(failing),
        listed=max(MOST_FAILURES // len(failing), 1) if is_too_long else MOST_FAILURES,
        remaining=sum(run not in results for run in grid.runs()),
        warning=seed_warning(results),
        never=math.inf,
        plot=base64.b64encode(plot).decode(),
    )
