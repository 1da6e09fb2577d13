"""One colour for each robot, the same in the plots, the replay, rviz and the live view."""

from __future__ import annotations

import colorsys
from collections.abc import Iterable

from encirclement_ros.scenario.names import in_order

# No red: it is kept for the target and for trouble.
_ROBOTS = (
    *("#2563eb", "#ea8a00", "#059669", "#9333ea", "#0891b2"),
    *("#db61a2", "#65a30d", "#92400e", "#475569", "#b8a000"),
    *("#172554", "#2dd4bf", "#14532d", "#a78bfa", "#f0a6d8"),
    *("#86198f", "#c49a6c", "#7dc4fc", "#6b6b12", "#4ade80"),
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
    return {name: _colour(index) for index, name in enumerate(in_order(names))}


def _colour(index: int) -> str:
    if index < len(_ROBOTS):
        return _ROBOTS[index]
    # Irrational steps never come round again. The hues stop short of red at both ends.
    hue, lightness = 0.1 + 0.75 * (index * 0.618034 % 1), 0.3 + 0.25 * (index * 0.414214 % 1)
    return "#" + bytes(round(255 * x) for x in colorsys.hls_to_rgb(hue, lightness, 0.65)).hex()


def to_rgb(colour: str) -> tuple[float, float, float]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red / 255, green / 255, blue / 255
