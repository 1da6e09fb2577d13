"""Settings of onboard sensing."""

from __future__ import annotations

from typing import Literal

from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.base import Field, Section


class OnboardSettings(Section):
    """What a robot assumes of its sensors. The built-in simulator makes them behave so."""

    body_radius: float | None = Field(
        None,
        ge=0.02,
        le=1,
        description="Radius of every robot and of the target where the laser beams meet them, m."
        " Default: the platform's radius.",
    )
    laser_pose: Vector = Field(
        ZERO, description="The scanner on the robot: m forward, m to the left, and yaw in rad."
    )
    laser_upside_down: bool = Field(
        False, description="The scanner hangs upside down, rolled about its own forward axis."
    )
    laser_blind_sectors: tuple[tuple[float, float], ...] | None = Field(
        None,
        as_json=True,
        description="Beams to ignore, as pairs of the scan's own angles, from and to, rad.",
    )
    laser_no_echo: Literal["standard", "not_a_number", "zero"] = Field(
        "standard", description="What its driver sends for a beam that hits nothing, if not +Inf."
    )
    detection_range: float = Field(
        3.0, ge=0.2, le=30, description="Distance up to which robots are looked for, m."
    )
    range_noise: float = Field(
        0.01,
        ge=0,
        le=0.05,
        description="Standard deviation of a range up to 1 m, m. Beyond, it grows in proportion.",
    )
    odometry_drift: float = Field(
        0.01,
        ge=0,
        le=0.2,
        description="Typical odometry error: a fraction of each distance and turn, and twice"
        " this in rad of heading per metre.",
    )
    max_uncertainty: float = Field(
        0.1,
        ge=0.05,
        le=1,
        description="Standard deviation of position at which a track is given up, m.",
    )
