"""Settings of a vehicle and its tracker."""

from __future__ import annotations

import copy
from typing import Any

from encirclement_ros.settings.base import Field, Section, pydantic
from encirclement_ros.settings.platforms import Platform, PlatformTraits, platform_traits

GRAVITY = 9.81
"""m/s^2."""


class Vehicle(Section):
    """What a robot knows about its own body. Build one with `presets.resolve_vehicle`.

    The safety margin rests on one promise, which the trackers keep: when the reference stops or
    turns aside, the vehicle goes on by at most

        v * response_time + v^2 / (2 * max_acceleration) + tracking_error

    where v is its own speed or the previous reference's, whichever is greater.
    """

    platform: Platform = Field("point", description="The kind of vehicle.")
    radius: float = Field(0.25, gt=0, le=100, description="Radius of the bounding sphere, m.")
    max_speed: float | None = Field(None, gt=0, le=1000, description="Speed limit, m/s.")
    max_acceleration: float | None = Field(
        None, gt=0, le=1000, description="Acceleration that it can be relied on for, m/s^2."
    )
    response_time: float = Field(
        0.0, ge=0, le=10, description="How far its velocity lags a step in the reference, s."
    )
    tracking_error: float = Field(
        0.0, ge=0, le=10, description="Position error that the safety margin allows for, m."
    )
    endurance: float | None = Field(
        None,
        ge=1,
        le=1e7,
        description="Of flight or driving on a full battery, s. It gives a simulated robot a "
        "battery, and a real one a first guess. Default: none in simulation.",
    )
    mass: float = Field(0.75, ge=0.005, le=1000, description="Mass, kg.")
    height: float = Field(0.1, ge=0.005, le=10, description="Height of the body, m.")
    max_tilt: float = Field(
        0.6, ge=0.05, le=1.2, description="Quadrotor: largest tilt that is commanded, rad."
    )
    thrust_to_weight: float = Field(
        2.2, ge=1.1, le=20, description="Quadrotor: full thrust as a multiple of its weight."
    )
    drag: float = Field(
        0.2, ge=0, le=5, description="Quadrotor: deceleration per unit of airspeed, 1/s."
    )
    downwash: float = Field(
        1.0, ge=1, le=10, description="Quadrotor: the default of `safety.downwash`."
    )
    attitude_lag: float = Field(
        0.07, ge=0.04, le=0.5, description="Quadrotor: how far its tilt lags a command, s."
    )
    velocity_lag: float = Field(
        0.6,
        ge=0.05,
        le=3,
        description="Quadrotor flown by velocity commands: its autopilot's time constant, s.",
    )
    wheel_base: float = Field(
        0.0885, ge=0.01, le=10, description="Wheels: distance between the two, m."
    )
    wheel_radius: float = Field(0.0205, ge=0.005, le=2, description="Wheels: radius, m.")
    max_wheel_speed: float = Field(
        0.298, gt=0, le=100, description="Wheels: top speed of either rim, m/s."
    )

    @property
    def traits(self) -> PlatformTraits:
        return platform_traits(self.platform)

    @property
    def arm_length(self) -> float:
        """A quadrotor's distance from its centre to each rotor's, m."""
        return 0.68 * self.radius


def _optional_fields(section: type[Section], without: str) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, field in section.__fields__.items():
        if name != without:
            info = copy.copy(field.field_info)
            info.default = None
            fields[name] = (float | None, info)
    return fields


VehicleOverrides = pydantic.create_model(
    "VehicleOverrides", __base__=Section, **_optional_fields(Vehicle, without="platform")
)
"""Any of `Vehicle`'s figures, with the same bounds. None keeps the preset's."""


class TrackerSettings(Section):
    rate: float | None = Field(
        None,
        gt=0,
        le=1000,
        description="Hz, rounded up to a multiple of the control rate. "
        "Default: 60 for quadrotors, 20 for wheels, the control rate for points.",
    )
    position_gain: float | None = Field(
        None,
        ge=0,
        le=400,
        live=True,
        description="k_p, 1/s^2; 0 closes the encirclement laws at the measured position. "
        "Default: 9 for quadrotors, 5 for wheels.",
    )
    velocity_gain: float | None = Field(
        None,
        gt=0,
        le=100,
        live=True,
        description="k_d, 1/s. Default: 7.5 for quadrotors, 5 for wheels.",
    )
    takeoff_height: float = Field(
        1.0, ge=0.3, le=100, description="How far a quadrotor climbs before it joins the ring, m."
    )
    land_after: float = Field(
        5.0,
        ge=0.5,
        le=3600,
        description="A quadrotor lands after this long without a pose or a reference, s.",
    )
