"""Cuts a run into stages at its events, and measures the formation at the end of each."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.report.judge.context import RunContext, ScriptReader, Tolerances, name_list
from encirclement_ros.report.judge.metrics import Place, worst_errors
from encirclement_ros.settings.verdict import VerdictSettings
from encirclement_ros.snapshot import Snapshot

LISTED = 200
"""Stages that are kept; the earliest go first."""
_SIMULTANEOUS = 0.5
"""Changes this close together, s, open one stage: an event, and its effect a few ticks later."""
_WINDING_DOWN = 3.0
"""Robots that leave this close together, s, at the end of a run are one team stopping."""
_BRIEF = 10.0
"""A stage shorter than this, s, need not settle unless it is the last."""


class Check(NamedTuple):
    what: str
    error: float | None
    tolerance: float
    show: Callable[[float | None], str]

    @property
    def missed(self) -> bool:
        return self.error is not None and not self.error <= self.tolerance

    @property
    def miss(self) -> str:
        return f"{self.what} error {self.show(self.error)} > {self.show(self.tolerance)}"


@dataclass(frozen=True)
class Stage:
    """Errors are the worst over the members and the last `hold_time`; None with no members."""

    start: float
    end: float
    cause: str
    robots: int
    radius_error: float | None
    """m."""
    height_error: float | None
    """m."""
    gap_error: float | None
    """Fraction of the even gap."""
    speed_error: float | None
    """rad/s, of each robot's mean angular speed. None too if the stage has a single snapshot."""
    angular_speed: float
    """The angular speed asked for, rad/s."""
    settling_time: float | None
    """From the stage's start until radius, height and gaps stayed within tolerance, s."""
    tolerances: Tolerances
    rms_error: float | None = None
    worst_error: float | None = None
    """Distance from the circle, m, over the members and all the time since the stage settled: since
    `verdict.settle_time`, or else since it was first in formation. None if it did not settle."""
    share_in_formation: float | None = None
    """Of the stage's time, or of that after `verdict.settle_time`."""

    @property
    def checks(self) -> tuple[Check, ...]:
        position, gap, speed = self.tolerances
        return (
            Check("radius", self.radius_error, position, length),
            Check("height", self.height_error, position, length),
            Check("gap", self.gap_error, gap, percent),
            Check("speed", self.speed_error, speed, turn_rate),
        )

    @property
    def misses(self) -> list[str]:
        """The errors that exceed their tolerance, in words."""
        return [check.miss for check in self.checks if check.missed]

    @property
    def held(self) -> bool:
        return self.speed_error is not None and not self.misses

    def is_long(self, limits: VerdictSettings) -> bool:
        settling = _BRIEF if limits.settle_time is None else limits.settle_time
        return self.robots > 0 and self.end - self.start > settling

    def lapses(self, limits: VerdictSettings) -> list[str]:
        """The figures for the whole stage that miss a tolerance which the scenario gives."""
        errors = (
            Check("RMS", self.rms_error, limits.rms_tolerance or math.inf, length),
            Check("worst", self.worst_error, limits.worst_tolerance or math.inf, length),
        )
        lapses = [check.miss for check in errors if check.missed]
        share, least = self.share_in_formation, limits.least_share or 0.0
        if share is not None and share < least:
            lapses.append(f"in formation {percent(share)} of the time < {percent(least)}")
        elif self.rms_error is None and (limits.rms_tolerance or limits.worst_tolerance or least):
            lapses.append("never settled")
        return lapses


def length(metres: float | None) -> str:
    if metres is None or not math.isfinite(metres):
        return "n/a"
    if metres < 0.00995:
        return f"{metres * 1e3:.1f} mm"
    return f"{metres * 100:.1f} cm" if metres < 0.9995 else f"{metres:.2f} m"


def percent(fraction: float | None) -> str:
    return "n/a" if fraction is None or not math.isfinite(fraction) else f"{fraction:.1%}"


def turn_rate(rate: float | None) -> str:
    return "n/a" if rate is None or not math.isfinite(rate) else f"{rate:.3f} rad/s"


