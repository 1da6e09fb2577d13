"""Settings of a robot's own sight of the target."""

from __future__ import annotations

from typing import Any, Literal

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.settings.base import Field, Section

_USUAL_NOISE = {"position": 0.05, "bearing": 0.01}
_TOPIC: dict[str, Any] = {
    "regex": r"^/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*$",
    "allowed": "words of letters, digits and underscores, parted by / and not starting with a "
    "digit, as in 'camera/target'",
}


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
    lookalikes: bool = Field(
        False, description="Simulated: it also reports the other targets and obstacles that walk."
    )
    latency: float = Field(
        0.0, ge=0, le=10, description="Simulated: from an image to its report, s."
    )
    stamp_error: float = Field(
        0.0, ge=-10, le=10, description="Simulated: how much later its stamp is than the image, s."
    )
    position: Vector = Field(ZERO, description="Where it is mounted, in the body frame, m.")
    yaw: float = Field(0.0, description="How far it looks to the left of the nose, rad.")
    pitch: float = Field(0.0, description="How far it looks down, rad.")
    gimbal: bool = Field(False, description="It is on a gimbal, which is pointed at the target.")
    axes: Literal["body", "optical"] | None = Field(
        None,
        description="Of its reports: x ahead and z up, or z ahead and y down. "
        "Default: optical if their `frame_id` has that word.",
    )
    topic: str = Field(
        "target_sighting",
        description="Its topic, in the robot's namespace unless it starts with /.",
        **_TOPIC,
    )
    topic_type: (
        Literal[
            "PointStamped", "PoseStamped", "Vector3Stamped", "Detection2DArray", "Detection3DArray"
        ]
        | None
    ) = Field(
        None,
        description="From geometry_msgs or vision_msgs. Default: PointStamped for a position, "
        "Vector3Stamped for a bearing.",
    )
    camera_info_topic: str = Field(
        "camera_info", description="Detection2DArray: the camera's calibration.", **_TOPIC
    )
    rectified: bool = Field(
        False, description="Detection2DArray: the detector is given rectified images."
    )
    label: str | None = Field(
        None, description="Of detections, only those of this class or id count. Default: all."
    )

    @property
    def deviation(self) -> float:
        return _USUAL_NOISE[self.kind] if self.noise is None else self.noise

    @property
    def orientation(self) -> Quaternion:
        """Of the sensor's frame (x ahead, y left, z up) in the body's."""
        return geo.looking(self.yaw, self.pitch)

    @property
    def reads_detections(self) -> bool:
        return self.topic_type in ("Detection2DArray", "Detection3DArray")

    def as_simulated(self) -> SensorSettings:
        """A simulator draws no images, and so has no detections in them."""
        return self.copy(update={"topic_type": None}) if self.reads_detections else self
