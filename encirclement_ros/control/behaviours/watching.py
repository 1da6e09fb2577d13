"""Where a robot looks: at the target, or once that is lost, about where it was heading."""

from __future__ import annotations

import cmath
import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.control.steering.heading import Heading
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Gaze, Odometry
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.task.set_points import Task

_TRAVEL_SHARE: Final = 0.4
"""Of a search, the part for which the ring goes on along the target's last course."""
_SWEEP_TIME: Final = 10.0
"""In which the robots' gaze goes once round, s."""
_SWEEP_RADII: Final = 2.0
_LONG_UNSEEN: Final = 0.8
"""Of the coast time. An estimate that ends any younger was not lost from sight."""


class Watching:
    """All work the search out from the same last estimate, so they look at one place together.

    Two bearings are needed to find the target again.
    """

    def __init__(self, setup: RobotSetup, task: Task) -> None:
        self._task, self._heading = task, Heading(setup.period)
        self._has_gimbal = bool(setup.sensor and setup.sensor.gimbal)
        self._fence, self._body = setup.safety.geofence, setup.safety_radius
        self._coast_time = setup.estimator.coast_time
        self._last: tuple[float, TargetFrame] | None = None
        self._focus: Vector | None = None
        self.is_searching = False

    def frame(self, time: float, frame: TargetFrame | None, unseen: float) -> TargetFrame | None:
        """Return the target's frame, or during a search the one to circle in its place.

        `unseen` is the age, s, of the newest sighting behind the estimate.
        """
        self.is_searching, self._focus = False, None
        if frame is not None:
            is_lost = self._task.settings.search_time and unseen > _LONG_UNSEEN * self._coast_time
            self._last = (time, frame) if is_lost else None
        elif self._last and (elapsed := time - self._last[0]) < self._task.settings.search_time:
            self.is_searching, frame = True, self._searched(self._last[1], elapsed)
        return frame

    def give_up(self) -> None:
        self._last = None

    def yaw_rate(
        self,
        frame: TargetFrame | None,
        position: Vector | None,
        own: Odometry | None,
        velocity: Vector,
    ) -> float:
        settings = self._task.settings
        if settings.heading == "hold" or frame is None or position is None or own is None:
            self._heading.rest()
            return 0.0
        to_focus = geo.subtract(self._focus or frame.position, position)
        return self._heading.yaw_rate(settings, geo.yaw_of(own.orientation), to_focus, velocity)

    def gaze(self, now: float, frame: TargetFrame | None, position: Vector | None) -> Gaze | None:
        if not self._has_gimbal or frame is None or position is None:
            return None
        way = geo.subtract(self._focus or frame.position, position)
        return Gaze(now, geo.unit(way)) if any(way) else None

    def _searched(self, last: TargetFrame, elapsed: float) -> TargetFrame:
        travel_time, radius = _TRAVEL_SHARE * self._task.settings.search_time, self._task.radius
        # It slows to a halt, and keeps the height at which the target was lost.
        pace = max(0.0, 1.0 - (elapsed / travel_time) ** 2)
        way = min(elapsed, travel_time) * (2.0 + pace) / 3
        x, y, z = last.position
        u, v, _ = last.velocity
        place, velocity = [x + u * way, y + v * way, z], [u * pace, v * pace, 0.0]
        for axis in (0, 1) if self._fence else ():
            assert self._fence is not None
            low, high, start = self._fence.min[axis], self._fence.max[axis], last.position[axis]
            keep = radius + 2 * self._body
            inside = geo.clamp(place[axis], min(low + keep, start), max(high - keep, start))
            place[axis], velocity[axis] = inside, velocity[axis] * (inside == place[axis])
        turns = elapsed / _SWEEP_TIME
        sweep = cmath.rect(_SWEEP_RADII * radius * min(1.0, 2 * turns), math.tau * turns)
        sweep *= cmath.rect(1.0, math.atan2(v, u)) if math.hypot(u, v) > 0.1 else 1.0
        self._focus = (place[0] + sweep.real, place[1] + sweep.imag, z)
        centre, drift = (place[0], place[1], z), (velocity[0], velocity[1], 0.0)
        plane = last.after(elapsed).orientation
        return TargetFrame(centre, drift, plane, last.angular_velocity, None, ZERO, last.height)
