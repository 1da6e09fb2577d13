"""The radial law of Controller 1* (section 4.3), which waits for room before closing in."""

from __future__ import annotations

import math

from encirclement_ros.geometry import clamp
from encirclement_ros.settings.control import SafetySettings


def sigma(smallest_gap: float, safety_radius: float) -> float:
    """Return the radius, m, beyond which robots this many radians apart cannot touch."""
    if smallest_gap >= math.tau:  # A lone robot, whose only gap is the whole circle.
        return 0.0
    if smallest_gap <= 0.0:
        return math.inf
    return safety_radius / math.sin(min(smallest_gap, math.pi) / 2)


def radial_gate(clearance: float, width: float, sinusoidal: bool) -> float:
    """Return the paper's lambda for a robot `clearance` metres outside sigma + 2 r."""
    ramp = clamp(clearance / width, 0.0, 1.0)
    return (1 - math.cos(math.pi * ramp)) / 2 if sinusoidal else ramp


def gated_radial_rate(
    rate: float,
    radius: float,
    smallest_gap: float,
    safety_radius: float,
    settings: SafetySettings,
    period: float,
) -> float:
    """Return what Controller 1* makes of Controller 1's radial rate, m/s."""
    clearance = radius - sigma(smallest_gap, safety_radius) - 2 * safety_radius
    if clearance <= 0.0:
        return 0.0
    width = settings.transition_width or 0.4 * safety_radius
    gate = radial_gate(clearance, width, settings.transition == "sinusoidal")
    # A narrow ramp could be crossed within one period.
    return max(gate * rate, -clearance / period)
