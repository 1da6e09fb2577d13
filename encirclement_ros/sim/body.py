"""What the vehicles that MuJoCo simulates have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from struct import Struct
from typing import Any, Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import Command
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.vehicle import Vehicle
from encirclement_ros.settings.world import WorldSettings

_PARKING: Final = 20_000.0
"""Absent bodies stand on the ground this far away, m."""


class Engine:
    """MuJoCo's model and data, with the state as lists: indexing its arrays is far slower."""

    def __init__(self, model: Any, data: Any) -> None:
        self.model, self.data = model, data
        self.controls: list[float] = [0.0] * model.nu
        self._positions, self._velocities = data.qpos, data.qvel
        self._control_memory, self._pack = memoryview(data.ctrl), Struct(f"{model.nu}d").pack_into
        self.read()

    def write(self) -> None:
        self._pack(self._control_memory, 0, *self.controls)

    def read(self) -> None:
        self.positions: list[float] = self._positions.tolist()
        self.velocities: list[float] = self._velocities.tolist()


class MujocoBody(ABC):
    """A free rigid body. It describes itself in MJCF, then is bound to the compiled model."""

    def __init__(self, index: int, vehicle: Vehicle, world: WorldSettings) -> None:
        # Users' names stay out of the XML.
        self.label = f"body{index}"
        self.vehicle = vehicle
        self._mass = vehicle.mass * world.mass_factor
        self._read_from: list[float] = []
        self._state = Odometry(0.0, geo.ZERO)
        """As last read, since several ask for it in a tick."""
        self._parking = (_PARKING, index * 250.0, 0.0)

    @abstractmethod
    def mjcf(self) -> tuple[str, str]:
        """Return the body, and its actuators. Its free joint and first actuator bear its label."""

    @abstractmethod
    def command(self, command: Command) -> None: ...

    @abstractmethod
    def time_out(self) -> None: ...

    def bind(self, engine: Engine) -> None:
        self._engine = engine
        joint = engine.model.joint(self.label)
        self._position_index, self._velocity_index = int(joint.qposadr[0]), int(joint.dofadr[0])
        self._velocity_count = int(
            engine.model.tree_dofnum[engine.model.dof_treeid[joint.dofadr[0]]]
        )
        self._control_index = int(engine.model.actuator(self.label).id)

    @property
    def position(self) -> Vector:
        values, index = self._engine.positions, self._position_index
        return (values[index], values[index + 1], values[index + 2])

    def state(self, time: float) -> Odometry:
        p, i = self._engine.positions, self._position_index
        v, j = self._engine.velocities, self._velocity_index
        if p is self._read_from and self._state.stamp == time:
            return self._state
        # A free joint's linear velocity is in the world frame, and its angular one in the body's.
        self._state = Odometry(
            time,
            (p[i], p[i + 1], p[i + 2]),
            (v[j], v[j + 1], v[j + 2]),
            (p[i + 3], p[i + 4], p[i + 5], p[i + 6]),
            (v[j + 3], v[j + 4], v[j + 5]),
        )
        self._read_from = p
        return self._state

    def place(self, position: Vector, yaw: float) -> None:
        data, position_index, velocity_index = (
            self._engine.data,
            self._position_index,
            self._velocity_index,
        )
        data.qpos[position_index : position_index + 7] = (*position, *geo.from_yaw(yaw))
        data.qvel[velocity_index : velocity_index + self._velocity_count] = 0.0
        self._engine.read()

    def remove(self) -> None:
        self.place(self._parking, 0.0)
