"""The tracker node: the last hop before the vehicle, and the one that an operator talks to."""

from __future__ import annotations

import functools
import math
import time
from typing import Any, ClassVar

from std_srvs.srv import Trigger

from encirclement_ros.commands import Command
from encirclement_ros.messages import DutyRequest, Health, Level, Odometry, VelocityReference
from encirclement_ros.nodes.robot.outputs import AttitudeOutput, CommandOutput, TwistOutput
from encirclement_ros.nodes.runtime.clocks import INSTANT, SimulatedClock
from encirclement_ros.nodes.runtime.host import Host
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Duty, Operation, Request, TrackerState
from encirclement_ros.tracking import Tracker, make_tracker
from encirclement_ros.tracking.base import ACTIVE
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import BATTERY

STATUS_PERIOD = 0.5
CONTROLLER_TIMEOUT = 2.0
"""Seconds after which a controller's word on the start no longer counts."""
LANDING_TIMEOUT = 60.0
"""The longest that a landing holds up the exit, s."""
_MOVING = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING)


class TrackerNode(RobotNode):
    """For another vehicle, override `make_tracker`, `make_output`, `start_problem` or `operate`."""

    SECTIONS: ClassVar[tuple[str, ...]] = (
        "rate", "autostart", "safety", "network", "vehicle", "tracker", "connection",
        "listed_position", "spare", "places",
    )  # fmt: skip
    LIVE = ("tracker",)
    NEEDS_CONTROLLER = False
    """Refuse to start until a controller has been heard. Otherwise anything may send references."""

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "tracker", namespace)
        self.velocity_output: bool = self.option(
            "velocity_output", False, "Give a quadrotor velocities on cmd_vel, not attitudes."
        )
        self.tracker = self.make_tracker()
        self.output = self.make_output()
        self._period = 1.0 / self.tracker.rate
        self._ticked_at = self._referenced_at = self._status_due = -math.inf
        self._awaits_reference = self._sends_estimate = False
        self._command: Command | None = None
        self._state: tuple[TrackerState, Duty] | None = None
        self._controller_says: tuple[str, float] | None = None
        self._output_problem, self._output_checked_at = "", -math.inf
        self._exit_asked_at: float | None = None

        self._statuses = self.advertise(topics.TRACKER_STATUS)
        self.listen(topics.ODOM, self._receive_odometry)
        self.listen(topics.VELOCITY_REFERENCE, self._receive_reference)
        if self._flies:
            self.listen(topics.CLEARANCE, self.tracker.receive_clearance)
        self.listen(topics.START_PROBLEM, self._receive_start_problem)
        self.listen(topics.DUTY_REQUEST, self._receive_request)
        if battery_topic := self.battery_topic():
            self.listen(BATTERY.renamed(battery_topic), self.tracker.receive_battery)
        for operation in Operation:
            self.create_service(Trigger, operation.value, functools.partial(self._serve, operation))
        self.create_service(Trigger, "preflight", functools.partial(self._serve, None))
        self.every(self.tracker.rate, self._pulse)

    def make_tracker(self) -> Tracker:
        return make_tracker(self.setup, velocity_output=self.velocity_output)

    def make_output(self) -> CommandOutput:
        if self.setup.vehicle.traits.flies and not self.velocity_output:
            return AttitudeOutput(self)
        return TwistOutput(self)

    def battery_topic(self) -> str:
        """Return where its charge is told, or an empty string."""
        return BATTERY.name if self.setup.vehicle.endurance else ""

    def start_problem(self) -> str:
        """Return why the robot must not start now, or an empty string."""
        if self._exit_asked_at is not None:
            return "the tracker is shutting down"
        if self.tracker.state in _MOVING:
            return ""
        if self._controller_says is None:
            return "the controller is not running" if self.NEEDS_CONTROLLER else ""
        problem, heard_at = self._controller_says
        # A controller says nothing of the start while its robot moves, but sends references.
        silence = min(time.monotonic() - heard_at, abs(self.now() - self._referenced_at))
        return "the controller is not running" if silence > CONTROLLER_TIMEOUT else problem

    def start_warnings(self) -> list[str]:
        """Return what is doubtful about a start, though it does not forbid one."""
        return []

    def operate(self, operation: Operation) -> tuple[bool, str]:
        """Return whether the operation was accepted, and otherwise why not."""
        if operation is Operation.START and (problem := self.start_problem()):
            return False, problem
        if operation in (Operation.HOME, Operation.TAKE) and self._exit_asked_at is not None:
            return False, "the tracker is shutting down"
        return self.tracker.operate(operation, self.now())

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        self.tracker.reconfigure(setup, now)

    def _serve(self, operation: Operation | None, _: Any, response: Any) -> Any:
        if operation is None:
            problem = self.start_problem()
            warnings = [] if problem else self.start_warnings()
            passed = "; warning: ".join(["ready", *warnings]) if warnings else ""
            response.success, response.message = not problem, problem or passed
        else:
            response.success, response.message = self.operate(operation)
            if response.success and operation is not Operation.START:
                self._act_at_once()
        return response

    def _act_at_once(self) -> None:
        if self.clock.started:
            self._tick(self.now())

    def _receive_request(self, message: DutyRequest, now: float) -> None:
        problem = self.start_problem() if message.request is Request.LAUNCH else ""
        self.tracker.receive_request(message, now, problem)

    def _receive_start_problem(self, problem: str, _: float) -> None:
        self._controller_says = (problem, time.monotonic())

    def _receive_odometry(self, odometry: Odometry, now: float) -> None:
        self.tracker.receive_odometry(odometry, now)
        if self.tracker.pose.objection and not self._sends_estimate:
            self._send_status(now)  # Before the controller acts on this pose.

    def _receive_reference(self, reference: VelocityReference, now: float) -> None:
        self.tracker.receive_reference(reference, now)
        self._referenced_at = now
        if self.tracker.has_nominal_point or self._sends_estimate:
            # So that the controller has it fresh, just before its next tick.
            self._status_due = now + self.setup.period - 1.5 * self._period
        if self.clock.started and (self._awaits_reference or self._paced_by_references):
            self._tick(now)

    @property
    def _paced_by_references(self) -> bool:
        return self._period > 0.75 * self.setup.period

    def _pulse(self, now: float) -> None:
        """Tick, unless a reference is about to come: acting just before it would add a lag."""
        age = now - self._referenced_at
        if self._paced_by_references:
            wait = 0.0 <= age < 1.5 * self.setup.period
        else:
            due = abs(age - self.setup.period) < self._period / 2
            wait = due and isinstance(self.clock, SimulatedClock)
        self._awaits_reference = wait
        if not wait:
            self._tick(now)

    def _tick(self, now: float) -> None:
        self._awaits_reference = False
        if abs(now - self._ticked_at) < INSTANT and self._state == self._state_now:
            return
        jumped_back, self._ticked_at = now < self._ticked_at, now
        self.count_tick(now)
        self._command = self.tracker.tick(now)
        if self._command is not None:
            self.output.send(self._command, now)
        changed, self._state = self._state != self._state_now, self._state_now
        if changed or jumped_back or self._is_status_due(now):
            self._send_status(now)
        if changed:
            self.report_health()

    @property
    def _state_now(self) -> tuple[TrackerState, Duty]:
        return self.tracker.state, self.tracker.duty

    def _send_status(self, now: float) -> None:
        status = self.tracker.status(now)
        self._statuses.send(status)
        self._sends_estimate = status.position is not None
        often = self.tracker.has_nominal_point or self._sends_estimate
        self._status_due = now + (self.setup.period if often else STATUS_PERIOD)

    def _is_status_due(self, now: float) -> bool:
        return now >= self._status_due - INSTANT

    def housekeep(self) -> None:
        if time.monotonic() - self._output_checked_at > 1.0:
            self._output_checked_at = time.monotonic()
            self._output_problem = self.output.problem()

    def health(self) -> Health:
        health = self.with_loop_rate(self.tracker.health(), state=self.tracker.state.value)
        if self._output_problem and health.level < Level.ERROR:
            return health._replace(level=Level.WARN, message=self._output_problem)
        return health

    @property
    def _flies(self) -> bool:
        return self.setup.vehicle.traits.flies

    def begin_shutdown(self) -> None:
        self._exit_asked_at = time.monotonic()
        self.operate(Operation.LAND if self._flies else Operation.STOP)
        self._act_at_once()

    def may_exit(self) -> bool:
        if self._exit_asked_at is None or not self.clock.started:
            return True
        wall = time.monotonic()
        if self._flies and self.tracker.state in ACTIVE:
            world_ended = (
                isinstance(self.clock, SimulatedClock) and wall - self.clock.heard_at > 1.0
            )
            return world_ended or wall - self._exit_asked_at > LANDING_TIMEOUT
        return True
