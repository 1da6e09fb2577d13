"""What all trackers share: the operator's commands, and the checks on their inputs."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import Command
from encirclement_ros.compiled import mypyc_attr
from encirclement_ros.estimation.reckoning import MotionModel
from encirclement_ros.estimation.trust import Scrutiny, TrustedPose
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.messages import (
    Battery,
    Clearance,
    DutyRequest,
    Health,
    Level,
    Odometry,
    TrackerStatus,
    VelocityReference,
)
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Duty, Operation, Request, TrackerState, is_parked
from encirclement_ros.timing import Timeline, stale_after
from encirclement_ros.tracking.battery import BatteryCheck
from encirclement_ros.tracking.clearance import ClearanceGate
from encirclement_ros.tracking.failsafes import Failsafe, Ladder, Rung, Whereabouts
from encirclement_ros.tracking.intake import PoseIntake

_PATIENCE: Final = 2.0
"""How long a first message may take before its absence is a fault, s."""
_FAILSAFE_PERIOD: Final = 0.149
"""How often the fence and the speed are looked at while all is well, s."""
ACTIVE: Final = (
    TrackerState.TAKING_OFF,
    TrackerState.FOLLOWING,
    TrackerState.STOPPED,
    TrackerState.LANDING,
)
"""The states in which a quadrotor is in the air."""
_STARTED: Final = (TrackerState.TAKING_OFF, TrackerState.FOLLOWING, TrackerState.STOPPED)
_SETTING_OFF: Final = {
    Operation.START: Duty.RING,
    Operation.HOME: Duty.HOME,
    Operation.TAKE: Duty.MANUAL,
}
"""The operations after which a robot may move."""
_DUTY_WORDS: Final = {
    Duty.MANUAL: "manual",
    Duty.HOME: "going home",
    Duty.RECHARGE: "going home to recharge",
}


def tracker_rate(setup: RobotSetup) -> float:
    """Return the tracker's rate, Hz: a multiple of the control rate, so the two keep in step."""
    wanted = setup.tracker.rate or setup.vehicle.traits.tracker_rate
    return setup.rate * max(1, math.ceil(wanted / setup.rate - 1e-9))


