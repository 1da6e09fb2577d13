"""From latitude and longitude to the world frame, on the WGS 84 ellipsoid."""

from __future__ import annotations

import math
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.datum import Datum

_EQUATORIAL_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class GlobalPosition(NamedTuple):
    stamp: float
    latitude: float
    longitude: float
    """Degrees. NaN without a fix."""
    altitude: float
    """m. In a NavSatFix it should be above the ellipsoid."""
    accuracy: float = 0.0
    """The level standard deviation that the receiver reports, m; 0 if it reports none."""


def east_north(datum: Datum, fix: GlobalPosition) -> tuple[float, float]:
    """Return the fix's x and y in the world frame, m."""
    height = datum.altitude or 0.0
    offset = geo.subtract(
        _earth_centred(fix.latitude, fix.longitude, height),
        _earth_centred(datum.latitude, datum.longitude, height),
    )
    latitude, longitude = math.radians(datum.latitude), math.radians(datum.longitude)
    east = (-math.sin(longitude), math.cos(longitude), 0.0)
    north = (-math.sin(latitude) * east[1], math.sin(latitude) * east[0], math.cos(latitude))
    return geo.dot(east, offset), geo.dot(north, offset)


def height_of(datum: Datum, fix: GlobalPosition, from_sea_level: bool = False) -> float | None:
    """Return the fix's z in the world frame, m, or None if the datum does not say enough.

    Sea level is up to 100 m from the ellipsoid, so one must never be taken for the other.
    """
    separation = 0.0 if from_sea_level else datum.geoid_separation
    if datum.altitude is None or separation is None or not math.isfinite(fix.altitude):
        return None
    return fix.altitude - separation - datum.altitude


def _earth_centred(latitude: float, longitude: float, height: float) -> Vector:
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    normal = _EQUATORIAL_RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    from_axis, angle = (normal + height) * cosine, math.radians(longitude)
    along_axis = (normal * (1 - _ECCENTRICITY_SQUARED) + height) * sine
    return (from_axis * math.cos(angle), from_axis * math.sin(angle), along_axis)
