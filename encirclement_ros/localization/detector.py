"""Finds upright cylinders of a known radius in a laser scan."""

from __future__ import annotations

import cmath
import functools
import math
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from encirclement_ros.localization.messages import Scan

SECTOR_ANGLE: Final = math.radians(5.0)
"""Resolution of the free space that is reported with the centres, rad."""

_FEWEST_BEAMS: Final = 4
_LONGEST_DROPOUT: Final = 3
"""Bad beams in a row that do not yet split a surface in two."""
_LEAST_VISIBLE: Final = 0.65
"""Fraction of a half-hidden body's width that must show."""
_SHAPE_LIMIT: Final = 14.0
"""Chi-squared with two degrees of freedom: a true body fails once in a thousand scans."""
_FLAT_MARGIN: Final = 6.0
"""A segment that a straight line fits this much better is no body, even within that limit."""
_WIDEST_STEP: Final = np.array(_LONGEST_DROPOUT + 1)
_ONE: Final = np.array(1.0)
"""numpy would convert a plain number afresh for every scan."""
_counted = functools.lru_cache(maxsize=8)(np.arange)


class Detection(NamedTuple):
    """In the scanner's frame."""

    centres: list[complex]
    """Nearest first."""
    first_angle: float
    sector_angle: float
    clearances: tuple[float, ...]


class _Segment(NamedTuple):
    """Neighbouring beams on one surface; `start` and `stop` index the valid beams."""

    start: int
    stop: int
    first_angle: float
    last_angle: float
    first_hidden: bool
    last_hidden: bool
    """The surface may go on behind something nearer, or into the blind zone."""


