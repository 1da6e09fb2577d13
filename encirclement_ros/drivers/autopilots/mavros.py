"""PX4 and ArduPilot behind MAVROS."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from encirclement_ros.drivers.autopilots.base import Call, Setpoint, VendorLink, vector_fields
from encirclement_ros.drivers.autopilots.firmware import ARDUPILOT, PX4
from encirclement_ros.drivers.autopilots.guided import IGNORE_YAW_RATE, GuidedAutopilot
from encirclement_ros.messages import Battery
from encirclement_ros.settings.connection import Connection

_FRAME_LOCAL_NED = 1
"""MAVROS takes east-north-up values under this name, and converts them."""
_INTEGER, _DOUBLE = 2, 3
"""rcl_interfaces/ParameterType."""


class Mavros(GuidedAutopilot):
    SUBSCRIPTIONS: ClassVar = {
        "state": "mavros_msgs/msg/State",
        "sys_status": "mavros_msgs/msg/SysStatus",
        "statustext/recv": "mavros_msgs/msg/StatusText",
        "local_position/odom": "nav_msgs/msg/Odometry",
        "battery": "sensor_msgs/msg/BatteryState",
    }
    PUBLICATIONS: ClassVar = {"setpoint_raw/local": "mavros_msgs/msg/PositionTarget"}
    SERVICES: ClassVar = {
        "set_mode": "mavros_msgs/srv/SetMode",
        "set_message_interval": "mavros_msgs/srv/MessageInterval",
        "cmd/arming": "mavros_msgs/srv/CommandBool",
        "cmd/takeoff": "mavros_msgs/srv/CommandTOL",
        "cmd/command": "mavros_msgs/srv/CommandLong",
        "param/get_parameters": "rcl_interfaces/srv/GetParameters",
    }
    OPTIONAL_SERVICES = ("param/get_parameters",)
    POSE_TOPIC = "local_position/odom"
    INSTALL_HINT = "run: sudo apt install ros-$ROS_DISTRO-mavros-msgs"
    COMMAND_PATIENCE = 5.5
    """MAVROS serves one command at a time, and waits 5 s for the autopilot's answer."""

    def __init__(self, connection: Connection, link: VendorLink) -> None:
        super().__init__(connection, link)
        self._parameter_call: Call | None = None
        self._parameter_names: list[str] = []

    def receive(self, topic: str, message: Any, now: float) -> None:
        self._collect_parameters()
        if topic == "battery":
            pack = getattr(message, "location", "")
            self._receive_battery(Battery(message.percentage, message.voltage), pack, now)
        elif topic == "sys_status":
            self._receive_sensors(message.sensors_enabled, message.sensors_health)
        elif topic == "statustext/recv":
            self._receive_text(message.severity, message.text, now)
        elif topic != "state":
            self._receive_pose(message.pose.pose, now)
        elif message.connected:
            self._receive_heartbeat(message.mode, message.armed, message.system_status, now)
        else:
            # Its other fields then say "disarmed", whatever the vehicle is doing.
            self._state_at = -math.inf

    def _link_problem(self, now: float) -> str:
        return "" if self._linked(now) else f"{self._namespace}/state shows no connected autopilot"

    def _send_mode(self, mode: str, now: float) -> None:
        self._call("set_mode", {"custom_mode": mode}, now)

    def _send_command(self, command: int, now: float, first: float, second: float) -> Call:
        return self._call(
            "cmd/command", {"command": command, "param1": first, "param2": second}, now
        )

    def _send_arm(self, now: float) -> Call:
        return self._call("cmd/arming", {"value": True}, now)

    def _send_takeoff(self, height: float, now: float) -> Call:
        return self._call("cmd/takeoff", {"altitude": float(height)}, now)

    def _send_setpoint(self, setpoint: Setpoint, yaw: float) -> None:
        self._link.publish(
            "setpoint_raw/local",
            {
                "coordinate_frame": _FRAME_LOCAL_NED,
                "type_mask": IGNORE_YAW_RATE,
                **vector_fields("position", setpoint.position),
                **vector_fields("velocity", setpoint.velocity),
                **vector_fields("acceleration_or_force", setpoint.acceleration),
                "yaw": yaw,
            },
        )

    def _ask_for_rate(self, message: int, rate: float, now: float) -> Call:
        return self._call(
            "set_message_interval", {"message_id": message, "message_rate": rate}, now
        )

    def _ask_for_parameters(self, names: list[str], now: float) -> None:
        if self._link.offers("param/get_parameters"):
            self._parameter_names = names
            self._parameter_call = self._call("param/get_parameters", {"names": names}, now)

    def _collect_parameters(self) -> None:
        call = self._parameter_call
        if call is None or call.response is None:
            return
        self._parameter_call = None
        for name, value in zip(self._parameter_names, call.response.values, strict=False):
            if value.type in (_INTEGER, _DOUBLE):
                number = value.integer_value if value.type == _INTEGER else value.double_value
                self._receive_parameter(name, float(number))


class Px4(Mavros):
    firmware = PX4


class ArduPilot(Mavros):
    firmware = ARDUPILOT
