"""PX4 and ArduPilot behind MAVROS.

The flight mode says who is in control. It is asked for once, on the ground. If it then changes
to anything but a landing that was asked for here, nothing more is sent.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, ClassVar

from encirclement_ros.drivers.autopilots.base import (
    Autopilot,
    Call,
    FlightPhase,
    Setpoint,
    VendorLink,
    vector_fields,
)
from encirclement_ros.messages import Battery
from encirclement_ros.settings.connection import Connection

_FRAME_LOCAL_NED = 1
"""MAVROS takes east-north-up values under this name, and converts them."""
_IGNORE_YAW_RATE = 2048
_FORCED_DISARM = {"command": 400, "param1": 0.0, "param2": 21196.0}

_STATE_TIMEOUT = 3.0
"""`state` follows the autopilot's heartbeat, which comes once a second."""
_STATE_LAG = 1.5
"""A `state` that comes this long after a request shows what became of it."""
_STEP_TIMEOUT = 7.0
"""MAVROS itself waits 5 s for the autopilot to acknowledge a command."""


class Mavros(Autopilot):
    SUBSCRIPTIONS: ClassVar = {
        "state": "mavros_msgs/msg/State",
        "local_position/odom": "nav_msgs/msg/Odometry",
        "battery": "sensor_msgs/msg/BatteryState",
    }
    PUBLICATIONS: ClassVar = {"setpoint_raw/local": "mavros_msgs/msg/PositionTarget"}
    SERVICES: ClassVar = {
        "set_mode": "mavros_msgs/srv/SetMode",
        "cmd/arming": "mavros_msgs/srv/CommandBool",
        "cmd/command": "mavros_msgs/srv/CommandLong",
    }
    POSE_TOPIC = "local_position/odom"
    INSTALL_HINT = "run: sudo apt install ros-$ROS_DISTRO-mavros-msgs"
    CONTROL_MODE: ClassVar[str]
    LAND_MODE: ClassVar[str]
    PRIMING_TIME: ClassVar[float]
    """How long setpoints must flow before the mode is asked for, s."""

    def __init__(self, connection: Connection, link: VendorLink) -> None:
        super().__init__(connection, link)
        self._mode, self._armed, self._state_at = "", False, -math.inf
        self._mode_call: Call | None = None
        self._arm_call: Call | None = None
        self._land_call: Call | None = None
        self._cut_call: Call | None = None
        self._was_armed = False
        self._hold: Setpoint | None = None

    def abandoned(self, now: float) -> bool:
        return (
            self.phase is FlightPhase.GROUNDED and self._armed and self._mode == self.CONTROL_MODE
        )

    def piloted(self, now: float) -> bool:
        if self.phase is FlightPhase.EMERGENCY:
            return self._armed and self._mode not in (self.CONTROL_MODE, self.LAND_MODE)
        return self._armed and not self.in_charge and not self.abandoned(now)

    def receive(self, topic: str, message: Any, now: float) -> None:
        if topic == "battery":
            self.battery.receive(Battery(message.percentage, message.voltage), now)
        elif topic != "state":
            self._receive_pose(message.pose.pose, now)
        elif not message.connected:
            # Its other fields then say "disarmed", whatever the vehicle is doing.
            self._state_at = -math.inf
        else:
            self._mode, self._armed, self._state_at = message.mode, message.armed, now
            if self.in_charge:
                self._judge_state(now)

    def tick(self, setpoint: Setpoint | None, now: float) -> None:
        if self.phase is FlightPhase.EMERGENCY:
            self._cut(now)
        elif not self._linked(now):
            # Silence sets off the autopilot's failsafe. If it is still ours later, it lands.
            self._hold = None
            if self.in_charge:
                self.land(now, "the link to the autopilot was lost")
        elif self.phase is FlightPhase.PREPARING:
            self._prepare(now)
        elif self.phase is FlightPhase.CLIMBING:
            self._climb_on(now)
        elif self.phase is FlightPhase.STREAMING and setpoint is not None:
            self._stream(self._to_own_frame(setpoint))
        elif self.phase is FlightPhase.LANDING:
            self._descend(now)

    def cut_motors(self, now: float) -> None:
        self._cut_call = None
        super().cut_motors(now)

    @abstractmethod
    def _climb_on(self, now: float) -> None: ...

    def _link_problem(self, now: float) -> str:
        return "" if self._linked(now) else f"{self._namespace}/state shows no connected autopilot"

    def _vehicle_problem(self) -> str:
        return f"the vehicle is already armed, in mode {self._mode}" if self._armed else ""

    def _enter(self, phase: FlightPhase, now: float) -> None:
        super()._enter(phase, now)
        if not self.in_charge:
            self._mode_call = self._arm_call = self._land_call = self._hold = None
            self._was_armed = False

    def _linked(self, now: float) -> bool:
        return now - self._state_at < _STATE_TIMEOUT

    def _judge_state(self, now: float) -> None:
        ours = self._mode == self.CONTROL_MODE or (self._land_call and self._mode == self.LAND_MODE)
        if self._was_armed and not self._armed:
            if self.phase is FlightPhase.LANDING:
                self._enter(FlightPhase.GROUNDED, now)
            else:
                self._release("the vehicle was disarmed", now)
        elif not ours and (self._armed or self._arm_call):
            self._release(f"a pilot or the autopilot took control (mode {self._mode})", now)
        elif self._armed and self.phase is FlightPhase.PREPARING and not self._arm_call:
            self._release("someone else armed the vehicle", now)
        else:
            self._was_armed = self._armed

    def _prepare(self, now: float) -> None:
        if self.PRIMING_TIME:
            self._stream(Setpoint(self._ground))
        if self._mode_call is None:
            if now - self._entered_at >= self.PRIMING_TIME:
                self._mode_call = self._call("set_mode", {"custom_mode": self.CONTROL_MODE}, now)
        elif self._arm_call is None:
            # The reply says only that the request was sent; `state` says if it was granted.
            if self._mode == self.CONTROL_MODE and self._state_at > self._mode_call.sent_at:
                self._arm_call = self._call("cmd/arming", {"value": True}, now)
            elif now - self._mode_call.sent_at > _STEP_TIMEOUT:
                self.land(now, f"the autopilot refused mode {self.CONTROL_MODE}")
        elif self._armed:
            self._enter(FlightPhase.CLIMBING, now)
        elif _refused(self._arm_call) or now - self._arm_call.sent_at > _STEP_TIMEOUT:
            self.land(now, "the autopilot refused to arm; its own messages say why")

    def _stream(self, setpoint: Setpoint) -> None:
        self._hold = Setpoint(setpoint.position)
        self._link.publish(
            "setpoint_raw/local",
            {
                "coordinate_frame": _FRAME_LOCAL_NED,
                "type_mask": _IGNORE_YAW_RATE,
                **vector_fields("position", setpoint.position),
                **vector_fields("velocity", setpoint.velocity),
                **vector_fields("acceleration_or_force", setpoint.acceleration),
                "yaw": self._held_yaw,
            },
        )

    def _descend(self, now: float) -> None:
        if self._armed and self._mode != self.CONTROL_MODE:
            return
        if self._hold is not None:
            self._stream(self._hold)
        if not self._armed:
            # An arming request may yet be granted.
            if self._arm_call is None or now - self._arm_call.sent_at > _STEP_TIMEOUT:
                self._enter(FlightPhase.GROUNDED, now)
        elif self._land_call is None or self._state_at > self._land_call.sent_at + _STATE_LAG:
            self._was_armed = True
            self._land_call = self._call("set_mode", {"custom_mode": self.LAND_MODE}, now)

    def _cut(self, now: float) -> None:
        # Repeated only briefly: whoever arms the vehicle later must not have it cut.
        due = self._cut_call is None or (
            now - self._cut_call.sent_at > 0.5
            and now - self._entered_at < _STEP_TIMEOUT
            and self._armed
            and not self.piloted(now)
        )
        if due:
            self._cut_call = self._call("cmd/command", _FORCED_DISARM, now)


