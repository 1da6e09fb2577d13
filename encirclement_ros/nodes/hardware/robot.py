"""A real robot's estimator, controller and tracker, with the whole pre-flight check."""

from __future__ import annotations

import functools
import time
from typing import Any

from encirclement_ros.commands import BaseCommand, Command
from encirclement_ros.drivers.autopilots.own_fence import own_fence_problem
from encirclement_ros.drivers.autopilots.tracker import AutopilotTracker
from encirclement_ros.drivers.placement import placement_problem
from encirclement_ros.drivers.wheels import WheelCorrection
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.messages import ControllerStatus, Health, Level, Problem, TargetEstimate
from encirclement_ros.nodes.hardware.vendor_link import RosVendorLink
from encirclement_ros.nodes.robot import process
from encirclement_ros.nodes.robot.outputs import CommandOutput, TwistOutput
from encirclement_ros.nodes.robot.tracker import TrackerNode
from encirclement_ros.nodes.runtime.host import Host
from encirclement_ros.references import resolve
from encirclement_ros.states import Operation, TrackerState
from encirclement_ros.task.frame import TargetFrame
from encirclement_ros.tracking import Tracker, make_tracker
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import AUTOPILOT_ORIGIN, BATTERY, DISARMED, POSE_WARNING

_EMERGENCY_LINGER = 2.0
"""An emergency request is repeated for this long before the process may end, s."""
_WARNING_TIMEOUT = 2.0
"""s."""


class _NoOutput:
    """An autopilot's tracker publishes through its own link."""

    def send(self, command: Command, now: float) -> None: ...

    def problem(self) -> str:
        return ""


class _CalibratedOutput(TwistOutput):
    def __init__(self, node: TrackerNode, correction: WheelCorrection) -> None:
        super().__init__(node)
        self._correction = correction

    def send(self, command: Command, now: float) -> None:
        assert isinstance(command, BaseCommand)
        super().send(self._correction.command(command), now)


