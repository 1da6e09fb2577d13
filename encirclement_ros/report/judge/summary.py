"""The verdict on a run with its figures, as text and as summary.json."""

from __future__ import annotations

import dataclasses
import json
import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from encirclement_ros.claims.held import held_text
from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.clearance import Approach
from encirclement_ros.report.judge.collisions import Encounter
from encirclement_ros.report.judge.context import name_list
from encirclement_ros.report.judge.culprits import TIE
from encirclement_ros.report.judge.escape import Escape
from encirclement_ros.report.judge.stages import Check, Stage, judged_stage, length, percent
from encirclement_ros.report.judge.trespass import Trespass
from encirclement_ros.report.judge.view import InView
from encirclement_ros.settings.verdict import VerdictSettings

FORMAT_VERSION = 1
_NAMED = 12
"""The most robots that a line names."""


class Figure(NamedTuple):
    label: str
    value: str
    remark: str
    good: bool


class Failure(NamedTuple):
    """One reason for which a run failed."""

    kind: str
    text: str
    time: float | None = None
    """s. None if it has no one moment."""
    bodies: tuple[str, ...] = ()
    position: Vector | None = None
    """m, if the judge kept it."""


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
    """The name of a user's law. Its formation is held only to the tolerances that are stated."""
    absentees: tuple[str, ...] = ()
    """Robots that should have encircled, and never did."""
    limits: VerdictSettings = dataclasses.field(default_factory=VerdictSettings)
    least_clearance: Approach | None = None
    """None if no robot came anywhere near an obstacle."""
    held_for: list[str] = dataclasses.field(default_factory=list)
    """The silent robots whose space the team still held at the end."""
    trespasses: list[Trespass] = dataclasses.field(default_factory=list)
    deaths: dict[str, float] = dataclasses.field(default_factory=dict)
    """When each robot that was killed died, s."""
    last_to_drop_out: tuple[str, ...] = ()
    """The last robots in the ring, if a death or a failsafe took them out of it."""
    in_view: InView | None = None
    escape: Escape | None = None
    has_goals: bool = False
    """Whether a user's law said where it means to be. Its radius and height are then judged."""

    @property
    def advice(self) -> str:
        return held_text(self.held_for) if self.held_for else ""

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
        return [failure.text for failure in self.failures]

    @property
    def failures(self) -> list[Failure]:
        found = []
        if self.collisions:
            count, first = self.collision_count, self.collisions[0]
            opening = "collision" if count == 1 else f"{count} collisions, the first"
            text = f"{opening} at {first.time:.2f} s: {describe(first)}"
            found.append(Failure("collision", text, first.time, first.bodies, first.position))
        found += _first_trespasses(self.trespasses)
        final = self.final
        if not self.stages:
            found.append(Failure("empty", "no position was recorded"))
        elif final is None:
            found.append(Failure("empty", "no robot was ever encircling"))
        elif misses := self._misses(final):
            who = dict.fromkeys(name for _, check in self._missed(final) for name in check.robots)
            text = f"formation not held at {final.end:.1f} s: {misses}"
            found.append(Failure("formation", text, final.end, tuple(who)))
        if self.absentees:
            text = f"{', '.join(self.absentees)} should have encircled, and never did"
            found.append(Failure("absence", text, self.duration, self.absentees))
        if last := self.last_to_drop_out:
            text = f"nobody was left encircling once {name_list(last)} had dropped out"
            time = max((stage.end for stage in self.stages if stage.robots), default=None)
            found.append(Failure("dropout", text, time, last))
        if self.in_view and not self._is_in_view:
            shares = (
                f"{percent(self.in_view.all)} of the time < {percent(self.limits.least_in_view)}"
            )
            worst = min(self.in_view.robots, key=self.in_view.robots.__getitem__)
            text = f"all had the target in view {shares}; {worst} saw it least"
            found.append(Failure("view", text, None, (worst,)))
        return found + self._lapses()

    @property
    def _is_in_view(self) -> bool:
        return not self.in_view or self.in_view.all >= (self.limits.least_in_view or 0.0)

    def _is_judged(self, what: str) -> bool:
        limits = self.limits
        stated = {"speed": limits.speed_tolerance} | dict.fromkeys(
            ("gap", "lock", "bearing"), limits.gap_tolerance
        )
        if self.has_goals and what not in stated:
            return True
        return not self.own_law or stated.get(what, limits.position_tolerance) is not None

    def _missed(self, stage: Stage) -> list[tuple[str, Check]]:
        """Return each ring's name with each of its checks that counts and is missed."""
        return [
            (name, check)
            for name, ring in (stage.rings or {"": stage}).items()
            for check in ring.checks
            if check.missed and self._is_judged(check.what)
        ]

    def _misses(self, stage: Stage) -> str:
        misses = ", ".join(f"{name}: " * bool(name) + c.miss for name, c in self._missed(stage))
        unmeasured = stage.speed_error is None and self._is_judged("speed")
        return misses or "too short a time to measure the angular speed" * unmeasured

    def _lapses(self) -> list[Failure]:
        """Return how the first stage that was not steady enough missed its tolerances."""
        final = self.final
        for stage in self.stages:
            if (stage is final or stage.is_long(self.limits)) and (
                lapses := stage.lapses(self.limits)
            ):
                text = f"from {stage.start:.1f} s to {stage.end:.1f} s: {', '.join(lapses)}"
                if stage.farthest is None or (stage.worst_error or 0.0) < TIE:
                    who = {name for _, check in self._missed(stage) for name in check.robots}
                    return [Failure("formation", text, stage.end, tuple(sorted(who)))]
                time, robot = stage.farthest
                text += f" ({robot} was farthest from the circle, at {time:.1f} s)"
                return [Failure("formation", text, time, (robot,))]
        return []

    @property
    def headline(self) -> str:
        final, parts = self.final, self.reasons
        if final is not None and not parts and self.own_law:
            judged = "its formation is held only to stated tolerances"
            if self.has_goals:
                judged = "it keeps to its goal"
            elif self.limits == VerdictSettings():
                judged = "its formation is not judged"
            parts = [f"no collision under the law {self.own_law}; {judged}"]
        elif final is not None and not parts:
            robots = f"{final.robots} robot{'s' if final.robots != 1 else ''}"
            parts = [f"{robots} held the formation at {final.end:.1f} s, with no collision"]
        if self.escape:
            parts.append(self.escape.text)
        if self.deaths:
            names = sorted(self.deaths)
            more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
            parts.append(f"{', '.join(names[:_NAMED])}{more} died")
        return "; ".join(parts)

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
                remark += f"; {' to '.join(check.robots)}" * bool(check.robots)
                good = not (check.missed and self._is_judged(what))
                figures.append(Figure(f"{what} error", check.show(check.error), remark, good))
        if self.least_distance_robots:
            remark = (
                f"2r = {length(self.least_distance_limit)}; "
                f"{' and '.join(self.least_distance_robots)} at {self.least_distance_time:.1f} s"
            )
            distance = length(self.least_distance)
            good = all(found.distance is None for found in self.collisions)
            figures.append(Figure("least distance", distance, remark, good))
        if self.least_clearance:
            clearance, time, robot, obstacle = self.least_clearance
            remark = f"{robot} and {obstacle} at {time:.1f} s"
            shown = "-" * (clearance < 0.0) + length(abs(clearance))
            figures.append(Figure("least clearance", shown, remark, clearance >= 0.0))
        if self.in_view:
            worst = sorted(self.in_view.robots.items(), key=lambda each: each[1])[:_NAMED]
            remark = ", ".join(f"{name} {percent(share)}" for name, share in sorted(worst))
            figures.append(
                Figure("all in view", percent(self.in_view.all), remark, self._is_in_view)
            )
        return figures

    def text(self) -> str:
        lines = [f"{self.verdict.upper()}: {self.headline}"]
        lines += [f"  {label:<15}{value:>12}  ({note})" for label, value, note, _ in self.figures()]
        final = self.final
        for name, ring in final.rings.items() if final else ():
            errors = ", ".join(f"{check.what} {check.show(check.error)}" for check in ring.checks)
            lines.append(f"  ring {name}, of {ring.robots}: {errors}")
        if final and final.rms_error is not None:
            grace = self.limits.settle_time
            since = "since first in formation" if grace is None else f"after the first {grace:g} s"
            lines.append(
                f"  {since}: {length(final.rms_error)} RMS and {length(final.worst_error)} at "
                f"worst; in formation {percent(final.share_in_formation)} of the time"
            )
        encircling = [stage for stage in self.stages if stage.robots]
        if len(encircling) > 1:
            held = sum(stage.held for stage in encircling)
            lines.append(f"  {held} of {len(encircling)} stages ended in formation")
        if self.advice:
            lines.append(f"  {self.advice}")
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
            **({"held_for": self.held_for} if self.held_for else {}),
            **({"deaths": self.deaths} if self.deaths else {}),
            **(
                {"trespasses": list(map(dataclasses.asdict, self.trespasses))}
                if self.trespasses
                else {}
            ),
            "formation": _stage_fields(final) if final else None,
            "least_distance": self.least_distance,
            "least_distance_time": self.least_distance_time,
            "least_distance_robots": self.least_distance_robots,
            "least_target_distance": self.least_target_distance,
            **({"least_clearance": nearest._asdict()} if nearest else {}),
            **({"in_view": self.in_view._asdict()} if self.in_view else {}),
            **(self.escape._asdict() if self.escape else {}),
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
    when = encounter.distance_time
    later = f" at {when:.2f} s" if when is not None and when > encounter.time else ""
    apart = f"{length(encounter.distance)} apart{later}"
    return f"{text} {touched}{apart} (2r = {length(encounter.limit)})"


