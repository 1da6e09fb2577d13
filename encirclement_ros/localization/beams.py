"""Puts a driver's scan into one form, whatever its habits and however the scanner is mounted."""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from encirclement_ros.localization.messages import Scan
from encirclement_ros.settings.onboard import OnboardSettings

_SKIN: Final = 0.01
"""m. An echo this near to the body is of the body."""


def standardised(scan: Scan, settings: OnboardSettings, body_radius: float) -> Scan:
    """Return the scan as seen from above: +Inf is no echo, and NaN is no news (REP 117)."""
    ranges = scan.ranges.copy()
    if settings.laser_no_echo != "standard":
        ranges[ranges == 0.0 if settings.laser_no_echo == "zero" else np.isnan(ranges)] = math.inf
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    if settings.laser_upside_down:
        scan = scan._replace(angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)
    forward, left, yaw = settings.laser_pose
    reach = math.hypot(forward, left) + body_radius + _SKIN
    if len(near := (ranges < reach).nonzero()[0]):
        beams = np.exp(1j * (yaw + scan.angle_min + scan.angle_increment * near))
        # What is too close to measure is taken to touch the robot, or to be as near as may be.
        too_close, ranges_near = ranges[near] == -math.inf, np.maximum(ranges[near], 0.0)
        is_own = np.abs(complex(forward, left) + ranges_near * beams) < body_radius
        ranges[near] = np.where(is_own, math.nan, ranges_near)
        ranges[near[too_close]] = max(scan.range_min, reach)
    for first, last in settings.laser_blind_sectors or ():
        ranges[(angles - first) % math.tau <= (last - first) % math.tau] = math.nan
    return scan._replace(ranges=ranges)
