"""What every station takes from the scenario, so that frames need not spell it out."""

from __future__ import annotations

import json
import zlib
from typing import TYPE_CHECKING, NamedTuple

from encirclement_ros.settings.radio import GRID_STEPS
from encirclement_ros.wire import topics

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Scenario


class Directory(NamedTuple):
    robots: tuple[str, ...]
    """Sorted."""
    voters: tuple[str, ...]
    rings: tuple[str, ...]
    targets: tuple[str, ...]
    feeds: tuple[str, ...]
    """The topics of the targets and moving obstacles, beside the robots' namespaces."""
    safety_radius: float

    @classmethod
    def of(cls, scenario: Scenario) -> Directory:
        setup = next(iter(scenario.setups().values()))
        feeds = [
            *map(topics.target_odom, setup.target_names),
            *map(topics.obstacle_odom, scenario.world.moving),
        ]
        return cls(
            tuple(sorted(robot.name for robot in scenario.robots)),
            setup.claims.voters or (),
            tuple(ring.name for ring in setup.rings or ()),
            setup.target_names,
            tuple(topic.name for topic in feeds),
            setup.safety_radius,
        )

    @property
    def grid(self) -> float:
        """The step of a claim's faces, m."""
        return self.safety_radius / GRID_STEPS

    @property
    def digest(self) -> int:
        """Stations that differ in this would misread each other."""
        return zlib.crc32(json.dumps(self).encode()) & 0xFFFF
