"""Simulated batteries, and the crew that changes them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from encirclement_ros import geometry as geo
from encirclement_ros.messages import Battery, Odometry

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Scenario

_WITHIN_REACH: Final = 4.0
"""The crew reaches a robot that stands within so many of its radii of its start."""
_OFF_THE_GROUND: Final = 0.02
"""m."""
_CREEPING: Final = 0.005
_FALLING: Final = 2.0
"""m/s."""


class Batteries:
    """One drains steadily while its robot is in the air or moves."""

    def __init__(self, scenario: Scenario, state_of: Callable[[str], Odometry | None]) -> None:
        """`state_of` gives a robot's true state, or None if it is absent."""
        vehicles = {robot.name: robot.resolved_vehicle() for robot in scenario.robots}
        self._vehicles = {name: each for name, each in vehicles.items() if each.endurance}
        self._starts = {robot.name: robot.position for robot in scenario.robots}
        self._state_of, self._change_time = state_of, scenario.world.battery_change
        self.charges = dict.fromkeys(self._vehicles, 1.0)
        """Fractions of a full battery, of the robots that have one."""
        self._stood = dict.fromkeys(self._vehicles, 0.0)

    def readings(self) -> dict[str, Battery]:
        return {name: Battery(charge) for name, charge in self.charges.items()}

    def is_empty(self, name: str) -> bool:
        return self.charges.get(name) == 0.0

    def crashes(self) -> tuple[tuple[str, str], ...]:
        """Return a contact with the ground for each robot that falls for want of charge."""
        if not self.charges:
            return ()
        states = ((name, self._state_of(name)) for name in filter(self.is_empty, self.charges))
        return tuple(
            (n, "ground") for n, state in states if state and state.velocity[2] < -_FALLING
        )

    def advance(self, duration: float) -> None:
        for name, vehicle in self._vehicles.items():
            if (state := self._state_of(name)) is None:
                continue
            if vehicle.traits.flies:
                works = state.position[2] > vehicle.height / 2 + _OFF_THE_GROUND
            else:
                works = geo.norm(state.velocity) > _CREEPING
            if works:
                used = duration / (vehicle.endurance or math.inf)
                self.charges[name] = max(0.0, self.charges[name] - used)
            away = math.dist(state.position[:2], self._starts[name][:2])
            is_served = not works and away < _WITHIN_REACH * vehicle.radius
            self._stood[name] = self._stood[name] + duration if is_served else 0.0
            if is_served and self._stood[name] >= self._change_time:
                self.charges[name] = 1.0