class Px4(Mavros):
    """Setpoints flow before, during and after the change to OFFBOARD, and fly the take-off."""

    CONTROL_MODE = "OFFBOARD"
    LAND_MODE = "AUTO.LAND"
    PRIMING_TIME = 1.2

    def _climb_on(self, now: float) -> None:
        duration = self._climb_duration
        angle = math.pi * min((now - self._entered_at) / duration, 1.0)
        height = self._climb * (1 - math.cos(angle)) / 2
        speed = self._climb * math.pi / duration * math.sin(angle) / 2
        self._stream(Setpoint(self._above_ground(height), (0.0, 0.0, speed)))
        self._finish_climb(duration, now)


class ArduPilot(Mavros):
    """A command flies the take-off, and a setpoint sent before it ends would cancel it."""

    SERVICES: ClassVar = {
        **Mavros.SERVICES,
        "cmd/takeoff": "mavros_msgs/srv/CommandTOL",
        "set_message_interval": "mavros_msgs/srv/MessageInterval",
    }
    CONTROL_MODE = "GUIDED"
    LAND_MODE = "LAND"
    PRIMING_TIME = 0.0
    _TELEMETRY_RATES: ClassVar = {32: 30.0, 30: 30.0, 1: 1.0, 147: 1.0}
    """Hz of LOCAL_POSITION_NED, ATTITUDE, SYS_STATUS and BATTERY_STATUS, by MAVLink id."""

    def __init__(self, connection: Connection, link: VendorLink) -> None:
        super().__init__(connection, link)
        self._takeoff_call: Call | None = None
        self._telemetry_asked_at = -math.inf

    def tick(self, setpoint: Setpoint | None, now: float) -> None:
        if self.phase is FlightPhase.GROUNDED and self._linked(now):
            self._ask_for_telemetry(now)
        super().tick(setpoint, now)

    def _ask_for_telemetry(self, now: float) -> None:
        """ArduPilot sends only what it has been asked for, and forgets when it restarts."""
        silent = now - max(self._pose_at, self._telemetry_asked_at) > 3.0
        due = silent or self._telemetry_asked_at == -math.inf
        if due and self._link.offers("set_message_interval"):
            self._telemetry_asked_at = now
            for message, rate in self._TELEMETRY_RATES.items():
                self._call(
                    "set_message_interval", {"message_id": message, "message_rate": rate}, now
                )

    def _climb_on(self, now: float) -> None:
        if self._takeoff_call is None or self._takeoff_call.sent_at < self._entered_at:
            # The altitude counts from home, which is where the vehicle was armed.
            self._takeoff_call = self._call("cmd/takeoff", {"altitude": float(self._climb)}, now)
        elif _refused(self._takeoff_call):
            self.land(now, "the autopilot refused to take off; its own messages say why")
        else:
            self._finish_climb(self._climb_duration, now)


def _refused(call: Call) -> bool:
    return call.response is not None and not call.response.success
