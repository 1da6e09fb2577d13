"""What the generated files and the running node must agree on: bodies, places and time steps."""

from __future__ import annotations

import math
from typing import NamedTuple

from encirclement_ros.geometry import Vector
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.vehicle import Vehicle
from encirclement_ros.sim.target_path import make_path
from encirclement_ros.sim.world import TARGET, target_vehicle
from encirclement_ros.tracking import tracker_rate

PLAY = "play"
"""The cue that starts the paused world."""

_LONGEST_STEP = 1 / 240
"""s. A quadrotor's attitude loop runs once a step."""
_FEWEST_STEPS = 3
"""In a tick: Gazebo's odometry systems spend the first two steps starting up."""
_PARKING_DISTANCE = 500.0
"""How far beyond the furthest start absent robots stand, m: out of sight, and of laser range."""
_GROUND_TOLERANCE = 0.01
"""m."""


class Placement(NamedTuple):
    name: str
    position: Vector
    yaw: float


class GazeboLayout:
    """A scenario, laid out for Gazebo.

    Every body exists from the start, and those that are absent stand far away. All the jumps that
    events ask for are known beforehand, so each is written into the world as a cue.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.onboard = scenario.sensing == "onboard"
        self.robots = scenario.setups()
        self.on_ground = all(s.vehicle.traits.on_ground for s in self.robots.values())
        target = RobotSetup(
            name=TARGET,
            rate=scenario.rate,
            autostart=True,
            onboard=scenario.onboard,
            vehicle=target_vehicle(scenario, self.robots) or self._marker(),
        )
        self.setups = {**self.robots, TARGET: target}
        """Every body: the robots, then the target."""

        self.tick_rate = max(map(tracker_rate, self.setups.values()))
        """Rate of odometry and of /clock, Hz: that of the fastest tracker."""
        self.steps_per_tick = max(_FEWEST_STEPS, math.ceil(1 / (self.tick_rate * _LONGEST_STEP)))
        self.step = math.floor(1e9 / (self.tick_rate * self.steps_per_tick)) / 1e9
        """Gazebo's time step, s, in the whole nanoseconds that it counts in."""

        self.starts: dict[str, Placement] = {}
        self.cues: dict[int, Placement] = {}
        """By the index of the event that calls for them."""
        self._lay_out()

    def tick_of(self, stamp: float) -> int:
        """Return the number of the tick that a stamp of Gazebo's belongs to."""
        return round(stamp / (self.step * self.steps_per_tick))

    def is_airborne(self, name: str, position: Vector) -> bool:
        vehicle = self.setups[name].vehicle
        standing = vehicle.height / 2 + _GROUND_TOLERANCE
        return vehicle.traits.flies and position[2] > standing

    def _marker(self) -> Vehicle:
        return Vehicle(radius=min(setup.vehicle.radius for setup in self.robots.values()) / 2)

    def _lay_out(self) -> None:
        scenario = self.scenario
        path = make_path(scenario.target, self.on_ground, scenario.world.datum)
        position, velocity = path.at(0.0)
        places = {TARGET: self._place(TARGET, position, math.atan2(velocity[1], velocity[0]))}
        for robot in scenario.robots:
            places[robot.name] = self._place(robot.name, robot.position, robot.yaw)
        far = _PARKING_DISTANCE + max(place.position[0] for place in places.values())
        spacing = 4 * max(setup.vehicle.radius for setup in self.setups.values()) + 5.0
        parking = {
            name: self._place(name, (far, index * spacing, 0.0), 0.0)
            for index, name in enumerate(self.robots)
        }
        absent = {robot.name for robot in scenario.robots if not robot.present}
        self.starts = {name: (parking if name in absent else places)[name] for name in self.setups}

        for index, event in enumerate(scenario.events):
            name = event.robot
            if event.target is not None and event.target.position is not None:
                self.cues[index] = self._place(TARGET, event.target.position, places[TARGET].yaw)
            elif name is not None and event.action == "remove":
                absent.add(name)
                self.cues[index] = parking[name]
            elif name is not None and event.action in ("add", "move"):
                yaw = places[name].yaw if event.yaw is None else event.yaw
                place = self._place(name, event.position or places[name].position, yaw)
                if event.action == "move" and name in absent:
                    places[name] = place
                else:
                    absent.discard(name)
                    self.cues[index] = place

    def _place(self, name: str, position: Vector, yaw: float) -> Placement:
        vehicle, (x, y, z) = self.setups[name].vehicle, position
        if vehicle.traits.flies:
            z = max(z, vehicle.height / 2)
        elif vehicle.traits.on_ground or self.on_ground:
            z = 0.0
        return Placement(name, (x, y, z), yaw)


def cue_label(event_index: int) -> str:
    return f"event_{event_index}"
