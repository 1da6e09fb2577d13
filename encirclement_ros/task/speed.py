"""How fast each controller mode turns the team."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Final

from encirclement_ros.settings.control import ControllerSettings

SPEED_KEYS: Final = {
    "speed": "controller.angular_speed",
    "escape_window": "controller.escape_window",
    "consensus": "forcing",
}
"""The one setting from which each mode's speed follows."""


def mode_speed(
    mode: str, angular_speed: float, escape_window: float, gap: float, mean_forcing: float
) -> float:
    """Return the angular speed, rad/s, of robots that are `gap` rad apart."""
    if mode == "speed":
        return angular_speed
    return gap / escape_window if mode == "escape_window" else mean_forcing


def implied_angular_speed(settings: ControllerSettings, forcings: Collection[float]) -> float:
    """Return the speed, rad/s, at which a ring of robots with these forcings ends up turning."""
    count = len(forcings)
    gap, mean = (math.tau / count, math.fsum(forcings) / count) if count else (0.0, 0.0)
    return mode_speed(settings.mode, settings.angular_speed, settings.escape_window, gap, mean)
