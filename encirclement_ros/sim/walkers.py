"""The simulated obstacles that move, such as people."""

from __future__ import annotations

from encirclement_ros.messages import Odometry
from encirclement_ros.settings.world import WorldSettings
from encirclement_ros.sim.target_path import through
from encirclement_ros.snapshot import Snapshot


class Walkers:
    def __init__(self, world: WorldSettings) -> None:
        self._paths = {
            name: through(
                0.0, [(x, y, 0.0) for x, y in (one.position, *one.waypoints)], one.speed, one.loop
            )
            for name, one in world.moving.items()
        }

    def at(self, time: float) -> dict[str, Odometry]:
        return {name: Odometry(time, *path.at(time)) for name, path in self._paths.items()}

    def added_to(self, snapshot: Snapshot) -> Snapshot:
        if not self._paths:
            return snapshot
        places = {name: pose.position for name, pose in self.at(snapshot.time).items()}
        return snapshot._replace(obstacles=places)
