"""Cuts a run into stages at its events, and measures each ring at the end of each."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.report.judge.context import RunContext, ScriptReader, Tolerances, name_list
from encirclement_ros.report.judge.culprits import TIE, Errors, errors_by_robot, worst_of
from encirclement_ros.report.judge.metrics import MeasuredRing, Place, worst_errors
from encirclement_ros.report.judge.stages import BEARING_TOLERANCE, LISTED, Stage
from encirclement_ros.snapshot import Snapshot

_SIMULTANEOUS: Final = 0.5
"""Changes this close together, s, open one stage: an event, and its effect a few ticks later."""
_Moment = tuple[float, list[Place], tuple[float, ...], float | None, float | None]
"""A time, the places then, their errors, and those of the lock and of the bearing."""


class _Tally:
    """Sums over a whole stage."""

    def __init__(self, counts_from: float | None) -> None:
        """With no time, s, errors count from the first snapshot in formation."""
        self._counts_from = counts_from
        self._ticks = self._ticks_within = self._samples = 0
        self._squares = self._worst = 0.0
        self._farthest_square = -1.0
        self._farthest: tuple[float, list[Place], list[float]] | None = None

    def add(self, snapshot: Snapshot, ring: list[Place], within: bool) -> None:
        if not ring or snapshot.time < (self._counts_from or 0.0) - 1e-6:
            return
        self._ticks += 1
        self._ticks_within += within
        if self._ticks_within or self._counts_from is not None:
            wanted = snapshot.radius
            squares = [(r - wanted) * (r - wanted) + height * height for _, _, r, height in ring]
            total = sum(squares)
            self._squares, self._samples = self._squares + total, self._samples + len(ring)
            self._worst = max(self._worst, *squares) if math.isfinite(total) else math.inf
            if self._worst > self._farthest_square:
                beyond = math.sqrt(self._worst) + TIE
                self._farthest_square = beyond * beyond
                self._farthest = (snapshot.time, ring, squares)

    @property
    def farthest(self) -> tuple[float, str] | None:
        """When the worst error was, s, and whose."""
        if self._farthest is None:
            return None
        time, ring, squares = self._farthest
        errors: Errors = {(place.name,): math.sqrt(squares[i]) for i, place in enumerate(ring)}
        return time, worst_of(errors)[0]

    @property
    def errors(self) -> tuple[float | None, float | None]:
        """The RMS and the worst."""
        if not self._samples:
            return None, None
        return math.sqrt(self._squares / self._samples), math.sqrt(self._worst)

    @property
    def share(self) -> float | None:
        return self._ticks_within / self._ticks if self._ticks else None


class _RingWatch:
    """One ring, through one stage."""

    def __init__(self, context: RunContext, first: Snapshot, start: float, cause: str) -> None:
        self._start, self._cause, self._latest = start, cause, first
        self._hold_time, settle_time = context.verdict.hold_time, context.verdict.settle_time
        self._tolerances = context.tolerances(first.members, first.radius, first.angular_speed)
        self._tally = _Tally(None if settle_time is None else start + settle_time)
        self._window: deque[_Moment] = deque()
        self._has_no_speed_until = -math.inf
        self._within_since: float | None = None

    def observe(self, ring: MeasuredRing) -> None:
        _, snapshot, places, lock, bearing, gives_way = ring
        errors = worst_errors(places, snapshot.radius, snapshot.arc)
        position, gap, _ = self._tolerances
        if gives_way:
            errors, lock, bearing = (errors[0], errors[1], 0.0), lock and 0.0, bearing and 0.0
        if gives_way or snapshot.arc:
            self._has_no_speed_until = snapshot.time + self._hold_time
        on_circle = places and errors[0] <= position and errors[1] <= position
        in_place = (
            errors[2] <= gap and (lock or 0.0) <= gap and (bearing or 0.0) <= BEARING_TOLERANCE
        )
        if not (on_circle and in_place):
            self._within_since = None
        elif self._within_since is None:
            self._within_since = snapshot.time
        self._tally.add(snapshot, places, self._within_since is not None)
        window, oldest = self._window, snapshot.time - self._hold_time + 1e-6
        window.append((snapshot.time, places, errors, lock, bearing))
        while len(window) > 2 and window[1][0] <= oldest:
            window.popleft()
        self._latest = snapshot

    def measure(self) -> Stage:
        robots = len(self._window[-1][1])
        radius, height, gap = (
            max(errors[index] for _, _, errors, *_ in self._window) if robots else None
            for index in range(3)
        )
        speeds = self._speed_errors(self._latest.angular_speed)
        has_speed = self._latest.time >= self._has_no_speed_until
        stage = Stage(
            start=self._start,
            end=self._latest.time,
            cause=self._cause,
            robots=robots,
            radius_error=radius,
            height_error=height,
            gap_error=gap,
            speed_error=_largest(speeds.values()) if has_speed else 0.0,
            angular_speed=self._latest.angular_speed,
            settling_time=None if self._within_since is None else self._within_since - self._start,
            tolerances=self._tolerances,
            rms_error=self._tally.errors[0],
            worst_error=self._tally.errors[1],
            share_in_formation=self._tally.share,
            lock_error=_largest(lock for *_, lock, _ in self._window),
            bearing_error=_largest(bearing for *_, bearing in self._window),
            farthest=self._tally.farthest,
        )
        if not (missed := [check.what for check in stage.checks if check.missed]):
            return stage
        found = errors_by_robot([moment[1] for moment in self._window], self._latest)
        found["speed"] = speeds
        return replace(stage, worst_robots={x: worst_of(found[x]) for x in missed if x in found})

    def _speed_errors(self, speed: float) -> Errors:
        elapsed = self._window[-1][0] - self._window[0][0]
        surplus: dict[str, float] = {}
        for (then, earlier, *_), (now, ring, *_) in itertools.pairwise(self._window):
            before = {place.name: place.phase for place in earlier}
            for phase, name, _, _ in ring:
                if name in before:
                    step = geo.wrap_angle(phase - before[name] - speed * (now - then))
                    surplus[name] = surplus.get(name, 0.0) + step
        return {(name,): abs(turn) / elapsed for name, turn in surplus.items() if elapsed > 0.0}


class StageWatch:
    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._script = ScriptReader(context.script)
        self._closed: deque[Stage] = deque(maxlen=LISTED)
        self._latest: Snapshot | None = None
        self._start = 0.0
        self._cause = ""
        self._rings: dict[str, _RingWatch] = {}

    def observe(self, snapshot: Snapshot, rings: list[MeasuredRing]) -> None:
        if cause := self._cause_of_change(snapshot):
            if self._latest is None or snapshot.time - self._start > _SIMULTANEOUS:
                if self._latest is not None:
                    self._closed.append(self._measure())
                self._start, self._cause = snapshot.time, cause
            self._rings = {
                ring.name: _RingWatch(self._context, ring.snapshot, self._start, self._cause)
                for ring in rings
            }
        self._latest = snapshot
        for ring in rings:
            self._rings[ring.name].observe(ring)

    def stages(self) -> list[Stage]:
        return [*self._closed, self._measure()] if self._latest else []

    def _cause_of_change(self, snapshot: Snapshot) -> str:
        latest, due = self._latest, [scripted.text for scripted in self._script.due(snapshot.time)]
        if latest is None:
            return "start"
        if due:
            return "; ".join(due) if len(due) <= 3 else f"{due[0]} and {len(due) - 1} more events"
        if snapshot.members is not latest.members and snapshot.members != latest.members:
            joined = sorted(snapshot.members - latest.members)
            left = sorted(latest.members - snapshot.members)
            return f"{name_list(joined)} joined" if joined else f"{name_list(left)} left"
        if snapshot.rings != latest.rings:
            changed = sorted({ring.name for ring in {*snapshot.rings} ^ {*latest.rings}})
            return f"{name_list(changed) or 'the rings'} changed"
        if snapshot.radius != latest.radius:
            return f"radius {snapshot.radius:g}"
        if abs(snapshot.height - latest.height) > 1e-4:
            return f"height {snapshot.height:g}"
        if snapshot.arc != latest.arc:
            return f"an arc of {snapshot.arc[0]:g}" if snapshot.arc else "the whole circle"
        others, before = snapshot.other_targets.keys(), latest.other_targets.keys()
        if others - before and before - others:  # And not merely a feed that came or went.
            return "another target"
        if abs(snapshot.angular_speed - latest.angular_speed) > 1e-9:
            return f"angular speed {snapshot.angular_speed:g}"
        return ""

    def _measure(self) -> Stage:
        rings = {name: watch.measure() for name, watch in self._rings.items()}
        encircling = {name: stage for name, stage in rings.items() if stage.robots}
        if encircling and "" not in rings:
            return _worst_of(encircling)
        return next(iter(rings.values()))


def _worst_of(rings: dict[str, Stage]) -> Stage:
    stages = list(rings.values())

    def once_all_have(values: list[float | None]) -> float | None:
        return None if None in values else _largest(values)

    return Stage(
        start=stages[0].start,
        end=stages[0].end,
        cause=stages[0].cause,
        robots=sum(stage.robots for stage in stages),
        radius_error=_largest(stage.radius_error for stage in stages),
        height_error=_largest(stage.height_error for stage in stages),
        gap_error=_largest(stage.gap_error for stage in stages),
        speed_error=once_all_have([stage.speed_error for stage in stages]),
        angular_speed=max((stage.angular_speed for stage in stages), key=abs),
        settling_time=once_all_have([stage.settling_time for stage in stages]),
        tolerances=Tolerances(*map(max, zip(*(s.tolerances for s in stages), strict=True))),
        rms_error=once_all_have([stage.rms_error for stage in stages]),
        worst_error=once_all_have([stage.worst_error for stage in stages]),
        share_in_formation=min(stage.share_in_formation or 0.0 for stage in stages),
        lock_error=_largest(stage.lock_error for stage in stages),
        bearing_error=_largest(stage.bearing_error for stage in stages),
        rings=rings,
        farthest=max(stages, key=lambda stage: stage.worst_error or 0.0).farthest,
    )


def _largest(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)
