"""The scenario schema."""

from __future__ import annotations

from collections import Counter
from typing import Any, Literal

from encirclement_ros.geometry import Vector, dot
from encirclement_ros.scenario.copies import shared_settings
from encirclement_ros.scenario.events import (
    ControllerChange,
    Event,
    PlaneChange,
    TargetChange,
    check_events,
    has_cuts,
)
from encirclement_ros.scenario.names import check_robot_name
from encirclement_ros.scenario.shapes import shape_rings, share_out
from encirclement_ros.settings.base import Field, Section, pydantic
from encirclement_ros.settings.claims import LARGEST_TEAM, MOST_VOTERS, ClaimSettings, Start
from encirclement_ros.settings.connection import Connection
from encirclement_ros.settings.control import (
    ControllerSettings,
    EstimatorSettings,
    NetworkSettings,
    PlaneSettings,
    SafetySettings,
)
from encirclement_ros.settings.fields import KeyedError, quote, suggest
from encirclement_ros.settings.onboard import OnboardSettings
from encirclement_ros.settings.platforms import Platform
from encirclement_ros.settings.presets import PRESETS, Preset, resolve_vehicle
from encirclement_ros.settings.radio import GRID_STEPS, RadioSettings
from encirclement_ros.settings.rings import RingSettings, check_rings, unknown_ring
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.settings.vehicle import TrackerSettings, Vehicle, VehicleOverrides
from encirclement_ros.settings.verdict import VerdictSettings
from encirclement_ros.settings.world import NamedTarget, RoomSettings, TargetSettings, WorldSettings

__all__ = ["ControllerChange", "Event", "PlaneChange", "Robot", "Scenario", "TargetChange"]

FORMAT_VERSION = 1
MAX_ROBOTS = 5000
MOST_RUN = 2000
"""At the start each robot greets every other, which takes minutes in a larger team."""
DEFAULT_SIM_DURATION = 60.0
"""How long `sim` and `sweep` run a scenario that has no duration, s."""


class Robot(Section):
    name: str = Field(..., description="Its ROS namespace, unique in the team.")
    position: Vector = Field(..., description="Start position, world frame, m.")
    platform: Platform = Field("point", description="The kind of vehicle. A preset implies it.")
    preset: Preset | None = Field(
        None,
        description="Its size, mass and limits. Default: point, paper_quadrotor or khepera3, "
        "by platform.",
    )
    vehicle: VehicleOverrides | None = Field(  # type: ignore[valid-type]
        None, description="Changes to the preset's figures."
    )
    ring: str | None = Field(
        None, description="Its ring. Default: the first of `rings`, or a free place in the `shape`."
    )
    yaw: float = Field(0.0, description="Start heading, anticlockwise from the x axis, rad.")
    informed: bool = Field(
        False,
        description="Reads the target's odometry. If no robot does and none has a `sensor`, "
        "the first one does.",
    )
    sensor: SensorSettings | None = Field(
        None, description="Its own sight of the target: see [Cameras](cameras.md)."
    )
    forcing: float | None = Field(
        None,
        ge=-1000,
        le=1000,
        description="Its forcing in the consensus mode, rad/s. Default: controller.angular_speed.",
    )
    max_speed: float | None = Field(
        None, gt=0, le=1000, description="Speed limit, m/s. Default: the platform's."
    )
    present: bool = Field(True, description="False for a robot that an `add` event brings in.")
    spare: bool = Field(
        False, description="It waits at its position until it [relieves](jobs.md#relief) a robot."
    )
    connection: Connection = Field(Connection(), description="The link to the real robot.")

    @pydantic.validator("name")
    def _usable_name(cls, name: str) -> str:
        return check_robot_name(name)

    @pydantic.root_validator(pre=True)
    def _platform_from_preset(cls, values: dict[str, Any]) -> dict[str, Any]:
        preset = PRESETS.get(str(values.get("preset")))
        return {"platform": preset.platform, **values} if preset else values

    @pydantic.validator("preset")
    def _preset_suits_platform(cls, preset: Preset | None, values: dict[str, Any]) -> Preset | None:
        resolve_vehicle(values.get("platform"), preset)
        return preset

    def resolved_vehicle(self) -> Vehicle:
        """Return its preset with its own changes applied."""
        return resolve_vehicle(self.platform, self.preset, self.vehicle, self.max_speed)

    def as_driven(self, vehicle: Vehicle) -> Vehicle:
        """A preset is flown by our own controller. An autopilot is slower, and strays further."""
        cautious = {
            key: (min if key.startswith("max_") else max)(value, getattr(vehicle, key) or value)
            for key, value in self.connection.traits.vehicle
            if getattr(self.vehicle, key, None) is None
        }
        return vehicle.copy(update=cautious)


