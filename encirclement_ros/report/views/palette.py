"""One colour for each robot, the same in the plots, the replay, rviz and the live view."""

from __future__ import annotations

from collections.abc import Iterable

from encirclement_ros.scenario.names import in_order

# No red: it is kept for the target and for trouble.
_ROBOTS = (
    *("#2563eb", "#ea8a00", "#059669", "#9333ea", "#0891b2"),
    *("#db61a2", "#65a30d", "#92400e", "#475569", "#b8a000"),
)
TARGET = "#dc2626"
TROUBLE = "#dc2626"
WARNING = "#d97706"
CLEAR = "#059669"
INK = "#1e293b"
MUTED = "#64748b"
OBSTACLE = "#a8a29e"
WALKER = "#57534e"
GRID = "#e2e8f0"


def ink_for(level: int) -> str:
    """Return the colour of a text with a level of the diagnostics."""
    return (INK, WARNING, TROUBLE)[min(level, 2)]


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Return "#rrggbb" by name, in order."""
    return {name: _ROBOTS[index % len(_ROBOTS)] for index, name in enumerate(in_order(names))}


def to_rgb(colour: str) -> tuple[float, float, float]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red / 255, green / 255, blue / 255
