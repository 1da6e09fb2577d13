"""Everything that one robot is told. No law depends on a roster or on the team's size."""

from __future__ import annotations

from typing import Any, Literal

from encirclement_ros.geometry import Vector
from encirclement_ros.settings.base import Field, Section, pydantic
from encirclement_ros.settings.claims import ClaimSettings
from encirclement_ros.settings.connection import Connection
from encirclement_ros.settings.control import (
    ControllerSettings,
    EstimatorSettings,
    NetworkSettings,
    PlaneSettings,
    SafetySettings,
)
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.onboard import OnboardSettings
from encirclement_ros.settings.rings import RingSettings, check_rings, unknown_ring
from encirclement_ros.settings.sensor import SensorSettings
from encirclement_ros.settings.vehicle import TrackerSettings, Vehicle
from encirclement_ros.settings.world import RoomSettings


class RobotSetup(Section):
    """One robot's share of a scenario. Flattened with dots, it is its nodes' ROS parameters."""

    name: str = Field(..., description="The robot's name, unique in the team.")
    rate: float = Field(20.0, ge=1, le=500, description="Rate of estimator and controller, Hz.")
    autostart: bool = Field(False, description="Move without waiting for `start`.")
    informed: bool = Field(False, description="Read the target's odometry.")
    targets: tuple[str, ...] | None = Field(
        None, description="The names of the targets besides `target`, in the scenario's order."
    )
    spare: bool = Field(False, description="After `start`, stand by until a robot needs relief.")
    places: int | None = Field(
        None, ge=1, description="How many robots its ring is meant to have, in a team with spares."
    )
    shared_settings: str | None = Field(
        None, description="What its teammates' scenarios must say too, as a JSON object."
    )
    forcing: float = Field(
        0.8, ge=-1000, le=1000, live=True, description="Forcing of the consensus mode, rad/s."
    )
    sensing: Literal["global", "onboard"] = Field(
        "global", description="Poses in a common frame, or from the robot's own laser."
    )
    look_out_for: tuple[str, ...] | None = Field(
        None, description="Robots to avoid, by their odometry, even if they have never spoken."
    )
    listed_position: Vector | None = Field(
        None, description="Its `position` in the scenario, world frame, m."
    )
    listed_yaw: float | None = Field(None, description="Its `yaw` in the scenario, rad.")
    world_frame: str = Field("world", description="The world frame's name in ROS headers.")
    datum: Datum | None = None
    sensor: SensorSettings | None = None
    controller: ControllerSettings = ControllerSettings()
    rings: tuple[RingSettings, ...] | None = Field(
        None, as_json=True, description="All of the team's rings, as a JSON list."
    )
    ring: str | None = Field(
        None, live=True, description="Its ring. `encircle set --ring --robot` changes it."
    )
    safety: SafetySettings = SafetySettings()
    claims: ClaimSettings = ClaimSettings()
    estimator: EstimatorSettings = EstimatorSettings()
    network: NetworkSettings = NetworkSettings()
    plane: PlaneSettings = PlaneSettings()
    vehicle: Vehicle = Vehicle()
    tracker: TrackerSettings = TrackerSettings()
    connection: Connection = Connection()
    onboard: OnboardSettings = OnboardSettings()
    room: RoomSettings = RoomSettings()

    @pydantic.root_validator(skip_on_failure=True)
    def _in_one_of_the_rings(cls, values: dict[str, Any]) -> dict[str, Any]:
        check_rings(rings := values["rings"] or ())
        known = [ring.name for ring in rings] or [""]
        if (ring := values["ring"] or known[0]) not in known:
            raise ValueError(f"ring: {unknown_ring(ring, known)}")
        return values | {"ring": ring or None}

    @property
    def period(self) -> float:
        """The control period, s."""
        return 1.0 / self.rate

    @property
    def target_names(self) -> tuple[str, ...]:
        return ("target", *(self.targets or ()))

    @property
    def fuses(self) -> bool:
        """Whether the estimator trades beliefs with its neighbours, rather than estimates."""
        return self.sensor is not None or self.estimator.mode == "fusion"

    @property
    def uses_claims(self) -> bool:
        """Whether it moves only in space that the team has granted. Cells need a common frame."""
        safety = self.safety
        is_asked = safety.mode == "full" and safety.on_split == "retreat"
        return is_asked and self.sensing == "global" and self.claims.enabled

    @property
    def may_turn(self) -> bool:
        """Whether a `heading` other than `hold` is asked for in any ring."""
        headings = [ring.heading or self.controller.heading for ring in self.rings or ()]
        return set(headings or [self.controller.heading]) != {"hold"}

    @property
    def safety_radius(self) -> float:
        """The paper's r, m."""
        return self.safety.radius or self.vehicle.radius
