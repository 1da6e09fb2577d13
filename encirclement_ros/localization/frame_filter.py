"""One extended Kalman filter over the odometry frames of all the robots that have a track.

Any robot's sighting of any other corrects both, which is how a robot is followed through our
blind zone. A frame's error is a small rigid motion (x, y, angle) about one common anchor. In
those terms the error stands still while the robots move, so prediction only adds noise.
"""

from __future__ import annotations

import math
from typing import Final, NamedTuple

import numpy as np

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
        count = len(self.frames)
        blocks = self._covariance.reshape(count, 3, count, 3)
        noises = np.array([self._noise(slips[name]) for name in (self._own_name, *self.frames)])
        # Our own slip moves everyone else alike.
        blocks += noises[0][:, None, :]
        for index in range(count):
            blocks[index, :, index, :] += noises[index + 1]
        self._covariance = blocks.reshape(3 * count, 3 * count)

    def correct(self, matches: list[Match], positions: dict[str, complex]) -> None:
        """Fuse sightings. `positions` holds every followed robot's, in our frame."""
        if not matches:
            return
        size = len(self._covariance)
        columns = {name: 3 * index for index, name in enumerate((*self.frames, self._own_name))}
        # A complex row holds a sighting's x and y rows. Our own three columns are then left out,
        # as our frame has no error, and the last column is the residual.
        lists = [[0j] * (size + 4) for _ in matches]
        for row, (observer, subject, seen, expected, deviation) in zip(lists, matches, strict=True):
            weight, lever = 1.0 / deviation, 1j * (expected - self._anchor) / deviation
            plus, minus = columns[subject], columns[observer]
            row[plus : plus + 3] = weight, 1j * weight, lever
            row[minus : minus + 3] = -weight, -1j * weight, -lever
            row[-1] = (seen - expected) * weight
        rows = np.array(lists, dtype=complex)
        products = (rows.conj().T @ rows).real
        prior = self._covariance
        posterior = np.linalg.solve(np.eye(size) + prior @ products[:size, :size], prior)
        self._covariance = (posterior + posterior.T) / 2
        errors = (self._covariance @ products[:size, -1]).reshape(-1, 3).tolist()
        for (name, frame), (x, y, angle) in zip(list(self.frames.items()), errors, strict=True):
            shift = complex(x, y) + 1j * angle * (positions[name] - self._anchor)
            self.frames[name] = frame.nudged(positions[name], shift, angle)

    def uncertainties(self, positions: dict[str, complex]) -> dict[str, float]:
        """Return each robot's standard deviation of position along its worst direction, m."""
        covariance, result = self._covariance.tolist(), {}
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

    def _noise(self, slip: Slip) -> tuple[tuple[float, float, float], ...]:
        lever = 1j * (self._anchor - slip.position)
        u, v, distance, angle = lever.real, lever.imag, slip.distance_variance, slip.angle_variance
        return (
            (distance + u * u * angle, u * v * angle, u * angle),
            (u * v * angle, distance + v * v * angle, v * angle),
            (u * angle, v * angle, angle),
        )
