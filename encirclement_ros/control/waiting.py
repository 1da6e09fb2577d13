"""Lets the target carry the circle past a robot that stands, rather than swerve far round it."""

from __future__ import annotations

import math

from encirclement_ros import geometry as geo
from encirclement_ros.control.detour import Bend
from encirclement_ros.geometry import Vector
from encirclement_ros.task.frame import TargetFrame

_BRISK = 2 / 3
"""The target's speed, separations/s, at which the circle crosses a bend's width in about 6 s."""
_SHALLOW = 0.5
"""A bend up to this deep, in separations, is always taken. One twice as deep is waited out."""
_LONGEST_WAIT = 12.0
"""s. A target that goes to and fro may never carry the circle clear."""
_FORGET_AFTER = 1.0
"""s."""


class Waiting:
    """Without its bend, a robot is held back on the circle by the safety filter."""

    def __init__(self, separation: float) -> None:
        self._separation = separation
        self._since = self._last_near = -math.inf

    def amend(
        self, time: float, bends: list[Bend], frame: TargetFrame, phase: float
    ) -> tuple[list[Bend], Vector | None]:
        """Return the bends that are left, and the line along which to give way, if it waits."""
        is_near = any(abs(bend.progress(phase)) < 1.0 for bend in bends)
        if is_near:
            if time - self._last_near > _FORGET_AFTER:
                self._since = time
            self._last_near = time
        across = geo.norm(geo.cross(frame.velocity, frame.axes[2]))
        if across < _BRISK * self._separation or (is_near and time - self._since > _LONGEST_WAIT):
            return bends, None
        return [self._faded(bend) for bend in bends], frame.forward(phase) if is_near else None

    def _faded(self, bend: Bend) -> Bend:
        share = geo.clamp(2.0 - abs(bend.offset) / (_SHALLOW * self._separation), 0.0, 1.0)
        return bend._replace(offset=share * bend.offset)
