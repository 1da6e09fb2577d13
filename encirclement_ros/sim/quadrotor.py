"""A quadrotor on MuJoCo, with the attitude loop that its autopilot would run.

Four rotors in an X, each with a first-order lag and a thrust limit; drag in proportion to airspeed;
and a cylinder inside the bounding sphere for contact. The body's origin is its centre of mass.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import AttitudeCommand, Command
from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.vehicle import GRAVITY, Vehicle
from encirclement_ros.settings.world import WorldSettings
from encirclement_ros.sim.body import Engine, MujocoBody
from encirclement_ros.sim.downwash import jet_speed
from encirclement_ros.tracking.quadrotor import limit_thrust, roll_and_pitch

_ROTORS: Final = ((1, 1, 1), (-1, 1, -1), (-1, -1, 1), (1, -1, -1))
"""Signs of each rotor's x, y and reaction torque."""
_ROTOR_LAG: Final = 0.3
"""As a share of the attitude's lag: 21 ms on the presets."""
_TORQUE_PER_THRUST: Final = 0.1
"""A rotor's reaction torque per unit of thrust, in arm lengths."""
_DAMPING_RATIO: Final = 0.9
_YAW_GAIN: Final = 9.0
_YAW_RATE_GAIN: Final = 6.0
_HOLD_GAINS = (9.0, 6.0)
_OFF: Final = AttitudeCommand(0.0, 0.0, 0.0, 0.0)


