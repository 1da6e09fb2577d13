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
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.target import Target
from encirclement_ros.sim.target_path import Circle, Polyline, TargetPath
from encirclement_ros.task.truth import TrueTask

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Event, Scenario

_PHASES = [(math.cos(step * math.tau / 36), math.sin(step * math.tau / 36)) for step in range(36)]
_PLANE_SAMPLES = 24
_ENDLESS = 3600.0
"""How far ahead a stage with no end is examined, s."""


class Demand(NamedTuple):
    """One ring in one stage. Vectors are in the world frame, and units SI."""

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
    last_position: Vector
    """All three of the target. In a stage with no end, it is taken where it starts."""
    ring: str
    robots: frozenset[str]
    """Its `members`, and those of its robots that are absent."""
    height: float
    """Of the ring, from the target along the normal."""
    on_ground: bool
    sphere: float
    """`controller.radius`, if the ring's place follows from that alone."""
    mode: str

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
                arm = geo.add_scaled(arm, normal, self.height)
                velocity = geo.cross(spin, arm)
                acceleration = geo.add(geo.cross(spin, velocity), geo.cross(spin_rate, arm))
                for carried, pushed in self.target_motions:
                    if self.on_ground:
                        carried = (carried[0], carried[1], 0.0)
                    yield geo.add(velocity, carried), geo.add(acceleration, pushed)

    def lowest_point(self) -> float:
        normals = (geo.axes(plane)[2] for plane in self.planes)
        dips = (self.height * z - self.radius * math.hypot(x, y) for x, y, z in normals)
        return self.least_height + min(dips)

    def with_slower_target(self, share: float) -> Demand:
        slower = [(geo.scale(v, share), geo.scale(a, share**2)) for v, a in self.target_motions]
        return self._replace(target_motions=slower)

    def with_slower_plane(self, share: float) -> Demand:
        return self._replace(turning=geo.scale(self.turning, share))

    def with_all_slower(self, share: float) -> Demand:
        slower = self.with_slower_target(share).with_slower_plane(share)
        return slower._replace(angular_speed=share * self.angular_speed)


def demands(
    scenario: Scenario, setups: dict[str, RobotSetup], grounded: bool
) -> Iterator[list[Demand]]:
    """Yield the rings of each stage that lasts. `grounded` ignores the target's height."""
    stages = _Stages(scenario, setups, grounded)
    since, end = 0.0, scenario.duration or math.inf
    for index, event in sorted(enumerate(scenario.events), key=lambda item: item[1].time):
        if event.time >= end:
            break
        if event.action in ("set", "add", "remove", "follow"):
            if event.time > since:
                yield stages.demands(since, event.time)
            since = event.time
            stages.apply(f"events.{index}", event)
    yield stages.demands(since, end)


