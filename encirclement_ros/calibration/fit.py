"""Fits both wheels' radii, the wheel base and the sensor's pose at once.

The model is that of Censi, Franchi, Marchionni and Oriolo (2013): over an interval the robot moves
by q, which follows from the wheels, and a sensor at l on it by l^-1 q l. They solve it in closed
form for constant wheel speeds. Gauss-Newton takes any drive, and the sensor's delay as well.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from encirclement_ros import geometry as geo
from encirclement_ros.calibration import scan_matching
from encirclement_ros.calibration.drive_log import DriveLog
from encirclement_ros.calibration.scan_matching import Array
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.vehicle import Vehicle

_SPACING, _LONGEST_INTERVAL = 0.1, 5.0
"""Between the starts of two intervals, and the length of one, s."""
_MOST_INTERVALS, _LEAST_INTERVALS = 1000, 20
_ENOUGH_TRAVEL = 3.5
"""Wheel bases."""
_ENOUGH_TURN = 1.5
"""rad."""
_LONGEST_GAP = 0.5
"""In the odometry, s."""
_LOOSE_PRIOR = np.array([0.5, 0.5, 0.5, 1.0, 1.0, 3.0, 0.1])
"""Of the three lengths as fractions, the pose in m and rad, and the delay in s. It only keeps
what the drive does not show from running away."""
_LEAST_NOISE = np.array([1e-4, 1e-4, 1e-4])
_OUTLIER = 4.0
_BLOCKS = 10


class Estimate(NamedTuple):
    value: float
    deviation: float


class WheelFit(NamedTuple):
    """Metres and radians. The sensor's pose is in the robot's frame."""

    left_wheel_radius: Estimate
    right_wheel_radius: Estimate
    wheel_base: Estimate
    sensor_x: Estimate
    sensor_y: Estimate
    sensor_yaw: Estimate
    intervals: int


class PoorDriveError(Exception):
    """The drive holds too little to fit anything."""


class _Wheels:
    """How far each rim has rolled at the radius that the base assumes, m, against time."""

    def __init__(self, log: DriveLog, wheel_base: float) -> None:
        self.times = np.array([each.stamp for each in log.odometry])
        positions = np.array([complex(*each.position[:2]) for each in log.odometry])
        yaws = np.unwrap([geo.yaw_of(each.orientation) for each in log.odometry])
        turns = np.diff(yaws)
        chords = (np.diff(positions) * np.exp(-1j * (yaws[:-1] + turns / 2))).real
        arcs = chords / np.sinc(turns / math.tau)
        self._left, self._right = arcs - turns * wheel_base / 2, arcs + turns * wheel_base / 2
        self.base = wheel_base

    def sensor_motion(self, unknowns: Array, starts: Array, ends: Array) -> Array:
        """Return x, y and yaw of the sensor at each end, in its frame at the start."""
        left_scale, right_scale, base_scale, x, y, yaw, delay = unknowns
        left, right = self._left * left_scale, self._right * right_scale
        turns = (right - left) / (self.base * base_scale)
        yaws = np.concatenate(([0.0], np.cumsum(turns)))
        steps = (
            (left + right) / 2 * np.sinc(turns / math.tau) * np.exp(1j * (yaws[:-1] + turns / 2))
        )
        path = np.concatenate(([0.0], np.cumsum(steps))) + complex(x, y) * np.exp(1j * yaws)
        (first, last), (facing, final) = (
            [np.interp(times - delay, self.times, series) for times in (starts, ends)]
            for series in (path, yaws + yaw)
        )
        moved = (last - first) * np.exp(-1j * facing)
        return np.column_stack((moved.real, moved.imag, final - facing))


def fit_drive(log: DriveLog, vehicle: Vehicle, sensor_pose: Vector) -> WheelFit:
    """`vehicle` has the figures that the odometry assumes, and `sensor_pose` is a first guess."""
    samples = log.scans or log.poses
    if len(log.odometry) < _LEAST_INTERVALS or len(samples) < _LEAST_INTERVALS:
        raise PoorDriveError(
            f"it has {len(log.odometry)} odometry and {len(samples)} sensor messages"
        )
    wheels, guess = _Wheels(log, vehicle.wheel_base), np.array([1, 1, 1, *sensor_pose, 0.0])
    times = np.array([each.stamp for each in samples]) + log.clock_offset
    pairs = _intervals(wheels, times, guess)
    if len(pairs) < _LEAST_INTERVALS:
        raise PoorDriveError("the robot hardly moved")
    measure = _laser(log, wheels, times, guess) if log.scans else _motion_capture(log)
    found = {pair: motion for pair in pairs if (motion := measure(*pair)) is not None}
    if len(found) < max(_LEAST_INTERVALS, len(pairs) / 4):
        raise PoorDriveError(
            f"only {len(found)} of {len(pairs)} pairs of scans match; the laser needs still walls "
            "that face two ways, and onboard.laser_pose must be roughly right"
        )
    starts, ends = times[np.array(list(found)).T]
    measured = np.array(list(found.values()))

    def errors(unknowns: Array) -> Array:
        difference = wheels.sensor_motion(unknowns, starts, ends) - measured
        difference[:, 2] = np.angle(np.exp(1j * difference[:, 2]))
        return difference

    if not log.scans:
        # A rigid body may have been defined facing any way.
        turned = (guess + np.eye(7)[5] * quarter * math.pi / 2 for quarter in range(4))
        guess = min(turned, key=lambda each: np.abs(errors(each)).sum())
    values, deviations, used = _solve(errors, guess)
    values[5] = geo.wrap_angle(values[5])
    units = np.array([vehicle.wheel_radius, vehicle.wheel_radius, vehicle.wheel_base, 1, 1, 1])
    left, right, base, x, y, yaw = map(Estimate, values[:6] * units, deviations[:6] * units)
    return WheelFit(left, right, base, x, y, yaw, used)


def _intervals(wheels: _Wheels, times: Array, guess: Array) -> list[tuple[int, int]]:
    """Pair samples between which the robot has got far, but not so far as to lose its view."""
    covered = ((times > wheels.times[0]) & (times < wheels.times[-1])).nonzero()[0]
    if not len(covered):
        return []
    gaps = np.concatenate(([0], np.cumsum(np.diff(wheels.times) > _LONGEST_GAP)))
    gaps_before = np.interp(times, wheels.times, gaps)
    poses = wheels.sensor_motion(guess, np.full(len(times), times[covered[0]]), times)
    spacing = max(_SPACING, (times[covered[-1]] - times[covered[0]]) / _MOST_INTERVALS)
    pairs: list[tuple[int, int]] = []
    for start in covered[np.unique(times[covered] // spacing, return_index=True)[1]]:
        stop = min(int(np.searchsorted(times, times[start] + _LONGEST_INTERVAL)), covered[-1] + 1)
        change = poses[start:stop] - poses[start]
        travel = np.hypot(change[:, 0], change[:, 1]) / (_ENOUGH_TRAVEL * wheels.base)
        progress = np.minimum(np.maximum(travel, np.abs(change[:, 2]) / _ENOUGH_TURN), 1.0)
        # Many would end at the turning point, and all share the noise of that one sample.
        far = (progress >= 0.9 * progress.max()).nonzero()[0][:10]
        end = start + int(far[len(pairs) % len(far)])
        if progress.max() > 0.2 and gaps_before[start] == gaps_before[end]:
            pairs.append((int(start), int(end)))
    return pairs


def _laser(
    log: DriveLog, wheels: _Wheels, times: Array, guess: Array
) -> Callable[[int, int], Array | None]:
    velocities = wheels.sensor_motion(guess, times, times + 0.1) / 0.1

    def measure(start: int, end: int) -> Array | None:
        before, after = (scan_matching.points_of(log.scans[i], velocities[i]) for i in (start, end))
        expected = wheels.sensor_motion(guess, times[[start]], times[[end]])[0]
        return scan_matching.match(before, after, expected)

    return measure


def _motion_capture(log: DriveLog) -> Callable[[int, int], Array | None]:
    def measure(start: int, end: int) -> Array:
        before, after = log.poses[start], log.poses[end]
        facing = geo.yaw_of(before.orientation)
        x, y, _ = geo.rotate(geo.from_yaw(-facing), geo.subtract(after.position, before.position))
        return np.array([x, y, geo.yaw_of(after.orientation) - facing])

    return measure


def _solve(errors: Callable[[Array], Array], guess: Array) -> tuple[Array, Array, int]:
    """Return the unknowns, their standard deviations, and how many intervals were believed."""
    unknowns, prior = guess.copy(), np.diag(_LOOSE_PRIOR**-2)
    for _ in range(12):
        residuals = errors(unknowns)
        slopes = np.stack([(errors(unknowns + 1e-6 * e) - residuals) / 1e-6 for e in np.eye(7)], -1)
        # From a quantile, so that a wheel that slipped does not pass for noise.
        noise = np.maximum(np.quantile(np.abs(residuals), 0.8, axis=0) / 1.28, _LEAST_NOISE)
        kept = (np.abs(residuals) < _OUTLIER * noise).all(axis=1)
        slopes, residuals = slopes[kept] / noise[:, None], residuals[kept] / noise
        informations = np.einsum("nki,nkj->nij", slopes, slopes)
        gradients = np.einsum("nki,nk->ni", slopes, residuals)
        information = informations.sum(axis=0) + prior
        gradient = gradients.sum(axis=0) + prior @ (unknowns - guess)
        unknowns -= np.linalg.solve(information, gradient)
    # Intervals overlap, so their errors are not independent. Leaving out each tenth of the drive
    # in turn shows the true scatter.
    shifts = [
        np.linalg.solve(information - informations[block].sum(0), gradients[block].sum(0))
        for block in np.array_split(np.arange(len(gradients)), _BLOCKS)
    ]
    variances = np.maximum(
        (_BLOCKS - 1) * np.var(shifts, axis=0), np.linalg.inv(information).diagonal()
    )
    return unknowns, np.sqrt(variances), int(kept.sum())
