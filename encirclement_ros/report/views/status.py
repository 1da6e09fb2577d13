"""A row for each robot of a running team, from what its nodes say of themselves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from encirclement_ros.messages import Health, Level, TrackerState
from encirclement_ros.report.views.palette import in_order

STALE_AFTER = 3.0
"""Seconds after which a node, which reports once a second, has stopped."""
_HEADINGS = (
    "ROBOT", "STATE", "RADIUS", "HEIGHT", "PHASE", "POSE AGE", "BATTERY", "NEIGHBOURS", "COMPLAINT",
)  # fmt: skip


class RobotRow(NamedTuple):
    """None stands for what the robot does not report at present."""

    name: str
    state: str
    level: Level
    complaint: str
    radius_error: float | None = None
    """m, positive outside the circle."""
    height_error: float | None = None
    """m above the plane."""
    phase_error: float | None = None
    """rad ahead of the point midway between its neighbours."""
    pose_age: float | None = None
    """s."""
    battery: str | None = None
    predecessor: str | None = None
    successor: str | None = None


class TeamStatus:
    """A robot that falls silent keeps its row."""

    def __init__(self) -> None:
        self._robots: dict[str, dict[str, tuple[Health, float]]] = {}

    def expect(self, names: Iterable[str]) -> None:
        for name in names:
            self._robots.setdefault(name, {})

    def receive(self, robot: str, node: str, health: Health, now: float) -> None:
        self._robots.setdefault(robot, {})[node] = (health, now)
        self.expect(filter(None, map(health.values.get, ("predecessor", "successor"))))

    def rows(self, now: float) -> list[RobotRow]:
        return [self._row(name, now) for name in in_order(self._robots)]

    def _row(self, name: str, now: float) -> RobotRow:
        nodes = self._robots[name]
        if not nodes:
            return RobotRow(name, "unheard", Level.ERROR, "it has never been heard")
        fresh = {node: health for node, (health, at) in nodes.items() if now - at < STALE_AFTER}
        if not fresh:
            silence = now - max(at for _, at in nodes.values())
            return RobotRow(name, "silent", Level.ERROR, f"not heard for {silence:.0f} s")
        controller, tracker = (
            fresh[node].values if node in fresh else {} for node in ("controller", "tracker")
        )
        state = tracker.get("state", "unknown")
        if state == TrackerState.FOLLOWING.value:
            state = controller.get("state", state)
        complaints = [
            (Level.ERROR, f"its {node} is silent") for node in nodes if node not in fresh
        ] + [(health.level, health.message) for _, health in sorted(fresh.items()) if health.level]
        if tracker.get("preflight", "passes") != "passes":
            complaints.append((Level.WARN, f"would not start: {tracker['preflight']}"))
        age = _number(controller.get("pose age (s)"))
        return RobotRow(
            name,
            state,
            *max(complaints, key=lambda complaint: complaint[0], default=(Level.OK, "")),
            radius_error=_number(controller.get("radius error (m)")),
            height_error=_number(controller.get("height error (m)")),
            phase_error=_number(controller.get("phase error (rad)")),
            # A pose may have come since the tick at which its age is counted.
            pose_age=age and max(age, 0.0),
            battery=tracker.get("battery"),
            predecessor=controller.get("predecessor") or None,
            successor=controller.get("successor") or None,
        )


def _number(text: str | None) -> float | None:
    try:
        value = float(text or "nan")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def table(rows: Sequence[RobotRow]) -> list[str]:
    """Return the headings, and a line for each row."""
    cells = [_HEADINGS, *(tuple(map(printable, _cells(row))) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]


def printable(text: str) -> str:
    """Return a robot's text with nothing in it that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def _cells(row: RobotRow) -> tuple[str, ...]:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else form.format(value)

    return (
        row.name,
        row.state.replace("_", " "),
        shown(row.radius_error, "{:+.2f} m"),
        shown(row.height_error, "{:+.2f} m"),
        shown(row.phase_error, "{:+.2f} rad"),
        shown(row.pose_age, "{:.2f} s"),
        row.battery or "-",
        " ".join(filter(None, (row.predecessor, row.successor))) or "-",
        row.complaint,
    )
