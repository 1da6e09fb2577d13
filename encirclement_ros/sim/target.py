"""The simulated target: a point on its path, or a robot that follows that path."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Odometry, VelocityReference
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.plant import Plant
from encirclement_ros.sim.target_path import (
    Line,
    TargetPath,
    cruise_speed,
    flatten,
    make_path,
    through,
)
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.tracking import make_tracker

_PATH_GAIN: Final = 1.0
"""How hard a target robot is drawn back to its path, 1/s."""


def with_targets(snapshot: Snapshot, states: dict[str, Odometry], followed: str) -> Snapshot:
    others = {name: state.position for name, state in states.items() if name != followed}
    return snapshot._replace(other_targets=others)


class Target:
    """A target with no body. `on_ground` ignores every height, for a team on wheels."""

    def __init__(
        self, settings: TargetSettings, on_ground: bool, datum: Datum | None = None
    ) -> None:
        self.path: TargetPath = make_path(settings, on_ground, datum)
        self._on_ground = on_ground
        self._speed = cruise_speed(settings, on_ground)

    def state(self, time: float) -> Odometry:
        return Odometry(time, *self.path.at(time))

    def change(self, time: float, position: Vector | None, velocity: Vector | None) -> None:
        """Go on in a straight line. None keeps the present position or velocity."""
        here, heading = self.path.at(time)
        self.path = Line(time, self._level(position or here), self._level(velocity or heading))

    def steer(self, time: float, goal: Vector) -> None:
        """Head for a goal, and stop there."""
        self.path = through(time, [self.path.at(time)[0], self._level(goal)], self._speed)

    def drive(self, time: float) -> None:
        """Command the body, if there is one, for the coming tick."""

    def _level(self, vector: Vector) -> Vector:
        return flatten(vector) if self._on_ground else vector


class TargetRobot(Target):
    """A vehicle with the same tracker as any other, whose true motion is the target's."""

    def __init__(
        self,
        settings: TargetSettings,
        on_ground: bool,
        plant: Plant,
        setup: RobotSetup,
        datum: Datum | None = None,
    ) -> None:
        super().__init__(settings, on_ground, datum)
        self._plant, self._tracker, self._period = plant, make_tracker(setup), setup.period
        self._next_reference = 0.0
        self._place(0.0)

    def state(self, time: float) -> Odometry:
        state = self._plant.state(time)
        if not self._on_ground:
            return state
        position, velocity = flatten(state.position), flatten(state.velocity)
        return Odometry(time, position, velocity, state.orientation, state.body_rates)

    def change(self, time: float, position: Vector | None, velocity: Vector | None) -> None:
        super().change(time, position, velocity)
        if position is not None:
            self._place(time)

    def drive(self, time: float) -> None:
        state = self._plant.state(time)
        self._tracker.receive_odometry(state, time)
        if time >= self._next_reference - 1e-9:
            self._next_reference = time + self._period
            here, there = self.path.at(time)[0], self.path.at(time + self._period)[0]
            chord = geo.scale(geo.subtract(there, here), 1.0 / self._period)
            nominal = geo.add(state.position, self._tracker.status(time).nominal_offset)
            velocity = geo.add_scaled(chord, self._level(geo.subtract(here, nominal)), _PATH_GAIN)
            self._tracker.receive_reference(VelocityReference(time, velocity), time)
        if (command := self._tracker.tick(time)) is not None:
            self._plant.command(command)

    def _place(self, time: float) -> None:
        position, velocity = self.path.at(time)
        self._tracker.pose.forget()
        self._plant.place(position, math.atan2(velocity[1], velocity[0]))
