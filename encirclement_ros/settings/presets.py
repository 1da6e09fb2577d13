"""The vehicles that a scenario can name. docs/platforms.md says where each figure comes from."""

from __future__ import annotations

from typing import Literal

from encirclement_ros.settings.base import Section
from encirclement_ros.settings.platforms import Platform, platform_traits
from encirclement_ros.settings.vehicle import Vehicle

Preset = Literal["point", "paper_quadrotor", "crazyflie", "khepera3", "khepera4", "turtlebot3"]

PRESETS: dict[str, Vehicle] = {
    "point": Vehicle(),
    "paper_quadrotor": Vehicle(
        platform="quadrotor",
        radius=0.25,
        max_speed=3.0,
        max_acceleration=4.0,
        response_time=0.1,
        tracking_error=0.04,
        mass=0.75,
        height=0.1,
        downwash=2.0,
    ),
    "crazyflie": Vehicle(
        platform="quadrotor",
        radius=0.07,
        max_speed=2.0,
        max_acceleration=3.0,
        response_time=0.1,
        tracking_error=0.04,
        mass=0.03,
        height=0.03,
        max_tilt=0.5,
        thrust_to_weight=1.9,
        drag=0.3,
        downwash=3.0,
    ),
    "khepera3": Vehicle(
        platform="diff_drive",
        radius=0.075,
        max_speed=0.298,
        max_acceleration=1.0,
        response_time=0.06,
        tracking_error=0.01,
        mass=0.69,
        height=0.07,
        wheel_base=0.0885,
        wheel_radius=0.0205,
        max_wheel_speed=0.298,
    ),
    "khepera4": Vehicle(
        platform="diff_drive",
        radius=0.0704,
        max_speed=0.8,
        max_acceleration=1.0,
        response_time=0.06,
        tracking_error=0.01,
        mass=0.54,
        height=0.058,
        wheel_base=0.1054,
        wheel_radius=0.021,
        max_wheel_speed=0.8,
    ),
    "turtlebot3": Vehicle(
        platform="diff_drive",
        radius=0.105,
        max_speed=0.22,
        max_acceleration=0.5,
        response_time=0.06,
        tracking_error=0.01,
        mass=1.0,
        height=0.192,
        wheel_base=0.16,
        wheel_radius=0.033,
        max_wheel_speed=0.22,
    ),
}


def resolve_vehicle(
    platform: Platform | None = None,
    preset: Preset | None = None,
    overrides: Section | None = None,
    max_speed: float | None = None,
) -> Vehicle:
    """Return a preset with a scenario's `VehicleOverrides` and speed limit applied.

    Either of platform and preset implies the other. Raises ValueError if they disagree.
    """
    vehicle = PRESETS[preset or platform_traits(platform or "point").preset]
    if platform and not preset:
        vehicle = vehicle.copy(update={"platform": platform})
    if platform not in (None, vehicle.platform):
        fitting = ", ".join(name for name, other in PRESETS.items() if other.platform == platform)
        raise ValueError(
            f"preset {preset} is a {vehicle.platform}, not a {platform}: "
            f"leave platform out, or choose from {fitting}"
        )
    changes = overrides.dict(exclude_none=True) if overrides is not None else {}
    if "max_wheel_speed" in changes and vehicle.traits.differential:
        changes.setdefault("max_speed", changes["max_wheel_speed"])
    if max_speed is not None:
        changes["max_speed"] = max_speed
    return Vehicle(**{**vehicle.dict(), **changes}) if changes else vehicle
