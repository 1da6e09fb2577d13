"""The quadrotor's flatness tracker: the paper's PD law, then roll, pitch and thrust.

    a = a_nominal + k_p (p_nominal - p) + k_d (v_nominal - v)

The paper's law alone leaves 11 cm of height for a mass that is 10% off, so the filter's bias
stands in for the mass and the wind, and the drag is learnt from its swings. The same model carries
the state on when the pose is lost, which lets the vehicle brake to a hover without one.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import AttitudeCommand
from encirclement_ros.estimation.reckoning import MotionModel
from encirclement_ros.geometry import UP, ZERO, Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.vehicle import GRAVITY, Vehicle
from encirclement_ros.tracking.flight import FlightTracker

_OBSERVER_BANDWIDTH: Final = 2.5
"""rad/s."""
_DRAG_LEARNING_RATE: Final = 0.4
"""1/s."""
_YAW_LEAD: Final = 0.6
"""About how long an attitude loop trails a turning heading, s."""
_LEARNING_PERIOD: Final = 0.099
"""s."""
_JERK_SMOOTHING: Final = 0.06
_MEMORY: Final = 2.0
"""Time constants, s."""
_GENTLE_TILT_RATE: Final = 1.7
"""rad/s."""
_GENTLE_RISE: Final = _GENTLE_TILT_RATE * GRAVITY * _JERK_SMOOTHING
"""m/s^2."""
_SHARP_TILT_MEMORY: Final = 1.5
"""How long, s, the error of a sharper tilt stays in the filter's bias."""
_LEAST_LIFT: Final = 0.3 * GRAVITY
"""Rotors that stand still cannot steer, so the thrust never falls below this, m/s^2."""


def gains(setup: RobotSetup) -> tuple[float, float]:
    """Return k_p and k_d: by default the paper's, eased if the attitude is too slow for them."""
    share = min(1.0, 0.09 / setup.vehicle.attitude_lag)
    position_gain, velocity_gain = setup.tracker.position_gain, setup.tracker.velocity_gain
    return 9.0 * share if position_gain is None else position_gain, velocity_gain or 7.5 * share


def _usable_thrust(vehicle: Vehicle) -> float:
    """Return the most thrust per unit mass, m/s^2, that leaves the attitude loop its share."""
    return max(0.9 * vehicle.thrust_to_weight, 1.05) * GRAVITY


def limit_thrust(acceleration: Vector, vehicle: Vehicle) -> Vector:
    """Return the thrust per unit mass, world frame, that is nearest to giving an acceleration.

    Height comes first: the horizontal part gets what the tilt and thrust limits leave.
    """
    return _within_limits(acceleration, _usable_thrust(vehicle), math.tan(vehicle.max_tilt))


def _within_limits(acceleration: Vector, most: float, steepest: float) -> Vector:
    x, y, lift = acceleration[0], acceleration[1], acceleration[2] + GRAVITY
    lift = _LEAST_LIFT if lift < _LEAST_LIFT else most if lift > most else lift
    tilted, left = lift * steepest, math.sqrt(most * most - lift * lift)
    room, level = tilted if tilted < left else left, math.sqrt(x * x + y * y)
    return (x, y, lift) if level <= room else (x * room / level, y * room / level, lift)


def roll_and_pitch(thrust: Vector, yaw: float) -> tuple[float, float]:
    """Return the Z-Y-X Euler angles, rad, that point the body's z axis along a world vector."""
    cosine, sine = math.cos(yaw), math.sin(yaw)
    forward = cosine * thrust[0] + sine * thrust[1]
    left = cosine * thrust[1] - sine * thrust[0]
    upright = math.sqrt(forward * forward + thrust[2] * thrust[2])
    return math.atan2(-left, upright), math.atan2(forward, thrust[2])