class Scenario(Section):
    format_version: Literal[1] = Field(1, description="The version of this file format.")
    duration: float | None = Field(
        None,
        gt=0,
        description="Length of the run, s. Default: `run` goes on until it is stopped, "
        f"and `sim` for {DEFAULT_SIM_DURATION:g} s after the last event.",
    )
    rate: float = Field(
        20.0, ge=1, le=500, description="Rate of the estimators and controllers, Hz."
    )
    seed: int = Field(
        0, ge=0, le=2**63 - 1, description="Seed of the simulated noise, loss and jitter."
    )
    autostart: bool | None = Field(
        None,
        description="Move without waiting for `start`. "
        "Default: true in simulation, false on hardware and with `--backend external`.",
    )
    sensing: Literal["global", "onboard"] = Field(
        "global", description="Poses in a common frame, or from each robot's own laser."
    )
    robots: tuple[Robot, ...] = Field(..., description="The team.")
    controller: ControllerSettings = Field(
        ControllerSettings(), description="The circle, and the laws that hold it."
    )
    rings: tuple[RingSettings, ...] = Field(
        (),
        description="Several circles: see [Rings](rings.md). "
        "A key that a ring leaves out comes from `controller`.",
    )
    shape: Literal["tetrahedron", "octahedron", "cube", "icosahedron"] | None = Field(
        None,
        description="In place of `rings`: a polyhedron with its corners `controller.radius` "
        "from the target.",
    )
    safety: SafetySettings = Field(SafetySettings(), description="Collision avoidance.")
    estimator: EstimatorSettings = Field(
        EstimatorSettings(), description="How news of the target spreads through the team."
    )
    network: NetworkSettings = Field(NetworkSettings(), description="The links between robots.")
    radio: RadioSettings | None = Field(
        None, description="The team's own signed [link](radio.md), in place of DDS."
    )
    target: TargetSettings = Field(TargetSettings(), description="The simulated target.")
    targets: tuple[NamedTarget, ...] = Field(
        (), description="More targets, which the team can [follow](jobs.md#several-targets)."
    )
    plane: PlaneSettings = Field(PlaneSettings(), description="The plane of the circle.")
    tracker: TrackerSettings = Field(
        TrackerSettings(), description="How a vehicle follows its velocity reference."
    )
    world: WorldSettings = Field(WorldSettings(), description="The surroundings.")
    onboard: OnboardSettings = Field(
        OnboardSettings(), description="The laser and localisation of `sensing: onboard`."
    )
    verdict: VerdictSettings = Field(
        VerdictSettings(), description="What a run must achieve to pass."
    )
    events: tuple[Event, ...] = Field(
        (), description="What happens during the run. Events at one time happen in their order."
    )

    @pydantic.validator("robots")
    def _one_of_each_name(cls, robots: tuple[Robot, ...]) -> tuple[Robot, ...]:
        if not 1 <= len(robots) <= MAX_ROBOTS:
            raise ValueError(
                f"list from 1 to {MAX_ROBOTS:,} robots, each like {{name: r1, position: [3, 0, 2]}}"
            )
        first_index: dict[str, int] = {}
        for index, robot in enumerate(robots):
            first = first_index.setdefault(robot.name, index)
            if first != index:
                raise KeyedError(
                    (index, "name"),
                    f"the name {robot.name!r} is repeated; give each robot its own",
                    earlier=("robots", first, "name"),
                )
        return robots

    @pydantic.validator("rings")
    def _sound_rings(cls, rings: tuple[RingSettings, ...]) -> tuple[RingSettings, ...]:
        check_rings(rings)
        return rings

    @pydantic.root_validator(skip_on_failure=True)
    def _targets_are_known(cls, values: dict[str, Any]) -> dict[str, Any]:
        known = ["target"]
        for index, target in enumerate(values["targets"]):
            if target.name in known:
                message = f"the name {target.name!r} is taken; give each target its own"
                raise KeyedError(("targets", index, "name"), message)
            known.append(target.name)
        for index, event in enumerate(values["events"]):
            if event.body is not None and event.body not in known:
                message = f"no target is named {quote(event.body)}; {suggest(event.body, known)}"
                raise KeyedError(("events", index, "body"), message)
        return values

    @pydantic.root_validator(skip_on_failure=True)
    def _everyone_has_a_ring(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values["shape"] and values["rings"]:
            raise KeyedError(("shape",), "works out rings of its own; remove it, or `rings`")
        scenario = cls.construct(**values)
        known = [ring.name for ring in scenario.all_rings()]
        for key in ("robots", "events"):
            for index, item in enumerate(values[key]):
                if item.ring is not None and item.ring not in known:
                    raise KeyedError((key, index, "ring"), unknown_ring(item.ring, known))
        try:
            scenario.ring_of_each()
        except ValueError as error:
            raise KeyedError(("shape",), str(error)) from None
        return values

    @pydantic.root_validator(skip_on_failure=True)
    def _possible_events_in_order(cls, values: dict[str, Any]) -> dict[str, Any]:
        check_events(values["events"], {robot.name: robot.present for robot in values["robots"]})
        return values | {"events": tuple(sorted(values["events"], key=lambda event: event.time))}

    def with_duration(self) -> Scenario:
        """Return this scenario with an end, for a host that nobody would stop."""
        if self.duration is not None:
            return self
        last_event = self.events[-1].time if self.events else 0.0
        return self.copy(update={"duration": last_event + DEFAULT_SIM_DURATION})

    def felt_network(self) -> NetworkSettings:
        """Return `network`, with what a radio adds to it."""
        return self.radio.as_felt(self.network) if self.radio else self.network

    def all_targets(self) -> dict[str, TargetSettings]:
        """Return them by name, starting with `target`."""
        return {"target": self.target} | {target.name: target for target in self.targets}

    def all_rings(self) -> tuple[RingSettings, ...]:
        """Return those that are listed, or the shape's. A plain ring has no entry."""
        return shape_rings(self.shape) if self.shape else self.rings

    def ring_of_each(self) -> dict[str, str | None]:
        """Return the ring in which each robot starts, by the robot's name."""
        if not self.shape:
            first = self.rings[0].name if self.rings else None
            return {robot.name: robot.ring or first for robot in self.robots}
        chosen = {robot.name: robot.ring for robot in self.robots if robot.ring}
        rest = sorted(
            (-dot(r.position, self.plane.normal), r.name) for r in self.robots if not r.ring
        )
        return dict(share_out(self.shape, chosen, [name for _, name in rest]))

    def setups(self, *, simulated: bool = True) -> dict[str, RobotSetup]:
        """Return what each robot is told, by name, in the order of the roster."""
        informed = {robot.name for robot in self.robots if robot.informed}
        if not informed and not any(robot.sensor for robot in self.robots):
            informed = {self.robots[0].name}
        estimator = self.estimator
        if any(robot.sensor for robot in self.robots):
            estimator = estimator.copy(update={"mode": "fusion"})
        vehicles = {robot.name: robot.resolved_vehicle() for robot in self.robots}
        radii = {vehicle.radius for vehicle in vehicles.values()}
        safety = self.safety
        if safety.radius is None and len(radii) > 1:
            # Robots do not tell each other their size, so all allow for the largest.
            safety = safety.copy(update={"radius": max(radii)})
        stretches = {vehicle.downwash for vehicle in vehicles.values()}
        if safety.downwash is None and len(stretches) > 1:
            safety = safety.copy(update={"downwash": max(stretches)})
        network = self.felt_network()
        if has_cuts(self.events):
            network = network.copy(update={"obey_cuts": True})
        room = self.world.as_told() if self.sensing == "global" else RoomSettings()
        small = len(self.robots) <= LARGEST_TEAM
        known = sorted(robot.name for robot in self.robots if robot.present and small)
        claims = self._claims(informed, list(vehicles.values()))
        if self.radio is not None:
            claims = claims.copy(update={"grid": (safety.radius or max(radii)) / GRID_STEPS})
        ring_of = self.ring_of_each()
        wheeled = {ring_of[name] for name, vehicle in vehicles.items() if vehicle.traits.on_ground}
        # Wheels ignore a height, but those that fly must know what is below them.
        ground = {"height": -self.target.position[2]}
        rings = tuple(r.copy(update=ground) if r.name in wheeled else r for r in self.all_rings())
        places = Counter(ring_of[robot.name] for robot in self.robots if not robot.spare)
        has_spares = any(robot.spare for robot in self.robots)
        shared = None if simulated else shared_settings(self)
        return {
            robot.name: RobotSetup(
                name=robot.name,
                rate=self.rate,
                autostart=simulated if self.autostart is None else self.autostart,
                informed=robot.name in informed,
                targets=tuple(target.name for target in self.targets) or None,
                spare=robot.spare,
                places=(places[ring_of[robot.name]] or None) if has_spares else None,
                shared_settings=shared,
                forcing=self.controller.angular_speed if robot.forcing is None else robot.forcing,
                sensing=self.sensing,
                look_out_for=tuple(name for name in known if name != robot.name) or None,
                listed_position=robot.position if self.sensing == "global" else None,
                listed_yaw=robot.yaw,
                world_frame=self.world.frame,
                sensor=robot.sensor,
                controller=self.controller,
                rings=rings or None,
                ring=ring_of[robot.name],
                safety=safety,
                claims=claims,
                estimator=estimator,
                network=network,
                plane=self.plane,
                vehicle=vehicles[robot.name],
                tracker=self.tracker,
                connection=robot.connection,
                onboard=self.onboard,
                room=room,
            )
            for robot in self.robots
        }

    def _claims(self, informed: set[str], vehicles: list[Vehicle]) -> ClaimSettings:
        if len(self.robots) > LARGEST_TEAM:
            return ClaimSettings(enabled=False)
        # The side of a split that reads the target is the one that should fly on.
        first = sorted(
            (r.name not in informed, r.name, r.position) for r in self.robots if r.present
        )
        count = min(MOST_VOTERS, len(first) - 1 + len(first) % 2) if len(first) > 1 else 0
        brakes = [vehicle.max_acceleration for vehicle in vehicles if vehicle.max_acceleration]
        return ClaimSettings(
            voters=tuple(name for _, name, _ in first[:count]) or None,
            starts=tuple(Start(name=name, position=place) for _, name, place in first) or None,
            slowest_response=max(vehicle.response_time for vehicle in vehicles),
            weakest_braking=min(brakes, default=None),
            widest_tracking_error=max(vehicle.tracking_error for vehicle in vehicles),
        )
