"""A differential-drive robot on MuJoCo, which moves only by the friction of its two wheels.

Each wheel has a speed servo with a torque limit. Frictionless skids fore and aft keep the body
level. The origin is on the ground beneath the middle of the axle, and x points forward.
"""

from __future__ import annotations

from typing import Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import BaseCommand, Command
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.vehicle import GRAVITY
from encirclement_ros.sim.body import MujocoBody

_SERVO_LAG: Final = 0.02
"""s."""
_TRACTION: Final = 0.3
"""The acceleration at the torque limit, in g: less than the tyres' grip."""
_WHEEL_MASS: Final = 0.04
"""Each wheel's share of the mass."""


class DiffDrivePlant(MujocoBody):
    def mjcf(self) -> tuple[str, str]:
        vehicle, label, mass = self.vehicle, self.label, self._mass
        wheel, reach = vehicle.wheel_radius, vehicle.radius
        clearance = min(wheel / 2, vehicle.height / 4)
        half_height = (vehicle.height - clearance) / 2
        # A geared motor's rotor, seen from the wheel. It also keeps a long time step stable.
        armature = 0.25 * mass * wheel**2
        inertia = mass * wheel**2 / 2 + armature
        torque = inertia * max(_TRACTION * GRAVITY, vehicle.max_acceleration or 0.0) / wheel
        wheels = motors = ""
        for joint, motor, side in (
            (f"{label}_left", label, 1),
            (f"{label}_right", f"{label}_", -1),
        ):
            wheels += f"""
              <body pos="0 {side * vehicle.wheel_base / 2} {wheel}">
                <joint name="{joint}" axis="0 1 0" armature="{armature}"/>
                <geom class="wheel" size="{wheel}" mass="{_WHEEL_MASS * mass}"/>
              </body>"""
            motors += f"""
              <velocity name="{motor}" joint="{joint}" kv="{inertia / _SERVO_LAG}"
                forcerange="{-torque} {torque}"/>"""
        # The skids ride just clear of the ground, so that the wheels carry the weight.
        skids = "".join(
            f'<geom class="skid" size="{clearance}" pos="{x} 0 {clearance + 3e-4}"/>'
            for x in (0.8 * reach, -0.8 * reach)
        )
        chassis = (1 - 2 * _WHEEL_MASS) * mass
        tipping = chassis * (reach**2 / 4 + vehicle.height**2 / 12)
        body = f"""
          <body name="{label}">
            <freejoint name="{label}"/>
            <inertial pos="{-0.05 * reach} 0 {wheel}" mass="{chassis}"
              diaginertia="{tipping} {tipping} {chassis * reach**2 / 2}"/>
            <geom type="cylinder" size="{reach} {half_height}" pos="0 0 {clearance + half_height}"/>
            {skids}{wheels}
          </body>"""
        return body, motors

    @property
    def position(self) -> Vector:
        # Soft contact sinks it by a hair, which is no error of height.
        values, index = self._engine.positions, self._position_index
        return (values[index], values[index + 1], max(0.0, values[index + 2]))

    @property
    def wheel_travel(self) -> tuple[float, float]:
        """How far the left and right rims have turned, m: what encoders count, slip and all."""
        left, right = self._engine.positions[self._position_index + 7 : self._position_index + 9]
        return left * self.vehicle.wheel_radius, right * self.vehicle.wheel_radius

    def place(self, position: Vector, yaw: float) -> None:
        super().place((position[0], position[1], 0.0), yaw)
        self.time_out()

    def command(self, command: Command) -> None:
        if not isinstance(command, BaseCommand):
            raise TypeError(f"a differential-drive robot takes a BaseCommand, not {command}")
        vehicle, first = self.vehicle, self._control_index
        difference, limit = command.angular * vehicle.wheel_base / 2, vehicle.max_wheel_speed
        self._engine.controls[first : first + 2] = (
            geo.clamp(command.linear - difference, -limit, limit) / vehicle.wheel_radius,
            geo.clamp(command.linear + difference, -limit, limit) / vehicle.wheel_radius,
        )

    def time_out(self) -> None:
        self.command(BaseCommand(0.0, 0.0))