class Detector:
    """Cuts a scan where the range jumps, and keeps the pieces with a body's width and bulge."""

    def __init__(self, radius: float, detection_range: float, range_noise: float) -> None:
        self._radius = radius
        self._detection_range = detection_range
        # No body is a perfect cylinder, however good the scanner.
        self._noise = max(range_noise, 0.05 * radius)
        self._least_jump, self._jump_per_metre = np.array(0.6 * radius), np.array(4 * self._noise)

    def detect(self, scan: Scan) -> Detection:
        """Return the centres of the bodies in view, and the space that is seen to be empty."""
        step = scan.angle_increment
        # This drops NaN, and the error codes that urg_node passes on as ranges of under 2 cm.
        has_news = scan.ranges >= max(scan.range_min, 1e-3)
        beams = (has_news & (scan.ranges <= scan.range_max)).nonzero()[0]
        ranges = scan.ranges[beams]
        centres = []
        if len(beams) >= _FEWEST_BEAMS:
            for segment in self._segments(scan, beams, ranges):
                centre = self._fit(segment, ranges[segment.start : segment.stop].tolist(), step)
                if centre is not None and abs(centre) <= self._detection_range:
                    centres.append(centre)
        per_sector = max(1, round(SECTOR_ANGLE / abs(step)))
        return Detection(
            sorted(centres, key=abs),
            scan.angle_min - step / 2,
            step * per_sector,
            self._clearances(scan, has_news, per_sector),
        )

    def _segments(
        self, scan: Scan, beams: NDArray[np.intp], ranges: NDArray[np.float64]
    ) -> list[_Segment]:
        rises = ranges[1:] - ranges[:-1]
        gaps = beams[1:] - beams[:-1] > _WIDEST_STEP
        jump = np.maximum(ranges[1:], _ONE) * self._jump_per_metre + self._least_jump
        ends: list[int] = ((np.abs(rises) > jump) | gaps).nonzero()[0].tolist()
        ends.append(len(beams) - 1)
        last_beam, step, stop = len(scan.ranges) - 1, scan.angle_increment, 0
        segments = []
        for end in ends:
            start, stop = stop, end + 1
            if stop - start < _FEWEST_BEAMS:
                continue
            near: float = ranges.item(start)
            # It has at least as many beams as valid ones, which rules most out at once.
            widest = 4.0 * self._radius / (abs(step) * near)
            if near > self._detection_range or end - start > widest:
                continue
            first: int = beams.item(start)
            last: int = beams.item(end)
            if last - first > widest:
                continue
            first_hidden = first <= 1 or (
                start > 0 and rises.item(start - 1) > 0 and not gaps.item(start - 1)
            )
            last_hidden = last >= last_beam - 1 or (
                stop < len(beams) and rises.item(end) < 0 and not gaps.item(end)
            )
            if not (first_hidden and last_hidden):
                low = scan.angle_min + (first - 0.5) * step
                high = scan.angle_min + (last + 0.5) * step
                segments.append(_Segment(start, stop, low, high, first_hidden, last_hidden))
        return segments

    def _fit(self, segment: _Segment, ranges: list[float], step: float) -> complex | None:
        """Return the centre of the body that would give this segment, if one would."""
        radius, count = self._radius, len(ranges)
        third = round(count / 3)
        total: float = sum(ranges)
        mean = total / count
        distance = mean + math.pi / 4 * radius
        if distance <= 1.2 * radius:
            return None
        half_angle = math.asin(radius / distance)
        span = abs(segment.last_angle - segment.first_angle)
        # Each edge may be a beam out, and lose or gain another to a dropout or a mixed echo.
        slack = 2.5 * abs(step) + 0.16 * half_angle
        hidden = segment.first_hidden or segment.last_hidden
        narrowest = 2 * half_angle * _LEAST_VISIBLE if hidden else 2 * half_angle - slack
        if not narrowest <= span <= 2 * half_angle + slack:
            return None

        # Across the body, `low` and `high` run from -1 at its first edge to 1 at its last.
        low, high, bearing = -1.0, 1.0, (segment.first_angle + segment.last_angle) / 2
        if hidden and span < 2 * half_angle:
            if segment.first_hidden:
                low = 1.0 - span / half_angle
                bearing = segment.last_angle - math.copysign(half_angle, step)
            else:
                high = span / half_angle - 1.0
                bearing = segment.first_angle + math.copysign(half_angle, step)

        share = (high - low) * third / count
        first_sum: float = sum(ranges[:third])
        last_sum: float = sum(ranges[-third:])
        middle, between = count - 2 * third, total - first_sum - last_sum
        first = self._distance(first_sum / third, low, low + share, half_angle)
        second = self._distance(between / middle, low + share, high - share, half_angle)
        last = self._distance(last_sum / third, high - share, high, half_angle)
        distance = ((first + last) * third + second * middle) / count
        noise, roughness = self._noise * max(distance, 1.0), 0.04 * radius
        at_edge = noise * noise / third + roughness * roughness
        in_middle = noise * noise / middle + roughness * roughness
        first, second, last = first - distance, second - distance, last - distance
        misfit = (first * first + last * last) / at_edge + second * second / in_middle
        bend = (first_sum + last_sum) / (2 * third) - between / middle
        flat_misfit = bend * bend / (in_middle + at_edge / 2.0)
        if misfit > min(_SHAPE_LIMIT, flat_misfit + _FLAT_MARGIN):
            return None
        return cmath.rect(distance, bearing)

    def _distance(self, mean_range: float, low: float, high: float, half_angle: float) -> float:
        """Return the centre's distance, from the mean range of the beams in a part of the body."""
        bulge = (_area_to(high) - _area_to(low)) / (high - low)
        mean_cosine = 1.0 - half_angle * half_angle * (low * low + low * high + high * high) / 6
        return (mean_range + bulge * self._radius) / mean_cosine

    def _clearances(
        self, scan: Scan, has_news: NDArray[np.bool_], per_sector: int
    ) -> tuple[float, ...]:
        # A beam with no echo passed any robot in range; one with an error code says nothing.
        reach = min(self._detection_range, scan.range_max)
        whole = len(has_news) // per_sector * per_sector
        ranges = np.where(has_news, scan.ranges, math.nan)[:whole]
        nearest: list[float] = np.fmin.reduceat(ranges, _counted(0, whole, per_sector)).tolist()
        return tuple([reach if each > reach else each if each > 0.0 else 0.0 for each in nearest])


def _area_to(across: float) -> float:
    """Return the integral of the unit semicircle from 0 to `across`."""
    return (across * math.sqrt(1.0 - across * across) + math.asin(across)) / 2
