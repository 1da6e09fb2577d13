"""Take-off, following, hovering and landing, whatever the autopilot takes as a command."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import Command
from encirclement_ros.estimation import probe
from encirclement_ros.estimation.trust import Scrutiny
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import TrackerState
from encirclement_ros.tracking.base import ACTIVE, Tracker
from encirclement_ros.tracking.clearance import LONGEST_APPROACH
from encirclement_ros.tracking.failsafes import Failsafe, Rung
from encirclement_ros.tracking.nominal import NominalPoint

GROUND_BAND: Final = 0.2
"""A quadrotor whose underside is lower than this, m, may be standing on the ground."""

_LIFT_OFF: Final = 0.05
"""Below this height, m, a take-off that is refused stops its rotors and waits."""
_CLIMB_SPEED: Final = 0.7
_DESCENT_SPEED: Final = 0.7
_TOUCHDOWN_SPEED: Final = 0.2
_TOUCHDOWN_TIME: Final = 0.4
"""How long a descent must have been held up near the ground to count as a landing, s."""
_BLIND_DESCENT_SPEED: Final = 0.5
_BLIND_MARGIN: Final = 1.0
"""Without a pose, the rotors stop only after a descent of twice the height plus this, m."""
_LONGEST_OFFSET: Final = 0.5
"""m."""


class FlightTracker(Tracker):
    """Moves `nominal` as the state demands. A subclass makes the vehicle follow it."""

    _blind_climb = 1.0
    """How far, m, the commands may lift it before its pose must have left the ground."""

    def __init__(self, setup: RobotSetup) -> None:
        super().__init__(setup)
        vehicle = setup.vehicle
        self.nominal = NominalPoint(setup.period, vehicle.max_speed, vehicle.max_acceleration)
        self._slack = vehicle.tracking_error
        """How far the vehicle may be from the nominal point before that is re-anchored, m."""
        self._position = self._velocity = ZERO
        """The vehicle's state at this tick: estimated, or dead-reckoned while it is blind."""
        self._blind, self._epoch = False, 0
        self._ground = vehicle.height / 2
        """The height of the vehicle's centre when it stands."""
        self._in_state = 0.0
        self._sink_rate = 0.0
        self._held_up = 0.0
        self._known_height = 0.0
        """Above the ground, when there last was a pose."""

    @property
    def has_nominal_point(self) -> bool:
        return self.setup.tracker.position_gain != 0.0

    @abstractmethod
    def _steer(self, time: float, step: float) -> Command | None:
        """Return the command that follows the nominal point, and tell `pose` what it should do."""

    @abstractmethod
    def _rest(self) -> Command | None:
        """Return the command for stopped rotors, and forget what was learnt in flight."""

    def _enter(self, state: TrackerState) -> None:
        self.state, self._in_state, self._held_up = state, 0.0, 0.0
        self._sink_rate = _TOUCHDOWN_SPEED
        self.nominal.drive(ZERO)

    def _start(self, time: float) -> None:
        if self.state in (TrackerState.TAKING_OFF, TrackerState.FOLLOWING):
            return
        height = self._measured_position(time)[2]
        if self.state in ACTIVE:
            low = height < self._ground + GROUND_BAND
        else:
            self._position, self._velocity = self.pose.at(time)
            self._last_tick, self._blind, self._epoch = time, False, self.pose.epoch
            self.nominal.reset(time, self._position, self._velocity)
            low = self.state is TrackerState.LANDED or height < self._ground + GROUND_BAND
            if low:
                self._ground = height
            self._known_height = abs(height - self._ground)
        self._enter(TrackerState.TAKING_OFF if low else TrackerState.FOLLOWING)

    def _can_wait(self, time: float) -> bool:
        # One whose software has started again may be hovering.
        is_aloft = self._measured_position(time)[2] > self._ground + GROUND_BAND
        return self.is_parked and not (self.state is TrackerState.IDLE and is_aloft)

    def _stop(self, time: float) -> None:
        # A landing goes on: it may be a failsafe's, and is what `stop` is usually a step towards.
        if self.state in (TrackerState.TAKING_OFF, TrackerState.FOLLOWING):
            self._enter(TrackerState.STOPPED)

    def _land(self, time: float) -> None:
        if self.state in ACTIVE and self.state is not TrackerState.LANDING:
            self._enter(TrackerState.LANDING)

    def _follow(self, time: float, velocity: Vector) -> None:
        self.nominal.follow(time, velocity)

    def _nominal_offset(self, time: float) -> Vector:
        offset = geo.subtract(self.nominal.path.at(time)[0], self._measured_position(time))
        # Between a jump of the pose or the clock and the next tick, the path is out of date.
        return offset if geo.norm(offset) < _LONGEST_OFFSET else ZERO

    def _command(self, time: float, step: float) -> Command | None:
        if self.state is not TrackerState.FOLLOWING:
            return self._manoeuvre(time, step)
        self._approaching = False
        self._estimate(time, step)
        if self._fault or self.pose.objection:
            self._brake_if_in_doubt(time)
        return self._fly(time, step)

    def _manoeuvre(self, time: float, step: float) -> Command | None:
        """Stand, take off, hover or land."""
        if self.state not in ACTIVE:
            return self._rest()
        stays_down = self._is_blind_at_lift_off(time)
        if self.state is TrackerState.TAKING_OFF and (stays_down or self._gate.is_closed(time)):
            if stays_down or self._position[2] < self._ground + _LIFT_OFF:
                self._position = self._measured_position(time)
                self.nominal.reset(time, self._position)
                return self._rest()
            self._enter(TrackerState.FOLLOWING)  # The safety filter finds the rest of the way.
        self._in_state += step
        self._estimate(time, step)
        if self.pose.doubted and self.state is TrackerState.TAKING_OFF:
            self._abort(time, f"it did not reach the take-off height, and {self._fault}")
        self._approaching = (
            self.state is TrackerState.LANDING
            and self._gate.is_closed(time)
            and not (self._blind or self._runaway)
            and self._in_state < LONGEST_APPROACH
        )
        if self.state is TrackerState.LANDING and not self._approaching:
            self._descend(step)
        elif not self._brake_if_in_doubt(time) and self.state is TrackerState.TAKING_OFF:
            self._climb(time)
        if self.state is TrackerState.LANDED:
            return self._rest()
        command = self._fly(time, step)
        if self.state is TrackerState.LANDING and self._near_ground():
            self.pose.scrutiny = Scrutiny.JUMPS
        return command

    def _brake_if_in_doubt(self, time: float) -> bool:
        """It brakes before the doubt is certain: every manoeuvre by dead reckoning adds drift."""
        if brakes := bool(self._fault) or self.pose.is_contradicted(time):
            self.nominal.drive(geo.scale(probe.DIRECTION, self.pose.probe_speed(time)))
        return brakes

    def _fly(self, time: float, step: float) -> Command | None:
        self.nominal.advance(time, step)
        if self.has_nominal_point:
            self.nominal.reanchor(self._position, self._velocity, self._slack, step)
        else:
            self.nominal.shift(geo.subtract(self._position, self.nominal.position))
        return self._steer(time, step)

    def _is_blind_at_lift_off(self, time: float) -> bool:
        """Until it has flown it does not know its weight, and by reckoning might climb away."""
        if not self._model.acceleration or self._pose_is_fresh(time) or self.pose.doubted:
            return False
        sample = self.pose.sample
        return sample is not None and sample.position[2] < self._ground + GROUND_BAND

    def _estimate(self, time: float, step: float) -> None:
        pose = self.pose
        self._position, self._velocity = pose.at(time)
        was_blind, self._blind = self._blind, time - pose.trusted_at > self._stale_after
        leapt, self._epoch = self._epoch != pose.epoch, pose.epoch
        if not self._blind:
            self._known_height = abs(self._position[2] - self._ground)
        if leapt or (was_blind and not self._blind):
            # Carry on from here, rather than dash back to where the vehicle was thought to be.
            self.nominal.reset(time - step, self._position, self._velocity)

    def _near_ground(self) -> bool:
        # The ground's height was taken from one sample.
        band = GROUND_BAND + 3 * self.pose.filter.position_noise.deviation
        return self._position[2] - self._ground < band

    def _bring_down(self, time: float, failsafe: Failsafe) -> None:
        if self.state is not TrackerState.LANDING:
            self._cause = f"failsafe landing: {failsafe.reason}; `start` takes off again"
            self._land(time)

    def _abort(self, time: float, reason: str) -> None:
        self._bring_down(time, Failsafe(Rung.LAND, reason))

    def _climb(self, time: float) -> None:
        height = self._gate.climb(self.setup.tracker.takeoff_height)
        speed = min(_CLIMB_SPEED, self.setup.vehicle.max_speed or math.inf)
        remaining = self._ground + height - self._position[2]
        self.pose.check_lift_off(time, self._blind_climb)
        if remaining < 0.1:
            self._enter(TrackerState.FOLLOWING)
        elif self._in_state > 10.0 + 2 * height / speed:
            self._abort(time, "it did not reach the take-off height")
        else:
            self.nominal.drive((0.0, 0.0, min(speed, 2.0 * remaining)))

    def _descend(self, step: float) -> None:
        height = self._position[2] - self._ground
        if self._blind:
            # Dead reckoning drifts. Slower than this it might climb, and cut the rotors in the air.
            self.nominal.drive((0.0, 0.0, -_BLIND_DESCENT_SPEED))
            if height < -self._known_height - _BLIND_MARGIN:
                self.state = TrackerState.LANDED
            return
        self.nominal.drive((0.0, 0.0, -geo.clamp(height, _TOUCHDOWN_SPEED, _DESCENT_SPEED)))
        self._sink_rate += (-self._velocity[2] - self._sink_rate) * min(1.0, step / 0.2)
        held_up = self._near_ground() and self._sink_rate < _TOUCHDOWN_SPEED / 3
        self._held_up = self._held_up + step if held_up else 0.0
        if self._held_up >= _TOUCHDOWN_TIME:
            self.state = TrackerState.LANDED
