"""A run's sampled history as arrays with one column for each robot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import quat2mat

from encirclement_ros.report.judge.history import Keyframe
from encirclement_ros.report.views.palette import colours_of
from encirclement_ros.snapshot import TrueRing

Array = NDArray[np.float64]
_FAR = 1e12
"""A coordinate beyond this, m, has diverged, and is left out so that the rest can be drawn."""


@dataclass(frozen=True)
class Series:
    """The first axis is time. NaN stands for a robot that is absent, or is not encircling."""

    names: list[str]
    colours: list[str]
    time: Array
    positions: Array
    """(time, robot, xyz), m."""
    signals: Array
    """(time, robot, 5): the four Signals, then the phase."""
    yaws: Array
    """(time, robot), rad."""
    target: Array
    axes: Array
    """(time, 3, xyz): the x, y and z axes of the target frame."""
    radius: Array
    angular_speed: Array
    least_distance: Array
    obstacles: dict[str, Array]
    """(time, xy) of each that moves, m."""
    rings: list[tuple[TrueRing, ...]]
    """At each time. A plain ring is one with no name."""
    other_targets: dict[str, Array]
    """(time, xyz) of each while the team does not follow it, m."""
    blind: list[frozenset[str] | None]

    @classmethod
    def of(cls, frames: list[Keyframe]) -> Series:
        colours = colours_of(set().union(*{frame.names for frame in frames}))
        column = {name: index for index, name in enumerate(colours)}
        positions = np.full((len(frames), len(column), 3), np.nan)
        signals = np.full((len(frames), len(column), 5), np.nan)
        yaws = np.full((len(frames), len(column)), np.nan)
        for row, frame in enumerate(frames):
            columns = [column[name] for name in frame.names]
            positions[row, columns] = np.reshape(frame.positions, (-1, 3))
            yaws[row, columns] = frame.yaws
            signals[row, columns] = np.reshape(frame.signals, (-1, 5))
        positions[np.isnan(_tamed(positions)).any(axis=2)] = np.nan
        return cls(
            names=list(colours),
            colours=list(colours.values()),
            time=np.array([frame.time for frame in frames]),
            positions=positions,
            signals=_tamed(signals),
            yaws=_tamed(yaws),
            target=np.nan_to_num(_tamed(np.array([frame.target for frame in frames]))),
            axes=np.nan_to_num(np.array([quat2mat(frame.plane).T for frame in frames])),
            radius=np.array([frame.radius for frame in frames]),
            angular_speed=np.array([frame.angular_speed for frame in frames]),
            least_distance=_tamed(np.array([frame.least_distance for frame in frames])),
            obstacles={
                name: np.array([frame.obstacles.get(name, (np.nan,) * 3)[:2] for frame in frames])
                for name in {name for frame in frames for name in frame.obstacles}
            },
            rings=[
                frame.rings
                or (TrueRing("", frame.names, frame.radius, frame.height, frame.angular_speed),)
                for frame in frames
            ],
            other_targets={
                name: np.array([frame.other_targets.get(name, (np.nan,) * 3) for frame in frames])
                for name in {name for frame in frames for name in frame.other_targets}
            },
            blind=[frame.blind for frame in frames],
        )

    @property
    def encircling(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.signals[:, :, 0])

    @property
    def leaps(self) -> NDArray[np.intp]:
        """The frames that lie so far round the circle from the one before that no line may join."""
        steps = np.diff(self.time)
        return np.flatnonzero((steps > 0.15) & (steps * np.abs(self.angular_speed[1:]) > 0.5)) + 1

    def nearest(self, time: float) -> int:
        """Return the frame that is nearest to a time, s."""
        return int(np.abs(self.time - time).argmin())

    def circles(self, frame: int) -> list[Array]:
        """Return points on each circle that the team is asked to follow."""
        angles, (along, across, normal) = np.linspace(0.0, 2 * np.pi, 73)[:, None], self.axes[frame]
        unit = np.cos(angles) * along + np.sin(angles) * across
        return [self.target[frame] + r.height * normal + r.radius * unit for r in self.rings[frame]]

    def ring_indices(self, frame: int) -> list[int]:
        """Return where in `rings` each robot's ring is; 0 for one that is absent."""
        index = {name: i for i, ring in enumerate(self.rings[frame]) for name in ring.robots}
        return [index.get(name, 0) for name in self.names]

    def bounds(self) -> tuple[Array, Array]:
        """Return the lowest and the highest corner of a box round the run and its circles."""
        reach = self.radius[:, None] * np.hypot(self.axes[:, 0], self.axes[:, 1])
        points = np.vstack(
            [self.positions.reshape(-1, 3), self.target - reach, self.target + reach]
        )
        return np.nanmin(points, axis=0), np.nanmax(points, axis=0)


def spread(count: int, most: int) -> NDArray[np.intp]:
    """Return at most `most` evenly spread indices below `count`, the first and last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.intp))


def _tamed(values: Array) -> Array:
    return np.where(np.abs(values) < _FAR, values, np.nan)
