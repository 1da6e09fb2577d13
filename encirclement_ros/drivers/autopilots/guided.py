"""How PX4 and ArduPilot are flown, behind MAVROS or over MAVLink.

The flight mode says who is in control. It is asked for only on the ground. If it then changes
to anything but a landing that was asked for here, nothing more is sent.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, ClassVar

from encirclement_ros.drivers.autopilots.base import (
    Autopilot,
    Call,
    FlightLimits,
    FlightPhase,
    OwnFence,
    Setpoint,
    VendorLink,
)
from encirclement_ros.drivers.autopilots.firmware import PX4, Firmware
from encirclement_ros.messages import Battery
from encirclement_ros.settings.connection import Connection

ARM_DISARM, RUN_PREARM_CHECKS = 400, 401
"""MAV_CMD."""
IGNORE_YAW_RATE = 2048
HEARTBEAT_TIMEOUT = 3.0
"""The autopilot sends one a second."""

_FORCE = 21196.0
_STANDBY = 3
_PREARM_BIT = 1 << 28
_WARNING = 4
"""MAV_SEVERITY. Lower is graver."""
_RATES = {32: 25.0, 31: 25.0, 33: 5.0, 24: 1.0, 1: 2.0, 147: 1.0}
"""Hz of LOCAL_POSITION_NED, ATTITUDE_QUATERNION, GLOBAL_POSITION_INT, GPS_RAW_INT, SYS_STATUS and
BATTERY_STATUS, by id. On a telemetry port PX4 sends 1 Hz, and ArduPilot nothing, until asked."""
_STATE_LAG = 1.5
"""A heartbeat that comes this long after a request shows what became of it."""
_STEP_TIMEOUT = 7.0
_SURVEY_PERIOD = 5.0
"""On the ground, s, since a user may change parameters."""
_COUNTING_TIME, _ENOUGH_POSES = 0.5, 6
"""s. An autopilot that restarts forgets its rates, and a ground station may ask for lower ones."""
_TEXT_MEMORY = 8.0


class GuidedAutopilot(Autopilot):
    """A subclass carries the requests, and passes on what the autopilot says."""

    COMMAND_PATIENCE: ClassVar[float]
    """After this long without an answer, s, a command is lost and may be sent again."""
    firmware: Firmware

    def __init__(self, connection: Connection, link: VendorLink) -> None:
        super().__init__(connection, link)
        self._mode, self._armed, self._state_at = "", False, -math.inf
        self._can_arm, self._indoors = True, bool(connection.mocap_topic)
        self._texts: dict[str, float] = {}
        self._parameters: dict[str, float] = {}
        self._surveyed_at = self._mode_asked_at = self._land_asked_at = -math.inf
        self._unasked_rates: list[int] = []
        self._poses, self._counted_at = 0, -math.inf
        self._rate_call: Call | None = None
        self._check_call: Call | None = None
        self._arm_call: Call | None = None
        self._takeoff_call: Call | None = None
        self._cut_call: Call | None = None
        self._arming_since = math.inf
        self._was_armed = False
        self._hold: Setpoint | None = None

    @property
    def limits(self) -> FlightLimits:
        return self.firmware.limits(self._parameters)

    @property
    def fence(self) -> OwnFence:
        return self.firmware.fence(self._parameters)

    @property
    def takes_push(self) -> bool:
        return self.firmware is PX4

    def warnings(self, speed: float) -> list[str]:
        warnings = list(self.firmware.warnings(self._parameters, speed))
        known = self._parameters.keys()
        if unread := [names[0] for names in self.firmware.parameters if known.isdisjoint(names)]:
            warnings.append(f"could not read {', '.join(unread)}; check them yourself")
        return warnings

    def stands(self, now: float) -> bool:
        return self.phase is FlightPhase.GROUNDED and self._linked(now) and not self._armed

    def abandoned(self, now: float) -> bool:
        ours = self._mode == self.firmware.control_mode
        return self.phase is FlightPhase.GROUNDED and self._armed and ours

    def piloted(self, now: float) -> bool:
        if self.phase is FlightPhase.EMERGENCY:
            return self._armed and not self._in_our_mode
        return self._armed and not self.in_charge and not self.abandoned(now)

    def tick(self, setpoint: Setpoint | None, now: float) -> None:
        if self.phase is FlightPhase.EMERGENCY:
            self._cut(now)
        elif not self._linked(now):
            # Silence sets off the autopilot's failsafe. If it is still ours later, it lands.
            self._hold = None
            if self.in_charge:
                self.land(now, "the link to the autopilot was lost")
        elif self.phase is FlightPhase.GROUNDED:
            self._survey(now)
        elif self.phase is FlightPhase.PREPARING:
            self._prepare(now)
        elif self.phase is FlightPhase.CLIMBING:
            self._climb_on(now)
            self._ask_for_rates(now)
        elif self.phase is FlightPhase.STREAMING and setpoint is not None:
            self._stream(self._to_own_frame(setpoint))
            self._ask_for_rates(now)
        elif self.phase is FlightPhase.LANDING:
            self._descend(now)

    @abstractmethod
    def _send_mode(self, mode: str, now: float) -> None: ...

    @abstractmethod
    def _send_command(self, command: int, now: float, first: float, second: float) -> Call:
        """Send a MAV_CMD with two parameters. The response has `success`, as have the next two."""

    @abstractmethod
    def _send_arm(self, now: float) -> Call: ...

    @abstractmethod
    def _send_takeoff(self, height: float, now: float) -> Call: ...

    @abstractmethod
    def _send_setpoint(self, setpoint: Setpoint, yaw: float) -> None:
        """Both are in the autopilot's own frame, as east, north and up."""

    @abstractmethod
    def _ask_for_rate(self, message: int, rate: float, now: float) -> Call: ...

    @abstractmethod
    def _ask_for_parameters(self, names: list[str], now: float) -> None: ...

    def _receive_heartbeat(self, mode: str, armed: bool, system_status: int, now: float) -> None:
        self._mode, self._armed, self._state_at = mode, armed, now
        if self.firmware.judges_mode:
            # After a flight it rests in a mode of ours, in which it cannot arm until the next.
            self._can_arm = system_status == _STANDBY or self._in_our_mode or self._indoors
        if self.in_charge:
            self._judge_state(now)

    def _receive_pose(self, pose: Any, now: float) -> None:
        super()._receive_pose(pose, now)
        if self._counted_at > -math.inf:
            self._poses += 1

    def _receive_battery(self, battery: Battery, pack: str, now: float) -> None:
        self.battery.receive(battery, now, pack=pack, at_rest=self.stands(now))

    def _receive_sensors(self, enabled: int, healthy: int) -> None:
        if not self.firmware.judges_mode:
            self._can_arm = not enabled & ~healthy & _PREARM_BIT

    def _receive_text(self, severity: int, text: str, now: float) -> None:
        if severity <= _WARNING:
            recent = self._recent_texts(now)[-7:]
            self._texts = {each: self._texts[each] for each in recent} | {text.strip(): now}

    def _receive_parameter(self, name: str, value: float) -> None:
        if name in self.firmware.parameter_names and 0.0 <= value < math.inf:
            self._parameters[name] = value

    def _recent_texts(self, now: float) -> list[str]:
        return [text for text, heard in self._texts.items() if now - heard < _TEXT_MEMORY]

    def _with_its_reason(self, refusal: str, now: float) -> str:
        said = "; ".join(f'"{text}"' for text in self._recent_texts(now))
        return f"{refusal}: {said}" if said else f"{refusal}; a ground station shows why"

    def _vehicle_problem(self, now: float) -> str:
        if self._armed:
            return f"the vehicle is already armed, in mode {self._mode}"
        if self._can_arm:
            return ""
        return self._with_its_reason(f"{self.firmware.name} is not ready to arm", now)

    def _enter(self, phase: FlightPhase, now: float) -> None:
        super()._enter(phase, now)
        self._takeoff_call = self._cut_call = None
        if phase in (FlightPhase.GROUNDED, FlightPhase.RELEASED):
            self._arm_call = self._hold = None
            self._mode_asked_at = self._land_asked_at = -math.inf
            self._arming_since, self._was_armed = math.inf, False

    @property
    def _in_our_mode(self) -> bool:
        return self._mode in (self.firmware.control_mode, self.firmware.land_mode)

    def _linked(self, now: float) -> bool:
        return now - self._state_at < HEARTBEAT_TIMEOUT

    def _may_repeat(self, call: Call | None, pause: float, now: float) -> bool:
        """A command that waited behind its own copy could act long after it was wanted."""
        if call is None:
            return True
        return now - call.sent_at > (self.COMMAND_PATIENCE if call.response is None else pause)

    def _survey(self, now: float) -> None:
        self._ask_for_rates(now)
        if now - self._surveyed_at < _SURVEY_PERIOD:
            return
        self._surveyed_at = now
        self._ask_for_parameters(self.firmware.parameter_names, now)
        if not (self._can_arm or self._armed) and self._may_repeat(self._check_call, 0.0, now):
            self._check_call = self._send_command(RUN_PREARM_CHECKS, now, 0.0, 0.0)

    def _ask_for_rates(self, now: float) -> None:
        """One at a time, so that none is lost, and no queue of them holds up a command."""
        if now - self._counted_at >= _COUNTING_TIME:
            if not self._unasked_rates and self._poses < _ENOUGH_POSES:
                self._unasked_rates = list(_RATES)
            self._poses, self._counted_at = 0, now
        if self._rate_call is not None and self._rate_call.response is not None:
            self._unasked_rates, self._rate_call = self._unasked_rates[1:], None
        if self._unasked_rates and self._may_repeat(self._rate_call, 0.0, now):
            message = self._unasked_rates[0]
            self._rate_call = self._ask_for_rate(message, _RATES[message], now)

    def _judge_state(self, now: float) -> None:
        landing = self._land_asked_at > -math.inf
        ours = self._in_our_mode if landing else self._mode == self.firmware.control_mode
        if self._was_armed and not self._armed:
            if self.phase is FlightPhase.LANDING:
                self._enter(FlightPhase.GROUNDED, now)
            else:
                self._release("the vehicle was disarmed", now)
        elif not ours and (self._armed or (self._arm_call and self.phase is FlightPhase.PREPARING)):
            self._release(f"a pilot or the autopilot took control (mode {self._mode})", now)
        elif self._armed and self.phase is FlightPhase.PREPARING and not self._arm_call:
            self._release("someone else armed the vehicle", now)
        else:
            self._was_armed = self._armed

    def _prepare(self, now: float) -> None:
        firmware = self.firmware
        if firmware.priming_time:
            self._stream(Setpoint(self._ground))
        waited = now - self._entered_at - firmware.priming_time
        if self._armed:
            self._enter(FlightPhase.CLIMBING, now)
        elif now - self._arming_since > _STEP_TIMEOUT:
            self.land(now, self._with_its_reason("the autopilot refused to arm", now))
        # Only the heartbeat says whether a mode was granted.
        elif (
            self._mode == firmware.control_mode and self._state_at > self._mode_asked_at > -math.inf
        ):
            self._arming_since = min(self._arming_since, now)
            if not _accepted(self._arm_call) and self._may_repeat(self._arm_call, 1.0, now):
                self._arm_call = self._send_arm(now)
        elif waited > _STEP_TIMEOUT:
            refusal = f"the autopilot refused mode {firmware.control_mode}"
            self.land(now, self._with_its_reason(refusal, now))
        elif waited >= 0.0 and self._state_at > self._mode_asked_at + _STATE_LAG:
            self._mode_asked_at = now
            self._send_mode(firmware.control_mode, now)

    def _climb_on(self, now: float) -> None:
        duration, call = self._climb_duration, self._takeoff_call
        if not self.firmware.takes_off_by_command:
            angle = math.pi * min((now - self._entered_at) / duration, 1.0)
            height = self._climb * (1 - math.cos(angle)) / 2
            speed = self._climb * math.pi / duration * math.sin(angle) / 2
            self._stream(Setpoint(self._above_ground(height), (0.0, 0.0, speed)))
        elif not (_accepted(call) or self._risen(now) > 0.2):
            if now - self._entered_at > _STEP_TIMEOUT:
                self.land(now, self._with_its_reason("the autopilot refused to take off", now))
            elif self._may_repeat(call, 1.0, now):
                # The height counts from home, which is where the vehicle was armed.
                self._takeoff_call = self._send_takeoff(self._climb, now)
            return
        self._finish_climb(duration, now)

    def _stream(self, setpoint: Setpoint) -> None:
        self._hold = Setpoint(setpoint.position)
        self._send_setpoint(setpoint, self._held_yaw)

    def _descend(self, now: float) -> None:
        if self._armed and self._mode != self.firmware.control_mode:
            return
        if self._hold is not None:
            self._stream(self._hold)
        call = self._arm_call
        if not self._armed:
            # An arming request may yet be granted.
            refused = call is not None and call.response is not None and not _accepted(call)
            if call is None or refused or now - call.sent_at > _STEP_TIMEOUT:
                self._enter(FlightPhase.GROUNDED, now)
        elif self._state_at > self._land_asked_at + _STATE_LAG:
            self._was_armed, self._land_asked_at = True, now
            self._send_mode(self.firmware.land_mode, now)

    def _cut(self, now: float) -> None:
        # Repeated only briefly: whoever arms the vehicle later must not have it cut.
        undone = self._armed and not self.piloted(now) and now - self._entered_at < _STEP_TIMEOUT
        if self._cut_call is None or (undone and self._may_repeat(self._cut_call, 0.5, now)):
            self._cut_call = self._send_command(ARM_DISARM, now, 0.0, _FORCE)
        if undone and self._hold is not None:
            self._stream(self._hold)  # Or its failsafe would take it away before the cut arrives.


def _accepted(call: Call | None) -> bool:
    return call is not None and call.response is not None and bool(call.response.success)
