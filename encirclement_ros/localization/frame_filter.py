"""One extended Kalman filter over the odometry frames of all the robots that have a track.

Any robot's sighting of any other corrects both, which is how a robot is followed through our
blind zone. A frame's error is a small rigid motion (x, y, angle) about one common anchor. In
those terms the error stands still while the robots move, so prediction only adds noise.
"""

from __future__ import annotations

import functools
import math
import struct
from typing import Final

import numpy as np
from numpy.typing import NDArray

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.localization.frames import Transform2D

_BIRTH_POSITION_DEVIATION: Final = 0.025
_BIRTH_ANGLE_DEVIATION: Final = 0.04


class Match:
    """One robot's sighting of another, in our frame."""

    __slots__ = ("deviation", "expected", "observer", "seen", "subject")

    def __init__(
        self, observer: str, subject: str, seen: complex, expected: complex, deviation: float
    ) -> None:
        self.observer, self.subject = observer, subject
        self.seen, self.expected, self.deviation = seen, expected, deviation


Slip = tuple[complex, float, float]
"""Where a robot is in our frame, and what its odometry has gained in variance: m^2, and rad^2."""

_identity = functools.cache(np.eye)


class FrameFilter:
    def __init__(self, own_name: str) -> None:
        self.frames: dict[str, Transform2D] = {}
        self._own_name = own_name
        self._anchor = 0.0j
        self._covariance = np.zeros((0, 0))

    def add(self, name: str, frame: Transform2D, position: complex) -> None:
        """Start following a robot, which is at `position` in our frame."""
        if not self.frames:
            self._anchor = position
        self.frames[name] = frame
        self._covariance = np.pad(self._covariance, (0, 3))
        birth = (position, _BIRTH_POSITION_DEVIATION**2, _BIRTH_ANGLE_DEVIATION**2)
        self._covariance[-3:, -3:] = self._noise(birth)

    def remove(self, name: str) -> None:
        first = 3 * list(self.frames).index(name)
        rows = range(first, first + 3)
        self._covariance = np.delete(np.delete(self._covariance, rows, 0), rows, 1)
        del self.frames[name]

    def predict(self, slips: dict[str, Slip]) -> None:
        # Our own slip moves everyone else alike.
        shared, count = self._noise(slips[self._own_name]), len(self.frames)
        rows: list[float] = []
        for index, name in enumerate(self.frames):
            own = self._noise(slips[name])
            for axis in range(3):
                first = len(rows) + 3 * index
                x, y, z = shared[axis]
                rows += [x, y, z] * count
                rows[first], rows[first + 1], rows[first + 2] = geo.add((x, y, z), own[axis])
        self._covariance += _matrix(rows, 3 * count)

    def correct(self, matches: list[Match], positions: dict[str, complex]) -> None:
        """Fuse sightings. `positions` holds every followed robot's, in our frame."""
        if not matches:
            return
        size = len(self._covariance)
        columns = {name: 3 * index for index, name in enumerate((*self.frames, self._own_name))}
        # Each sighting has a row for x and one for y. Our own three columns are left out, as our
        # frame has no error, and the last column is the residual.
        width = size + 4
        cells = [0.0] * (2 * len(matches) * width)
        for index, match in enumerate(matches):
            arm, miss = match.expected - self._anchor, match.seen - match.expected
            x, y, weight = 2 * index * width, (2 * index + 1) * width, 1.0 / match.deviation
            cells[x + width - 1], cells[y + width - 1] = miss.real * weight, miss.imag * weight
            u: float = -arm.imag
            v: float = arm.real
            for name in [match.subject, match.observer]:
                column = columns[name]
                cells[x + column] = cells[y + column + 1] = weight
                cells[x + column + 2], cells[y + column + 2] = u * weight, v * weight
                weight = -weight
        rows = _matrix(cells, width)
        products, prior = rows.T.dot(rows), self._covariance
        posterior = np.linalg.solve(_identity(size) + prior.dot(products[:size, :size]), prior)
        self._covariance = (posterior + posterior.T) * 0.5
        errors = self._covariance.dot(products[:size, -1]).reshape(-1, 3).tolist()
        for index, name in enumerate(self.frames):
            east, north, angle = errors[index]
            shift = complex(east, north) + 1j * angle * (positions[name] - self._anchor)
            self.frames[name] = self.frames[name].nudged(positions[name], shift, angle)

    def uncertainties(self, positions: dict[str, complex]) -> dict[str, float]:
        """Return each robot's standard deviation of position along its worst direction, m."""
        covariance: list[list[float]] = self._covariance.tolist()
        result = {}
        for index, name in enumerate(self.frames):
            first = 3 * index
            x, y, a = covariance[first], covariance[first + 1], covariance[first + 2]
            xx, xy, yy = x[first], y[first], y[first + 1]
            xa, ya, aa = a[first], a[first + 1], a[first + 2]
            lever = 1j * (positions[name] - self._anchor)
            u, v = lever.real, lever.imag
            xx, yy = xx + 2 * u * xa + u * u * aa, yy + 2 * v * ya + v * v * aa
            xy += u * ya + v * xa + u * v * aa
            result[name] = math.sqrt(max((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), 0.0))
        return result

    def _noise(self, slip: Slip) -> tuple[Vector, ...]:
        position, distance, angle = slip
        arm = self._anchor - position
        u, v = -arm.imag, arm.real
        return (
            (distance + u * u * angle, u * v * angle, u * angle),
            (u * v * angle, distance + v * v * angle, v * angle),
            (u * angle, v * angle, angle),
        )


def _matrix(cells: list[float], width: int) -> NDArray[np.float64]:
    """Return one from its rows. `np.array` would take three times as long."""
    return np.frombuffer(struct.pack(f"{len(cells)}d", *cells)).reshape(-1, width)
