"""The moments of a run that a report marks: who, when and where."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.summary import Failure, Summary, distinct
from encirclement_ros.report.views.series import Series

_MOST_OF_A_KIND = 100
_CAPTIONS = {
    "collision": "collision: {all}",
    "target": "the target hit {first}",
    "clearance": "{first} too near the target",
    "geofence": "{first} over the geofence",
    "formation": "{first} out of formation",
    "absence": "{first} never encircled",
    "dropout": "nobody left encircling",
    "view": "{first} cannot see the target",
    "death": "{first} killed",
}


class Incident(NamedTuple):
    kind: str
    time: float
    bodies: tuple[str, ...]
    robots: tuple[str, ...]
    """Those of the bodies that are robots."""
    position: Vector | None
    caption: str
    circumstances: str = ""
    """Where it was and what came before it, in words."""

    @property
    def is_fault(self) -> bool:
        """A team may outlive a death."""
        return self.kind != "death"


def find(judge: Judge, summary: Summary, series: Series) -> list[Incident]:
    """Return the faults and the deaths, in order of time."""
    trespasses = distinct(summary.trespasses)[:_MOST_OF_A_KIND]
    dead = list(spells_dead(judge.context, summary).items())[:_MOST_OF_A_KIND]
    found = [
        *(Failure("collision", "", c.time, c.bodies, c.position) for c in summary.collisions),
        *(Failure(t.kind, "", t.time, (t.robot,), t.position) for t in trespasses),
        *(Failure("death", "", time, (name,)) for name, spells in dead for time, _ in spells),
        *summary.failures,
    ]
    located = (_located(failure, judge.context, series) for failure in found)
    return sorted(dict.fromkeys(filter(None, located)), key=lambda each: each.time)


def of_failure(failure: Failure, judge: Judge, series: Series | None) -> Incident | None:
    """Return None if there is no moment to show."""
    incident = _located(failure, judge.context, series) if series else None
    return incident and incident._replace(circumstances=_circumstances(incident, judge))


def spells_dead(
    context: RunContext, summary: Summary
) -> dict[str, list[tuple[float, float | None]]]:
    """Return from when each killed robot was dead, s, and until when if it came back."""
    spells: dict[str, list[tuple[float, float | None]]] = {}
    for time, action, robot in context.actions:
        if time > summary.duration:
            break
        is_dead = robot in spells and spells[robot][-1][1] is None
        if action == "kill" and not is_dead:
            spells.setdefault(robot, []).append((time, None))
        elif action in ("restart", "add") and is_dead:
            spells[robot][-1] = (spells[robot][-1][0], time)
    return spells


def _located(failure: Failure, context: RunContext, series: Series) -> Incident | None:
    kind, _, time, bodies, position = failure
    if kind == "view":
        counts = series.time >= (context.verdict.settle_time or 0.0)
        is_blind = [bodies[0] in (blind or ()) for blind in series.blind]
        time = next(iter(series.time[counts & is_blind].tolist()), None)
    if time is None:
        return None
    robots = tuple(name for name in bodies if name in series.names)
    if position is None and robots:
        x, y, z = series.positions[series.nearest(time), series.names.index(robots[0])].tolist()
        position = (x, y, z)
    if position is not None and not np.isfinite(position).all():
        position = None
    first = (*robots, *bodies, "the ring")[0]
    caption = _CAPTIONS[kind].format(first=first, all=" and ".join(bodies))
    return Incident(kind, time, bodies, robots, position, caption)


def _circumstances(incident: Incident, judge: Judge) -> str:
    parts = []
    if incident.position is not None:
        x, y, z = (round(value, 2) + 0.0 for value in incident.position)
        who = "At" if incident.kind == "collision" else f"{incident.robots[0]} was at"
        when = f", at {incident.time:.1f} s" * (incident.kind in ("view", "dropout"))
        parts.append(f"{who} x {x:.2f}, y {y:.2f}, z {z:.2f} m{when}.")
    events = [event for event in judge.context.script if event.time <= incident.time]
    parts += [f"Last event: {event.text} at {event.time:.1f} s." for event in events[-1:]]
    notes = [n for n in judge.notes if n.time <= incident.time and n.robot in incident.bodies]
    parts += [f"{note.robot} said at {note.time:.1f} s: {note.text}" for note in notes[-1:]]
    return " ".join(parts)
