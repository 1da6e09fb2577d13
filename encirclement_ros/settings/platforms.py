"""The table of platforms. Other code asks for a trait, and never compares a platform's name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

from encirclement_ros.errors import InputError
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.settings.installed import installed, load_row


class PlatformTraits(NamedTuple):
    label: str
    """What a report calls one."""
    tracker: str
    plant: str
    """The classes, as `module:Class`, that drive one and that simulate one."""
    preset: str = "point"
    """Gives its size and limits where a scenario does not."""
    tracker_rate: float = 0.0
    """The least default rate of its tracker, Hz."""
    tolerances: tuple[float, float, float] = (0.05, 0.05, 0.05)
    """The verdict's defaults: position (m), gap (fraction) and angular speed (fraction)."""
    flies: bool = False
    """It takes off and lands on rotors."""
    on_ground: bool = False
    """It cannot change its height."""
    differential: bool = False
    """It steers by two driven wheels, and takes a forward speed and a turn rate."""
    rigid_body: bool = False
    """Its plant is a MujocoBody. Otherwise the plant moves itself, as PointPlant does."""
    velocity_tracker: str = ""
    """Its tracker behind an autopilot that takes velocities, if `tracker` gives attitudes."""


PLATFORMS = {
    "point": PlatformTraits(
        "point robot",
        "encirclement_ros.tracking.point:PointTracker",
        "encirclement_ros.sim.plant:PointPlant",
    ),
    "quadrotor": PlatformTraits(
        "quadrotor",
        "encirclement_ros.tracking.quadrotor:QuadrotorTracker",
        "encirclement_ros.sim.quadrotor:QuadrotorPlant",
        preset="paper_quadrotor",
        tracker_rate=60.0,
        tolerances=(0.15, 0.1, 0.1),
        flies=True,
        rigid_body=True,
        velocity_tracker="encirclement_ros.tracking.velocity:VelocityTracker",
    ),
    "diff_drive": PlatformTraits(
        "wheeled robot",
        "encirclement_ros.tracking.diff_drive:DiffDriveTracker",
        "encirclement_ros.sim.diff_drive:DiffDrivePlant",
        preset="khepera3",
        tracker_rate=20.0,
        tolerances=(0.03, 0.1, 0.1),
        on_ground=True,
        differential=True,
        rigid_body=True,
    ),
}

if TYPE_CHECKING:
    Platform = str
else:
    Platform = Literal[tuple(PLATFORMS | installed("platforms"))]


def platform_traits(platform: str) -> PlatformTraits:
    if platform in PLATFORMS:
        return PLATFORMS[platform]
    try:
        return load_row("platforms", platform, PlatformTraits)
    except KeyError:
        advice = suggest(platform, [*PLATFORMS, *installed("platforms")])
        raise InputError(f"platform: {quote(platform)} is unknown; {advice}") from None
