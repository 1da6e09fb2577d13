"""Where on Earth the world frame is."""

from __future__ import annotations

from encirclement_ros.settings.base import Field, Section


class Datum(Section):
    latitude: float = Field(..., ge=-89, le=89, description="Of the world's origin, degrees north.")
    longitude: float = Field(..., ge=-180, le=180, description="Degrees east.")
    altitude: float = Field(..., ge=-500, le=9000, description="Above sea level, m.")
