"""Sorts out the odometry messages that hold no usable pose, and times the rest."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.trust import TrustedPose
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.timing import Timeline

_LATEST_POSE: Final = 0.2
"""How much later than stale a pose may arrive, and still be used by its stamp, s."""
_OTHER_CLOCK: Final = 1.5
"""A stamp that is older than this, s, is on another clock."""


class PoseIntake:
    def __init__(
        self, pose: TrustedPose, timeline: Timeline, stale_after: float, needs_orientation: bool
    ) -> None:
        self._pose, self._timeline, self._stale_after = pose, timeline, stale_after
        self._needs_orientation = needs_orientation
        self._stamp, self._was_prompt = math.nan, False
        self.arrival = -math.inf
        """Of the newest usable pose."""
        self.problem = ""
        """Why the newest message was not usable."""
        self.unoriented: Vector | None = None
        """The position in the newest message that lacked only an orientation."""

    def receive(self, odometry: Odometry, now: float) -> bool:
        """Hand a usable pose on, and return whether it was one."""
        stamp, position = odometry.stamp, odometry.position
        q, i, j, k = odometry.orientation
        oriented = 0.25 < q * q + i * i + j * j + k * k < 2.25
        if not oriented and self._needs_orientation and geo.is_finite(position):
            self.problem, self.unoriented = "the pose has no valid orientation", position
            return False
        if not geo.is_finite_motion(position, odometry.velocity):
            self.problem = "the pose is NaN"
            return False
        last = self._pose.sample
        if stamp == self._stamp != 0.0 and last is not None and position == last.position:
            return False  # The same message again. A stamp of zero is merely unset.
        if 0.0 < self._stamp - stamp < self._stale_after:
            return False  # It has been overtaken on the way.
        arrival = self._timeline.steady(now)
        time, self._stamp = self._time_of(stamp, now, arrival), stamp
        if time is None:
            self.problem = "the pose arrives too late; check the network, and that the clocks agree"
            return False
        if last is not None and time < last.stamp:
            time = last.stamp
        if time != stamp or not oriented:
            orientation = odometry.orientation if oriented else self._pose.orientation
            odometry = Odometry(time, position, odometry.velocity, orientation, odometry.body_rates)
        self.problem, self.arrival = "", arrival
        self._pose.receive(odometry, arrival)
        return True

    def _time_of(self, stamp: float, now: float, arrival: float) -> float | None:
        """Return the steady time of a pose, or None if it is too late to steer by.

        Stamps that were prompt and then fall behind, without a step, are late and not on another
        clock. Taking those poses as new would make a quadrotor swing.
        """
        if not (transit := now - stamp) and self._was_prompt:
            return arrival
        unbroken = stamp > self._stamp and arrival - self._pose.commanded_at < self._stale_after
        if self._was_prompt and unbroken and 0.0 <= transit < _OTHER_CLOCK:
            return arrival - transit if transit < _LATEST_POSE + self._stale_after else None
        self._was_prompt = abs(transit) < self._stale_after
        return self._timeline.sent_at(stamp, now, "the odometry")
