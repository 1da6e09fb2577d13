"""Settings of how a run is judged."""

from __future__ import annotations

from encirclement_ros.settings.base import Field, Section


class VerdictSettings(Section):
    position_tolerance: float | None = Field(
        None,
        gt=0,
        le=1e4,
        description="Largest radius or height error, m. Default: 0.05 for points, 0.15 for "
        "quadrotors, 0.03 on wheels, or 1% of the radius if that is more.",
    )
    gap_tolerance: float | None = Field(
        None,
        gt=0,
        le=1e4,
        description="Largest error of a gap, as a fraction of the even gap. Default: 0.05 for "
        "points, else 0.1.",
    )
    speed_tolerance: float | None = Field(
        None,
        gt=0,
        le=1e4,
        description="Largest error of the angular speed, rad/s. Default: 5% of the speed for "
        "points, else 10%, and at least 0.01.",
    )
    hold_time: float = Field(
        1.0, gt=0, le=60, description="How long the formation must have been held at the end, s."
    )
    settle_time: float | None = Field(
        None,
        ge=0,
        le=1e6,
        description="How much of each stage its RMS error, worst error and share in formation "
        "leave out, s. Default: the errors count from when it is first in formation.",
    )
    rms_tolerance: float | None = Field(
        None,
        gt=0,
        le=1e4,
        description="Largest RMS distance from the circle in a stage, m. Default: any.",
    )
    worst_tolerance: float | None = Field(
        None,
        gt=0,
        le=1e4,
        description="Largest distance from the circle in a stage, m. Default: any.",
    )
    least_share: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Least fraction of a stage to be spent in formation. Default: any.",
    )
    least_in_view: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Least fraction of the time for which all robots have the target "
        "[in view](cameras.md#what-is-in-view). Default: any.",
    )
