"""What a laser sees that is no teammate, remembered while it is out of view."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from encirclement_ros.geometry import Vector
from encirclement_ros.localization.beams import directions
from encirclement_ros.localization.messages import Scan
from encirclement_ros.settings.onboard import OnboardSettings

MOST_POINTS: Final = 120
"""Only the nearest are passed on, which bounds the message and the controller's work."""
MEMORY: Final = 60.0
"""How long a point that is out of view is kept, s. By then the odometry has drifted."""
_PROBATION: Final = 1.0
"""How long, s, what may be a teammate must stand there with all of them accounted for."""
_SCANS_RECALLED: Final = 5
_CLOSE: Final = 2.5
"""Within so many body radii, whatever might be a teammate is an obstacle all the same."""
_SUDDEN: Final = 4.0
"""Any echo within so many body radii is looked at at once."""
_PERIOD_PER_RADIUS: Final = 0.06
_LONGEST_PERIOD: Final = 0.95
"""Otherwise the points are renewed after this time, s, for each body radius to the nearest."""
_CELL: Final = 0.7
"""In body radii."""
_Points = NDArray[Any]
"""x + iy, m."""
_BEAMS_ASIDE: Final = np.arange(-2, 3)[:, None]


class Company(NamedTuple):
    """Where the teammates and the target are, in the odometry frame."""

    tracked: Sequence[tuple[complex, float]]
    """Each with its standard deviation, m."""
    silent: Sequence[complex]
    lookalikes: Sequence[complex]
    """Robot-sized things in this scan that have no track. The controller avoids them as robots."""
    is_complete: bool
    """Whether every robot that is heard has a track."""


