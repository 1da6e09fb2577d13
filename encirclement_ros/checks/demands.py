"""The steady motion that a scenario asks of its robots, in each stage between its events."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.sim.target import Target
from encirclement_ros.sim.target_path import Circle, Polyline, TargetPath
from encirclement_ros.task.plane import PlaneMotion
from encirclement_ros.task.speed import implied_angular_speed

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Event, Scenario

_PHASES = [(math.cos(step * math.tau / 36), math.sin(step * math.tau / 36)) for step in range(36)]
_PLANE_SAMPLES = 24
_ENDLESS = 3600.0
"""How far ahead a stage with no end is examined, s."""


class Demand(NamedTuple):
    """One stage. Vectors are in the world frame, and units SI."""

    when: str
    """Opens a message: empty for the first stage."""
    keys: dict[str, str]
    """The scenario key that last set each quantity."""
    members: frozenset[str]
    radius: float
    angular_speed: float
    normal: Vector
    turning: Vector
    planes: list[Quaternion]
    """Orientations that the plane passes through."""
    target_motions: list[tuple[Vector, Vector]]
    """The target's most demanding velocities, each with its acceleration."""
    start_height: float
    least_height: float

    @property
    def target_speed(self) -> float:
        return max(geo.norm(velocity) for velocity, _ in self.target_motions)

    def motions(self) -> Iterator[tuple[Vector, Vector]]:
        """Yield velocity and acceleration all round the ring."""
        for plane in self.planes:
            x_axis, y_axis, normal = geo.axes(plane)
            spin = geo.add_scaled(self.turning, normal, self.angular_speed)
            spin_rate = geo.scale(geo.cross(self.turning, normal), self.angular_speed)
            for cosine, sine in _PHASES:
                arm = geo.scale(
                    geo.add_scaled(geo.scale(x_axis, cosine), y_axis, sine), self.radius
                )
                velocity = geo.cross(spin, arm)
                acceleration = geo.add(geo.cross(spin, velocity), geo.cross(spin_rate, arm))
                for carried, pushed in self.target_motions:
                    yield geo.add(velocity, carried), geo.add(acceleration, pushed)

    def lowest_point(self) -> float:
        slope = max(math.hypot(*geo.axes(plane)[2][:2]) for plane in self.planes)
        return self.least_height - self.radius * slope

    def with_slower_target(self, share: float) -> Demand:
        slower = [(geo.scale(v, share), geo.scale(a, share**2)) for v, a in self.target_motions]
        return self._replace(target_motions=slower)

    def with_slower_plane(self, share: float) -> Demand:
        return self._replace(turning=geo.scale(self.turning, share))

    def with_all_slower(self, share: float) -> Demand:
        slower = self.with_slower_target(share).with_slower_plane(share)
        return slower._replace(angular_speed=share * self.angular_speed)


def demands(scenario: Scenario, setups: dict[str, RobotSetup], grounded: bool) -> Iterator[Demand]:
    """Yield each stage that lasts for some time. `grounded` ignores the target's height."""
    stages = _Stages(scenario, setups, grounded)
    since, end = 0.0, scenario.duration or math.inf
    for index, event in sorted(enumerate(scenario.events), key=lambda item: item[1].time):
        if event.time >= end:
            break
        if event.action in ("set", "add", "remove"):
            if event.time > since:
                yield stages.demand(since, event.time)
            since = event.time
            stages.apply(f"events.{index}", event)
    yield stages.demand(since, end)


