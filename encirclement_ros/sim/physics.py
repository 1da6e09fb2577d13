"""One MuJoCo model for all the rigid bodies of a run."""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.errors import InputError
from encirclement_ros.extras import require
from encirclement_ros.references import resolve
from encirclement_ros.settings.vehicle import GRAVITY, Vehicle
from encirclement_ros.settings.world import Obstacle, WorldSettings
from encirclement_ros.sim.body import Engine, MujocoBody
from encirclement_ros.sim.quadrotor import QuadrotorPlant

_FLIGHT_STEP: Final = 1 / 240
_WHEEL_STEP: Final = 1 / 100
"""The longest physics steps, s."""
_DOWNWASH_PERIOD: Final = 0.04
"""Between updates, s. Each looks at every pair of quadrotors."""

# Wheels and skids touch only the ground: between robots, the hull decides.
_MODEL: Final = """
<mujoco>
  <compiler angle="radian"/>
  <option timestep="{step}" gravity="0 0 -{gravity}" integrator="implicitfast" cone="elliptic">
    <flag autoreset="disable"/>
  </option>
  <default>
    <default class="wheel"><geom contype="2" conaffinity="0" solimp="0.99 0.99 0.001"/></default>
    <default class="skid"><geom contype="2" conaffinity="0" condim="1" priority="1"/></default>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="3" solimp="0.99 0.99 0.001"/>
    {obstacles}
    {bodies}
  </worldbody>
  <actuator>{actuators}</actuator>
</mujoco>"""


def _obstacle_mjcf(obstacle: Obstacle) -> str:
    half_height = obstacle.height / 2
    x, y = obstacle.position
    size = f"{obstacle.size[0] / 2} {obstacle.size[1] / 2}" if obstacle.size else obstacle.radius
    # One that moves pushes nothing, and nor does a map. The judge finds who touches those.
    ghost = 'contype="0" conaffinity="0"' if obstacle.moves else ""
    return (
        f'<geom type="{obstacle.shape}" size="{size} {half_height}" '
        f'pos="{x} {y} {half_height}" euler="0 0 {obstacle.yaw}" {ghost}/>'
    )


class Physics:
    """Steps the bodies, and remembers which of them touched. `tick_rate` is the trackers', Hz."""

    def __init__(
        self, vehicles: dict[str, Vehicle], world: WorldSettings, tick_rate: float
    ) -> None:
        self._mujoco = require("mujoco")
        self.plants: dict[str, MujocoBody] = {
            name: resolve(vehicle.traits.plant)(index, vehicle, world)
            for index, (name, vehicle) in enumerate(vehicles.items())
        }
        self._flying = [body for body in self.plants.values() if isinstance(body, QuadrotorPlant)]
        longest = _FLIGHT_STEP if self._flying else _WHEEL_STEP
        self._step = 1.0 / (tick_rate * math.ceil(1.0 / (tick_rate * longest) - 1e-9))
        bodies, actuators = zip(*(body.mjcf() for body in self.plants.values()), strict=True)
        mjcf = _MODEL.format(
            step=self._step,
            gravity=GRAVITY,
            obstacles="".join(map(_obstacle_mjcf, world.obstacles)),
            bodies="".join(bodies),
            actuators="".join(actuators),
        )
        try:
            self.model = self._mujoco.MjModel.from_xml_string(mjcf)
        except ValueError as error:
            reason = str(error).splitlines()[0].removeprefix("Error: ")
            raise InputError(
                f"vehicle: MuJoCo cannot build this body ({reason}); check its size and mass"
            ) from None
        self.data = self._mujoco.MjData(self.model)
        self._engine = Engine(self.model, self.data)
        for body in self.plants.values():
            body.bind(self._engine)

        names = {self.model.body(body.label).id: name for name, body in self.plants.items()}
        roots = self.model.body_rootid[self.model.geom_bodyid].tolist()
        self._owners = [names.get(root, "") for root in roots]
        """By geom. The first is the ground, and the obstacles follow it."""
        for index, obstacle in enumerate(world.obstacles):
            self._owners[index + 1] = obstacle.name or f"obstacle {index}"
        self._contacts: set[tuple[str, str]] = set()
        self._owed = self._downwash_due = 0.0

    def advance(self, duration: float) -> None:
        """Take as many whole steps as fit; the remainder is carried over."""
        self._owed += duration
        steps = int(self._owed / self._step + 1e-6)
        self._owed -= steps * self._step
        engine, model, data, step = self._engine, self.model, self.data, self._mujoco.mj_step
        if self._flying:
            if data.time >= self._downwash_due:
                self._downwash_due = data.time + _DOWNWASH_PERIOD
                places = [(quadrotor, quadrotor.position) for quadrotor in self._flying]
                for quadrotor in self._flying:
                    quadrotor.feel_downwash(places)
            for _ in range(steps):
                for quadrotor in self._flying:
                    quadrotor.run_autopilot()
                engine.write()
                step(model, data)
                engine.read()
                if data.ncon:
                    self._note_contacts()
        else:
            engine.write()
            for _ in range(steps):
                step(model, data)
                self._note_contacts()
            engine.read()
        if not math.isfinite(sum(engine.velocities)):
            raise InputError(
                f"the physics became unstable at {data.time:.2f} s: "
                "check the `vehicle` figures, and that no two bodies overlap at the start"
            )

    def take_contacts(self) -> tuple[tuple[str, str], ...]:
        """Return the pairs that touched since the last call. The ground does not count."""
        contacts = tuple(sorted(self._contacts))
        self._contacts.clear()
        return contacts

    def _note_contacts(self) -> None:
        pairs = self.data.contact.geom
        if not any(pairs[:, 0].tolist()):  # Wheels always touch the ground, which comes first.
            return
        for first, second in pairs.tolist():
            if first and second:
                one, other = sorted((self._owners[first], self._owners[second]))
                self._contacts.add((one, other))
