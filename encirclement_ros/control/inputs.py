"""The controller's own robot's data, and whether it is fit to act on."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.estimation.target import is_sound
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import Level, Odometry, Problem, TargetEstimate, TrackerStatus
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Duty, TrackerState
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.timing import Timeline, stale_after

TRACKER_TIMEOUT: Final = 2.0
_JUMP: Final = 0.1
"""A pose this far, m, beyond its reach waits for the tracker's word on it."""
_NOT_STARTED: Final = Problem(Level.OK, "it has not been started")


class Inputs:
    """Times are on the steady timeline.

    The tracker has the commands, and so the robot's own estimate. It sends that with its status
    whenever `odom` is noisy, late or doubted; otherwise `odom` is taken as it comes.
    """

    def __init__(self, setup: RobotSetup, timeline: Timeline) -> None:
        self._timeline = timeline
        self._stale_after = stale_after(setup.period)
        self._wheeled = setup.vehicle.traits.on_ground
        self._autostart = setup.autostart
        self.odometry: Odometry | None = None
        """The last trusted state."""
        self.uncertainty = 0.0
        """The distance, m, to add to every clearance."""
        self._feed: Odometry | None = None
        self._estimated = False
        self._pose_problem = ""
        self._pose_time = self._feed_time = self._pose_arrival = -math.inf
        self._pose_is_nan = False
        self._estimate: TargetEstimate | None = None
        self._estimate_time = self._estimate_arrival = -math.inf
        self._status: TrackerStatus | None = None
        self._status_arrival = -math.inf

    def receive_odometry(self, odometry: Odometry, now: float) -> None:
        self._pose_is_nan = not geo.is_finite_motion(odometry.position, odometry.velocity)
        if self._pose_is_nan:
            return
        self._feed, last = odometry, self.odometry
        self._feed_time = self._timeline.sent_at(odometry.stamp, now, "the odometry", on_board=True)
        self._pose_arrival = time = self._timeline.steady(now)
        if time - self._status_arrival > TRACKER_TIMEOUT and not self._pose_problem:
            self._estimated, self.uncertainty = False, 0.0
        elif self._estimated:
            return
        elif last is not None:
            beyond = math.dist(last.position, odometry.position) - _JUMP
            if beyond > 0.0 and beyond > geo.norm(odometry.velocity) * self._stale_after:
                return
        self.odometry, self._pose_time = odometry, self._feed_time

    @property
    def reported(self) -> Vector | None:
        """Where a doubted feed puts the robot. If it was carried, that is where it is."""
        feed = self._feed
        return feed.position if self._pose_problem and feed and feed.position != ZERO else None

    def receive_estimate(self, estimate: TargetEstimate, now: float) -> None:
        if is_sound(estimate):
            self._estimate = estimate
            self._estimate_time = self._timeline.sent_at(
                estimate.stamp, now, "the estimator", on_board=True
            )
            self._estimate_arrival = self._timeline.steady(now)

    def receive_status(self, status: TrackerStatus, now: float) -> None:
        if not geo.is_finite(status.nominal_offset):
            return
        self._status, self._status_arrival = status, self._timeline.steady(now)
        self._estimated = status.position is not None
        self._pose_problem, self.uncertainty = status.pose_problem, status.uncertainty
        if status.position is None:
            self.odometry, self._pose_time = self._feed, self._feed_time
            return
        attitude = self._feed if self._feed and not status.pose_problem else self.odometry
        self.odometry = Odometry(
            status.stamp, status.position, status.velocity, *(attitude[3:] if attitude else ())
        )
        self._pose_time = self._timeline.sent_at(status.stamp, now, "the tracker", on_board=True)

    def position(self, time: float) -> Vector | None:
        """Return the position carried on to `time`, or None if it is stale or doubted."""
        stale = time - self._pose_arrival > self._stale_after
        if self.odometry is None or stale or self._pose_problem:
            return None
        if time == self._pose_time:
            return self.odometry.position
        age = time - self._pose_time
        return geo.add_scaled(self.odometry.position, self.odometry.velocity, age)

    def nominal_offset(self, time: float) -> Vector:
        fresh = time - self._status_arrival <= self._stale_after
        return self._status.nominal_offset if self._status is not None and fresh else ZERO

    def frame(self, time: float, height: float) -> TargetFrame | None:
        """Return the frame of a ring at a height, m, or None if the target's estimate is stale."""
        if self._estimate is None or time - self._estimate_arrival > self._stale_after:
            return None
        _, position, velocity, orientation, angular_velocity = self._estimate[:5]
        acceleration = self._estimate.acceleration
        if self._wheeled and self.odometry is not None:
            position = (position[0], position[1], self.odometry.position[2])
            velocity = (velocity[0], velocity[1], 0.0)
            acceleration = (acceleration[0], acceleration[1], 0.0)
        frame = TargetFrame(
            position, velocity, orientation, angular_velocity, None, acceleration, height
        )
        return frame.after(time - self._estimate_time)

    @property
    def sample_age(self) -> float:
        """That of the last estimate, s."""
        return self._estimate.sample_age if self._estimate else 0.0

    def forget_estimate(self) -> None:
        self._estimate, self._estimate_arrival = None, -math.inf

    def data_problem(self, time: float, needs_target: bool = True) -> str:
        """Return what is wrong with the pose or the estimate, or an empty string."""
        if self._pose_problem:
            return self._pose_problem.replace("the pose", "its pose", 1)
        if time - self._pose_arrival > self._stale_after:
            if self._pose_is_nan:
                return "its pose is NaN"
            return "its pose is stale" if self._feed else "it has never received a pose"
        if needs_target and time - self._estimate_arrival > self._stale_after:
            return "its target estimate is stale" if self._estimate else "it has no target estimate"
        return ""

    def tracker_status(self, time: float) -> TrackerStatus | None:
        return self._status if time - self._status_arrival <= TRACKER_TIMEOUT else None

    def tracker_problem(self, time: float) -> Problem | None:
        """Return why the tracker would not follow a reference."""
        if self._status is None:
            return None if self._autostart else _NOT_STARTED
        if time - self._status_arrival > TRACKER_TIMEOUT:
            return Problem(Level.WARN, "its tracker is silent")
        state = self._status.state
        if state is TrackerState.FOLLOWING:
            return None
        if self._status.duty is Duty.STANDBY:
            return Problem(Level.OK, "it is a spare")
        if state is TrackerState.IDLE:
            return _NOT_STARTED
        return Problem(Level.OK, f"its tracker's state is '{state.value}'")

    def ages(self, time: float) -> dict[str, str]:
        arrivals = {"pose": self._pose_arrival, "estimate": self._estimate_arrival}
        return {
            f"{name} age (s)": "never received" if arrival == -math.inf else f"{time - arrival:.2f}"
            for name, arrival in arrivals.items()
        }
