"""Where the targets are that the team does not follow, so that it keeps clear of them too."""

from __future__ import annotations

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.timing import stale_after


class OtherTargets:
    """One that is no longer heard of stays where it last was. Times are steady."""

    def __init__(self, setup: RobotSetup) -> None:
        self._stale_after = stale_after(setup.period)
        self._wheeled = setup.vehicle.traits.on_ground
        self._last: dict[str, tuple[float, Vector, Vector]] = {}

    def receive(self, name: str, time: float, position: Vector, velocity: Vector) -> None:
        if geo.is_finite(position):
            self._last[name] = (time, position, velocity if geo.is_finite(velocity) else ZERO)

    def at(self, time: float, followed: str, own_height: float) -> list[tuple[Vector, Vector]]:
        """Return the position and velocity of each."""
        found = []
        for name, (then, position, velocity) in self._last.items():
            (u, v, w) = velocity = velocity if time - then <= self._stale_after else ZERO
            x, y, z = geo.add_scaled(position, velocity, time - then)
            if name != followed:
                level = ((x, y, own_height), (u, v, 0.0))
                found.append(level if self._wheeled else ((x, y, z), (u, v, w)))
        return found
