"""What the world needs of a simulated vehicle, and the simplest one."""

from __future__ import annotations

from typing import Protocol

from encirclement_ros import geometry as geo
from encirclement_ros.commands import Command, VelocityCommand
from encirclement_ros.compiled import mypyc_attr
from encirclement_ros.geometry import IDENTITY, ZERO, Vector
from encirclement_ros.messages import Odometry


class Plant(Protocol):
    @property
    def position(self) -> Vector:
        """The true position, world frame, m."""

    def state(self, time: float) -> Odometry:
        """Return the true state, with this stamp."""

    def place(self, position: Vector, yaw: float) -> None:
        """Put the vehicle down, or leave it hovering, at rest."""

    def remove(self) -> None:
        """Take the body out of everyone's way."""

    def command(self, command: Command) -> None:
        """Obey this until the next. Commands of another platform's type raise TypeError."""

    def time_out(self) -> None:
        """Stop or hover, as a base or an autopilot does when its commands end."""


@mypyc_attr(allow_interpreted_subclasses=True)
class PointPlant:
    """The paper's kinematic robot: its velocity is its command."""

    __slots__ = ("_orientation", "_yaw_rate", "position", "velocity")

    def __init__(self) -> None:
        self.position = self.velocity = ZERO
        self._orientation, self._yaw_rate = IDENTITY, 0.0

    def state(self, time: float) -> Odometry:
        rates = (0.0, 0.0, self._yaw_rate)
        return Odometry(time, self.position, self.velocity, self._orientation, rates)

    def place(self, position: Vector, yaw: float) -> None:
        self.position, self._orientation = position, geo.from_yaw(yaw)
        self.time_out()

    def remove(self) -> None:
        self.time_out()

    def command(self, command: Command) -> None:
        if not isinstance(command, VelocityCommand):
            raise TypeError(f"a point robot takes a VelocityCommand, not {command}")
        self.velocity, self._yaw_rate = command

    def time_out(self) -> None:
        self.velocity, self._yaw_rate = ZERO, 0.0

    def advance(self, duration: float) -> None:
        self.position = geo.add_scaled(self.position, self.velocity, duration)
        if self._yaw_rate:
            self._orientation = geo.turn(self._orientation, (0.0, 0.0, self._yaw_rate), duration)
