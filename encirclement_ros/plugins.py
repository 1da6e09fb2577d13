"""What a package needs to add a platform or a driver. docs/contributing.md says how."""

from encirclement_ros.commands import VelocityCommand
from encirclement_ros.drivers.autopilots.base import Autopilot, FlightPhase, vector_fields
from encirclement_ros.settings.drivers import DriverTraits
from encirclement_ros.settings.platforms import PlatformTraits
from encirclement_ros.sim.plant import PointPlant
from encirclement_ros.tracking.point import PointTracker

__all__ = [
    "Autopilot",
    "DriverTraits",
    "FlightPhase",
    "PlatformTraits",
    "PointPlant",
    "PointTracker",
    "VelocityCommand",
    "vector_fields",
]
