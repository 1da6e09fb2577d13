"""Checks that the room moves through the scans as the wheels say that it should."""

from __future__ import annotations

import cmath
import math
from collections import Counter
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from encirclement_ros.localization.beams import directions
from encirclement_ros.localization.messages import Scan
from encirclement_ros.settings.onboard import OnboardSettings

_TURNS: Final = 8
"""Other mountings are tried at so many angles, each either way up."""
_LEAST_BEAMS: Final = 30
_WELL: Final = 0.7
"""The share of the echoes that the right mounting accounts for."""
_DECISIVE: Final = 4
"""It also accounts for this many times more of those that only one of the two does."""
_REPEATS: Final = 2
_LEAST_TURN: Final = 0.4
"""rad."""


class _View(NamedTuple):
    scan: Scan
    position: complex
    heading: float


class _Mounting(NamedTuple):
    turn: int
    """From the stated yaw, in `_TURNS`ths of a circle."""
    flipped: bool


class MountingCheck:
    def __init__(self, settings: OnboardSettings, body_radius: float) -> None:
        self._settings, self._radius = settings, body_radius
        self._tolerance = 0.005 + 3 * settings.range_noise
        """Of a range of up to 1 m, m."""
        self._last: _View | None = None
        self._suspects = Counter[_Mounting]()
        self.problem = ""
        """It stands, since nothing that the robot has seen can then be trusted."""

    def observe(self, scan: Scan, position: complex, heading: float) -> None:
        """Take a standardised scan, with the wheels' pose at its time."""
        view = _View(scan, position, heading)
        before = self._last = self._last or view
        if not self._has_travelled(before, view) and abs(heading - before.heading) < _LEAST_TURN:
            return
        self._last = view
        if len(beams := self._beams_on_walls(before.scan)) < _LEAST_BEAMS:
            return
        stated = self._fits(before, view, beams, _Mounting(0, False))
        is_doubtful = (stated < 0).sum() >= max(_LEAST_BEAMS, (1 - _WELL) / 2 * len(beams))
        suspect = self._better_than(stated, before, view, beams) if is_doubtful else None
        if suspect is not None:
            self._suspects[suspect] += 1
            if self._suspects[suspect] == _REPEATS:
                self.problem = self._advice(suspect)
        elif self._has_travelled(before, view) and not is_doubtful:
            self._suspects.clear()

    def _has_travelled(self, before: _View, after: _View) -> bool:
        return abs(after.position - before.position) > 2 * self._tolerance

    def _beams_on_walls(self, scan: Scan) -> NDArray[np.intp]:
        """Return the beams of each surface that is too wide for a robot, and so stands still."""
        ranges = scan.ranges
        beams = ((ranges >= max(scan.range_min, 1e-3)) & (ranges <= scan.range_max)).nonzero()[0]
        ranges = ranges[beams]
        steps = np.ones(len(beams), dtype=bool)
        steps[1:] = np.abs(ranges[1:] - ranges[:-1]) > 2 * self._tolerance * np.maximum(
            ranges[1:], 1.0
        )
        steps[1:] |= beams[1:] - beams[:-1] > 4
        piece = steps.cumsum()
        width = np.bincount(piece, ranges) * abs(scan.angle_increment)
        return beams[width[piece] > 5 * self._radius]

    def _fits(
        self, before: _View, after: _View, beams: NDArray[np.intp], mounting: _Mounting
    ) -> NDArray[np.float64]:
        """Return for each earlier echo 1 if it is seen again, -1 if not, and 0 for no news."""
        forward, left, yaw = self._settings.laser_pose
        facing, side = yaw + mounting.turn * math.tau / _TURNS, -1 if mounting.flipped else 1
        old, new = before.scan, after.scan
        fan = directions((side * old.angle_min, side * old.angle_increment, len(old.ranges)))
        start, end = (
            view.position + complex(forward, left) * cmath.rect(1.0, view.heading)
            for view in (before, after)
        )
        offsets = (
            start - end + cmath.rect(1.0, before.heading + facing) * old.ranges[beams] * fan[beams]
        )
        bearings = side * (np.angle(offsets) - after.heading - facing) - new.angle_min
        steps = bearings * math.copysign(1.0, new.angle_increment) % math.tau
        landed = np.rint(steps / abs(new.angle_increment)).astype(int)
        seen, expected = new.ranges.take(landed, mode="clip"), np.abs(offsets)
        has_news = (landed < len(new.ranges)) & (seen >= max(new.range_min, 1e-3))
        fits = np.abs(seen - expected) < self._tolerance * np.maximum(expected, 1.0)
        return np.where(has_news, 2.0 * fits - 1.0, 0.0)

    def _better_than(
        self, stated: NDArray[np.float64], before: _View, after: _View, beams: NDArray[np.intp]
    ) -> _Mounting | None:
        # A turn on the spot shows only which way up it is.
        turns = range(_TURNS if self._has_travelled(before, after) else 1)
        mountings = (_Mounting(turn, flip) for flip in (False, True) for turn in turns)
        fits = {mounting: self._fits(before, after, beams, mounting) for mounting in mountings}
        best = max(fits, key=lambda mounting: fits[mounting].sum())
        gained, lost = ((fits[best] - stated) * sign > 1 for sign in (1, -1))
        fits_well = (fits[best] > 0).sum() >= _WELL * np.count_nonzero(fits[best])
        return best if fits_well and gained.sum() >= _LEAST_BEAMS + _DECISIVE * lost.sum() else None

    def _advice(self, mounting: _Mounting) -> str:
        settings = self._settings
        yaw = math.remainder(settings.laser_pose[2] + mounting.turn * math.tau / _TURNS, math.tau)
        fix = f"set the yaw of onboard.laser_pose to about {yaw:.2f}"
        if mounting.flipped:
            other_way = "false" if settings.laser_upside_down else "true"
            fix += f", and onboard.laser_upside_down to {other_way}"
        return f"the scan does not move as the wheels do; check the scanner's mounting: {fix}"
