"""The verdict on a run with its figures, as text and as summary.json."""

from __future__ import annotations

import dataclasses
import json
import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from encirclement_ros.report.judge.clearance import Approach
from encirclement_ros.report.judge.collisions import Encounter
from encirclement_ros.report.judge.stages import Stage, judged_stage, length, percent
from encirclement_ros.settings.verdict import VerdictSettings

FORMAT_VERSION = 1


class Figure(NamedTuple):
    label: str
    value: str
    remark: str
    good: bool


@dataclass(frozen=True)
class Summary:
    duration: float
    """The time of the last snapshot, s."""
    interrupted: bool
    robots: int
    """How many robots were ever present."""
    stages: list[Stage]
    collision_count: int
    collisions: list[Encounter]
    close_starts: list[Encounter]
    least_distance: float | None
    """Between two robots' centres, m; None if there never were two."""
    least_distance_time: float | None
    least_distance_robots: tuple[str, str] | None
    least_distance_limit: float | None
    """The sum of those two robots' safety radii, m."""
    least_target_distance: float | None
    """Between a robot's centre and the target, m."""
    own_law: str = ""
    """The name of a user's law. Its formation is measured, but does not decide the verdict."""
    absentees: tuple[str, ...] = ()
    """Robots that should have encircled, and never did."""
    limits: VerdictSettings = dataclasses.field(default_factory=VerdictSettings)
    least_clearance: Approach | None = None
    """None if no robot came anywhere near an obstacle."""

    @property
    def final(self) -> Stage | None:
        """The stage by which the formation is judged."""
        index = judged_stage(self.stages)
        return None if index is None else self.stages[index]

    @property
    def verdict(self) -> Literal["pass", "fail"]:
        return "fail" if self.reasons else "pass"

    @property
    def reasons(self) -> list[str]:
        """Why the run failed; empty if it passed."""
        reasons = []
        if self.collisions:
            count, first = self.collision_count, self.collisions[0]
            opening = "collision" if count == 1 else f"{count} collisions, the first"
            reasons.append(f"{opening} at {first.time:.2f} s: {describe(first)}")
        final = self.final
        if not self.stages:
            reasons.append("no position was recorded")
        elif final is None:
            reasons.append("no robot was ever encircling")
        elif not final.held and not self.own_law:
            misses = ", ".join(final.misses) or "too short a time to measure the angular speed"
            reasons.append(f"formation not held at {final.end:.1f} s: {misses}")
        if self.absentees:
            reasons.append(f"{', '.join(self.absentees)} should have encircled, and never did")
        return reasons + ([] if self.own_law else self._lapses())

    def _lapses(self) -> list[str]:
        """Return how the first stage that was not steady enough missed its tolerances."""
        final = self.final
        for stage in self.stages:
            if (stage is final or stage.is_long(self.limits)) and (
                lapses := stage.lapses(self.limits)
            ):
                return [f"from {stage.start:.1f} s to {stage.end:.1f} s: {', '.join(lapses)}"]
        return []

    @property
    def headline(self) -> str:
        final = self.final
        if final is None or self.reasons:
            return "; ".join(self.reasons)
        if self.own_law:
            return f"no collision under the law {self.own_law}; its formation is not judged"
        robots = f"{final.robots} robot{'s' if final.robots != 1 else ''}"
        return f"{robots} held the formation at {final.end:.1f} s, with no collision"

    def figures(self) -> list[Figure]:
        """Return the figures that a person wants first."""
        figures = []
        if final := self.final:
            # Of several rings, each figure is that of the one nearest to its tolerance.
            checks = [
                (c, name) for name, s in (final.rings or {"": final}).items() for c in s.checks
            ]
            for what in dict.fromkeys(check.what for check, _ in checks):
                alike = (each for each in checks if each[0].what == what)
                check, ring = max(alike, key=lambda each: (each[0].error or 0) / each[0].tolerance)
                remark = f"tolerance {check.show(check.tolerance)}" + f"; {ring}" * bool(ring)
                good = not check.missed or bool(self.own_law)
                figures.append(Figure(f"{what} error", check.show(check.error), remark, good))
        if self.least_distance_robots:
            remark = (
                f"2r = {length(self.least_distance_limit)}; "
                f"{' and '.join(self.least_distance_robots)} at {self.least_distance_time:.1f} s"
            )
            distance = length(self.least_distance)
            figures.append(Figure("least distance", distance, remark, not self.collisions))
        if self.least_clearance:
            clearance, time, robot, obstacle = self.least_clearance
            remark = f"{robot} and {obstacle} at {time:.1f} s"
            shown = "-" * (clearance < 0.0) + length(abs(clearance))
            figures.append(Figure("least clearance", shown, remark, clearance >= 0.0))
        return figures

    def text(self) -> str:
        lines = [f"{self.verdict.upper()}: {self.headline}"]
        lines += [f"  {label:<15}{value:>12}  ({note})" for label, value, note, _ in self.figures()]
        final = self.final
        for name, ring in final.rings.items() if final else ():
            errors = ", ".join(f"{check.what} {check.show(check.error)}" for check in ring.checks)
            lines.append(f"  ring {name}, of {ring.robots}: {errors}")
        if final and final.rms_error is not None:
            lines.append(
                f"  once settled: {length(final.rms_error)} RMS and {length(final.worst_error)} at "
                f"worst; in formation {percent(final.share_in_formation)} of the time"
            )
        encircling = [stage for stage in self.stages if stage.robots]
        if len(encircling) > 1:
            held = sum(stage.held for stage in encircling)
            lines.append(f"  {held} of {len(encircling)} stages ended in formation")
        if self.close_starts:
            lines.append(f"  put down too close, not counted: {describe(self.close_starts[0])}")
        if self.interrupted:
            lines.append(f"  the run was interrupted at {self.duration:.1f} s")
        return "\n".join(lines)

    def to_json(self) -> str:
        final, nearest = self.final, self.least_clearance
        content = {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "reasons": self.reasons,
            "duration": self.duration,
            "interrupted": self.interrupted,
            "robots": self.robots,
            **({"law": self.own_law} if self.own_law else {}),
            **({"absentees": self.absentees} if self.absentees else {}),
            "formation": _stage_fields(final) if final else None,
            "least_distance": self.least_distance,
            "least_distance_time": self.least_distance_time,
            "least_distance_robots": self.least_distance_robots,
            "least_target_distance": self.least_target_distance,
            **({"least_clearance": nearest._asdict()} if nearest else {}),
            "collision_count": self.collision_count,
            "collisions": [dataclasses.asdict(found) for found in self.collisions],
            "close_starts": [dataclasses.asdict(found) for found in self.close_starts],
            "stages": [_stage_fields(stage) for stage in self.stages],
        }
        return json.dumps(_strict(content), indent=2, allow_nan=False) + "\n"


def describe(encounter: Encounter) -> str:
    text = " and ".join(encounter.bodies)
    if encounter.distance is None:
        return f"{text} touched"
    touched = "touched, " if encounter.contact else ""
    return f"{text} {touched}{length(encounter.distance)} apart (2r = {length(encounter.limit)})"


def _stage_fields(stage: Stage) -> dict[str, Any]:
    fields = {"held": stage.held, **vars(stage), "tolerances": stage.tolerances._asdict()}
    if stage.lock_error is None:
        del fields["lock_error"]
    del fields["rings"]
    rings = {name: _stage_fields(ring) for name, ring in stage.rings.items()}
    return fields | {"rings": rings} if rings else fields


def _strict(value: Any) -> Any:
    """Round to the trace's precision, and turn what JSON cannot hold into null."""
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    return [_strict(item) for item in value] if isinstance(value, list | tuple) else value
