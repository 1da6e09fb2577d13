"""One extended Kalman filter over the odometry frames of all the robots that have a track.

Any robot's sighting of any other corrects both, which is how a robot is followed through our
blind zone. A frame's error is a small rigid motion (x, y, angle) about one common anchor. In
those terms the error stands still while the robots move, so prediction only adds noise.
"""

from __future__ import annotations

import functools
import math
from array import array
from typing import Final, NamedTuple

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.localization.frames import Transform2D

_BIRTH_POSITION_DEVIATION: Final = 0.025
_BIRTH_ANGLE_DEVIATION: Final = 0.04


class Match(NamedTuple):
    """One robot's sighting of another, in our frame."""

    observer: str
    subject: str
    seen: complex
    expected: complex
    deviation: float


class Slip(NamedTuple):
    """The variance that a robot's odometry has gained, and where the robot is in our frame."""

    position: complex
    distance_variance: float
    angle_variance: float


_NOTHING: Final = array("d", [0.0])
"""numpy takes a run of these as it is, whereas it would have to convert a list."""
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
        birth = Slip(position, _BIRTH_POSITION_DEVIATION**2, _BIRTH_ANGLE_DEVIATION**2)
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
        self._covariance += np.frombuffer(array("d", rows)).reshape(3 * count, 3 * count)

    def correct(self, matches: list[Match], positions: dict[str, complex]) -> None:
        """Fuse sightings. `positions` holds every followed robot's, in our frame."""
        if not matches:
            return
        size = len(self._covariance)
        columns = {name: 3 * index for index, name in enumerate((*self.frames, self._own_name))}
        # Each sighting has a row for x and one for y. Our own three columns are left out, as our
        # frame has no error, and the last column is the residual.
        width = size + 4
        cells = _NOTHING * (2 * len(matches) * width)
        for index, (observer, subject, seen, expected, deviation) in enumerate(matches):
            arm, miss = (expected - self._anchor) / deviation, (seen - expected) / deviation
            x, y = 2 * index * width, (2 * index + 1) * width
            for column, sign in ((columns[subject], 1.0), (columns[observer], -1.0)):
                cells[x + column] = cells[y + column + 1] = sign / deviation
                cells[x + column + 2], cells[y + column + 2] = -sign * arm.imag, sign * arm.real
            cells[x + width - 1], cells[y + width - 1] = miss.real, miss.imag
        rows = np.frombuffer(cells).reshape(-1, width)
        products, prior = rows.T.dot(rows), self._covariance
        posterior = np.linalg.solve(_identity(size) + prior.dot(products[:size, :size]), prior)
        self._covariance = (posterior + posterior.T) * 0.5
        errors = self._covariance.dot(products[:size, -1]).reshape(-1, 3).tolist()
        for (name, frame), (east, north, angle) in zip(
            list(self.frames.items()), errors, strict=True
        ):
            shift = complex(east, north) + 1j * angle * (positions[name] - self._anchor)
            self.frames[name] = frame.nudged(positions[name], shift, angle)

    def uncertainties(self, positions: dict[str, complex]) -> dict[str, float]:
        """Return each robot's standard deviation of position along its worst direction, m."""
        covariance: list[list[float]] = self._covariance.tolist()
        result = {}
        for index, name in enumerate(self.frames):
            first = 3 * index
            xx, xy, xa = covariance[first][first : first + 3]
            yy, ya = covariance[first + 1][first + 1 : first + 3]
            aa = covariance[first + 2][first + 2]
            lever = 1j * (positions[name] - self._anchor)
            u, v = lever.real, lever.imag
            xx, yy = xx + 2 * u * xa + u * u * aa, yy + 2 * v * ya + v * v * aa
            xy += u * ya + v * xa + u * v * aa
            result[name] = math.sqrt(max((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), 0.0))
        return result

    def _noise(self, slip: Slip) -> tuple[Vector, ...]:
        arm = self._anchor - slip.position
        u, v, distance, angle = -arm.imag, arm.real, slip.distance_variance, slip.angle_variance
        return (
            (distance + u * u * angle, u * v * angle, u * angle),
            (u * v * angle, distance + v * v * angle, v * angle),
            (u * angle, v * angle, angle),
        )
