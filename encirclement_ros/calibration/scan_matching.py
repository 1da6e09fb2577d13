"""How a laser moved between two scans: point-to-line matching, with pairs found by bearing.

Points are complex numbers in the scanner's frame, and a motion is (x in m, y in m, yaw in rad).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from encirclement_ros.localization.messages import Scan

Array = NDArray[np.float64]
Points = NDArray[np.complex128]

_HALF_WINDOW = 0.07
"""The beams within this angle, rad, make one piece of wall."""
_ROUGHEST = 2.0
"""A piece that fits its line this much worse than most is a corner or an edge."""
_GATES = (0.3, 0.15, 0.08, 0.04, 0.02, 0.02, 0.02)
"""m, at each step. A pair that is further apart counts for ever less."""
_LEAST_PAIRS = 60
_LEAST_CROSS_WALLS = 0.1
"""The share of the walls that must face the least seen direction. A corridor has none, and a
match along it would only repeat the odometry's guess."""


def points_of(scan: Scan, velocity: Array) -> Points:
    """Return the echoes as from the first beam's pose, given the scanner's motion per second."""
    ranges = scan.ranges
    beams = ((ranges >= max(scan.range_min, 0.02)) & (ranges <= scan.range_max)).nonzero()[0]
    delays = beams * scan.time_increment
    angles = scan.angle_min + beams * scan.angle_increment + velocity[2] * delays
    return ranges[beams] * np.exp(1j * angles) + complex(velocity[0], velocity[1]) * delays


def match(before: Points, after: Points, guess: Array) -> Array | None:
    """Return the second pose in the first one's frame, or None if the scans do not fix it."""
    if min(len(before), len(after)) < _LEAST_PAIRS:
        return None
    bearings, normals, distances = _walls(before)
    if len(bearings) < _LEAST_PAIRS:
        return None
    motion = np.array(guess, dtype=float)
    for gate in _GATES:
        turned = after * np.exp(1j * motion[2])
        moved = turned + complex(motion[0], motion[1])
        wall = np.rint(np.interp(np.angle(moved), bearings, np.arange(len(bearings)))).astype(int)
        facing = normals[wall].conj()
        errors = (facing * moved).real - distances[wall]
        # Range noise grows with the range.
        scale = np.maximum(np.abs(after), 1.0)
        seen = np.abs(bearings[wall] - np.angle(moved)) < _HALF_WINDOW / 4
        weights = seen / (scale * (1 + (errors / (gate * scale)) ** 2)) ** 2
        slopes = np.column_stack((facing.real, -facing.imag, (facing * 1j * turned).real))
        information = slopes.T @ (slopes * weights[:, None])
        motion -= np.linalg.lstsq(information, slopes.T @ (weights * errors), rcond=None)[0]
    paired = seen & (np.abs(errors) < 2 * _GATES[-1] * scale)
    if paired.sum() < max(_LEAST_PAIRS, seen.sum() / 2):
        return None
    directions = np.linalg.eigvalsh(slopes[paired, :2].T @ slopes[paired, :2])
    return motion if directions[0] > _LEAST_CROSS_WALLS * directions.sum() else None


def _walls(points: Points) -> tuple[Array, Points, Array]:
    """Return each bearing that meets a straight wall, and that wall's normal and distance."""
    points = points[np.argsort(np.angle(points))]
    bearings, ranges = np.angle(points), np.abs(points)
    first = np.searchsorted(bearings, bearings - _HALF_WINDOW)
    last = np.searchsorted(bearings, bearings + _HALF_WINDOW)

    def summed(values: Array) -> Array:
        running = np.concatenate(([0.0], np.cumsum(values)))
        return running[last] - running[first]

    # On a line, 1 / range = a cos + b sin. The bearings are exact, so this fit has no bias.
    cos, sin, inverse = np.cos(bearings), np.sin(bearings), 1 / ranges
    cc, cs, ss = summed(cos * cos), summed(cos * sin), summed(sin * sin)
    ci, si, count = summed(cos * inverse), summed(sin * inverse), last - first
    determinant = np.maximum(cc * ss - cs * cs, 1e-12)
    a, b = (ss * ci - cs * si) / determinant, (cc * si - cs * ci) / determinant
    misfit = np.maximum(summed(inverse**2) - a * ci - b * si, 0.0) / np.maximum(count - 2, 1)
    roughness = np.sqrt(misfit) * ranges**2 / np.maximum(ranges, 1.0)
    straight = (count >= 5) & (roughness < _ROUGHEST * np.median(roughness) + 1e-3)
    line = (a + 1j * b)[straight]
    return bearings[straight], line / np.abs(line), 1 / np.abs(line)
