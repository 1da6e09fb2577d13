"""Settings of a robot's own sight of the target."""

from __future__ import annotations

import math
from typing import Literal

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.settings.base import Field, Section

_USUAL_NOISE = {"position": 0.05, "bearing": 0.01}


class SensorSettings(Section):
    kind: Literal["position", "bearing"] = Field(
        ..., description="It reports where the target is, or only in which direction."
    )
    noise: float | None = Field(
        None,
        ge=0,
        le=10,
        description="Standard deviation on each axis: m for a position, rad for a bearing. "
        "Default: 0.05 m or 0.01 rad.",
    )
    rate: float | None = Field(
        None,
        ge=1,
        le=500,
        description="Reports a second. Default, and at most in simulation: `rate`.",
    )
    range: float | None = Field(
        None, gt=0, le=1e5, description="How far it sees, m. Default: any distance."
    )
    field_of_view: float | None = Field(
        None,
        gt=0,
        le=6.2832,
        description="Full angle of the cone about its x axis in which it sees, rad. "
        "Default: all round.",
    )
    missed: float = Field(
        0.0, ge=0, le=1, description="Simulated: fraction of frames that miss a visible target."
    )
    false_detections: float = Field(
        0.0, ge=0, le=1, description="Simulated: fraction of frames that report something else."
    )
    position: Vector = Field(ZERO, description="Where it is mounted, in the body frame, m.")
    yaw: float = Field(0.0, description="How far it looks to the left of the nose, rad.")
    pitch: float = Field(0.0, description="How far it looks down, rad.")
    topic: str = Field(
        "target_sighting",
        regex=r"^/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*$",
        allowed="words of letters, digits and underscores, parted by / and not starting with a "
        "digit, as in 'camera/target'",
        description="Its topic, in the robot's namespace unless it starts with /.",
    )
    topic_type: Literal["PointStamped", "PoseStamped", "Vector3Stamped"] | None = Field(
        None,
        description="From geometry_msgs. Default: PointStamped for a position, "
        "Vector3Stamped for a bearing.",
    )

    @property
    def deviation(self) -> float:
        return _USUAL_NOISE[self.kind] if self.noise is None else self.noise

    @property
    def orientation(self) -> Quaternion:
        """Of the sensor's frame (x ahead, y left, z up) in the body's."""
        down = (math.cos(self.pitch / 2), 0.0, math.sin(self.pitch / 2), 0.0)
        return geo.multiply(geo.from_yaw(self.yaw), down)
