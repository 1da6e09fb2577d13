"""A robot that waits steps out of the target's path, within its own space."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.cell import NORMALS, Cell
from encirclement_ros.geometry import UP, ZERO, Vector
from encirclement_ros.projection import project
from encirclement_ros.settings.margins import Margins
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame

_FORESIGHT: Final = 4.0
"""How long, s, the target is taken to keep its course."""
_GAIN: Final = 3.0
"""1/s."""


class GiveWay:
    def __init__(self, setup: RobotSetup) -> None:
        self._margins = margins = Margins(setup)
        self._keep = margins.target_clearance and margins.target_clearance + margins.position_margin
        self._on_ground = setup.vehicle.traits.on_ground

    def velocity(self, position: Vector, frame: TargetFrame, granted: Cell | None) -> Vector:
        """Return the velocity that is wanted, before the safety filter."""
        speed, offset = geo.norm(frame.velocity), geo.subtract(position, frame.position)
        if granted is None or not self._keep or speed < 0.05:
            return ZERO
        course, keep = geo.scale(frame.velocity, 1.0 / speed), 1.1 * self._keep
        ahead = geo.dot(offset, course)
        miss = geo.norm(geo.add_scaled(offset, course, -ahead))
        if miss >= keep or not 0.0 < ahead < keep + speed * _FORESIGHT:
            return ZERO
        left = geo.cross(UP, course) if abs(course[2]) < 0.99 else (1.0, 0.0, 0.0)
        left = geo.scale(left, 1.0 / geo.norm(left))
        sides = [
            left,
            geo.scale(left, -1.0),
            *([] if self._on_ground else [geo.cross(course, left)]),
        ]
        margin = self._margins.position_margin
        inside = [
            (normal, reach - margin) for normal, reach in zip(NORMALS, granted.reach, strict=True)
        ]
        for share in (1.0, 0.9, 0.7, 0.5):  # As far out as its space allows.
            beyond = [
                (geo.scale(side, -1.0), -geo.dot(side, frame.position) - share * keep)
                for side in sides
            ]
            if goals := [goal for way in beyond if (goal := project(position, [*inside, way]))]:
                goal = min(goals, key=lambda each: math.dist(each, position))
                return geo.scale(geo.subtract(goal, position), _GAIN)
        return ZERO