class _Stages:
    def __init__(self, scenario: Scenario, setups: dict[str, RobotSetup], grounded: bool) -> None:
        settings = scenario.target
        self._target = Target(settings, grounded)
        self._plane = PlaneMotion(scenario.plane, 0.0)
        self._normal, self._turning = scenario.plane.normal, scenario.plane.angular_velocity
        self._controller = scenario.controller
        self._forcing = {name: setup.forcing for name, setup in setups.items()}
        self._members = frozenset(robot.name for robot in scenario.robots if robot.present)
        motion = "speed" if settings.waypoints else "circle" if settings.circle else "velocity"
        window = scenario.controller.mode == "escape_window"
        self._keys = {
            "angular_speed": f"controller.{'escape_window' if window else 'angular_speed'}",
            "normal": "plane.normal",
            "turning": "plane.angular_velocity",
            "target": f"target.{'csv' if settings.csv else motion}",
            "height": f"target.{'offset' if settings.csv else 'position'}",
        }

    def apply(self, key: str, event: Event) -> None:
        if event.action != "set":
            named = frozenset([event.robot or ""])
            self._members = (
                self._members | named if event.action == "add" else self._members - named
            )
        if event.controller is not None:
            changes = event.controller.dict(exclude_none=True)
            self._controller = self._controller.copy(update=changes)
            self._keys["angular_speed"] = f"{key}.controller"
        if event.target is not None:
            self._target.change(event.time, event.target.position, event.target.velocity)
            self._keys["target"] = f"{key}.target"
            if event.target.position is not None:
                self._keys["height"] = f"{key}.target.position"
        if event.plane is not None:
            self._plane.steer(event.time, event.plane.normal, event.plane.angular_velocity)
            if event.plane.normal is not None:
                self._normal, self._keys["normal"] = event.plane.normal, f"{key}.plane.normal"
            if event.plane.angular_velocity is not None:
                self._turning = event.plane.angular_velocity
                self._keys["turning"] = f"{key}.plane.angular_velocity"

    def demand(self, since: float, until: float) -> Demand:
        path = self._target.path
        # With no end in sight, any sinking target reaches the ground: judge where it starts.
        heights = [path.at(time)[0][2] for time in (since, until) if time < math.inf]
        until = min(until, since + _ENDLESS) if until == math.inf else until
        if isinstance(path, Polyline):
            heights += [
                point[2]
                for time, point in zip(path.times, path.points, strict=True)
                if path.loop or since <= time <= until
            ]
        return Demand(
            f"from {since:g} s, " if since else "",
            dict(self._keys),
            self._members,
            self._controller.radius,
            implied_angular_speed(
                self._controller, [self._forcing[name] for name in self._members]
            ),
            self._normal,
            self._turning,
            self._planes(since, until),
            _target_motions(path, since, until),
            heights[0],
            min(heights),
        )

    def _planes(self, since: float, until: float) -> list[Quaternion]:
        span = until - since
        if self._turning != ZERO:
            span = min(span, math.tau / geo.norm(self._turning))
        times = (since + span * step / _PLANE_SAMPLES for step in range(_PLANE_SAMPLES + 1))
        return list(dict.fromkeys(self._plane.at(time)[0] for time in times))


def _target_motions(path: TargetPath, since: float, until: float) -> list[tuple[Vector, Vector]]:
    if isinstance(path, Circle) and path.angular_speed:
        times = (step * math.tau / (8 * path.angular_speed) for step in range(8))
        velocities = (path.at(time)[1] for time in times)
        return [(v, geo.cross((0.0, 0.0, path.angular_speed), v)) for v in velocities]
    if not isinstance(path, Polyline):
        return [(path.at(since)[1], ZERO)]
    # Legs of a second or so, or the noise of a dense recording would pass for speed.
    marks = [0]
    for index, time in enumerate(path.times):
        if time >= path.times[marks[-1]] + 1.0 or 0 < index == len(path.times) - 1:
            marks.append(index)
    legs = (
        geo.scale(geo.subtract(path.points[b], path.points[a]), 1 / (path.times[b] - path.times[a]))
        for a, b in itertools.pairwise(marks)
        if path.loop or (path.times[a] < until and path.times[b] > since)
    )
    return [(velocity, ZERO) for velocity in heapq.nlargest(4, legs, key=geo.norm) or [ZERO]]
