"""A row for each robot of a running team, from what its nodes say of themselves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Health, Level
from encirclement_ros.scenario.names import in_order
from encirclement_ros.states import Duty, TrackerState

STALE_AFTER = 3.0
"""Seconds after which a node, which reports once a second, has stopped."""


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
    position: Vector | None = None
    """Where it believes it is, m."""
    orders: int | None = None
    """The version of the orders that it has."""
    target: str | None = None
    """The name of the one that it follows."""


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

    def values(self, robot: str, node: str) -> dict[str, str]:
        """Return the last figures of one of a robot's nodes, however old."""
        report = self._robots.get(robot, {}).get(node)
        return report[0].values if report else {}

    def reported_at(self, robot: str, now: float) -> float:
        """Return the time of the oldest last report among its nodes that still make any."""
        times = (at for _, at in self._robots.get(robot, {}).values())
        return min((at for at in times if now - at < STALE_AFTER), default=-math.inf)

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
        elif tracker.get("duty") == Duty.STANDBY.value and state != TrackerState.LANDING.value:
            state = "standing by"
        complaints = [
            (Level.ERROR, f"its {node} is silent") for node in nodes if node not in fresh
        ] + [(health.level, health.message) for _, health in sorted(fresh.items()) if health.level]
        if tracker.get("preflight", "passes") != "passes":
            complaints.append((Level.WARN, f"would not start: {tracker['preflight']}"))
        age, orders = _number(controller.get("pose age (s)")), _number(controller.get("orders"))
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
            position=_vector(controller.get("position (m)", "")),
            orders=None if orders is None else int(orders),
            target=controller.get("target"),
        )


def _number(text: str | None) -> float | None:
    try:
        value = float(text or "nan")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _vector(text: str) -> Vector | None:
    numbers = [number for number in map(_number, text.split()) if number is not None]
    return (numbers[0], numbers[1], numbers[2]) if len(numbers) == 3 else None
