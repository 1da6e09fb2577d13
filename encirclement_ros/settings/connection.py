"""Settings of the link to a real robot, and of where a real target's pose comes from."""

from __future__ import annotations

import re
from typing import Any, Literal
from urllib.parse import urlsplit

from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.base import Field, Section, pydantic
from encirclement_ros.settings.drivers import DRIVERS, Driver, DriverTraits, driver_traits

_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_MAVLINK_ADDRESS = re.compile(r"(?:udp|udpin|udpout|tcp|tcpin):[\w.-]+:(\d{1,5})", re.ASCII)


def check_ros_name(name: str | None) -> str | None:
    if name is not None and not (_ROS_NAME.fullmatch(name) and len(name) <= 200):
        raise ValueError(
            f"{name!r} is not a ROS name; use letters, digits, _ and /, as in /tb1/odom"
        )
    return name


class Origin(Section):
    position: Vector = Field(ZERO, description="Where that frame's zero lies in the world, m.")
    yaw: float = Field(0.0, description="Angle from the world's x axis to that frame's, rad.")


class Calibration(Section):
    left_wheel_radius: float = Field(..., ge=0.004, le=2.5, description="As measured, m.")
    right_wheel_radius: float = Field(..., ge=0.004, le=2.5, description="As measured, m.")
    wheel_base: float = Field(..., ge=0.005, le=12, description="As measured, m.")
    laser_pose: Vector | None = Field(None, description="This robot's `onboard.laser_pose`.")


class PoseSource(Section):
    odom_topic: str | None = Field(
        None, description="nav_msgs/Odometry in the vehicle's own frame, which `origin` places."
    )
    mocap_topic: str | None = Field(
        None,
        description="Poses in the world frame, from motion capture: PoseStamped, `/tf`, "
        "Crazyswarm2's `/poses`, or [another type](poses.md#feeds).",
    )
    body: str | None = Field(
        None,
        regex=r"^[^\s/][^\n]{0,199}$",
        allowed="up to 200 characters on one line, with no space or / at the start",
        description="Its name on a `mocap_topic` that carries many. "
        "Default: the end of `namespace`, or else its own name.",
    )
    unit: Literal["m", "cm", "mm"] = Field("m", description="Of the feed's positions.")
    up: Literal["z", "y"] = Field("z", description="The feed's axis that points up.")
    zero_first_pose: bool = Field(
        False,
        description="The first pose on `odom_topic` is at `origin`, whatever the odometry reads.",
    )
    origin: Origin | None = Field(
        None,
        description="The vehicle's own frame. Default: it was switched on at its `position`.",
    )
    scan_topic: str = Field("scan", description="sensor_msgs/LaserScan, for onboard sensing.")

    _topics = pydantic.validator("odom_topic", "mocap_topic", "scan_topic", allow_reuse=True)(
        check_ros_name
    )

    @pydantic.validator("mocap_topic")
    def _one_source(cls, topic: str | None, values: dict[str, Any]) -> str | None:
        if topic and values.get("odom_topic"):
            raise ValueError("a pose has one source; remove odom_topic or mocap_topic")
        return topic

    @pydantic.validator("body", "zero_first_pose")
    def _has_its_topic(cls, value: Any, values: dict[str, Any], field: Any) -> Any:
        topic = "mocap_topic" if field.name == "body" else "odom_topic"
        if value and topic in values and not values[topic]:
            raise ValueError(f"it needs {topic}; add that, or remove this key")
        return value

    def body_name(self, own_name: str) -> str:
        """Return what motion capture calls it."""
        return self.body or (getattr(self, "namespace", None) or own_name).rpartition("/")[2]


class TargetConnection(PoseSource):
    fix_topic: str | None = Field(
        None, description="sensor_msgs/NavSatFix, which `world.datum` places."
    )
    fixed: bool = Field(
        False, description="Nothing tracks the target: circle the point `target.position`."
    )

    _fix = pydantic.validator("fix_topic", allow_reuse=True)(check_ros_name)

    @pydantic.validator("fix_topic")
    def _only_source(cls, topic: str | None, values: dict[str, Any]) -> str | None:
        if topic and (values.get("odom_topic") or values.get("mocap_topic")):
            raise ValueError("a pose has one source; remove fix_topic, or the other topic")
        return topic

    @pydantic.validator("fixed")
    def _not_tracked(cls, fixed: bool, values: dict[str, Any]) -> bool:
        if fixed and any(values.get(key) for key in ("odom_topic", "mocap_topic", "fix_topic")):
            raise ValueError("a fixed target has no topic; remove fixed, or the topic")
        return fixed