class QuadrotorPlant(MujocoBody):
    def __init__(self, index: int, vehicle: Vehicle, world: WorldSettings) -> None:
        super().__init__(index, vehicle, world)
        self._wind = world.wind
        self._inertia = 0.25 * self._mass * vehicle.arm_length**2
        """About x and y; twice this about z."""
        self._offset = vehicle.arm_length / math.sqrt(2)
        self._rotor_limit = vehicle.thrust_to_weight * vehicle.mass * GRAVITY / 4
        frequency = 2 * _DAMPING_RATIO / vehicle.attitude_lag
        per_acceleration = self._inertia / (4 * self._offset)
        self._tilt_gain = per_acceleration * frequency**2
        self._rate_gain = per_acceleration * 2 * _DAMPING_RATIO * frequency
        self._yaw_gain = 2 * self._inertia / (4 * _TORQUE_PER_THRUST * vehicle.arm_length)
        self._hold: Vector | None = None
        self._command_age = self._command_interval = 0
        """In physics steps."""
        self._heading, self._facing = 0.0, (1.0, 0.0)
        self._set(_OFF)

    def mjcf(self) -> tuple[str, str]:
        vehicle, label, inertia = self.vehicle, self.label, self._inertia
        half_height = vehicle.height / 2
        radius = math.sqrt(max(vehicle.radius**2 - half_height**2, vehicle.radius**2 / 4))
        sites = rotors = ""
        for number, (x, y, spin) in enumerate(_ROTORS):
            sites += (
                f'<site name="{label}_{number}" pos="{x * self._offset} {y * self._offset} 0"/>'
            )
            rotors += f"""
              <general name="{label}{"_" * number}" site="{label}_{number}"
                gear="0 0 1 0 0 {spin * _TORQUE_PER_THRUST * vehicle.arm_length}"
                ctrlrange="0 {self._rotor_limit}" dyntype="filterexact"
                dynprm="{_ROTOR_LAG * vehicle.attitude_lag}"/>"""
        body = f"""
          <body name="{label}">
            <freejoint name="{label}"/>
            <inertial pos="0 0 0" mass="{self._mass}"
              diaginertia="{inertia} {inertia} {2 * inertia}"/>
            <geom type="cylinder" size="{radius} {half_height}"/>
            {sites}
          </body>"""
        return body, rotors

    def bind(self, engine: Engine) -> None:
        super().bind(engine)
        # Drag is -c (v - wind): a damper on the joint, and a constant push.
        damping = self.vehicle.drag * self.vehicle.mass
        linear = slice(self._velocity_index, self._velocity_index + 3)
        engine.model.dof_damping[linear] = damping
        engine.data.qfrc_applied[linear] = geo.scale(self._wind, damping)

    def place(self, position: Vector, yaw: float) -> None:
        standing = self.vehicle.height / 2
        super().place((position[0], position[1], max(position[2], standing)), yaw)
        self._set(AttitudeCommand(0.0, 0.0, yaw, self._mass * GRAVITY))
        self.time_out()
        first = int(self._engine.model.actuator_actadr[self._control_index])
        self._engine.data.act[first : first + 4] = min(self._thrust / 4, self._rotor_limit)

    def command(self, command: Command) -> None:
        if not isinstance(command, AttitudeCommand):
            raise TypeError(f"a quadrotor takes an AttitudeCommand, not {command}")
        self._hold = None
        self._command_interval, self._command_age = self._command_age or self._command_interval, 0
        self._set(command)

    def time_out(self) -> None:
        """Hold position as an autopilot does, unless it is on the ground or the rotors are off."""
        if self._is_aloft:
            self._hold = self.position
        else:
            self._hold = None
            self._set(_OFF)

    def feel_downwash(self, others: list[tuple[QuadrotorPlant, Vector]]) -> None:
        """Add the wind of the vehicles above to the steady one. It acts through the drag."""
        x, y, z = self.position
        speed, top = 0.0, z + self.vehicle.height
        for other, (other_x, other_y, other_z) in others:
            if other_z > top:
                aside = math.hypot(other_x - x, other_y - y)
                speed += jet_speed(other.vehicle, other._thrust, aside, other_z - z)
        damping = self.vehicle.drag * self.vehicle.mass
        self._engine.data.qfrc_applied[self._velocity_index + 2] = damping * (self._wind[2] - speed)

    def run_autopilot(self) -> None:
        """Set the four rotors for one physics step."""
        self._command_age = age = self._command_age + 1
        if self._hold is not None:
            self._hold_position(self._hold)
        elif age > 2 * self._command_interval > 0 and self._is_aloft:
            # Real vehicles are given velocities, so until the time-out they keep theirs. A tilt
            # that was meant for one tick would fling this one in any direction.
            self._accelerate(ZERO, geo.subtract(self._wind, self.state(0.0).velocity))
        engine, first = self._engine, self._control_index
        if self._thrust <= 0.0:
            engine.controls[first : first + 4] = (0.0, 0.0, 0.0, 0.0)
            return
        values, index = engine.positions, self._position_index
        w, x, y, z = values[index + 3], values[index + 4], values[index + 5], values[index + 6]
        values, index = engine.velocities, self._velocity_index
        p, q, r = values[index + 3], values[index + 4], values[index + 5]
        # This runs 240 times a second for each vehicle, so the rotations are written out. They need
        # only the body's x axis, and how far each of its other two points up.
        xx, xy, xz = 1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)
        yz, zz = 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)
        level = math.sqrt(xx * xx + xy * xy) + 1e-300
        forward, left, up = self._axis

        tilt_gain, rate_gain = self._tilt_gain, self._rate_gain
        roll = tilt_gain * ((forward * xz * yz - left * zz) / level - yz * up) - rate_gain * p
        pitch = tilt_gain * (level * forward + xz * up) - rate_gain * q
        ahead, aside = self._facing
        askew = math.atan2(aside * xx - ahead * xy, ahead * xx + aside * xy)
        lift, spin = self._thrust / 4.0, self._yaw_gain * (_YAW_GAIN * askew - _YAW_RATE_GAIN * r)
        if abs(spin) > 0.2 * lift:
            spin = math.copysign(0.2 * lift, spin)
        controls = engine.controls
        controls[first] = lift + roll - pitch + spin
        controls[first + 1] = lift + roll + pitch - spin
        controls[first + 2] = lift - roll + pitch + spin
        controls[first + 3] = lift - roll - pitch - spin

    @property
    def _is_aloft(self) -> bool:
        return self._thrust > 0.0 and self.position[2] > self.vehicle.height / 2 + 0.01

    def _set(self, command: AttitudeCommand) -> None:
        roll, pitch, heading = command.roll, command.pitch, command.yaw
        if heading != self._heading:
            self._heading, self._facing = heading, (math.cos(heading), math.sin(heading))
        self._thrust, level = command.thrust, math.cos(roll)
        self._axis = (level * math.sin(pitch), -math.sin(roll), level * math.cos(pitch))
        """The wanted z axis, in the level frame that has the vehicle's yaw."""

    def _hold_position(self, anchor: Vector) -> None:
        vehicle, state = self.vehicle, self.state(0.0)
        # The anchor trails a moving vehicle, so it stays where it comes to rest.
        error = geo.limit_norm(geo.subtract(anchor, state.position), 0.02)
        self._hold = geo.add(state.position, error)
        wanted = geo.add_scaled(geo.scale(error, _HOLD_GAINS[0]), state.velocity, -_HOLD_GAINS[1])
        self._accelerate(geo.limit_norm(wanted, vehicle.max_acceleration or math.inf), self._wind)

    def _accelerate(self, wanted: Vector, air: Vector) -> None:
        """`air` is the velocity, m/s, of the air whose drag is to be cancelled."""
        vehicle = self.vehicle
        # The true mass and wind stand in for an autopilot's settled integrators.
        wanted = geo.add_scaled(wanted, air, -vehicle.drag * vehicle.mass / self._mass)
        thrust = limit_thrust(wanted, vehicle)
        roll, pitch = roll_and_pitch(thrust, geo.yaw_of(self.state(0.0).orientation))
        self._set(AttitudeCommand(roll, pitch, self._heading, self._mass * geo.norm(thrust)))
