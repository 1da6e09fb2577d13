"""Puts a driver's scan into one form, whatever its habits and however the scanner is mounted."""

from __future__ import annotations

import functools
import math
from typing import Final

import numpy as np
from numpy.typing import NDArray

from encirclement_ros.geometry import Vector
from encirclement_ros.localization.messages import Scan
from encirclement_ros.settings.onboard import OnboardSettings

_SKIN: Final = 0.01
"""m. An echo this near to the body is of the body."""
_Fan = tuple[float, float, int]
"""The first beam's angle and the step to the next, rad, and the number of beams."""


def standardised(scan: Scan, settings: OnboardSettings, body_radius: float) -> Scan:
    """Return the scan as seen from above: +Inf is no echo, and NaN is no news (REP 117)."""
    ranges = scan.ranges
    forward, left, _ = settings.laser_pose
    if settings.laser_no_echo != "standard":
        no_echo = ranges == 0.0 if settings.laser_no_echo == "zero" else np.isnan(ranges)
        ranges = np.where(no_echo, math.inf, ranges)
    fan = (scan.angle_min, scan.angle_increment, len(ranges))
    side = -1.0 if settings.laser_upside_down else 1.0
    enters, leaves = _crossings(fan, side, settings.laser_pose, body_radius)
    # What is too close to measure is taken to touch the robot, or to be as near as may be.
    too_close, ranges = (ranges == -math.inf).nonzero()[0], np.maximum(ranges, 0.0)
    is_own = ranges < leaves
    if forward * forward + left * left >= body_radius * body_radius:  # It is outside the body.
        is_own &= enters < ranges
    ranges[is_own] = math.nan
    if len(too_close):
        ranges[too_close] = max(scan.range_min, math.hypot(forward, left) + body_radius + _SKIN)
    for first, last in settings.laser_blind_sectors or ():
        ranges[(_angles(fan) - first) % math.tau <= (last - first) % math.tau] = math.nan
    return Scan(
        scan.stamp,
        side * scan.angle_min,
        side * scan.angle_increment,
        scan.range_min,
        scan.range_max,
        ranges,
        scan.time_increment,
    )


def _angles(fan: _Fan) -> NDArray[np.float64]:
    return fan[0] + fan[1] * np.arange(fan[2], dtype=np.float64)


@functools.lru_cache(maxsize=8)
def directions(fan: _Fan) -> NDArray[np.complex128]:
    """Return each beam's, as x + iy in the scanner's frame."""
    return np.exp(1j * _angles(fan))


@functools.lru_cache(maxsize=8)
def _crossings(
    fan: _Fan, side: float, pose: Vector, body_radius: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the ranges, m, at which each beam enters and leaves the robot's own body."""
    forward, left, yaw = pose
    centre = -complex(forward, left) / np.exp(1j * (yaw + side * _angles(fan)))
    half_chord = np.sqrt(np.maximum(body_radius**2 - centre.imag**2, 0.0))
    return centre.real - half_chord, centre.real + half_chord