class _Tally:
    """Sums over a whole stage."""

    def __init__(self, counts_from: float | None) -> None:
        """With no time, s, errors count from the first snapshot in formation."""
        self._counts_from = counts_from
        self._ticks = self._ticks_within = self._samples = 0
        self._squares = self._worst = 0.0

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

    @property
    def errors(self) -> tuple[float | None, float | None]:
        """The RMS and the worst."""
        if not self._samples:
            return None, None
        return math.sqrt(self._squares / self._samples), math.sqrt(self._worst)

    @property
    def share(self) -> float | None:
        return self._ticks_within / self._ticks if self._ticks else None


class StageWatch:
    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._script = ScriptReader(context.script)
        self._closed: deque[Stage] = deque(maxlen=LISTED)
        self._window: deque[tuple[float, list[Place], tuple[float, float, float]]] = deque()
        self._latest: Snapshot | None = None
        self._start = 0.0
        self._cause = ""
        self._within_since: float | None = None
        self._tolerances = Tolerances(0.0, 0.0, 0.0)
        self._tally = _Tally(None)

    def observe(self, snapshot: Snapshot, ring: list[Place]) -> None:
        cause = self._cause_of_change(snapshot)
        if cause:
            self._open(snapshot, cause)
        self._latest = snapshot
        errors = worst_errors(ring, snapshot.radius)
        position, gap, _ = self._tolerances
        if not (ring and errors[0] <= position and errors[1] <= position and errors[2] <= gap):
            self._within_since = None
        elif self._within_since is None:
            self._within_since = snapshot.time
        self._tally.add(snapshot, ring, self._within_since is not None)
        window, oldest = self._window, snapshot.time - self._context.verdict.hold_time + 1e-6
        window.append((snapshot.time, ring, errors))
        while len(window) > 2 and window[1][0] <= oldest:
            window.popleft()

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
        if snapshot.radius != latest.radius:
            return f"radius {snapshot.radius:g}"
        if abs(snapshot.angular_speed - latest.angular_speed) > 1e-9:
            return f"angular speed {snapshot.angular_speed:g}"
        return ""

    def _open(self, snapshot: Snapshot, cause: str) -> None:
        if self._latest is None or snapshot.time - self._start > _SIMULTANEOUS:
            if self._latest is not None:
                self._closed.append(self._measure())
            self._start, self._cause = snapshot.time, cause
        self._window.clear()
        settle_time = self._context.verdict.settle_time
        self._tally = _Tally(None if settle_time is None else self._start + settle_time)
        self._within_since = None
        self._tolerances = self._context.tolerances(
            snapshot.members, snapshot.radius, snapshot.angular_speed
        )

    def _measure(self) -> Stage:
        assert self._latest is not None
        robots = len(self._window[-1][1])
        radius, height, gap = (
            max(errors[index] for _, _, errors in self._window) if robots else None
            for index in range(3)
        )
        return Stage(
            start=self._start,
            end=self._latest.time,
            cause=self._cause,
            robots=robots,
            radius_error=radius,
            height_error=height,
            gap_error=gap,
            speed_error=self._speed_error(self._latest.angular_speed),
            angular_speed=self._latest.angular_speed,
            settling_time=None if self._within_since is None else self._within_since - self._start,
            tolerances=self._tolerances,
            rms_error=self._tally.errors[0],
            worst_error=self._tally.errors[1],
            share_in_formation=self._tally.share,
        )

    def _speed_error(self, speed: float) -> float | None:
        elapsed = self._window[-1][0] - self._window[0][0]
        surplus: dict[str, float] = {}
        for (then, earlier, _), (now, ring, _) in itertools.pairwise(self._window):
            before = {place.name: place.phase for place in earlier}
            for phase, name, _, _ in ring:
                if name in before:
                    step = geo.wrap_angle(phase - before[name] - speed * (now - then))
                    surplus[name] = surplus.get(name, 0.0) + step
        return max(map(abs, surplus.values())) / elapsed if surplus and elapsed > 0.0 else None


def judged_stage(stages: list[Stage]) -> int | None:
    """Return the index of the stage that ends the encircling time; None if nobody encircled."""
    index = len(stages) - 1
    while index >= 0 and not stages[index].robots:
        index -= 1
    if index < len(stages) - 1:
        # Robots never stop or land in the same tick: skip the moments when only some had.
        while (
            index > 0
            and stages[index].robots < stages[index - 1].robots
            and stages[index].end - stages[index].start < _WINDING_DOWN
        ):
            index -= 1
    return index if index >= 0 else None
