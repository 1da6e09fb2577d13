"""PX4 and ArduPilot behind our own `mavlink_driver`, which relays MAVLink messages as JSON."""

from __future__ import annotations

import json
import math
import struct
from types import SimpleNamespace
from typing import Any, ClassVar

from encirclement_ros.drivers.autopilots import dialect
from encirclement_ros.drivers.autopilots.base import Call, Fields, Setpoint, VendorLink
from encirclement_ros.drivers.autopilots.firmware import FIRMWARES, PX4
from encirclement_ros.drivers.autopilots.guided import ARM_DISARM, GuidedAutopilot
from encirclement_ros.messages import Battery
from encirclement_ros.settings.connection import Connection

_TAKEOFF, _SET_MESSAGE_INTERVAL = 22, 511
_ACCEPTED, _IN_PROGRESS = 0, 5
_REAL32 = 9
_UNKNOWN_VOLTAGE = 65535
_NOT_FOR_FLIGHT = (3, 4)
"""MAV_BATTERY_FUNCTION: avionics and payload."""


class Mavlink(GuidedAutopilot):
    SUBSCRIPTIONS: ClassVar = {
        "from": "std_msgs/msg/String",
        "problem": "std_msgs/msg/String",
        "local_position/odom": "nav_msgs/msg/Odometry",
    }
    PUBLICATIONS: ClassVar = {"to": "std_msgs/msg/String"}
    SERVICES: ClassVar = {}
    QUEUE = 20
    POSE_TOPIC = "local_position/odom"
    INSTALL_HINT = "source ROS 2"
    COMMAND_PATIENCE = 0.25

    def __init__(self, connection: Connection, link: VendorLink) -> None:
        super().__init__(connection, link)
        self.firmware = PX4
        """The first heartbeat says which it is, and nothing but a cut is sent before that."""
        self._driver_says, self._driver_heard_at = "", -math.inf
        self._commands: dict[int, Call] = {}

    def receive(self, topic: str, message: Any, now: float) -> None:
        if topic == "problem":
            self._driver_says, self._driver_heard_at = message.data, now
        elif topic == "from":
            for each in json.loads(message.data):
                self._receive_mavlink(each["mavpackettype"], SimpleNamespace(**each), now)
        else:
            self._receive_pose(message.pose.pose, now)

    def _receive_mavlink(self, kind: str, message: Any, now: float) -> None:
        if kind == "HEARTBEAT":
            self.firmware = FIRMWARES[message.autopilot]
            mode, armed = dialect.read_heartbeat(message)
            self._receive_heartbeat(mode, armed, message.system_status, now)
        elif kind == "SYS_STATUS":
            self._receive_sensors(
                message.onboard_control_sensors_enabled, message.onboard_control_sensors_health
            )
            millivolts = message.voltage_battery
            voltage = millivolts / 1000 if 0 < millivolts < _UNKNOWN_VOLTAGE else math.nan
            self._receive_battery(Battery(message.battery_remaining / 100, voltage), "", now)
        elif kind == "BATTERY_STATUS" and message.battery_function not in _NOT_FOR_FLIGHT:
            cells = [cell for cell in message.voltages if cell < _UNKNOWN_VOLTAGE]
            voltage = sum(cells + message.voltages_ext) / 1000 if cells else math.nan
            battery = Battery(message.battery_remaining / 100, voltage)
            self._receive_battery(battery, f"id{message.id}", now)
        elif kind == "STATUSTEXT":
            self._receive_text(message.severity, message.text, now)
        elif kind == "PARAM_VALUE":
            value = message.param_value
            if self.firmware.packs_integers and message.param_type != _REAL32:
                (value,) = struct.unpack("<i", struct.pack("<f", value))
            self._receive_parameter(message.param_id, float(value))
        elif kind == "COMMAND_ACK":
            call = self._commands.get(message.command)
            if call is not None and message.result != _IN_PROGRESS:
                call.response = SimpleNamespace(success=message.result == _ACCEPTED)

    def _link_problem(self, now: float) -> str:
        if self._linked(now):
            return ""
        if now - self._driver_heard_at > 3.0:
            return "mavlink_driver is not running"
        return self._driver_says or "no heartbeat has come from the autopilot"

    def _vehicle_problem(self, now: float) -> str:
        return self._driver_says or super()._vehicle_problem(now)

    def _send(self, message: Fields) -> None:
        self._link.publish("to", {"data": json.dumps(message)})

    def _send_mode(self, mode: str, now: float) -> None:
        self._send(dialect.mode_request(self.firmware, mode))

    def _send_command(self, command: int, now: float, first: float, second: float) -> Call:
        return self._await_answer(dialect.command(command, first, second), now)

    def _send_arm(self, now: float) -> Call:
        return self._send_command(ARM_DISARM, now, 1.0, 0.0)

    def _send_takeoff(self, height: float, now: float) -> Call:
        return self._await_answer(dialect.command(_TAKEOFF) | {"param7": height}, now)

    def _await_answer(self, command: Fields, now: float) -> Call:
        self._send(command)
        call = self._commands[command["command"]] = Call(now)
        return call

    def _send_setpoint(self, setpoint: Setpoint, yaw: float) -> None:
        self._send(dialect.position_target(setpoint, yaw))

    def _ask_for_rate(self, message: int, rate: float, now: float) -> Call:
        return self._send_command(_SET_MESSAGE_INTERVAL, now, message, 1e6 / rate)

    def _ask_for_parameters(self, names: list[str], now: float) -> None:
        for name in names:
            self._send({"mavpackettype": "PARAM_REQUEST_READ", "param_id": name, "param_index": -1})
