"""Finds robots where they must not be: too near the target, or over the geofence."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Final, Literal

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.snapshot import Snapshot

Kind = Literal["target", "clearance", "geofence"]
_ROUNDING: Final = 2e-6
"""The trace keeps micrometres, m."""
_TIE: Final = 1e-9
"""A worst moment that falls on a tick is met again as the start of the next, m."""
_FASTEST_TARGET: Final = 50.0
"""m/s. One that goes faster between two snapshots was put somewhere else."""


@dataclass
class Trespass:
    """The worst moment of one robot on the wrong side of one limit."""

    kind: Kind
    robot: str
    time: float
    distance: float
    """From the target's centre, or beyond the fence, m."""
    limit: float
    """The robot's radius or the stated clearance, m; 0 for the fence."""
    position: Vector
    """Of the robot, m."""


class TrespassWatch:
    """A robot that starts or is put down beyond a limit is excused until it has been within it."""

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._found: dict[tuple[Kind, str], Trespass] = {}
        self._excused: set[tuple[Kind, str, str]] = set()
        self._previous: Snapshot | None = None
        self.least_target_distance = math.inf
        self.latest: Trespass | None = None
        """The last that was a robot's worst so far."""

    @property
    def found(self) -> list[Trespass]:
        return sorted(self._found.values(), key=lambda each: each.time)

    def observe(self, snapshot: Snapshot, placed: Collection[str]) -> None:
        """`placed` are the robots that have just been put where they are."""
        before, self._previous = self._previous or snapshot, snapshot
        earlier, targets = _targets(before), _targets(snapshot)
        is_same = earlier.keys() == targets.keys()  # Or the team has turned to another.
        for key, target in targets.items():
            last = earlier[key] if is_same else target
            self._weigh_target(key, (last, target), before, snapshot, placed)
        if self._context.fence is not None and self._context.in_world_frame:
            for name, position in snapshot.positions.items():
                if geo.is_finite(position):
                    self._weigh_fence(snapshot, name, name in placed)

    def _weigh_target(
        self,
        key: str,
        way: tuple[Vector, Vector],
        before: Snapshot,
        snapshot: Snapshot,
        placed: Collection[str],
    ) -> None:
        context = self._context
        start, target = way
        stated = self._context.target_clearance
        stride = math.dist(target, start)
        leapt = not stride <= _FASTEST_TARGET * (snapshot.time - before.time)
        for name, position in snapshot.positions.items():
            last, distance = before.positions.get(name, position), math.dist(position, target)
            if not math.isfinite(distance):
                continue
            if distance < self.least_target_distance:
                self.least_target_distance = distance
            radius = 0.0 if stated == 0.0 else context.body(name).safety_radius
            near = max(radius, stated or 0.0) + stride + math.dist(position, last)
            if distance < near or self._excused:
                if not (sudden := leapt or name in placed):
                    distance = _closest(geo.subtract(last, start), geo.subtract(position, target))
                hit = Trespass("target", name, snapshot.time, distance, radius, position)
                self._weigh(hit, sudden, key)
                self._weigh(replace(hit, kind="clearance", limit=stated or 0.0), sudden, key)

    def _weigh_fence(self, snapshot: Snapshot, name: str, sudden: bool) -> None:
        fence, position = self._context.fence, snapshot.positions[name]
        assert fence is not None
        axes = range(2 if name in self._context.grounded else 3)
        beyond = max(max(fence.min[i] - position[i], position[i] - fence.max[i]) for i in axes)
        # The way to and from the ground leads through a raised floor.
        lands = name not in snapshot.members and beyond == fence.min[2] - position[2]
        moment = Trespass("geofence", name, snapshot.time, beyond, 0.0, position)
        self._weigh(moment, sudden or lands)

    def _weigh(self, moment: Trespass, excusable: bool, target: str = "") -> None:
        key = (moment.kind, moment.robot)
        if not _depth(moment) > _ROUNDING:
            self._excused.discard((*key, target))
        elif excusable:
            self._excused.add((*key, target))
        elif (*key, target) not in self._excused:
            worst = self._found.get(key)
            if worst is None or _depth(moment) > _depth(worst) + _TIE:
                self._found[key] = self.latest = moment


def _targets(snapshot: Snapshot) -> dict[str, Vector]:
    return {"": snapshot.target, **snapshot.other_targets}


def _depth(moment: Trespass) -> float:
    return moment.distance if moment.kind == "geofence" else moment.limit - moment.distance


def _closest(start: Vector, end: Vector) -> float:
    """Return the least length of a vector that changes steadily from one to the other."""
    step = geo.subtract(end, start)
    squared = geo.dot(step, step)
    share = geo.clamp(-geo.dot(start, step) / squared, 0.0, 1.0) if squared > 1e-18 else 1.0
    return geo.norm(geo.add_scaled(start, step, share))
