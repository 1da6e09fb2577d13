"""The table of drivers. Other code asks for a trait, and never compares a driver's name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

from encirclement_ros.errors import InputError
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.settings.installed import installed, load_row


class DriverTraits(NamedTuple):
    keys: tuple[str, ...]
    """The keys of `connection` that it uses and that some other driver does not."""
    needs: tuple[str, str] | None = None
    """The key that it cannot do without, and the words that ask for it."""
    platform: str | None = None
    """The only platform that it drives."""
    package: tuple[str, str] | None = None
    """A Python package that it imports, and how to get that."""
    adapter: str = ""
    """Its Autopilot, as `module:Class`. Without one, the tracker publishes `cmd_vel`."""
    executable: str = ""
    """A node of ours that turns `cmd_vel` into motion, and gives `odom` and `battery_state`."""
    pose_topic: str = ""
    """Where the vendor publishes the vehicle's pose, under `connection.namespace`."""
    layouts: tuple[str, ...] = ("",)
    """What may stand between that namespace and the vendor's names."""
    fix_topic: str = ""
    """Where it publishes sensor_msgs/NavSatFix. Its frame is then an estimator's, which moves."""
    fix_from_sea_level: bool = False
    """That altitude is above sea level, and not above the ellipsoid."""
    pose_is_odometry: bool = False
    """That topic carries nav_msgs/Odometry, not geometry_msgs/PoseStamped."""
    own_frame: Literal["none", "vehicle", "east_north_up", "world"] = "none"
    """The frame of the pose that it reports: where and as the vehicle was switched on, there but
    with the world's axes, or the world's own unless `origin` says otherwise."""
    min_voltage: float = 0.0
    """The default of `connection.min_voltage`, V."""
    offers_land: bool = False
    """The vendor has a service `land` of its own in the vehicle's namespace."""
    vehicle: tuple[tuple[str, float], ...] = ()
    """Figures that replace a preset's on hardware, where they are more cautious."""
    address: Literal["pyserial", "pymavlink"] = "pyserial"
    """Whose spelling `connection.port` follows."""


# Measured with default parameters: see docs/hardware_autopilots.md.
_GUIDED = (("max_acceleration", 2.0), ("response_time", 0.4), ("tracking_error", 0.8))


def _mavros(adapter: str) -> DriverTraits:
    return DriverTraits(
        ("namespace",),
        needs=("namespace", "the vehicle's namespace, as in /mavros"),
        platform="quadrotor",
        package=("mavros_msgs", "sudo apt install ros-$ROS_DISTRO-mavros-msgs"),
        adapter=f"encirclement_ros.drivers.autopilots.mavros:{adapter}",
        pose_topic="local_position/odom",
        layouts=("", "/mavros"),
        fix_topic="global_position/global",
        pose_is_odometry=True,
        own_frame="east_north_up",
        vehicle=_GUIDED,
    )


DRIVERS = {
    "cmd_vel": DriverTraits(("odom_topic", "cmd_vel_topic", "cmd_vel_type", "battery_topic")),
    "khepera": DriverTraits(
        ("port", "baud_rate"),
        needs=("port", "a port, as in port: /dev/rfcomm0"),
        platform="diff_drive",
        package=("serial", "sudo apt install python3-serial"),
        executable="khepera_driver",
        own_frame="vehicle",
    ),
    "crazyswarm2": DriverTraits(
        ("namespace",),
        needs=("namespace", "the vehicle's namespace, as in /cf1"),
        platform="quadrotor",
        package=("crazyflie_interfaces", "build Crazyswarm2, and source its workspace"),
        adapter="encirclement_ros.drivers.autopilots.crazyswarm:Crazyswarm",
        # Not the server's `odom`: the frame of its velocity depends on the back end.
        pose_topic="pose",
        own_frame="world",
        min_voltage=3.7,
        offers_land=True,
    ),
    "px4": _mavros("Px4"),
    "ardupilot": _mavros("ArduPilot"),
    "mavlink": DriverTraits(
        ("port", "baud_rate", "system_id", "signing_key_file"),
        needs=("port", "a port, as in port: udpin:127.0.0.1:14550"),
        platform="quadrotor",
        package=("pymavlink", "python3 -m pip install pymavlink pyserial"),
        adapter="encirclement_ros.drivers.autopilots.mavlink:Mavlink",
        executable="mavlink_driver",
        pose_topic="local_position/odom",
        fix_topic="global_position/global",
        fix_from_sea_level=True,
        pose_is_odometry=True,
        own_frame="east_north_up",
        vehicle=_GUIDED,
        address="pymavlink",
    ),
}

if TYPE_CHECKING:
    Driver = str
else:
    Driver = Literal[tuple(DRIVERS | installed("drivers"))]


def driver_traits(driver: str) -> DriverTraits:
    if driver in DRIVERS:
        return DRIVERS[driver]
    try:
        return load_row("drivers", driver, DriverTraits)
    except KeyError:
        advice = suggest(driver, [*DRIVERS, *installed("drivers")])
        raise InputError(f"connection.driver: {quote(driver)} is unknown; {advice}") from None
