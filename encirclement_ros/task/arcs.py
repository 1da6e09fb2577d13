"""What `controller.arc` asks for."""

from __future__ import annotations

import math
from typing import Final

STANDING: Final = 0.04
"""A target that moves by less than this many radii a second has no course of its own."""


def spacing_on(arc: float, count: int) -> float:
    """Return the angle, rad, between neighbours. The two ends come no closer than the rest."""
    return min(arc / (count - 1), math.tau / count) if count > 1 else math.tau
