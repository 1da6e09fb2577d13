"""For how much of the time the robots have the target in view."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Final, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.occlusion import Occluders
from encirclement_ros.report.judge.context import RunContext
from encirclement_ros.snapshot import Snapshot

_PERIOD: Final = 0.099
"""Between looks, s."""


class InView(NamedTuple):
    """Shares of the time for which they encircled."""

    all: float
    """With every robot seeing it at once."""
    robots: dict[str, float]


class ViewWatch:
    """A robot sees along a clear line, within the range and field of view of any sensor.

    A trace has no tilt, so a fixed camera is taken to be level, and a gimbal to be aimed.
    """

    def __init__(self, context: RunContext) -> None:
        self._context, scenery = context, context.scenery if context.in_world_frame else None
        self._occluders = Occluders(scenery.room if scenery else None)
        self._moving = {key: one for key, (_, one) in scenery.moving.items()} if scenery else {}
        self._looks, self._sightings = defaultdict[str, int](int), defaultdict[str, int](int)
        """By the robot's name, and under the empty one for all at once."""
        self._looked_at = -math.inf
        self.blind: frozenset[str] = frozenset()
        """The members that did not see it at the last look."""

    def observe(self, snapshot: Snapshot) -> None:
        if 0.0 <= snapshot.time - self._looked_at < _PERIOD:
            return
        self._looked_at, members = snapshot.time, snapshot.members
        self.blind = frozenset(name for name in members if not self._sees(name, snapshot))
        if members and snapshot.time >= (self._context.verdict.settle_time or 0.0):
            for name in members:
                self._looks[name] += 1
                self._sightings[name] += name not in self.blind
            self._looks[""] += 1
            self._sightings[""] += not self.blind

    @property
    def shares(self) -> InView | None:
        shares = {
            name: self._sightings[name] / count for name, count in sorted(self._looks.items())
        }
        return InView(shares.pop(""), shares) if shares else None

    def _sees(self, name: str, snapshot: Snapshot) -> bool:
        context, eye, target = self._context, snapshot.positions[name], snapshot.target
        if (sensor := context.sensors.get(name)) is not None:
            way = geo.subtract(target, eye)
            if not (distance := geo.norm(way)) <= (sensor.range or math.inf):
                return False
            if sensor.field_of_view and not sensor.gimbal and name in snapshot.yaws:
                looks = geo.looking(snapshot.yaws[name] + sensor.yaw, sensor.pitch)
                edge = math.cos(min(sensor.field_of_view / 2, math.pi))
                if geo.dot(geo.axes(looks)[0], way) < edge * distance:
                    return False
        bodies = [
            (place, context.body_radii.get(other) or context.body(other).safety_radius)
            for other, place in snapshot.positions.items()
            if other != name
        ]
        walkers = [
            (snapshot.obstacles[key], one.radius or 0.0, one.height)
            for key, one in self._moving.items()
            if key in snapshot.obstacles
        ]
        return not self._occluders.hide(eye, target, bodies, walkers)
