"""Spreads a ring's robots over part of the circle, which turns with the target's course.

The census's leader works out where the arc's middle is to be, and the others copy that from the
robot behind them. So they agree on it when the target stands, or turns right round. The robots at
the two ends steer to their places, and the rest to midway between their neighbours.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.messages import ArcState
from encirclement_ros.ring.neighbors import Ring
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.arcs import STANDING, spacing_on
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.task.set_points import Task

_GAIN: Final = 2.0
"""With which the middle follows the course, 1/s."""
_SMOOTHING: Final = 0.25
"""Of the target's velocity, s."""
_SPEED_SHARE: Final = 0.95
_ACCELERATION_SHARE: Final = 0.4
_UNLIMITED_SPEED: Final = 3.0
_UNLIMITED_ACCELERATION: Final = 4.0
"""The limits that a vehicle with none is taken to have; m/s and m/s^2."""


class Arc:
    def __init__(self, setup: RobotSetup, task: Task) -> None:
        self._task, self._period, vehicle = task, setup.period, setup.vehicle
        self._max_speed = vehicle.max_speed or math.inf
        braking = setup.claims.weakest_braking or vehicle.max_acceleration
        self._acceleration = _ACCELERATION_SHARE * (braking or _UNLIMITED_ACCELERATION)
        self._velocity = 0j
        self.state: ArcState | None = None
        """None on a whole circle."""

    def update(self, time: float, frame: TargetFrame, ring: Ring, is_leader: bool) -> None:
        task, before = self._task, self.state
        along, across, _ = (geo.dot(axis, frame.velocity) for axis in frame.axes)
        share = self._period / (self._period + _SMOOTHING)
        self._velocity += share * (complex(along, across) - self._velocity)
        heard = ring.predecessor and ring.predecessor.state.arc
        if heard and ring.predecessor and not (is_leader and before):
            middle = heard.middle + heard.rate * (time - ring.predecessor.sent_at)
            self.state = heard._replace(middle=middle)
            return
        course = before.course if before else 0.0
        if abs(self._velocity) > STANDING * task.radius:
            course = math.atan2(self._velocity.imag, self._velocity.real)
        elif not before and math.hypot(along, across) > STANDING * task.radius:
            course = math.atan2(across, along)
        wanted = course + task.arc_bearing
        middle, rate = (
            (before.middle + before.rate * self._period, before.rate) if before else (wanted, 0.0)
        )
        error, most = geo.wrap_angle(wanted - middle), self._acceleration / task.radius
        fastest = min(self._fastest(), math.sqrt(most * abs(error)))
        change = geo.clamp(_GAIN * error, -fastest, fastest) - rate
        rate += geo.clamp(change, -most * self._period, most * self._period)
        self.state = ArcState(geo.wrap_angle(middle), rate, course)

    def error(self, phase: float, ring: Ring) -> float:
        """Return how far ahead, rad, a robot's place is."""
        assert self.state is not None
        offset, size = geo.wrap_angle(phase - self.state.middle), self._task.size
        end = spacing_on(self._task.arc, size) * (size - 1) / 2
        if offset - ring.behind < -math.pi:
            return -end - offset
        return end - offset if offset + ring.ahead >= math.pi else (ring.ahead - ring.behind) / 2

    def _fastest(self) -> float:
        """Return the rate, rad/s, for which the vehicles and the link have room."""
        task = self._task
        top = _SPEED_SHARE * self._max_speed if self._max_speed < math.inf else 0.0
        spare = max(top - task.target_speed, 0.1 * top) if top else _UNLIMITED_SPEED
        places = round(math.tau / spacing_on(task.arc, task.size))
        allowed = task.pace.fastest(task.radius, places, 0.0) if task.size > 1 else math.inf
        return min(spare / task.radius, allowed)
