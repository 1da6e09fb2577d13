"""Simulated cameras and tag detectors, with their gimbals. They work from true poses."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Final

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.beliefs import Sighting
from encirclement_ros.geometry import Quaternion, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.occlusion import Occluders
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.sim.walkers import Walkers

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Scenario

_GHOST_RANGE: Final = 10.0
"""How far off a false detection may be for a sensor that has no range, m."""
_GIMBAL_LAG: Final = 0.08
_GIMBAL_SPEED: Final = 3.0
"""s and rad/s."""


class SimulatedSensor:
    def __init__(self, settings: SensorSettings, seed: str) -> None:
        self.settings = settings
        self._random = random.Random(seed)
        self._least_cosine = math.cos(min(settings.field_of_view or math.tau, math.tau) / 2)
        self._frame = -1
        self._in_detector: deque[tuple[float, list[Sighting]]] = deque()
        self.aim: Vector | None = None
        """The direction, world frame, in which its gimbal has been told to look."""
        self._gimbal: tuple[float, float, float] | None = None
        """A time, and the gimbal's yaw and downward pitch then."""
        self.attitude: Quaternion = geo.IDENTITY
        """Of the sensor in the world frame, at the last look."""

    def look(
        self, robot: Odometry, things: Sequence[Vector], is_hidden: Callable[[Vector, Vector], bool]
    ) -> list[Sighting]:
        """Return what the detector reports at the stamp of its robot's true state."""
        settings, time = self.settings, robot.stamp
        self.attitude = geo.multiply(robot.orientation, settings.orientation)
        if settings.gimbal:
            self.attitude = self._turn_gimbal(time, geo.yaw_of(robot.orientation))
        before, self._frame = self._frame, math.floor(time * (settings.rate or 1e6) + 1e-6)
        if self._frame != before:
            eye = geo.add(robot.position, geo.rotate(robot.orientation, settings.position))
            stamp = time + settings.stamp_error
            found = [Sighting(stamp, self._noisy(x)) for x in self._find(eye, things, is_hidden)]
            self._in_detector.append((time + settings.latency, found))
        reported = []
        while self._in_detector and self._in_detector[0][0] <= time + 1e-6:
            reported += self._in_detector.popleft()[1]
        return reported

    def _turn_gimbal(self, time: float, body_yaw: float) -> Quaternion:
        """It keeps level, and looks as it is mounted until it is told otherwise."""
        yaw, pitch = body_yaw + self.settings.yaw, self.settings.pitch
        then, *now = self._gimbal or (time, yaw, pitch)
        if self.aim is not None:
            x, y, z = self.aim
            yaw, pitch = math.atan2(y, x), math.atan2(-z, math.hypot(x, y))
        share, most = -math.expm1((then - time) / _GIMBAL_LAG), _GIMBAL_SPEED * (time - then)
        yaw, pitch = (
            angle + geo.clamp(share * geo.wrap_angle(wanted - angle), -most, most)
            for angle, wanted in zip(now, (yaw, pitch), strict=True)
        )
        self._gimbal = (time, yaw, pitch)
        return geo.looking(yaw, pitch)

    def _find(
        self, eye: Vector, things: Sequence[Vector], is_hidden: Callable[[Vector, Vector], bool]
    ) -> list[Vector]:
        settings, draw, found = self.settings, self._random, []
        if draw.random() < settings.false_detections:
            return [self._ghost()]
        for thing in things:
            offset = geo.rotate(geo.inverse(self.attitude), geo.subtract(thing, eye))
            distance = geo.norm(offset)
            in_range = 0.0 < distance <= (settings.range or math.inf)
            in_view = in_range and offset[0] >= self._least_cosine * distance
            if in_view and draw.random() >= settings.missed and not is_hidden(eye, thing):
                found.append(offset)
        return sorted(found, key=lambda offset: offset[1])

    def _ghost(self) -> Vector:
        """Return a place at random in the field of view."""
        draw = self._random
        ahead, round_axis = draw.uniform(self._least_cosine, 1.0), draw.uniform(0.0, math.tau)
        aside = math.sqrt(1.0 - ahead * ahead)
        direction = (ahead, aside * math.cos(round_axis), aside * math.sin(round_axis))
        return geo.scale(direction, draw.uniform(0.1, 1.0) * (self.settings.range or _GHOST_RANGE))

    def _noisy(self, offset: Vector) -> Vector:
        is_bearing, deviation = self.settings.kind == "bearing", self.settings.deviation
        exact = geo.unit(offset) if is_bearing else offset
        x, y, z = (self._random.gauss(value, deviation) for value in exact)
        return geo.unit((x, y, z)) if is_bearing else (x, y, z)


class TeamSensors:
    def __init__(self, scenario: Scenario) -> None:
        self.by_robot = {
            robot.name: SimulatedSensor(robot.sensor, f"{scenario.seed} {robot.name} sensor")
            for robot in scenario.robots
            if robot.sensor is not None
        }
        world, room = scenario.world, None
        if self.by_robot and (world.obstacles or world.map):
            from encirclement_ros.scenario.rooms import load_room  # Slow to import.

            room = load_room(world.obstacles, world.map)
        self._occluders, self._walkers, self._moving = Occluders(room), Walkers(world), world.moving
        seen = scenario.robots if self.by_robot else ()
        self._radii = {robot.name: robot.resolved_vehicle().radius for robot in seen}

    def look(
        self,
        true_state: Callable[[str], Odometry | None],
        target: Odometry,
        other_targets: Iterable[Vector] = (),
    ) -> dict[str, list[Sighting]]:
        """Return what each sensor reports. `true_state` is None for a robot that is absent."""
        states = {name: state for name in self._radii if (state := true_state(name))}
        walkers = [
            (pose.position, self._moving[name].radius or 0.0, self._moving[name].height)
            for name, pose in self._walkers.at(target.stamp).items()
        ]
        lookalikes = [*other_targets, *((x, y, target.position[2]) for (x, y, _), _, _ in walkers)]
        reports = {}
        for name, sensor in self.by_robot.items():
            bodies = [(s.position, self._radii[n]) for n, s in states.items() if n != name]

            def is_hidden(
                eye: Vector, thing: Vector, bodies: list[tuple[Vector, float]] = bodies
            ) -> bool:
                return self._occluders.hide(eye, thing, bodies, walkers)

            if name in states:
                things = [target.position, *(lookalikes if sensor.settings.lookalikes else ())]
                reports[name] = sensor.look(states[name], things, is_hidden)
        return reports