class QuadrotorTracker(FlightTracker):
    _blind_climb = 0.5

    def __init__(self, setup: RobotSetup) -> None:
        super().__init__(setup)
        self.nominal.rise_time = min(self.nominal.rise_time, setup.vehicle.attitude_lag)
        self._read(setup)
        self._rest()

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        super().reconfigure(setup, now)
        self._read(setup)

    def _read(self, setup: RobotSetup) -> None:
        vehicle = setup.vehicle
        self._gains, self._most_thrust = gains(setup), _usable_thrust(vehicle)
        self._steepest, self._lag = math.tan(vehicle.max_tilt), vehicle.attitude_lag
        self._mass = vehicle.mass

    def _motion_model(self) -> MotionModel:
        return MotionModel(
            distance=0.05,
            acceleration=3.0,
            wander=0.01,
            bias_bandwidth=min(_OBSERVER_BANDWIDTH, 0.25 / self.setup.vehicle.attitude_lag),
            steers_by_heading=True,
            probe_length=0.15,
            probe_duration=1.5,
            probe_delay=1.8,
        )

    def _rest(self) -> AttitudeCommand:
        self._axis = UP
        """The direction of thrust that the lagging attitude loop is expected to have reached."""
        self._drag = self.setup.vehicle.drag
        self._usual_velocity = self._smoothed = ZERO
        self._flown = self._unlearnt = 0.0
        self._heading: float | None = None
        return AttitudeCommand(0.0, 0.0, 0.0, 0.0)

    def _learn_drag(self, step: float) -> None:
        """Learn it from how the push and the velocity swing about their means."""
        self._flown += step
        share = min(1.0, step / min(_MEMORY, self._flown / 4 + 1e-3))
        x, y, _ = geo.subtract(self.pose.filter.fix.bias, self.pose.filter.usual_bias)
        change = (x, y, 0.0)
        swing = geo.subtract(self._velocity, self._usual_velocity)
        self._usual_velocity = geo.add_scaled(self._usual_velocity, swing, share)
        if self.pose.filter.unmodelled_for > 0.0:
            return
        # A push that swings against the velocity is drag. It turns with the orbit, so the observer
        # alone would always be behind it.
        missing = -geo.dot(change, swing) / (geo.dot(swing, swing) + 0.3)
        self._drag = geo.clamp(self._drag + _DRAG_LEARNING_RATE * missing * step, 0.0, 5.0)

    def _steer(self, time: float, step: float) -> AttitudeCommand:
        lag, nominal, pose = self._lag, self.nominal, self.pose
        position_gain, velocity_gain = self._gains
        self._unlearnt += step
        if self._unlearnt >= _LEARNING_PERIOD:
            self._learn_drag(self._unlearnt)
            self._unlearnt = 0.0
        push_x, push_y, lightness = pose.filter.fix.bias
        # The true mass over the stated one. A weak battery looks the same.
        heaviness = geo.clamp(1.0 - lightness / GRAVITY, 0.5, 1.6)

        # The attitude lags, so it is given the acceleration that will be due by then.
        a, b, c = nominal.acceleration
        a0, b0, c0 = self._smoothed
        da, db, dc = a - a0, b - b0, c - c0
        share = step / _JERK_SMOOTHING if step < _JERK_SMOOTHING else 1.0
        self._smoothed = (a0 + da * share, b0 + db * share, c0 + dc * share)
        lead, rise = lag / _JERK_SMOOTHING, math.sqrt(da * da + db * db + dc * dc)
        # Leading a sharp tilt would only saturate the rotors, and set the attitude ringing.
        if rise > _GENTLE_RISE:
            lead *= _GENTLE_RISE / rise
        a, b, c = a + da * lead, b + db * lead, c + dc * lead
        x, y, z = self._position
        u, v, w = self._velocity
        drag = self._drag
        x0, y0, z0 = nominal.position
        u0, v0, w0 = nominal.velocity
        wanted = (
            a + (x0 - x) * position_gain + (u0 - u) * velocity_gain + u * drag - push_x,
            b + (y0 - y) * position_gain + (v0 - v) * velocity_gain + v * drag - push_y,
            c + (z0 - z) * position_gain + (w0 - w) * velocity_gain + w * drag,
        )
        thrust = _within_limits(wanted, self._most_thrust, self._steepest)

        if pose.is_raw(time):  # In a sharp manoeuvre the attitude overshoots any model.
            self._axis = geo.z_axis(pose.orientation)
        # Rotors answer much sooner than the attitude, so they are set for the tilt reached so far.
        reached = step / (step + lag)
        x, y, z = geo.unit(thrust)
        x0, y0, z0 = self._axis
        x, y, z, gentle = x - x0, y - y0, z - z0, _GENTLE_TILT_RATE * (step + lag)
        # A sharp tilt saturates the rotors and twists the heading. The model knows of neither, so
        # it would learn a wind that is not there, and drift by that once the pose is lost.
        if x * x + y * y + z * z > gentle * gentle:
            pose.filter.unmodelled_for = _SHARP_TILT_MEMORY
            if pose.objection:
                x, y, z = geo.limit_norm((x, y, z), gentle)
                thrust = geo.scale((x0 + x, y0 + y, z0 + z), thrust[2] / (z0 + z))
        self._axis = x, y, z = geo.unit((x0 + x * reached, y0 + y * reached, z0 + z * reached))
        strength, most = thrust[2] / z, self._most_thrust / heaviness
        strength = strength if strength < most else most
        expected = (
            x * strength - u * drag,
            y * strength - v * drag,
            z * strength - w * drag - GRAVITY - lightness,
        )
        turn = self._turn_rate
        pose.command(time, None, expected, turn)

        yaw = pose.yaw(time)
        if self._heading is None:
            self._heading = geo.wrap_angle(yaw)
        heading = self._heading
        if turn:
            self._heading = geo.wrap_angle(heading + turn * step)
            heading = geo.wrap_angle(self._heading + turn * _YAW_LEAD)
        roll, pitch = roll_and_pitch(thrust, yaw)
        return AttitudeCommand(roll, pitch, heading, heaviness * self._mass * strength)