def describe_trespass(trespass: Trespass) -> str:
    robot, distance, limit = trespass.robot, length(trespass.distance), length(trespass.limit)
    return {
        "geofence": f"{robot} was {distance} over the geofence",
        "target": f"the target hit {robot}, {distance} from its centre (r = {limit})",
        "clearance": f"{robot} was {distance} from the target (clearance {limit})",
    }[trespass.kind]


def distinct(trespasses: list[Trespass]) -> list[Trespass]:
    """Leave out the clearance of a robot that the target hit: the hit says more."""
    hit = {each.robot for each in trespasses if each.kind == "target"}
    return [each for each in trespasses if each.kind != "clearance" or each.robot not in hit]


def _first_trespasses(trespasses: list[Trespass]) -> list[Failure]:
    """Return a failure for the first robot beyond each kind of limit."""
    found = []
    for kind in dict.fromkeys(each.kind for each in trespasses):
        if alike := [each for each in distinct(trespasses) if each.kind == kind]:
            first, *rest = alike
            others = f", and so with {name_list([each.robot for each in rest])}" * bool(rest)
            text = f"{describe_trespass(first)} at {first.time:.2f} s{others}"
            found.append(Failure(kind, text, first.time, (first.robot,), first.position))
    return found


def _stage_fields(stage: Stage) -> dict[str, Any]:
    fields = {"held": stage.held, **vars(stage), "tolerances": stage.tolerances._asdict()}
    for key in ("lock_error", "bearing_error"):
        if fields[key] is None:
            del fields[key]
    if not stage.worst_robots:
        del fields["worst_robots"]
    del fields["rings"], fields["farthest"]
    rings = {name: _stage_fields(ring) for name, ring in stage.rings.items()}
    return fields | {"rings": rings} if rings else fields


def _strict(value: Any) -> Any:
    """Round to the trace's precision, and turn what JSON cannot hold into null."""
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    return [_strict(item) for item in value] if isinstance(value, list | tuple) else value
