"""The differential-drive tracker: dynamic feedback linearisation of the wheels' midpoint.

The law is that of Oriolo, De Luca and Vendittelli (2002). With the forward speed xi as a state of
the controller, the midpoint is a double integrator, and an acceleration u is had by

    d(xi)/dt = u . heading        omega = u . left / xi

That is singular at xi = 0, and swings wide when the robot faces the wrong way. There the tracker
blends into turning on the spot. It always drives forwards, the way that a laser looks.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import BaseCommand
from encirclement_ros.estimation.reckoning import MotionModel
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.vehicle import Vehicle
from encirclement_ros.states import Duty, TrackerState
from encirclement_ros.tracking.base import Tracker
from encirclement_ros.tracking.nominal import ReferencePath

_ALIGNED: Final = math.radians(20)
_MISALIGNED: Final = math.radians(45)
"""Between these heading errors the law gives way to turning on the spot."""
_CRAWL: Final = 0.002
"""Speed, m/s, below which the wanted direction means ever less, and turning fades out."""
_STOP: Final = BaseCommand(0.0, 0.0)


def gains(setup: RobotSetup) -> tuple[float, float]:
    """Return k_p and k_d."""
    position_gain, velocity_gain = setup.tracker.position_gain, setup.tracker.velocity_gain
    return 5.0 if position_gain is None else position_gain, velocity_gain or 5.0


def limit_wheels(linear: float, angular: float, vehicle: Vehicle) -> BaseCommand:
    """Scale a command to the wheels' top speed, which keeps its curvature."""
    fastest = abs(linear) + abs(angular) * vehicle.wheel_base / 2
    factor = min(1.0, vehicle.max_wheel_speed / fastest) if fastest else 1.0
    return BaseCommand(linear * factor, angular * factor)


class DiffDriveTracker(Tracker):
    def __init__(self, setup: RobotSetup) -> None:
        super().__init__(setup)
        self._path = ReferencePath(setup.period)
        self._anchored = False
        self._last = _STOP

    @property
    def has_nominal_point(self) -> bool:
        return self.setup.tracker.position_gain != 0.0

    def _motion_model(self) -> MotionModel:
        return MotionModel(
            distance=0.03 + self.setup.vehicle.tracking_error,
            share=0.3,
            lag=0.25 + self.setup.vehicle.response_time,
            wander=0.002,
            steers_by_heading=True,
            probe_length=0.025,
            probe_duration=1.5,
            probe_delay=3.0,
        )

    def _follow(self, time: float, velocity: Vector) -> None:
        if not self._anchored:
            self._path.reset(time, self._measured_position(time))
            self._anchored = True
        self._path.follow(time, (velocity[0], velocity[1], 0.0))

    def _nominal_offset(self, time: float) -> Vector:
        return self._error(time) if self._anchored else geo.ZERO

    def _command(self, time: float, step: float) -> BaseCommand:
        step = step or 1.0 / self.rate
        if self.state is not TrackerState.FOLLOWING:
            self._anchored, self._last = False, _STOP
            return _STOP
        if self._fault:
            # Where the robot is or should go is unknown, so the base brakes as hard as it can.
            self._anchored, self._last = False, BaseCommand(self.pose.probe_speed(time), 0.0)
        else:
            if not self._anchored:
                self._follow(time, self._reference)
            self._last = self._linearise(time, step)
            if self.duty is Duty.MANUAL and self._reference == geo.ZERO and not self._last.linear:
                self._last = limit_wheels(0.0, self._yaw_rate, self.setup.vehicle)
        speed, turn = self._last
        yaw = self.pose.yaw(time) + turn * step / 2
        self.pose.command(time, (speed * math.cos(yaw), speed * math.sin(yaw), 0.0), turn=turn)
        return self._last

    def _error(self, time: float) -> Vector:
        """Return the nominal point minus the robot's, drawn in to the length of a leash.

        The leash shortens with speed, so that the correction never turns the robot far from the
        reference's direction, and a robot that is told to stop has nothing to catch up on.
        """
        position, velocity, _ = self._path.at(time)
        measured = self._measured_position(time)
        position_gain, velocity_gain = gains(self.setup)
        leash = 0.0
        if position_gain:
            leash = 0.3 * geo.norm(velocity) * velocity_gain / position_gain
        return geo.limit_norm(
            (position[0] - measured[0], position[1] - measured[1], 0.0),
            min(leash, self.setup.vehicle.tracking_error / 2),
        )

    def _linearise(self, time: float, step: float) -> BaseCommand:
        vehicle = self.setup.vehicle
        position_gain, velocity_gain = gains(self.setup)
        error = self._error(time)
        anchor = geo.add(self._measured_position(time), error)
        position, velocity, acceleration = self._path.at(time)
        self._path.shift(geo.subtract(anchor, position))

        # u = acceleration + k_d (aim - xi heading), which is the PD law with feed-forward.
        aim = geo.add_scaled(velocity, error, position_gain / velocity_gain)
        aim = geo.limit_norm(aim, vehicle.max_speed or math.inf)
        yaw = self.pose.yaw(time)
        heading, left = (math.cos(yaw), math.sin(yaw), 0.0), (-math.sin(yaw), math.cos(yaw), 0.0)
        ahead, aside, aim_speed = geo.dot(aim, heading), geo.dot(aim, left), geo.norm(aim)
        bearing = math.atan2(aside, ahead)
        aligned = geo.clamp((_MISALIGNED - abs(bearing)) / (_MISALIGNED - _ALIGNED), 0.0, 1.0)

        speed, goal = self._last.linear, aligned * ahead
        change = (aligned * geo.dot(acceleration, heading) + velocity_gain * (goal - speed)) * step
        if goal < 0.8 * speed:
            # The safety margin counts on full braking, not on the law's exponential tail.
            change = goal - speed
        largest = (vehicle.max_acceleration or math.inf) * step
        speed = max(0.0, speed + geo.clamp(change, -largest, largest))
        speed = min(speed, vehicle.max_speed or math.inf)

        steering = geo.dot(acceleration, left) + velocity_gain * aside
        linearised = steering / max(speed, 0.7 * aim_speed, _CRAWL)
        on_the_spot = velocity_gain * bearing * min(1.0, aim_speed / _CRAWL) ** 2
        angular = aligned * linearised + (1.0 - aligned) * on_the_spot
        # Bounded so that heading noise at a crawl, and a late pose, cannot make it spin.
        fastest_turn = min(velocity_gain, 2 * vehicle.max_wheel_speed / vehicle.wheel_base)
        return limit_wheels(speed, geo.clamp(angular, -fastest_turn, fastest_turn), vehicle)
