"""The paths that a target can follow. Times are seconds of the run; vectors are world frame."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings import read_recording
from encirclement_ros.sim.recordings.samples import Points


class TargetPath(Protocol):
    def at(self, time: float) -> tuple[Vector, Vector]:
        """Return position and velocity."""


class Line(NamedTuple):
    since: float
    start: Vector
    velocity: Vector

    def at(self, time: float) -> tuple[Vector, Vector]:
        return geo.add_scaled(self.start, self.velocity, time - self.since), self.velocity


class Circle(NamedTuple):
    start: Vector
    center: Vector
    angular_speed: float

    def at(self, time: float) -> tuple[Vector, Vector]:
        arm = (self.start[0] - self.center[0], self.start[1] - self.center[1], 0.0)
        x, y, _ = geo.rotate(geo.from_yaw(self.angular_speed * time), arm)
        return (
            (self.center[0] + x, self.center[1] + y, self.start[2]),
            (-self.angular_speed * y, self.angular_speed * x, 0.0),
        )


class Polyline(NamedTuple):
    """Straight legs between points, each reached at its time. It rests at the end, or loops."""

    times: Sequence[float]
    points: Sequence[Vector] | Points
    loop: bool = False

    def at(self, time: float) -> tuple[Vector, Vector]:
        first, last = self.times[0], self.times[-1]
        if self.loop and last > first:
            time = first + (time - first) % (last - first)
        if time >= last:
            return self.points[-1], ZERO
        leg = max(0, bisect.bisect_right(self.times, time) - 1)
        velocity = geo.scale(
            geo.subtract(self.points[leg + 1], self.points[leg]),
            1.0 / (self.times[leg + 1] - self.times[leg]),
        )
        return geo.add_scaled(self.points[leg], velocity, time - self.times[leg]), velocity


def flatten(vector: Vector) -> Vector:
    return (vector[0], vector[1], 0.0)


def cruise_speed(settings: TargetSettings, on_ground: bool) -> float:
    """Return the speed towards waypoints and goals, m/s."""
    return settings.speed or (0.02 if on_ground else 0.2)


def through(since: float, points: Sequence[Vector], speed: float, loop: bool = False) -> Polyline:
    """Return the path through points at a constant speed, m/s."""
    times, kept = [since], [points[0]]
    for point in (*points[1:], *(points[:1] if loop else ())):
        arrival = times[-1] + math.dist(kept[-1], point) / speed
        if arrival > times[-1]:
            times.append(arrival)
            kept.append(point)
    return Polyline(times, kept, loop)


def make_path(
    settings: TargetSettings, on_ground: bool, datum: Datum | None = None
) -> Line | Circle | Polyline:
    """Return the target's path. `on_ground` ignores its heights, and `datum` places fixes."""

    def level(vector: Vector) -> Vector:
        return flatten(vector) if on_ground else vector

    start = level(settings.position)
    if settings.csv:
        times, recorded, _, _ = read_recording(settings, datum)
        return Polyline(
            times, Points(map(flatten, recorded)) if on_ground else recorded, settings.loop
        )
    if settings.circle:
        return Circle(start, settings.circle.center, settings.circle.angular_speed)
    if settings.waypoints:
        points = [start, *map(level, settings.waypoints)]
        return through(0.0, points, cruise_speed(settings, on_ground), settings.loop)
    return Line(0.0, start, level(settings.velocity))