class Connection(PoseSource):
    driver: Driver = Field("cmd_vel", description="How commands reach the real robot.")
    port: str | None = Field(
        None,
        description="A serial or Bluetooth device. khepera: or socket://HOST:PORT. "
        "mavlink: or udpin:, udpout:, tcp: or tcpin:, and HOST:PORT.",
    )
    baud_rate: int = Field(
        115200, ge=1200, le=4000000, description="khepera, mavlink: serial speed, bit/s."
    )
    system_id: int | None = Field(
        None, ge=1, le=255, description="mavlink: the vehicle's. Default: the only one on `port`."
    )
    signing_key_file: str | None = Field(
        None,
        path=True,
        description="mavlink: a file with the vehicle's signing key, as 64 hexadecimal digits or "
        "as its passphrase.",
    )
    namespace: str | None = Field(
        None, description="crazyswarm2, px4, ardupilot: the vehicle's topics, as /cf1 or /uav1."
    )
    cmd_vel_topic: str = Field("cmd_vel", description="cmd_vel: the topic that the base obeys.")
    cmd_vel_type: Literal["TwistStamped", "Twist"] = Field(
        "TwistStamped", description="cmd_vel: the message type that the base listens for."
    )
    battery_topic: str | None = Field(None, description="cmd_vel: its sensor_msgs/BatteryState.")
    calibration: Calibration | None = Field(
        None,
        description="Wheels: what [`encircle calibrate`](hardware_wheeled.md#calibration) "
        "prints. The odometry and the commands are corrected by it.",
    )
    min_battery: float = Field(
        0.25, ge=0, le=1, description="Charge below which `start` is refused, fraction; 0 is off."
    )
    min_voltage: float | None = Field(
        None,
        ge=0,
        le=1000,
        description="Voltage below which `start` is refused, V. Default: 3.7 for crazyswarm2.",
    )
    battery_cells: int | None = Field(
        None,
        ge=0,
        le=24,
        description="PX4, ArduPilot: LiPo cells in series, by which a pack that reads full is "
        "checked; 0 is off. Default: judged from the voltage.",
    )
    land_battery: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Charge below which it leaves the ring and lands, or stops; fraction. "
        "Default: 0.8 times `min_battery`.",
    )
    land_voltage: float = Field(
        0.0, ge=0, le=1000, description="The same for the voltage under load, V; 0 is off."
    )

    _names = pydantic.validator("namespace", "cmd_vel_topic", "battery_topic", allow_reuse=True)(
        check_ros_name
    )

    @pydantic.validator("port")
    def _device_or_socket(cls, port: str | None, values: dict[str, Any]) -> str | None:
        if port is None or (port.startswith("/") and port.isprintable()):
            return port
        traits = driver_traits(values.get("driver", "cmd_vel"))
        if traits.address == "pymavlink":
            if (match := _MAVLINK_ADDRESS.fullmatch(port)) and 0 < int(match[1]) < 65536:
                return port
            raise ValueError(
                f"{port!r} is neither a device, as /dev/ttyUSB0, nor udpin:, udpout:, tcp: or "
                "tcpin: with HOST:PORT, as udpin:127.0.0.1:14550"
            )
        try:
            address = urlsplit(port)
            if port == f"socket://{address.netloc}" and address.hostname and address.port:
                return port
        except ValueError:
            pass
        raise ValueError(f"{port!r} is neither a device, as /dev/rfcomm0, nor socket://HOST:PORT")

    @pydantic.root_validator(skip_on_failure=True)
    def _keys_suit_the_driver(cls, values: dict[str, Any]) -> dict[str, Any]:
        driver = values["driver"]
        traits = driver_traits(driver)
        for key, field in cls.__fields__.items():
            users = [name for name, other in DRIVERS.items() if key in other.keys]
            if users and key not in traits.keys and values[key] != field.default:
                raise ValueError(
                    f"driver {driver} does not use {key}; remove it, "
                    f"or set driver to {' or '.join(users)}"
                )
        if traits.needs and not values[traits.needs[0]]:
            raise ValueError(f"driver {driver} needs {traits.needs[1]}")
        return values

    @property
    def wheel_odometry_topic(self) -> str:
        """Where a driver of ours publishes the wheels' own, uncorrected pose."""
        return "wheel_odom" if self.mocap_topic or self.calibration else "odom"

    @property
    def vendor_namespace(self) -> str:
        """Where the vehicle's topics are. A driver of ours has them under the robot."""
        return self.namespace or self.driver

    def vendor_names(self, name: str = "") -> list[str]:
        """Return each place where the vendor may have a topic, or with no name, its namespace."""
        homes = (self.vendor_namespace + layout for layout in self.traits.layouts)
        return [f"{home}/{name}" if name else home for home in homes]

    @property
    def traits(self) -> DriverTraits:
        return driver_traits(self.driver)
