"""A bounded sample of a run of any length, for the plots and the replay."""

from __future__ import annotations

import math
from array import array
from collections import deque
from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

from encirclement_ros.geometry import Quaternion, Vector
from encirclement_ros.report.judge.metrics import MeasuredRing, Place, all_places, team_signals
from encirclement_ros.snapshot import Snapshot, TrueRing

_SPACING = 0.099
"""The least time between frames, s."""
_ROBOT_FRAMES = 30_000
"""Robots times frames in each of the three samples, until the fewest frames are reached."""
_FEWEST_FRAMES, _MOST_FRAMES = 60, 1000
_MOST_PINNED = 20
_ABSENT = (math.nan,) * 5


class Keyframe(NamedTuple):
    time: float
    names: tuple[str, ...]
    positions: array[float]
    """x, y and z of each name in turn, m."""
    signals: array[float]
    """The four Signals and then the phase of each name in turn; NaN for a robot not encircling."""
    target: Vector
    plane: Quaternion
    radius: float
    angular_speed: float
    least_distance: float
    """The least since the frame before, m, so that thinning never hides a close call."""
    yaws: array[float]
    """Of each name in turn, rad; NaN where it is not known."""
    obstacles: Mapping[str, Vector] = {}
    rings: tuple[TrueRing, ...] = ()
    height: float = 0.0
    other_targets: Mapping[str, Vector] = {}
    blind: frozenset[str] | None = None
    """The robots that do not see the target, in a run in which that matters."""


class History:
    """Keeps the opening and the close of the run in detail, and all of it ever more thinly."""

    def __init__(self) -> None:
        self._opening: list[Keyframe] = []
        self._close: deque[Keyframe] = deque()
        self._whole: list[Keyframe] = []
        self._stride, self._skipped = 1, 0
        self._least_in_frame = self._least_in_stride = math.inf
        self._names: tuple[str, ...] = ()
        self._ring: list[Place] = []
        self._time = -math.inf
        self._blind: frozenset[str] | None = None
        self._unframed: tuple[Snapshot, list[MeasuredRing]] | None = None
        self._pinned: dict[object, Keyframe] = {}

    def observe(
        self,
        snapshot: Snapshot,
        rings: list[MeasuredRing],
        least_distance: float,
        blind: frozenset[str] | None = None,
        fault: object = None,
    ) -> None:
        """The latest snapshot with each `fault` is kept, however thin the sample around it."""
        self._blind = blind
        self._least_in_frame = min(self._least_in_frame, least_distance)
        self._unframed = (snapshot, rings)
        if fault is not None and (fault in self._pinned or len(self._pinned) < _MOST_PINNED):
            self._pinned[fault] = self._frame(snapshot, rings)
        if snapshot.time - self._time >= _SPACING:
            self._keep(snapshot, rings)

    def forget(self, names: set[str]) -> None:
        """Give these robots no angular speed in the next frame: they were carried."""
        self._ring = [place for place in self._ring if place.name not in names]

    def frames(self) -> list[Keyframe]:
        if self._unframed:
            self._keep(*self._unframed)
        if not self._opening:
            return []
        opened = self._opening[-1].time
        close = [frame for frame in self._close if frame.time > opened]
        middle = [frame for frame in self._whole if close and opened < frame.time < close[0].time]
        if middle:
            # The stride under way when the close begins ends inside it, or has not ended.
            rest = [frame.least_distance for frame in self._whole if frame.time >= close[0].time]
            least = min(close[0].least_distance, rest[0] if rest else self._least_in_stride)
            close[0] = close[0]._replace(least_distance=least)
        frames = (*self._pinned.values(), *self._opening, *middle, *close)
        by_time = {frame.time: frame for frame in frames}
        return [by_time[time] for time in sorted(by_time)]

    def _keep(self, snapshot: Snapshot, rings: list[MeasuredRing]) -> None:
        frame = self._frame(snapshot, rings)
        self._ring, self._time, self._unframed = all_places(rings), snapshot.time, None
        self._least_in_frame = math.inf
        room = min(max(_ROBOT_FRAMES // max(len(frame.names), 1), _FEWEST_FRAMES), _MOST_FRAMES)
        if len(self._opening) < room and not self._close:
            self._opening.append(frame)
            return
        self._close.append(frame)
        while len(self._close) > room:
            self._close.popleft()
        self._least_in_stride = min(self._least_in_stride, frame.least_distance)
        self._skipped += 1
        if self._skipped >= self._stride:
            self._whole.append(frame._replace(least_distance=self._least_in_stride))
            self._skipped, self._least_in_stride = 0, math.inf
        if len(self._whole) >= room and len(self._whole) % 2 == 0:
            self._stride *= 2
            self._whole = [
                kept._replace(least_distance=min(dropped.least_distance, kept.least_distance))
                for dropped, kept in zip(self._whole[::2], self._whole[1::2], strict=True)
            ]

    def _frame(self, snapshot: Snapshot, rings: list[MeasuredRing]) -> Keyframe:
        names = tuple(snapshot.positions)
        if names != self._names:
            self._names = names
        signals = team_signals(rings, self._ring, snapshot.time - self._time)
        rows = {name: (*signals[name], phase) for phase, name, _, _ in all_places(rings)}
        return Keyframe(
            snapshot.time,
            self._names,
            array("d", list(chain.from_iterable(snapshot.positions.values()))),
            array("f", [value for name in names for value in rows.get(name, _ABSENT)]),
            snapshot.target,
            snapshot.plane,
            snapshot.radius,
            snapshot.angular_speed,
            self._least_in_frame,
            array("f", [snapshot.yaws.get(name, math.nan) for name in names]),
            snapshot.obstacles,
            snapshot.rings,
            snapshot.height,
            snapshot.other_targets,
            self._blind,
        )
