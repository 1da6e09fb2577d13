"""The rows of text beside the live view."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

from encirclement_ros.claims.held import held_text
from encirclement_ros.messages import Level
from encirclement_ros.operation.desk import Command
from encirclement_ros.report.judge import metrics, stages
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.views.markers import Scene
from encirclement_ros.scenario.names import in_order
from encirclement_ros.snapshot import Snapshot

Row = tuple[str, str, int]
"""A label, a value, and a level of the diagnostics."""

_MOST_LISTED = 12


def diameter(snapshot: Snapshot, context: RunContext) -> float:
    """Return 2r, m: of the two largest robots, in a mixed team."""
    return sum(sorted(context.body(name).safety_radius for name in snapshot.positions)[-2:])


def team(
    snapshot: Snapshot, rings: list[metrics.MeasuredRing], scene: Scene, context: RunContext
) -> list[Row]:
    rows: list[Row] = [("Time", f"{snapshot.time:.1f} s", Level.OK)]
    for ring in (ring for ring in rings if ring.places):
        radius, height, gap = metrics.worst_errors(ring.places, ring.snapshot.radius, snapshot.arc)
        rows += [("Ring", f"{ring.name}, of {len(ring.places)}", Level.OK)] * bool(ring.name)
        rows += [
            ("Radius error", stages.length(radius), Level.OK),
            ("Height error", stages.length(height), Level.OK),
            ("Gap error", stages.percent(gap), Level.OK),
        ]
    if len(snapshot.positions) > 1:
        least, limit = metrics.least_distance(snapshot.positions), diameter(snapshot, context)
        level = Level.ERROR if least < limit else Level.OK
        rows.append(("Least distance", f"{least:.2f} m (2r = {limit:.2f})", level))
    if scene.view is not None and (shares := scene.view.shares):
        each = ", ".join(f"{n} {s:.0%}" for n, s in list(shares.robots.items())[:_MOST_LISTED])
        level = Level.WARN if scene.view.blind else Level.OK
        rows.append(("All in view", f"{stages.percent(shares.all)} ({each})", level))
    states = [(name, *scene.state_of(name, snapshot)) for name in in_order(snapshot.positions)]
    if len(states) > _MOST_LISTED:
        rows.append(("Encircling", f"{len(snapshot.members)} of {len(states)}", Level.OK))
        states = [state for state in states if state[1] > Level.OK][:_MOST_LISTED]
    rows += [(name, text, level) for name, level, text in states]
    if snapshot.held:
        rows.append(("", held_text([space.robot for space in snapshot.held]), Level.WARN))
    return rows


def outcomes(commands: Iterable[Command]) -> list[Row]:
    return [("", c.outcome, Level.OK if c.has_succeeded else Level.WARN) for c in commands]


def ending(directory: Path | None) -> list[Row]:
    """Return the verdict of the run in a folder, or nothing while there is none."""
    if directory is None:
        return []
    try:
        summary = json.loads((directory / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return []
    report, level = directory / "report.html", Level.ERROR if summary["reasons"] else Level.OK
    return [
        ("Verdict", summary["verdict"].upper(), level),
        *(("", reason, level) for reason in summary["reasons"]),
        ("Results", str(report if report.exists() else directory), Level.OK),
    ]
