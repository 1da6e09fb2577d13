"""What a laser sees that is no teammate, remembered while it is out of view."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from encirclement_ros.localization.messages import Scan
from encirclement_ros.settings.onboard import OnboardSettings

MOST_POINTS = 120
"""Only the nearest are passed on, which bounds the message and the controller's work."""
MEMORY = 60.0
"""How long a point that is out of view is kept, s. By then the odometry has drifted."""
_PROBATION = 1.0
"""How long, s, every teammate must have been accounted for before what looks like one counts."""
_CELL = 0.7
"""In body radii."""
_Points = NDArray[Any]
"""x + iy, m."""
_BEAMS_ASIDE = np.arange(-2, 3)


class Team(NamedTuple):
    """Where the teammates and the target are, in the odometry frame."""

    tracked: Sequence[tuple[complex, float]]
    """Each with its standard deviation, m."""
    silent: Sequence[complex]
    is_complete: bool
    """Whether every robot that is heard has a track."""


class Surfaces:
    """Keeps one point for each small square of the odometry frame that has given an echo."""

    def __init__(self, body_radius: float, settings: OnboardSettings) -> None:
        self._radius, self._cell = body_radius, _CELL * body_radius
        self._noise, self._reach = settings.range_noise, settings.detection_range
        self._points: _Points = np.empty(0, dtype=np.complex128)
        self._seen_at = np.empty(0)
        self._complete_since = math.inf

    def update(
        self, scan: Scan, origin: complex, facing: float, time: float, team: Team
    ) -> list[complex]:
        """Return the nearest points. The scanner is at `origin`, and faces an angle, rad."""
        self._complete_since = min(self._complete_since, time) if team.is_complete else math.inf
        echoes = self._echoes(scan, origin, facing, team, time - self._complete_since >= _PROBATION)
        if not len(echoes) and not len(self._points):
            return []
        cells, members = np.unique(self._cells(echoes), return_inverse=True)
        sums = np.bincount(members, echoes.real) + 1j * np.bincount(members, echoes.imag)
        kept = (
            (time - self._seen_at < MEMORY)
            & ~np.isin(self._cells(self._points), cells)
            & ~self._is_seen_through(scan, origin, facing)
            & ~_near(self._points, [(place, self._radius) for place, _ in team.tracked])
        )
        points = np.concatenate([self._points[kept], sums / np.bincount(members)])
        seen_at = np.concatenate([self._seen_at[kept], np.full(len(cells), time)])
        nearest = np.argsort(np.abs(points - origin), kind="stable")[: 4 * MOST_POINTS]
        self._points, self._seen_at = points[nearest], seen_at[nearest]
        return list(self._points[:MOST_POINTS].tolist())

    def _cells(self, points: _Points) -> NDArray[np.int64]:
        across, up = (np.floor(x / self._cell).astype(np.int64) for x in (points.real, points.imag))
        return (across << 32) + up

    def _echoes(
        self, scan: Scan, origin: complex, facing: float, team: Team, all_known: bool
    ) -> _Points:
        valid = (scan.ranges >= max(scan.range_min, 1e-3)) & (scan.ranges <= scan.range_max)
        beams = valid.nonzero()[0]
        ranges = scan.ranges[beams]
        angles = facing + scan.angle_min + scan.angle_increment * beams
        points = origin + ranges * np.exp(1j * angles)
        noise = self._noise * np.maximum(ranges, 1.0)
        reach = 1.3 * self._radius + 4 * noise
        bodies = [(place, reach + 3 * deviation) for place, deviation in team.tracked]
        wanted = (ranges <= self._reach) & ~_near(points, bodies)
        if not wanted.any():
            return points[:0]

        # Cut the scan where it jumps, and ask of each piece whether a robot could have given it.
        steps = np.abs(np.diff(points)) > 0.6 * self._radius + 4 * noise[1:]
        piece = np.concatenate([[0], steps.cumsum()])
        first = np.concatenate([[0], steps.nonzero()[0] + 1])
        last = np.append(first[1:] - 1, len(beams) - 1)
        width = np.abs(angles[last] - angles[first]) * np.minimum(ranges[first], ranges[last])
        beside = np.concatenate([[math.inf], ranges, [math.inf]])
        hidden = (beside[first] < ranges[first]) | (beside[last + 2] < ranges[last])
        hidden |= (beams[first] <= 2) | (beams[last] >= len(scan.ranges) - 3)
        no_robot = (width > 2.6 * self._radius) | ((width < self._radius) & ~hidden)
        is_silent = _near(points, [(place, reach + self._radius) for place in team.silent])
        counts = no_robot[piece] | (all_known & ~is_silent)
        # A beam that grazes an edge gives a lone echo in mid-air.
        return points[wanted & counts & (last > first)[piece]]

    def _is_seen_through(self, scan: Scan, origin: complex, facing: float) -> NDArray[np.bool_]:
        offsets, step = self._points - origin, scan.angle_increment
        turn = (np.angle(offsets) - facing - scan.angle_min) * math.copysign(1.0, step)
        beams = np.rint(turn % math.tau / abs(step)).astype(int)[:, None] + _BEAMS_ASIDE
        # A beam with no echo has passed everything; one with an error code says nothing.
        no_echo = ~(scan.ranges <= scan.range_max) | (scan.ranges == 0.0)
        free = np.where(no_echo, math.inf, scan.ranges).take(beams, mode="clip").min(axis=1)
        in_view = (beams[:, 0] >= 0) & (beams[:, -1] < len(scan.ranges))
        return in_view & (free > np.abs(offsets) + self._cell / 2)


def _near(
    points: _Points, discs: Sequence[tuple[complex, float | NDArray[np.float64]]]
) -> NDArray[np.bool_]:
    near = np.zeros(len(points), dtype=bool)
    for centre, radius in discs:
        near |= np.abs(points - centre) < radius
    return near