class HardwareTrackerNode(TrackerNode):
    SECTIONS = (*TrackerNode.SECTIONS, "sensing", "datum", "listed_yaw")
    NEEDS_CONTROLLER = True

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, namespace)
        self._awaits_autostart = self.setup.autostart
        self._stay_until = 0.0
        connection = self.setup.connection
        self._target: TargetEstimate | None = None
        self._task: ControllerStatus | None = None
        self._disarmed = self.advertise(DISARMED) if connection.traits.fix_topic else None
        if isinstance(self.tracker, AutopilotTracker):
            self.listen(AUTOPILOT_ORIGIN, self.tracker.autopilot.place)
            self.listen(topics.TARGET_ESTIMATE, self._receive_estimate)
            self.listen_to_team(topics.CONTROLLER_STATUS, self._receive_task)
        self._feed_warnings: dict[str, tuple[str, float]] = {}
        for body in (self.robot, "target"):
            self.listen(POSE_WARNING, functools.partial(self._receive_warning, body), body)

    def make_tracker(self) -> Tracker:
        # Even an automatic start waits for the pre-flight check, so this node makes it.
        setup = self.setup.copy(update={"autostart": False})
        connection = setup.connection
        if not connection.traits.adapter:
            return make_tracker(setup, velocity_output=True)
        adapter = resolve(connection.traits.adapter)
        link = RosVendorLink(self, adapter, connection.vendor_names(), self._receive_telemetry)
        return AutopilotTracker(setup, adapter(connection, link))

    def battery_topic(self) -> str:
        connection = self.setup.connection
        if connection.traits.adapter:
            return ""
        return connection.battery_topic or (BATTERY.name if connection.traits.executable else "")

    def make_output(self) -> CommandOutput:
        self.velocity_output = True
        vehicle, calibration = self.setup.vehicle, self.setup.connection.calibration
        if calibration and vehicle.traits.differential:
            return _CalibratedOutput(self, WheelCorrection(vehicle, calibration))
        return _NoOutput() if isinstance(self.tracker, AutopilotTracker) else super().make_output()

    def _receive_telemetry(self, topic: str, message: Any, now: float) -> None:
        assert isinstance(self.tracker, AutopilotTracker)
        self.tracker.receive_telemetry(topic, message, now)

    def _receive_warning(self, body: str, warning: str, _: float) -> None:
        self._feed_warnings[body] = warning, time.monotonic()

    def _receive_estimate(self, estimate: TargetEstimate, _: float) -> None:
        self._target = estimate

    def _receive_task(self, status: ControllerStatus, _: float) -> None:
        if status.name == self.robot:
            self._task = status

    def _own_fence(self, home: Vector) -> Problem | None:
        if not isinstance(self.tracker, AutopilotTracker):
            return None
        target, task, circle = self._target, self._task, None
        if target is not None and task is not None:
            height = task.height or 0.0
            frame = TargetFrame(target.position, ZERO, target.orientation, ZERO, height=height)
            circle = (frame, task.radius)
        return own_fence_problem(self.tracker.autopilot.fence, self.setup, home, circle)

    def _placement(self) -> Problem | None:
        state, pose = self.tracker.state, self.tracker.pose.sample
        if pose is None or (self._flies and state not in (TrackerState.IDLE, TrackerState.LANDED)):
            return None
        placement = placement_problem(self.setup, pose, on_mark=state is TrackerState.IDLE)
        problems = filter(None, (placement, self._own_fence(pose.position)))
        return max(problems, key=lambda problem: problem.level, default=None)

    def _feed_warning(self, body: str) -> str:
        text, heard = self._feed_warnings.get(body, ("", 0.0))
        return text if time.monotonic() - heard < _WARNING_TIMEOUT else ""

    def start_warnings(self) -> list[str]:
        warnings = list(filter(None, map(self._feed_warning, self._feed_warnings)))
        if isinstance(self.tracker, AutopilotTracker) and not self.tracker.autopilot.in_charge:
            warnings += self.tracker.warnings()
        placement = self._placement()
        return [placement.text, *warnings] if placement else warnings

    def start_problem(self) -> str:
        state = self.tracker.state
        if state in (TrackerState.EMERGENCY, TrackerState.RELEASED):
            return f"{self.tracker.health().message}; launch it again to clear that"
        if state in (TrackerState.TAKING_OFF, TrackerState.FOLLOWING):
            return super().start_problem()
        # A misread pose comes before the controller's complaints, which would follow from it.
        placement = self._placement()
        misread = placement.text if placement and placement.level is Level.ERROR else ""
        if isinstance(self.tracker, AutopilotTracker):
            problem = self.tracker.vehicle_problem(self.now())
            if (
                problem
                and self.tracker.pose.sample is None
                and (why := self._feed_warning(self.robot))
            ):
                return f"{problem}; {why}"
            return problem or misread or super().start_problem()
        return misread or super().start_problem() or self.tracker.battery.problem(self.now())

    def operate(self, operation: Operation) -> tuple[bool, str]:
        self._awaits_autostart = False
        if operation is Operation.EMERGENCY:
            self._stay_until = time.monotonic() + _EMERGENCY_LINGER
        tracker = self.tracker
        leaving = self.host.stopping and operation is not Operation.EMERGENCY
        if leaving and isinstance(tracker, AutopilotTracker) and not tracker.autopilot.in_charge:
            # Ending this process is no reason to land a flight that another program began.
            return False, "the tracker is shutting down"
        warnings = self.start_warnings() if operation is Operation.START else []
        accepted, outcome = super().operate(operation)
        for warning in warnings if accepted else ():
            self.get_logger().warning(warning)
            outcome += f"; warning: {warning}"
        return accepted, outcome

    def housekeep(self) -> None:
        super().housekeep()
        if self._disarmed is not None and isinstance(self.tracker, AutopilotTracker):
            self._disarmed.send(self.tracker.stands(self.now()))
        if self._awaits_autostart and not self.start_problem():
            self.operate(Operation.START)

    def health(self) -> Health:
        health = super().health()
        if health.level is Level.OK and self.tracker.activity == TrackerState.IDLE.value:
            problem = self.start_problem()
            # The text leaves out the reason, whose figures would flood the log.
            message = "idle: the pre-flight check fails" if problem else "idle: ready to start"
            outcome = problem or "; warning: ".join(["passes", *self.start_warnings()])
            return Health(Level.OK, message, health.values | {"preflight": outcome})
        return health

    def may_exit(self) -> bool:
        return super().may_exit() and time.monotonic() >= self._stay_until


def main() -> int:
    return process.main(tracker=HardwareTrackerNode)
