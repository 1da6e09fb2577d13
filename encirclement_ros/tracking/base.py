"""What all trackers share: the operator's commands, and the checks on their inputs."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from encirclement_ros import geometry as geo
from encirclement_ros.commands import Command
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import (
    Clearance,
    Health,
    Level,
    Odometry,
    Operation,
    TrackerState,
    TrackerStatus,
    VelocityReference,
)
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.timing import Timeline, stale_after
from encirclement_ros.tracking.clearance import ClearanceGate

_PATIENCE = 2.0
"""How long a first message may take before its absence is a fault, s."""


def tracker_rate(setup: RobotSetup) -> float:
    """Return the tracker's rate, Hz: a multiple of the control rate, so the two keep in step."""
    wanted = setup.tracker.rate or setup.vehicle.traits.tracker_rate
    return setup.rate * max(1, math.ceil(wanted / setup.rate - 1e-9))


class Tracker(ABC):
    """The last hop before the vehicle. It moves only when started, and only on fresh data."""

    _needs_orientation = True

    def __init__(self, setup: RobotSetup) -> None:
        self.setup = setup
        self.rate = tracker_rate(setup)
        self.state = TrackerState.IDLE
        self._autostart = setup.autostart
        self._timeline = Timeline()
        self._stale_after = stale_after(setup.period)
        self._longest_step = max(0.1, 2.0 / self.rate)
        self._last_tick: float | None = None
        self._uptime = 0.0
        self._pose: Odometry | None = None
        """The newest valid pose, stamped in steady time."""
        self._pose_arrival = -math.inf
        self._pose_invalid = False
        self._reference = ZERO
        self._reference_arrival = -math.inf
        self._reference_invalid = False
        self._gate = ClearanceGate()
        self._approaching = False
        """Whether it is LANDING, but still following references to a free place."""
        self._fault = ""
        """Why it is holding at present."""
        self._cause = ""
        """Why it left FOLLOWING against the operator's wish. Stands until the next start."""

    @property
    def has_nominal_point(self) -> bool:
        """Whether the laws are to be evaluated at a nominal point, not the measured position."""
        return False

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        self.setup = setup

    def receive_odometry(self, odometry: Odometry, now: float) -> None:
        self._pose_invalid = not geo.is_finite(odometry.position + odometry.velocity) or (
            self._needs_orientation and not 0.5 < math.hypot(*odometry.orientation) < 1.5
        )
        if self._pose_invalid:
            return
        time = self._timeline.sent_at(odometry.stamp, now, "the odometry")
        self._pose = Odometry(time, *odometry[1:])
        self._pose_arrival = self._timeline.steady(now)
        if self._autostart:
            self.operate(Operation.START, now)

    def receive_reference(self, reference: VelocityReference, now: float) -> None:
        self._reference_invalid = not math.isfinite(geo.norm(reference.velocity))
        if self._reference_invalid:
            return
        time = self._timeline.sent_at(reference.stamp, now, "the controller")
        limit = self.setup.vehicle.max_speed
        self._reference = geo.limit_norm(reference.velocity, limit or math.inf)
        self._reference_arrival = self._timeline.steady(now)
        if self._obeys and self._pose_is_fresh(self._reference_arrival):
            self._follow(time, self._reference)

    def receive_clearance(self, clearance: Clearance, now: float) -> None:
        self._gate.receive(clearance, self._timeline.steady(now))

    def operate(self, operation: Operation, now: float) -> tuple[bool, str]:
        """Carry out an operator's command. Return whether it was accepted, and the outcome."""
        self._autostart = False
        time = self._timeline.steady(now)
        if self.state is TrackerState.RELEASED:
            return False, f"control was given up ({self._cause}); restart the tracker to regain it"
        if operation is Operation.EMERGENCY:
            self.state = TrackerState.EMERGENCY
        elif self.state is TrackerState.EMERGENCY:
            if operation is Operation.START:
                return False, "the emergency stop is latched; restart the tracker to clear it"
        elif operation is Operation.START:
            if problem := self._pose_problem(time):
                return False, problem
            self._cause = ""
            self._start(time)
        elif operation is Operation.LAND:
            self._land(time)
        else:
            self._stop(time)
        return True, self.state.value.replace("_", " ")

    def release(self, reason: str) -> None:
        """Let go for good, because a pilot or the autopilot has taken control."""
        self._autostart, self.state, self._cause = False, TrackerState.RELEASED, reason

    def tick(self, now: float) -> Command | None:
        """Return the command for the coming period, or None to leave the vehicle alone."""
        time = self._timeline.steady(now)
        # A clock that leaps forward must not be integrated over, nor count as a long loss.
        step = 0.0 if self._last_tick is None else min(time - self._last_tick, self._longest_step)
        self._last_tick = time
        self._uptime += step
        self._fault = self._pose_problem(time)
        if not self._fault and self._obeys:
            self._fault = self._reference_problem(time)
        if self.state is TrackerState.IDLE or self.state is TrackerState.RELEASED:
            return None
        return self._command(time, step)

    def status(self, now: float) -> TrackerStatus:
        if self._obeys and self.has_nominal_point and not self._fault:
            return TrackerStatus(now, self.state, self._nominal_offset(self._timeline.steady(now)))
        return TrackerStatus(now, self.state)

    def health(self) -> Health:
        values = {"state": self.state.value}
        if self.state is TrackerState.EMERGENCY:
            return Health(Level.ERROR, "emergency stop", values)
        if self.state is TrackerState.RELEASED:
            return Health(Level.WARN, f"released: {self._cause}", values)
        if self._cause:
            return Health(Level.ERROR, self._cause, values)
        if self._fault and not self._awaits_first_message():
            holding = self.state not in (TrackerState.IDLE, TrackerState.LANDED)
            return Health(
                Level.ERROR, f"holding: {self._fault}" if holding else self._fault, values
            )
        if self._timeline.problem:
            return Health(Level.WARN, self._timeline.problem, values)
        return Health(Level.OK, self.state.value.replace("_", " "), values)

    @property
    def _obeys(self) -> bool:
        """Whether it follows the references."""
        state = self.state
        return state is TrackerState.FOLLOWING or (
            self._approaching and state is TrackerState.LANDING
        )

    def _awaits_first_message(self) -> bool:
        if self._uptime >= _PATIENCE or self._pose_invalid or self._reference_invalid:
            return False
        return self._pose is None or self._reference_arrival == -math.inf

    def _pose_is_fresh(self, time: float) -> bool:
        return time - self._pose_arrival <= self._stale_after

    def _pose_problem(self, time: float) -> str:
        # One bad frame from motion capture is no fault: the last good pose serves until stale.
        if self._pose_is_fresh(time):
            return ""
        if self._pose_invalid:
            return "the pose is NaN or has no valid orientation"
        return "no pose has ever been received" if self._pose is None else "the pose is stale"

    def _reference_problem(self, time: float) -> str:
        if self._reference_invalid:
            return "the velocity reference is NaN or infinite"
        if time - self._reference_arrival <= self._stale_after:
            return ""
        if self._reference_arrival == -math.inf:
            return "no velocity reference has ever been received"
        return "the velocity reference is stale"

    def _measured_position(self, time: float) -> Vector:
        """Return the newest position, carried forward to a steady time."""
        assert self._pose is not None
        return geo.add_scaled(self._pose.position, self._pose.velocity, time - self._pose.stamp)

    def _start(self, time: float) -> None:
        self.state = TrackerState.FOLLOWING

    def _stop(self, time: float) -> None:
        if self.state is TrackerState.FOLLOWING:
            self.state = TrackerState.STOPPED

    def _land(self, time: float) -> None:
        self._stop(time)

    def _follow(self, time: float, velocity: Vector) -> None:  # noqa: B027
        """Take note of a reference, within the speed limit, for the period from a steady time."""

    def _nominal_offset(self, time: float) -> Vector:
        return ZERO

    @abstractmethod
    def _command(self, time: float, step: float) -> Command | None:
        """Return the command at a steady time, `step` seconds after the previous tick."""