class _Stages:
    def __init__(self, scenario: Scenario, setups: dict[str, RobotSetup], grounded: bool) -> None:
        self._task, self._setups = TrueTask(setups), setups
        self._targets = {
            name: Target(settings, grounded, scenario.world.datum)
            for name, settings in scenario.all_targets().items()
        }
        self._target_keys = {
            name: _target_keys(f"targets.{index - 1}" if index else "target", settings)
            for index, (name, settings) in enumerate(scenario.all_targets().items())
        }
        self._normal, self._turning = scenario.plane.normal, scenario.plane.angular_velocity
        self._present = {robot.name for robot in scenario.robots if robot.present}
        self._spares = {robot.name for robot in scenario.robots if robot.spare}
        self._keys = {"normal": "plane.normal", "turning": "plane.angular_velocity"}
        self._ring_keys: dict[str, dict[str, str]] = {}
        for index, (name, task) in enumerate(self._task.rings.items()):
            speed = "escape_window" if task.settings.mode == "escape_window" else "angular_speed"
            own = scenario.rings[index] if scenario.rings else None
            section = f"rings.{index}" if own and getattr(own, speed) is not None else "controller"
            self._ring_keys[name] = {
                "angular_speed": f"{section}.{speed}",
                "ring": f"rings.{index}" if own else "controller.radius",
            }

    @property
    def _target(self) -> Target:
        return self._targets[self._task.target]

    def apply(self, key: str, event: Event) -> None:
        if event.action == "add":
            self._present.add(event.robot or "")
        elif event.action == "remove":
            self._present.discard(event.robot or "")
        before = self._task.rings
        self._task.change(event.time, event.task_changes)
        for name, task in self._task.rings.items():
            if task != before[name]:
                self._ring_keys[name] |= dict.fromkeys(
                    ("angular_speed", "ring"), f"{key}.controller"
                )
        if event.ring and event.robot:
            self._ring_keys[event.ring]["members"] = f"{key}.ring"
        if event.target is not None:
            self._targets["target"].change(event.time, event.target.position, event.target.velocity)
            self._target_keys["target"]["target"] = f"{key}.target"
            if event.target.position is not None:
                self._target_keys["target"]["height"] = f"{key}.target.position"
        if event.plane is not None:
            if event.plane.normal is not None:
                self._normal, self._keys["normal"] = event.plane.normal, f"{key}.plane.normal"
            if event.plane.angular_velocity is not None:
                self._turning = event.plane.angular_velocity
                self._keys["turning"] = f"{key}.plane.angular_velocity"

    def demands(self, since: float, until: float) -> list[Demand]:
        task, heights = self._task, self._target_heights(since, until)
        horizon = since + _ENDLESS if until == math.inf else until
        planes = self._planes(since, horizon)
        motions = _target_motions(self._target.path, since, horizon)
        on_sphere = {ring.name for ring in task.formation.rings if ring.is_on_sphere}
        ground = -min(heights) * math.copysign(1.0, self._normal[2])
        demands, at_work = [], self._present - self._spares
        for ring, settings, height, _ in task.rings.values():
            robots = frozenset(name for name, own in task.ring_of.items() if own == ring)
            on_ground = any(self._setups[name].vehicle.traits.on_ground for name in robots)
            demand = Demand(
                when=f"from {since:g} s, " if since else "",
                keys=self._keys | self._target_keys[task.target] | self._ring_keys[ring],
                members=robots & at_work,
                radius=settings.radius,
                angular_speed=task.speed_of(ring, at_work, None),
                normal=self._normal,
                turning=self._turning,
                planes=planes,
                target_motions=motions,
                start_height=heights[0],
                least_height=min(heights),
                last_position=self._target.path.at(since if until == math.inf else until)[0],
                ring=ring,
                robots=robots,
                height=ground if on_ground else height,
                on_ground=on_ground,
                sphere=task.formation.controller.radius if ring in on_sphere else 0.0,
                mode=settings.mode,
            )
            demands.append(demand)
        return demands

    def _target_heights(self, since: float, until: float) -> list[float]:
        """Return the height at the start, m, and then wherever else it may be least."""
        path = self._target.path
        # With no end in sight, any sinking target reaches the ground: judge where it starts.
        heights = [path.at(time)[0][2] for time in (since, until) if time < math.inf]
        if isinstance(path, Polyline):
            heights += [
                point[2]
                for time, point in zip(path.times, path.points, strict=True)
                if path.loop or since <= time <= until
            ]
        return heights

    def _planes(self, since: float, until: float) -> list[Quaternion]:
        span = until - since
        if self._turning != ZERO:
            span = min(span, math.tau / geo.norm(self._turning))
        times = (since + span * step / _PLANE_SAMPLES for step in range(_PLANE_SAMPLES + 1))
        return list(dict.fromkeys(self._task.plane.at(time)[0] for time in times))


def _target_keys(section: str, settings: TargetSettings) -> dict[str, str]:
    motion = "speed" if settings.waypoints else "circle" if settings.circle else "velocity"
    return {
        "target": f"{section}.{'csv' if settings.csv else motion}",
        "height": f"{section}.{'offset' if settings.csv else 'position'}",
    }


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
