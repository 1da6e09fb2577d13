"""The tracker of a quadrotor whose autopilot closes the position loop."""

from __future__ import annotations

import math

from encirclement_ros import geometry as geo
from encirclement_ros.drivers.autopilots.base import Autopilot, FlightPhase, Setpoint
from encirclement_ros.estimation import probe
from encirclement_ros.estimation.reckoning import MotionModel
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Health, Level, TrackerStatus
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import Duty, Operation, TrackerState
from encirclement_ros.tracking.base import Tracker
from encirclement_ros.tracking.clearance import LONGEST_APPROACH
from encirclement_ros.tracking.failsafes import Failsafe
from encirclement_ros.tracking.nominal import NominalPoint

_STREAM_RATE = 30.0
"""Least default rate of setpoints, Hz. A team shares one radio, so more is not better."""
_AGREEMENT_AT_REST = 0.15
_AGREEMENT_IN_FLIGHT = 0.5
"""How far the autopilot's own estimate may be from `odom`, m."""
_SUSTAINED = 0.5
"""How long a distance must have been too large to count, s."""
_LEAST_LIMIT = 0.1


class AutopilotTracker(Tracker):
    """Streams the nominal point to an autopilot, which it leaves to take off and land."""

    _needs_orientation = False

    def __init__(self, setup: RobotSetup, autopilot: Autopilot) -> None:
        wanted = setup.tracker.copy(update={"rate": setup.tracker.rate or _STREAM_RATE})
        super().__init__(setup.copy(update={"tracker": wanted}))
        self.autopilot, self.battery = autopilot, autopilot.battery
        vehicle = setup.vehicle
        self._nominal = NominalPoint(setup.period, vehicle.max_speed, vehicle.max_acceleration)
        self._hover_after_climb = False
        self._disagreeing = self._straying = self._furthest = 0.0
        self._extra_stop = 0.0
        """How much further than the margins allow for, m, the autopilot takes to stop."""
        self._awaits_take_off = False
        self._approach_ends = 0.0
        self._approach_reason = ""

    @property
    def has_nominal_point(self) -> bool:
        return True

    def receive_telemetry(self, topic: str, message: object, now: float) -> None:
        """Take a message from one of the autopilot's SUBSCRIPTIONS."""
        self.autopilot.receive(topic, message, self._timeline.steady(now))
        self._follow_phase(self._timeline.steady(now))

    def stands(self, now: float) -> bool:
        return self.autopilot.stands(self._timeline.steady(now))

    def vehicle_problem(self, now: float) -> str:
        """Return why the vehicle should not be started, or an empty string."""
        time = self._timeline.steady(now)
        if self.state is TrackerState.LANDING:
            return "it is landing; start it again once it is down"
        if self.autopilot.in_charge:
            # The battery is not judged again: its voltage sags under load.
            return ""
        if problem := self.autopilot.start_problem(time) or self._start_pose_problem(time):
            return problem
        distance = self._disagreement(time)
        if distance > _AGREEMENT_AT_REST:
            return (
                f"the autopilot places itself {distance:.2f} m from its pose; "
                "check the position that it is fed, and connection.origin"
            )
        return ""

    def warnings(self) -> list[str]:
        """Return what should be changed before a flight, though it does not forbid one."""
        vehicle, limits = self.setup.vehicle, self.autopilot.limits
        speed, acceleration, extra_stop = self._flyable()
        warnings = self.autopilot.warnings(speed)
        if limits.speed < (vehicle.max_speed or math.inf):
            warnings.append(f"the autopilot's parameters allow only {speed:.2g} m/s")
        if extra_stop > 0.01:
            warnings.append(
                f"the autopilot's parameters make it slow to stop, at {acceleration:.2g} m/s^2; "
                f"its margins are {extra_stop:.2f} m wider for that"
            )
        return warnings

    def _flyable(self) -> tuple[float, float, float]:
        """Return the speed and acceleration that both sides allow, and what that adds to a stop."""
        vehicle, limits = self.setup.vehicle, self.autopilot.limits
        assumed = vehicle.max_acceleration or math.inf
        speed = max(min(vehicle.max_speed or math.inf, limits.speed), _LEAST_LIMIT)
        acceleration = max(min(assumed, limits.acceleration), _LEAST_LIMIT)
        lag = acceleration / limits.jerk - vehicle.response_time if limits.jerk else 0.0
        return (
            speed,
            acceleration,
            speed * max(lag, 0.0) + speed**2 / 2 * (1 / acceleration - 1 / assumed),
        )

    def status(self, now: float) -> TrackerStatus:
        self.accuracy = self.autopilot.uncertainty + self._extra_stop
        return super().status(now)

    def operate(self, operation: Operation, now: float) -> tuple[bool, str]:
        time = self._timeline.steady(now)
        if self.state not in (TrackerState.RELEASED, TrackerState.EMERGENCY):
            if operation is Operation.START and (problem := self.vehicle_problem(now)):
                return False, problem
            if operation in (Operation.STOP, Operation.HOME) and self.autopilot.abandoned(time):
                return False, "another program began this flight; only land and emergency apply"
        if self.state is not TrackerState.RELEASED and self.autopilot.piloted(time):
            return False, "a pilot or the autopilot has control; use the transmitter"
        accepted, outcome = super().operate(operation, now)
        unreachable = self.autopilot.reach_problem(time)
        if accepted and operation is Operation.EMERGENCY:
            self.autopilot.cut_motors(time)
            if unreachable:
                return False, f"the motors may still be running: {unreachable}"
        elif accepted and unreachable and self.state is TrackerState.LANDING:
            return False, f"it cannot be told to land yet: {unreachable}"
        return accepted, outcome

    def tick(self, now: float) -> None:
        """Everything goes out through the autopilot's link, so there is never a command."""
        self._use_clearance(self._timeline.steady(now))
        super().tick(now)
        time, nominal = self._timeline.steady(now), self._nominal
        # An autopilot's integrator learns a steady push, but drag turns with the orbit.
        drag = self.setup.vehicle.drag if self.autopilot.takes_push else 0.0
        push = geo.add_scaled(nominal.acceleration, nominal.velocity, drag)
        setpoint = Setpoint(nominal.position, nominal.velocity, push)
        self.autopilot.tick(setpoint, time)
        self._follow_phase(time)

    def health(self) -> Health:
        health = super().health()
        health.values["furthest from its setpoint (m)"] = f"{self._furthest:.2f}"
        if self.autopilot.uncertainty:
            health.values["position accuracy (m)"] = f"{self.autopilot.uncertainty:.2f}"
        if health.level is Level.OK and self._straying > _SUSTAINED:
            # Rounded up, so that the text changes, and is logged, only a few times.
            message = (
                f"it has been up to {math.ceil(self._furthest * 20) / 20:.2f} m from its setpoint; "
                f"raise vehicle.tracking_error ({self.setup.vehicle.tracking_error:g} m) to that"
            )
            return Health(Level.WARN, message, health.values)
        return health

    def _motion_model(self) -> MotionModel:
        # An autopilot with limits of its own may be a second behind a start or a stop.
        return MotionModel(
            distance=0.1 + self.setup.vehicle.tracking_error,
            share=0.3,
            veer=0.3,
            lag=1.0,
            speed=0.2,
            probe_length=0.2,
            probe_duration=2.0,
            probe_delay=1.8,
        )

    def _bring_down(self, time: float, failsafe: Failsafe) -> None:
        self._land(time, failsafe.reason)

    def _cut(self, time: float) -> None:
        super()._cut(time)
        self.autopilot.cut_motors(time)

    def _start(self, time: float) -> None:
        self._hover_after_climb = False
        if self.autopilot.phase is FlightPhase.GROUNDED:
            self.state, self._disagreeing = TrackerState.TAKING_OFF, 0.0
            speed, acceleration, self._extra_stop = self._flyable()
            self._nominal = NominalPoint(self.setup.period, speed, acceleration)
            self._awaits_take_off, self._furthest = True, 0.0
            self._use_clearance(time)
        elif self.state is TrackerState.STOPPED:
            self.state = TrackerState.FOLLOWING

    def _stop(self, time: float) -> None:
        if self._awaits_take_off or self.autopilot.phase is FlightPhase.PREPARING:
            self._land(time)
        elif self.state is TrackerState.TAKING_OFF:
            # An autopilot's take-off cannot be held halfway.
            self._hover_after_climb = True
        else:
            super()._stop(time)

    def _land(self, time: float, reason: str = "") -> None:
        self._awaits_take_off = False
        if self.autopilot.phase is not FlightPhase.STREAMING:
            self.autopilot.land(time, reason)
        elif not self._approaching:
            self.state, self._approaching = TrackerState.LANDING, True
            self._approach_ends, self._approach_reason = time + LONGEST_APPROACH, reason
            self._cause = reason and f"flight aborted: {reason}"
            self._use_clearance(time)
        self._follow_phase(time)

    def _use_clearance(self, time: float) -> None:
        """Hand over to the autopilot, whose take-off and landing cannot be steered or held."""
        closed = self._gate.is_closed(time)
        if self._awaits_take_off and not closed and self.state is TrackerState.TAKING_OFF:
            self._awaits_take_off = False
            if not (problem := self.autopilot.start_problem(time)):
                self.autopilot.take_off(self._gate.climb(self.setup.tracker.takeoff_height), time)
            self.autopilot.reason = problem
        elif self._approaching:
            steerable = self._pose_is_fresh(time) and self._disagreeing <= _SUSTAINED
            if self.autopilot.phase is not FlightPhase.STREAMING:
                self._approaching = False
            elif self._runaway or not (closed and steerable and time < self._approach_ends):
                self._approaching = False
                self.autopilot.land(time, self._approach_reason)

    def _follow(self, time: float, velocity: Vector) -> None:
        self._nominal.follow(time, velocity)

    def _nominal_offset(self, time: float) -> Vector:
        offset = geo.subtract(self._nominal.path.at(time)[0], self._measured_position(time))
        return geo.limit_norm(offset, 2 * _AGREEMENT_IN_FLIGHT)

    def _command(self, time: float, step: float) -> None:
        if not self.autopilot.in_charge:
            return
        self._watch(time, step)
        if self.autopilot.phase is not FlightPhase.STREAMING:
            return
        following = self._obeys and not self._fault
        if not following:
            self._nominal.drive(geo.scale(probe.DIRECTION, self.pose.probe_speed(time)))
        self._nominal.advance(time, step)
        self.autopilot.turn(self._turn_rate * step)
        self.pose.command(time, self._nominal.velocity)
        if following:
            position, velocity = self.pose.at(time)
            error = math.dist(position, self._nominal.position)
            self._furthest = max(self._furthest, error)
            too_far = error > self.setup.vehicle.tracking_error
            self._straying = self._straying + step if too_far else 0.0
            # With less slack, an offset between the two frames would drag the setpoint for ever.
            self._nominal.reanchor(position, velocity, _AGREEMENT_IN_FLIGHT, step)
        else:
            self._straying = 0.0

    def _disagreement(self, time: float) -> float:
        """Return how far, m, the autopilot places itself from the feed, believed or not."""
        sample, arrives = self.pose.sample, time - self._intake.arrival <= self._stale_after
        positions = [self._measured_position(time)] if self._pose_is_fresh(time) else []
        if sample is not None and arrives and (positions or self.pose.doubted):
            # The estimate is carried on to the present, and a late autopilot's position is not.
            positions.append(sample.position)
        distances = (self.autopilot.disagreement(each, time) or 0.0 for each in positions)
        return min(distances, default=0.0)

    def _watch(self, time: float, step: float) -> None:
        apart = self._disagreement(time) > _AGREEMENT_IN_FLIGHT
        self._disagreeing = self._disagreeing + step if apart else 0.0
        if self._fault and self.autopilot.phase is FlightPhase.PREPARING:
            self._land(time, self._fault)
        elif self._disagreeing > _SUSTAINED:
            reason = "the autopilot and the pose disagree on where the vehicle is"
            self._land(time, f"{reason}, and {self._fault}" if self._fault else reason)
        elif self.autopilot.battery.exhausted and self.state is not TrackerState.LANDING:
            self.duty = Duty.RECHARGE
            self._land(time, self.autopilot.battery.exhausted)

    def _follow_phase(self, time: float) -> None:
        phase, reason = self.autopilot.phase, self.autopilot.reason
        if self._awaits_take_off or self.state in (TrackerState.RELEASED, TrackerState.EMERGENCY):
            return
        if phase is FlightPhase.RELEASED:
            self.release(reason)
        elif phase is FlightPhase.STREAMING and self.state is TrackerState.TAKING_OFF:
            self._nominal.reset(time, self.autopilot.hover_point)
            self.state = TrackerState.STOPPED if self._hover_after_climb else TrackerState.FOLLOWING
        elif phase in (FlightPhase.LANDING, FlightPhase.GROUNDED):
            if phase is FlightPhase.LANDING or self.state is not TrackerState.IDLE:
                self.state = (
                    TrackerState.LANDING if phase is FlightPhase.LANDING else TrackerState.LANDED
                )
            self._cause, self._straying = reason and f"flight aborted: {reason}", 0.0
