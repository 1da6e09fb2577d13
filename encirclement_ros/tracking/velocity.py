"""The tracker of a quadrotor whose autopilot closes the velocity loop, and lags in doing so."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import VelocityCommand
from encirclement_ros.estimation import probe
from encirclement_ros.estimation.reckoning import MotionModel
from encirclement_ros.geometry import ZERO
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import TrackerState
from encirclement_ros.tracking.flight import FlightTracker

_POSITION_GAIN: Final = 2.0
"""1/s."""
_DAMPING: Final = 0.7
_INTEGRAL_GAIN: Final = 0.6
"""1/s^2."""
_LARGEST_INTEGRAL: Final = 0.5
"""m/s."""
_FASTEST_CLIMB: Final = 1.0
"""m/s."""
_LEARNING_RATE: Final = 0.6
"""How fast the autopilot's true lag is learnt, 1/s."""


class VelocityTracker(FlightTracker):
    """Leads the nominal velocity by the autopilot's lag, and corrects the rest by PID.

    An error in the lag shows as a radius error on a circle, which an integrator in the world frame
    cannot remove because it turns with the orbit. So the lag is learnt in flight.
    """

    _needs_orientation = False

    def __init__(self, setup: RobotSetup) -> None:
        super().__init__(setup)
        self._slack = max(self._slack, 0.15)
        self._rest()

    def _motion_model(self) -> MotionModel:
        return MotionModel(
            distance=0.06 + self.setup.vehicle.tracking_error,
            share=0.3,
            lag=max(0.4, self.setup.vehicle.velocity_lag),
            speed=0.15,
            steers_by_heading=True,
            probe_length=0.25,
            probe_duration=2.0,
            probe_delay=1.8,
        )

    def _rest(self) -> None:
        self._lag = self.setup.vehicle.velocity_lag
        self._integral = self._expected = ZERO
        """The second is the velocity that the commands should have brought about."""

    def _steer(self, time: float, step: float) -> VelocityCommand:
        nominal, vehicle = self.nominal, self.setup.vehicle
        if self._blind:
            # The autopilot can hover and descend by itself better than dead reckoning can.
            landing = self.state is TrackerState.LANDING
            probing = 0.0 if landing else self.pose.probe_speed(time)
            command = (0.0, 0.0, nominal.velocity[2] if landing else 0.0)
            aim = command = geo.add_scaled(command, probe.DIRECTION, probing)
        else:
            error = geo.subtract(nominal.position, self._position)
            slower = geo.subtract(nominal.velocity, self._velocity)
            correction = geo.add_scaled(geo.scale(error, _POSITION_GAIN), slower, _DAMPING)
            integral = geo.add_scaled(self._integral, error, _INTEGRAL_GAIN * step)
            self._integral = geo.limit_norm(integral, _LARGEST_INTEGRAL)
            self._learn_lag(correction, step)
            command = geo.add_scaled(nominal.velocity, nominal.acceleration, self._lag)
            command = geo.add(command, geo.add(correction, self._integral))
            change = geo.subtract(command, self._velocity)
            largest = 1.5 * (vehicle.max_acceleration or math.inf) * self._lag
            command = geo.add(self._velocity, geo.limit_norm(change, largest))
            if self.state is TrackerState.TAKING_OFF:
                # Rotors take time to spin up. Winding up meanwhile would end in a leap.
                command = (command[0], command[1], min(command[2], _FASTEST_CLIMB))
            aim = geo.subtract(command, self._integral)  # That part only cancels a drift.
        change = geo.scale(geo.subtract(aim, self._expected), 1.0 / max(self._lag, step))
        self.pose.command(time, self._expected, change, self._turn_rate)
        self._expected = geo.add_scaled(self._expected, change, step)
        return VelocityCommand(command, self._turn_rate)

    def _learn_lag(self, correction: geo.Vector, step: float) -> None:
        """Move into the feed-forward whatever correction keeps pointing along the acceleration."""
        if self.state is TrackerState.FOLLOWING:
            acceleration, stated = self.nominal.acceleration, self.setup.vehicle.velocity_lag
            missing = geo.dot(correction, acceleration) / (
                geo.dot(acceleration, acceleration) + 0.2
            )
            learnt = self._lag + _LEARNING_RATE * missing * step
            self._lag = geo.clamp(learnt, stated / 2, stated * 2)
