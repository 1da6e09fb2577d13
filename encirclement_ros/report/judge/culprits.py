"""Which robots are to blame for each of a ring's errors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from encirclement_ros.report.judge.metrics import Place, gaps_on
from encirclement_ros.snapshot import Snapshot

TIE = 1e-4
"""Errors this close are alike, so that the trace's rounding does not move the blame."""

Errors = dict[tuple[str, ...], float]
"""By the robot's name, or for a gap by those of the robots at its two ends."""


def errors_by_robot(rings: Iterable[list[Place]], task: Snapshot) -> dict[str, Errors]:
    """Return the largest radius, height and gap errors over some moments of a ring."""
    found: dict[str, Errors] = {"radius": {}, "height": {}, "gap": {}}
    for ring in rings:
        gaps, even = gaps_on(ring, task.arc)
        for place, ahead, gap in zip(ring, ring[1:] + ring[:1], gaps, strict=True):
            for what, who, error in (
                ("radius", (place.name,), place.radius - task.radius),
                ("height", (place.name,), place.height),
                ("gap", tuple(sorted({place.name, ahead.name})), gap / even - 1.0),
            ):
                found[what][who] = max(found[what].get(who, 0.0), _size(error))
    return found


def worst_of(errors: Mapping[tuple[str, ...], float]) -> tuple[str, ...]:
    largest = max(map(_size, errors.values()), default=0.0)
    return min((who for who, error in errors.items() if _size(error) >= largest - TIE), default=())


def _size(error: float) -> float:
    return math.inf if math.isnan(error) else abs(error)
