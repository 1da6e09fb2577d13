"""A Crazyflie behind Crazyswarm2's server.

The firmware's high-level commander takes off and lands. Between the two, `cmd_full_state` is
streamed. One streamed setpoint cancels a take-off or a landing; 0.5 s without one levels the
vehicle out, and 2 s stops its motors.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any, ClassVar

from encirclement_ros.drivers.autopilots.base import (
    CLIMB_SPEED,
    Autopilot,
    Call,
    Fields,
    FlightPhase,
    Setpoint,
    VendorLink,
    vector_fields,
)
from encirclement_ros.geometry import clamp, wrap_angle
from encirclement_ros.messages import Battery
from encirclement_ros.settings.connection import Connection

# Bits of Status.supervisor_info, and a value of Status.pm_state.
_CAN_BE_ARMED, _CAN_FLY, _FLYING, _TUMBLED, _LOCKED = 1, 8, 16, 32, 64
_LOW_POWER = 3

_STATUS_TIMEOUT = 3.0
_ARMING_TIMEOUT = 4.0
_RANGE = 32.0
"""The radio carries 16-bit thousandths, which wrap just beyond this."""
_DRAIN_TIME = 0.1
"""A setpoint still on its way would cancel the landing, so the stream ends this long before."""
_RETRY_PERIOD = 0.1
_REPEAT_PERIOD = 0.3
"""The server answers whether or not the firmware obeys, so what must happen is asked again, s."""
_TURN_RATE = 0.5
"""rad/s. A faster turn takes the thrust that holds a small vehicle up."""
_LANDING_REPORT_LAG = 4.5
"""The firmware says "flying" for 2 s after its motors stop, and says so only once a second."""
_LANDING_HEIGHT = 0.03
"""The motors stop this far above the take-off point, m."""


class Crazyswarm(Autopilot):
    SUBSCRIPTIONS: ClassVar = {
        "pose": "geometry_msgs/msg/PoseStamped",
        "status": "crazyflie_interfaces/msg/Status",
    }
    PUBLICATIONS: ClassVar = {"cmd_full_state": "crazyflie_interfaces/msg/FullState"}
    SERVICES: ClassVar = {
        "takeoff": "crazyflie_interfaces/srv/Takeoff",
        "land": "crazyflie_interfaces/srv/Land",
        "notify_setpoints_stop": "crazyflie_interfaces/srv/NotifySetpointsStop",
        "arm": "crazyflie_interfaces/srv/Arm",
        "emergency": "std_srvs/srv/Empty",
    }
    POSE_TOPIC = "pose"
    INSTALL_HINT = "install Crazyswarm2 and source its workspace"

    def __init__(self, connection: Connection, link: VendorLink) -> None:
        super().__init__(connection, link)
        self._supervisor, self._status_at = 0, -math.inf
        self._calls: dict[str, deque[Call]] = {}
        """This phase's latest requests to each service."""
        self._streamed_at = self._asked_at = -math.inf
        self._sent_yaw: float | None = None
        self._landed_by = math.inf
        self._armed_here = False

    def abandoned(self, now: float) -> bool:
        return self.phase is FlightPhase.GROUNDED and self._reports(_FLYING, now)

    def piloted(self, now: float) -> bool:
        # Crazyswarm2 has no pilot's mode: its joystick is one more client of the same server.
        return False

    def reach_problem(self, now: float) -> str:
        if self._link.offers("takeoff") and not self._link.offers("arm"):
            return (
                f"{self._namespace} offers takeoff but not arm, as Crazyswarm2's sim back end "
                "does; launch it with backend:=cpp or cflib, or use `encircle run`"
            )
        return super().reach_problem(now)

    def receive(self, topic: str, message: Any, now: float) -> None:
        if topic == "pose":
            self._receive_pose(message.pose, now)
            return
        self._supervisor, self._status_at = message.supervisor_info, now
        empty = message.pm_state == _LOW_POWER
        self.battery.receive(Battery(voltage=message.battery_voltage), now, empty)
        if not self.in_charge:
            return
        disarmed = self.phase is FlightPhase.STREAMING and not self._supervisor & _CAN_FLY
        if disarmed or self._supervisor & (_TUMBLED | _LOCKED):
            self._release("the firmware has stopped the motors", now)

    def tick(self, setpoint: Setpoint | None, now: float) -> None:
        if self.phase is FlightPhase.PREPARING:
            self._arm(now)
        elif self.phase is FlightPhase.CLIMBING:
            self._climb_on(now)
        elif self.phase is FlightPhase.STREAMING and setpoint is not None:
            self._stream(self._to_own_frame(setpoint), now)
        elif self.phase is FlightPhase.LANDING:
            self._descend(now)
        elif self.phase is FlightPhase.EMERGENCY:
            self._insist("emergency", {}, now)

    def land(self, now: float, reason: str = "") -> None:
        if self.phase is FlightPhase.PREPARING:
            self.reason = reason
            self._finish(now)
        else:
            super().land(now, reason)

    def _link_problem(self, now: float) -> str:
        if now - self._status_at > _STATUS_TIMEOUT:
            return f"nothing on {self._namespace}/status; is it on, and is that topic enabled?"
        return ""

    def _vehicle_problem(self, now: float) -> str:
        if self._supervisor & _LOCKED:
            return "the Crazyflie is locked; restart it"
        if self._supervisor & _TUMBLED:
            return "the Crazyflie is not upright"
        if self._supervisor & _FLYING:
            return "the Crazyflie is already flying"
        if not self._supervisor & (_CAN_FLY | _CAN_BE_ARMED):
            return "the Crazyflie has not passed its own checks"
        return ""

    def _enter(self, phase: FlightPhase, now: float) -> None:
        super()._enter(phase, now)
        self._calls, self._asked_at, self._sent_yaw = {}, -math.inf, None

    def _reports(self, bit: int, now: float) -> bool:
        return now - self._status_at < _STATUS_TIMEOUT and bool(self._supervisor & bit)

    def _insist(self, service: str, fields: Fields, now: float) -> bool:
        """Repeat a request until any one of its copies is answered. Return whether one has been."""
        calls = self._calls.setdefault(service, deque(maxlen=16))
        if any(call.response is not None for call in calls):
            return True
        if not calls or now - calls[-1].sent_at > _RETRY_PERIOD:
            calls.append(self._call(service, fields, now))
        return False

    def _arm(self, now: float) -> None:
        if self._reports(_CAN_FLY, now):
            self._enter(FlightPhase.CLIMBING, now)
        elif now - self._entered_at > _ARMING_TIMEOUT:
            self.land(now, "the Crazyflie did not arm")
        elif now - self._asked_at > _REPEAT_PERIOD:
            self._armed_here, self._asked_at = True, now
            self._call("arm", {"arm": True}, now)

    def _climb_on(self, now: float) -> None:
        # The firmware rejects a take-off while it re-arms itself, and ignores a second one.
        waits = not self._reports(_FLYING, now) and self._risen(now) < _LANDING_HEIGHT
        if waits and now - self._asked_at > _REPEAT_PERIOD:
            self._asked_at = now
            self._call("takeoff", _move(self._ground[2] + self._climb, self._climb_duration), now)
        began = max(self._asked_at - self._entered_at, 0.0)
        self._finish_climb(began + self._climb_duration + 0.2, now)

    def _stream(self, setpoint: Setpoint, now: float) -> None:
        if not all(abs(value) < _RANGE for vector in setpoint for value in vector):
            self.land(now, f"a setpoint is beyond the radio's range of {_RANGE:.0f} m")
            return
        yaw = self._turn_towards_heading(now)
        self._streamed_at = now
        # The body rates stay zero: the sign of a yaw rate depends on the server's back end.
        self._link.publish(
            "cmd_full_state",
            {
                **vector_fields("pose.position", setpoint.position),
                "pose.orientation.w": math.cos(yaw / 2),
                "pose.orientation.z": math.sin(yaw / 2),
                **vector_fields("twist.linear", setpoint.velocity),
                **vector_fields("acc", setpoint.acceleration),
            },
        )

    def turn(self, angle: float) -> None:
        if angle and self._sent_yaw is not None:
            # The controller steers by the heading that it sees, and not by the one on the ground.
            self._held_yaw = self._sent_yaw = wrap_angle(self._sent_yaw + angle)

    def _turn_towards_heading(self, now: float) -> float:
        """The take-off has turned the vehicle to yaw 0. Return the next yaw on the way back."""
        if self._sent_yaw is None:
            self._sent_yaw = self._yaw
        else:
            most = _TURN_RATE * min(now - self._streamed_at, _RETRY_PERIOD)
            self._sent_yaw += clamp(wrap_angle(self._held_yaw - self._sent_yaw), -most, most)
        return self._sent_yaw

    def _descend(self, now: float) -> None:
        if now - self._streamed_at < _DRAIN_TIME:
            return
        duration = max(2.0, (self._position[2] - self._ground[2]) / CLIMB_SPEED)
        # Both at once: between the two, nothing holds the vehicle up.
        yielded = self._insist("notify_setpoints_stop", {"remain_valid_millisecs": 100}, now)
        landing = self._insist("land", _move(self._ground[2] + _LANDING_HEIGHT, duration), now)
        if not (yielded and landing):
            self._landed_by = now + duration
        elif self._status_at > self._landed_by and not self._supervisor & _FLYING:
            self._finish(now)
        elif now > self._landed_by + _LANDING_REPORT_LAG:
            if self._reports(_FLYING, now):
                self._calls = {}
            else:
                # It has gone silent. Without its word that it is down, it is not disarmed.
                self._enter(FlightPhase.GROUNDED, now)

    def _finish(self, now: float) -> None:
        if self._armed_here:
            self._call("arm", {"arm": False}, now)
            # A start before the next status must arm it again.
            self._supervisor = self._supervisor & ~_CAN_FLY | _CAN_BE_ARMED
        self._armed_here = False
        self._enter(FlightPhase.GROUNDED, now)


def _move(height: float, duration: float) -> Fields:
    seconds, nanoseconds = divmod(round(duration * 1e9), 10**9)
    return {"height": float(height), "duration.sec": seconds, "duration.nanosec": nanoseconds}
