"""Places a recording's latitudes and longitudes in the world frame."""

from __future__ import annotations

import math

from encirclement_ros.drivers import geodesy
from encirclement_ros.geometry import Vector
from encirclement_ros.settings.datum import Datum

_FARTHEST = 100_000.0
"""m from the datum. There the ground is already 800 m below the world's level plane."""


class Fixes:
    def __init__(self, datum: Datum | None, heights_from: str) -> None:
        """`heights_from` is "sea", "ellipsoid" or "ground"."""
        self._datum, self._heights_from = datum, heights_from
        self._ground: float | None = None
        self._height: float | None = None
        self._without_height = 0

    def place(self, latitude: float, longitude: float, altitude: float) -> Vector:
        """Return a fix's position, m. Its altitude may be NaN. A ValueError has the fix."""
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise ValueError(
                f"{latitude:.9g}, {longitude:.9g} is no latitude and longitude; use degrees"
            )
        here = f"{{latitude: {latitude:.7f}, longitude: {longitude:.7f}}}"
        if self._datum is None:
            raise ValueError(f"latitudes and longitudes need world.datum; set it, as to {here}")
        fix = geodesy.GlobalPosition(0.0, latitude, longitude, altitude)
        x, y = geodesy.east_north(self._datum, fix)
        # The far side of the Earth also lies under the datum.
        if (
            math.hypot(x, y) > _FARTHEST
            or math.cos(math.radians(longitude - self._datum.longitude)) < 0
        ):
            raise ValueError(
                f"{here} is over {_FARTHEST / 1000:.0f} km from world.datum; move that there, "
                "or check that latitude and longitude are not swapped"
            )
        if not math.isfinite(altitude):
            self._without_height += 1
        elif self._heights_from == "ground":
            self._height = altitude
        else:
            self._height = geodesy.height_of(self._datum, fix, self._heights_from == "sea")
            if self._height is None:
                self._ground = altitude if self._ground is None else self._ground
                self._height = altitude - self._ground
        return x, y, self._height or 0.0

    def warnings(self) -> list[str]:
        warnings = []
        if self._ground is not None:
            more = " and geoid_separation" if self._heights_from == "ellipsoid" else ""
            warnings.append(
                f"its first altitude, {self._ground:.1f} m, is taken for the ground's; "
                f"set world.datum.altitude{more}"
            )
        if self._without_height and self._height is not None:
            warnings.append(
                f"{self._without_height:,} of its fixes have no altitude, and keep the last, or 0"
            )
        return warnings