class Surfaces:
    """Keeps one point for each small square of the odometry frame that has given an echo."""

    def __init__(self, body_radius: float, settings: OnboardSettings) -> None:
        self._radius, self._cell = body_radius, _CELL * body_radius
        self._noise, self._reach = settings.range_noise, settings.detection_range
        self._points: _Points = np.empty(0, dtype=np.complex128)
        self._seen_at = np.empty(0)
        self._counts_from = np.empty(0)
        """When each point's probation ends, if it is still seen then, s."""
        self._nearest: tuple[Vector, ...] = ()
        self._due = -math.inf
        self._lookalikes: deque[Sequence[complex]] = deque(maxlen=_SCANS_RECALLED)

    def update(
        self, scan: Scan, origin: complex, facing: float, time: float, team: Company
    ) -> tuple[Vector, ...]:
        """Return the nearest points. The scanner is at `origin`, and faces an angle, rad."""
        self._lookalikes.append(team.lookalikes)
        if time < self._due:
            close = scan.ranges[scan.ranges < _SUDDEN * self._radius]
            if not len(close) or close.max() < max(scan.range_min, 1e-3):
                return self._nearest
        echoes, sure = self._echoes(scan, origin, facing, team)
        room = np.abs(echoes - origin).min(initial=math.inf) / self._radius
        self._due = time + min(_PERIOD_PER_RADIUS * room, _LONGEST_PERIOD)
        if not len(echoes) and not len(self._points):
            return ()
        cells, members = np.unique(self._cells(echoes), return_inverse=True)
        sums = np.bincount(members, echoes.real) + 1j * np.bincount(members, echoes.imag)
        counts_from = np.where(np.bincount(members, sure) > 0, time, time + _PROBATION)
        known = self._cells(self._points)
        places = np.minimum(cells.searchsorted(known), len(cells) - 1)
        old = (cells[places] == known).nonzero()[0] if len(cells) else places[:0]
        new = places[old]
        counts_from[new] = np.minimum(counts_from[new], self._counts_from[old])

        memory = np.where(self._seen_at >= self._counts_from, MEMORY, _PROBATION / 2)
        kept = (
            (time - self._seen_at < memory)
            & ~self._is_seen_through(scan, origin, facing)
            & ~_near(self._points, [place for place, _ in team.tracked], 1.5 * self._radius)
        )
        kept[old] = False
        points = np.concatenate([self._points[kept], sums / np.bincount(members)])
        nearest = np.abs(points - origin).argsort(kind="stable")[: 4 * MOST_POINTS]
        self._points = points[nearest]
        self._seen_at = np.concatenate([self._seen_at[kept], np.full(len(cells), time)])[nearest]
        self._counts_from = np.concatenate([self._counts_from[kept], counts_from])[nearest]
        counted = self._points[self._seen_at >= self._counts_from][:MOST_POINTS]
        self._nearest = tuple(
            zip(counted.real.tolist(), counted.imag.tolist(), itertools.repeat(0.0))
        )
        return self._nearest

    def _cells(self, points: _Points) -> NDArray[np.int64]:
        steps = np.floor(points.view(np.float64) / self._cell).astype(np.int64)
        return (steps[::2] << 32) + steps[1::2]

    def _echoes(
        self, scan: Scan, origin: complex, facing: float, team: Company
    ) -> tuple[_Points, NDArray[np.bool_]]:
        """Return the echoes that may be of the room, and whether each counts at once."""
        valid = (scan.ranges >= max(scan.range_min, 1e-3)) & (scan.ranges <= scan.range_max)
        beams = valid.nonzero()[0]
        ranges = scan.ranges[beams]
        fan = directions((scan.angle_min, scan.angle_increment, len(scan.ranges)))
        points = origin + cmath.rect(1.0, facing) * (ranges * fan[beams])
        noise = self._noise * np.maximum(ranges, 1.0)
        reach = 1.3 * self._radius + 4 * noise
        is_teammate = _near(points, team.silent, reach)
        for place, deviation in team.tracked:
            is_teammate |= np.abs(points - place) - 3 * deviation < reach
        wanted = (ranges <= self._reach) & ~is_teammate
        if not np.count_nonzero(wanted):
            return points[wanted], wanted[wanted]

        # Cut the scan where it jumps, and ask of each piece whether a robot could have given it.
        steps = np.abs(points[1:] - points[:-1]) > 0.6 * self._radius + 4 * noise[1:]
        piece = np.concatenate([[0], steps.cumsum()])
        cuts = steps.nonzero()[0]
        first, last = np.concatenate([[0], cuts + 1]), np.concatenate([cuts, [len(beams) - 1]])
        width = (
            abs(scan.angle_increment)
            * (beams[last] - beams[first])
            * np.minimum(ranges[first], ranges[last])
        )
        beside = np.concatenate([[math.inf], ranges, [math.inf]])
        partial = (beside[first] < ranges[first]) | (beside[last + 2] < ranges[last])
        partial |= (beams[first] <= 2) | (beams[last] >= len(scan.ranges) - 3)
        partial |= np.bincount(piece, is_teammate) > 0
        wanted &= (last > first)[piece]  # A beam that grazes an edge gives a lone echo in mid-air.
        sure = (width > 2.6 * self._radius)[piece]
        narrow = (wanted & ~sure).nonzero()[0]
        echoes, reach = points[narrow], reach[narrow]
        lately = [place for places in self._lookalikes for place in places]
        is_close = (ranges[narrow] < _CLOSE * self._radius) & ~_near(echoes, team.lookalikes, reach)
        sure[narrow] = is_close | ~(partial[piece[narrow]] | _near(echoes, lately, reach))
        if not team.is_complete:
            wanted &= sure
        return points[wanted], sure[wanted]

    def _is_seen_through(self, scan: Scan, origin: complex, facing: float) -> NDArray[np.bool_]:
        offsets, step = self._points - origin, scan.angle_increment
        turn = (np.angle(offsets) - facing - scan.angle_min) * math.copysign(1.0, step)
        beams = np.rint(turn % math.tau / abs(step)).astype(int) + _BEAMS_ASIDE
        # A beam with no echo has passed everything; one with an error code says nothing.
        passed = np.where(scan.ranges > scan.range_max, math.inf, scan.ranges)
        free = passed.take(beams, mode="clip").min(axis=0)
        in_view = (beams[0] >= 0) & (beams[-1] < len(scan.ranges))
        return in_view & (free > np.abs(offsets) + self._cell / 2)


def _near(
    points: _Points, centres: Sequence[complex], reach: float | NDArray[np.float64]
) -> NDArray[np.bool_]:
    if not centres:
        return np.zeros(len(points), dtype=bool)
    return np.minimum.reduce(np.abs(np.subtract.outer(centres, points))) < reach
