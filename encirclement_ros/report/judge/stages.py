"""The figures of one stage of a run, and whether they are good enough."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from encirclement_ros.report.judge.context import Tolerances
from encirclement_ros.settings.verdict import VerdictSettings

LISTED = 200
"""Stages that are kept; the earliest go first."""
BEARING_TOLERANCE = 0.1
"""Of an arc, rad."""
_WINDING_DOWN = 3.0
"""Robots that leave this close together, s, at the end of a run are one team stopping."""
_BRIEF = 10.0
"""A stage shorter than this, s, need not settle unless it is the last."""


class Check(NamedTuple):
    what: str
    error: float | None
    tolerance: float
    show: Callable[[float | None], str]
    robots: tuple[str, ...] = ()
    """Whose error it is, if it is missed."""

    @property
    def missed(self) -> bool:
        return self.error is not None and not self.error <= self.tolerance

    @property
    def miss(self) -> str:
        who = f" ({' to '.join(self.robots)})" * bool(self.robots)
        return f"{self.what} error {self.show(self.error)} > {self.show(self.tolerance)}{who}"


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
    """Distance from the circle, m, over the members and all the time since
    `verdict.settle_time`, or else since it was first in formation. None if it never was."""
    share_in_formation: float | None = None
    """Of the stage's time, or of that after `verdict.settle_time`."""
    lock_error: float | None = None
    """Of a locked ring's pattern, as a fraction of its even gap."""
    bearing_error: float | None = None
    """Of an arc's middle, rad."""
    rings: dict[str, Stage] = field(default_factory=dict)
    """Each ring's own figures, if there are several. The stage's are then the worst of them."""
    worst_robots: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each error beyond its tolerance: the worst robot, or the two ends of the worst gap."""
    farthest: tuple[float, str] | None = None
    """The time, s, and the robot of `worst_error`."""

    @property
    def checks(self) -> tuple[Check, ...]:
        position, gap, speed = self.tolerances
        lock = [Check("lock", self.lock_error, gap, percent)] * (self.lock_error is not None)
        bearing = Check("bearing", self.bearing_error, BEARING_TOLERANCE, angle)
        who = self.worst_robots.get
        return (
            Check("radius", self.radius_error, position, length, who("radius", ())),
            Check("height", self.height_error, position, length, who("height", ())),
            Check("gap", self.gap_error, gap, percent, who("gap", ())),
            Check("speed", self.speed_error, speed, turn_rate, who("speed", ())),
            *lock,
            *[bearing] * (self.bearing_error is not None),
        )

    @property
    def misses(self) -> list[str]:
        """The errors that exceed their tolerance, in words."""
        if self.rings:
            return [f"{name}: {miss}" for name, one in self.rings.items() for miss in one.misses]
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


def angle(radians: float | None) -> str:
    return "n/a" if radians is None or not math.isfinite(radians) else f"{radians:.3f} rad"


def turn_rate(rate: float | None) -> str:
    return "n/a" if rate is None or not math.isfinite(rate) else f"{rate:.3f} rad/s"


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
