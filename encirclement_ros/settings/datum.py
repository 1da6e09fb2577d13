"""Where on Earth the world frame is."""

from __future__ import annotations

from encirclement_ros.settings.base import Field, Section


class Datum(Section):
    latitude: float = Field(..., ge=-89, le=89, description="Of the world's origin, degrees north.")
    longitude: float = Field(..., ge=-180, le=180, description="Degrees east.")
    altitude: float | None = Field(
        None,
        ge=-500,
        le=9000,
        description="Of the ground there, above sea level, m. "
        "Default: heights count from the level ground on which the vehicles stand.",
    )
    geoid_separation: float | None = Field(
        None,
        ge=-110,
        le=110,
        description="Sea level above the WGS 84 ellipsoid, m. "
        "Without it, the altitude in a NavSatFix is not used.",
    )