@mypyc_attr(allow_interpreted_subclasses=True)
class Tracker(ABC):
    """The last hop before the vehicle. It moves only when started, and only on trusted data."""

    _needs_orientation = True

    def __init__(self, setup: RobotSetup) -> None:
        self.setup = setup
        self.rate = tracker_rate(setup)
        self.state = TrackerState.IDLE
        self.duty = Duty.RING
        self.battery = BatteryCheck(setup.connection)
        self.accuracy = 0.0
        """How far off, m, the source of its pose says that it may be."""
        self._ring_is_full = self._ran_low = False
        self._autostart = setup.autostart
        self._timeline = Timeline()
        self._stale_after = stale_after(setup.period)
        self._longest_step = max(0.1, 2.0 / self.rate)
        self._last_tick: float | None = None
        self._uptime = 0.0
        self._model = self._motion_model()
        self.pose = TrustedPose(self._model, setup.vehicle, self._stale_after, self.rate)
        self._intake = PoseIntake(
            self.pose, self._timeline, self._stale_after, self._needs_orientation
        )
        self._flies = setup.vehicle.traits.flies
        self._ladder = Ladder(setup)
        self._runaway, self._unassessed = False, 0.0
        self._yaw_rate = 0.0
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

    @property
    def orientation(self) -> Quaternion:
        """The attitude by which to turn a command into the body's frame."""
        pose = self.pose
        if self._model.steers_by_heading or pose.sample is None:
            return pose.orientation
        return pose.sample.orientation

    def receive_odometry(self, odometry: Odometry, now: float) -> None:
        if self._intake.receive(odometry, now) and self._autostart:
            self.operate(Operation.START, now)

    def receive_reference(self, reference: VelocityReference, now: float) -> None:
        speed = geo.norm(velocity := reference.velocity)
        self._reference_invalid = not -math.inf < speed + reference.yaw_rate < math.inf
        if self._reference_invalid:
            return
        self._yaw_rate = reference.yaw_rate
        time = self._timeline.sent_at(reference.stamp, now, "the controller")
        limit = self.setup.vehicle.max_speed or math.inf
        self._reference = velocity if speed <= limit else geo.scale(velocity, limit / speed)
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
            if operation not in (Operation.STOP, Operation.LAND):
                return False, "the emergency stop is latched; restart the tracker to clear it"
        elif operation in _SETTING_OFF:
            if problem := self._take_up(_SETTING_OFF[operation], time):
                return False, problem
        elif operation is Operation.GIVE:
            if self.duty not in (Duty.MANUAL, Duty.RING):
                return False, f"it was not taken, and is {self.activity}; use `start`"
            self.duty = Duty.RING
        else:  # Whatever it was about, it does nothing more by itself.
            self.duty = Duty.HOME if self.is_parked and self.duty is not Duty.RING else Duty.RING
            (self._land if operation is Operation.LAND else self._stop)(time)
        return True, self.activity

    def receive_request(self, message: DutyRequest, now: float, start_problem: str = "") -> None:
        """Do as the controller asks, unless an operator has said otherwise meanwhile."""
        time, request = self._timeline.steady(now), message.request
        self._ring_is_full, moves = message.ring_is_full, self.state is TrackerState.FOLLOWING
        if request is Request.LAUNCH and self.duty is Duty.STANDBY and self.is_parked:
            if problem := start_problem or self._set_off(Duty.RING, time):
                self.duty, self._cause = Duty.HOME, f"no longer stands by: {problem}"
        elif request is Request.RETURN and moves and self.duty in (Duty.RING, Duty.MANUAL):
            self.duty, self._ran_low = Duty.RECHARGE, not self.setup.places
        elif request is Request.PARK and moves and self.duty in (Duty.HOME, Duty.RECHARGE):
            is_relieved = self.duty is Duty.RECHARGE and self.setup.places
            self.duty = Duty.STANDBY if is_relieved else Duty.HOME
            self._land(time)

    def receive_battery(self, battery: Battery, now: float) -> None:
        time = self._timeline.steady(now)
        self.battery.receive(battery, time)
        hovers = self._flies and self.state is TrackerState.STOPPED
        if self.battery.exhausted and (hovers or self.state is TrackerState.FOLLOWING):
            self.duty, self._cause = Duty.RECHARGE, f"left the ring: {self.battery.exhausted}"
            self._land(time)

    @property
    def is_parked(self) -> bool:
        return is_parked(self.state, self.duty)

    @property
    def encircles(self) -> bool:
        return self.state is TrackerState.FOLLOWING and self.duty is Duty.RING

    @property
    def activity(self) -> str:
        """Its state and duty in a word or two."""
        if self.duty is Duty.STANDBY and self.is_parked:
            return "standing by"
        if self.state is TrackerState.FOLLOWING and self.duty in _DUTY_WORDS:
            return _DUTY_WORDS[self.duty]
        return self.state.value.replace("_", " ")

    def _take_up(self, duty: Duty, time: float) -> str:
        """Return why it cannot, or an empty string."""
        if duty is Duty.RING and (self.setup.spare or self._ring_is_full) and self._can_wait(time):
            self.duty, self._cause = Duty.STANDBY, ""
        elif duty is Duty.MANUAL and (self.is_parked or self.state not in _STARTED):
            return f"it is {self.activity}; only a robot that has been started can be taken"
        elif duty is Duty.HOME and self.state not in _STARTED:
            self.duty = duty  # Nothing takes off, or breaks off a landing, in order to go home.
        else:
            return self._set_off(duty, time)
        return ""

    def _set_off(self, duty: Duty, time: float) -> str:
        if problem := self._start_pose_problem(time):
            return problem
        if self.pose.scrutiny is Scrutiny.NONE and self.state is not TrackerState.TAKING_OFF:
            self._ladder = Ladder(self.setup)
            if self._flies:  # It cannot probe on the ground; its take-off is the probe.
                self.pose.believe_again(time)
        self.duty, self._cause, self._runaway = duty, "", False
        self._ran_low = False
        self._start(time)
        return ""

    def _can_wait(self, time: float) -> bool:
        """Return whether it stands where a spare may."""
        return self.is_parked

    def release(self, reason: str) -> None:
        """Let go for good, because a pilot or the autopilot has taken control."""
        self._autostart, self.state, self._cause = False, TrackerState.RELEASED, reason

    def tick(self, now: float) -> Command | None:
        """Return the command for the coming period, or None to leave the vehicle alone."""
        time = self._timeline.steady(now)
        # A clock that leaps forward must not be integrated over, nor count as a long loss.
        step = 0.0 if self._last_tick is None else time - self._last_tick
        step = step if step < self._longest_step else self._longest_step
        self._last_tick = time
        self._uptime += step
        command, obeys = None, self._obeys
        if time - self.pose.trusted_at > self._stale_after:
            self._fault = self._pose_problem(time)
        else:
            self._fault = self._reference_problem(time) if obeys else ""
        if obeys or self.state not in (TrackerState.IDLE, TrackerState.RELEASED):
            self._unassessed += step
            if self._fault or self._unassessed >= _FAILSAFE_PERIOD:
                self._apply_failsafes(time, self._unassessed)
                self._unassessed = 0.0
            command = self._command(time, step)
        if self.pose.commanded_at != time:
            self.pose.rest(time)
        return command

    def status(self, now: float) -> TrackerStatus:
        status = self._pose_status(now)
        charge = self.battery.margin(self._timeline.steady(now))
        if charge is None and self.duty is Duty.RING and not self.accuracy:
            return status
        doubt = status.uncertainty + self.accuracy
        return status._replace(uncertainty=doubt, duty=self.duty, charge=charge)

    def _pose_status(self, now: float) -> TrackerStatus:
        time, pose, offset = self._timeline.steady(now), self.pose, ZERO
        if self._obeys and self.has_nominal_point and not self._fault:
            offset = self._nominal_offset(time)
        if pose.is_raw(time):
            return TrackerStatus(now, self.state, offset)
        if pose.sample is None:
            # The others must keep clear of it all the same.
            listed = self.setup.listed_position if self._uptime >= _PATIENCE / 4 else None
            position = self._intake.unoriented or listed
            return TrackerStatus(now, self.state, ZERO, position, ZERO, 0.0, self._intake.problem)
        problem = "" if self._pose_is_fresh(time) else pose.objection or self._intake.problem
        may_retry = bool(problem) and not self._start_pose_problem(time)
        doubt = pose.uncertainty(time)
        return TrackerStatus(
            now, self.state, offset, *pose.at(time), doubt, problem, may_retry=may_retry
        )

    def health(self) -> Health:
        noise = self.pose.filter.position_noise.deviation
        values = {
            "state": self.state.value,
            "duty": self.duty.value,
            "activity": self.activity,
            "pose noise (m)": f"{noise:.3f}",
        }
        if battery := self.battery.describe(self._last_tick or 0.0):
            values["battery"] = battery
        return Health(*self.condition(), values)

    def condition(self) -> tuple[Level, str]:
        """Return its health without the figures."""
        if self.state is TrackerState.EMERGENCY:
            cut = self._cause.startswith("failsafe cut")
            return Level.ERROR, self._cause if cut else "emergency stop"
        if self.state is TrackerState.RELEASED:
            return Level.WARN, f"released: {self._cause}"
        if self._cause:
            return Level.ERROR, self._cause
        if self._fault and not self._awaits_first_message():
            holding = self.state not in (TrackerState.IDLE, TrackerState.LANDED)
            return Level.ERROR, f"holding: {self._fault}" if holding else self._fault
        if self._timeline.problem:
            return Level.WARN, self._timeline.problem
        if self._ran_low:
            return Level.WARN, "left the ring: the battery is running low"
        return Level.OK, self.activity

    @property
    def _obeys(self) -> bool:
        """Whether it follows the references."""
        state = self.state
        return state is TrackerState.FOLLOWING or (
            self._approaching and state is TrackerState.LANDING
        )

    def _awaits_first_message(self) -> bool:
        if self._uptime >= _PATIENCE or self._intake.problem or self._reference_invalid:
            return False
        return self.pose.sample is None or self._reference_arrival == -math.inf

    def _pose_is_fresh(self, time: float) -> bool:
        return time - self.pose.trusted_at <= self._stale_after

    def _pose_problem(self, time: float) -> str:
        # One bad frame from motion capture is no fault: the estimate bridges it.
        if self._pose_is_fresh(time):
            return ""
        if problem := self.pose.objection or self._intake.problem:
            return problem
        return "the pose is stale" if self.pose.sample else "no pose has ever been received"

    def _start_pose_problem(self, time: float) -> str:
        arrives = time - self._intake.arrival <= self._stale_after
        standing = self.pose.scrutiny is Scrutiny.NONE
        return "" if self.pose.doubted and arrives and standing else self._pose_problem(time)

    def _apply_failsafes(self, time: float, step: float) -> None:
        if self.state is not TrackerState.FOLLOWING and not (self._flies and self.state in ACTIVE):
            return
        pose, fresh, where = self.pose, self._pose_is_fresh(time), None
        if fresh and self._ladder.watches_motion:
            position, velocity = pose.filter.fix.position, pose.filter.fix.velocity
            where = Whereabouts(position, velocity, 3 * pose.filter.deviations[0], not pose.jumped)
        elif self._flies and pose.doubted and not pose.jumped and pose.sample is not None:
            # A feed that never jumped may be right, and the vehicle really be running away.
            noise = pose.filter.position_noise.deviation
            where = Whereabouts(pose.sample.position, pose.sample.velocity, 3 * noise, False)
        # A robot that starts by itself may be up long before its controller is.
        unheard = self.setup.autostart and self._reference_arrival == -math.inf and fresh
        failsafe = self._ladder.assess(time, step, self._fault, unheard, where)
        if failsafe.rung is Rung.CUT:
            self._cause = f"failsafe cut: {failsafe.reason}"
            self._cut(time)
        elif failsafe.rung is Rung.LAND:
            self._runaway |= failsafe.runaway
            self._bring_down(time, failsafe)

    def _bring_down(self, time: float, failsafe: Failsafe) -> None:
        self._cause = f"failsafe stop: {failsafe.reason}; `start` drives on"
        self._land(time)

    def _cut(self, time: float) -> None:
        self.state = TrackerState.EMERGENCY

    @property
    def _turn_rate(self) -> float:
        """The yaw rate to command, rad/s."""
        return self._yaw_rate if self._yaw_rate and self._obeys and not self._fault else 0.0

    def _reference_problem(self, time: float) -> str:
        if self._reference_invalid:
            return "the velocity reference is NaN or infinite"
        if time - self._reference_arrival < self._stale_after - 1e-6:
            return ""
        if self._reference_arrival == -math.inf:
            return "no velocity reference has ever been received"
        return "the velocity reference is stale"

    def _measured_position(self, time: float) -> Vector:
        return self.pose.at(time)[0]

    def _motion_model(self) -> MotionModel:
        """Return how closely the vehicle obeys what `_command` tells `pose.command`."""
        return MotionModel(distance=0.05, share=0.3, veer=0.25, lag=0.6)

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
