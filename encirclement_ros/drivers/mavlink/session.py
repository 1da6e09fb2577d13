"""One vehicle's MAVLink traffic: whom to listen to, what it says, and what may be said to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from encirclement_ros import extras
from encirclement_ros import geometry as geo
from encirclement_ros.drivers.autopilots import dialect
from encirclement_ros.drivers.autopilots.base import Fields
from encirclement_ros.drivers.autopilots.firmware import FIRMWARES, Firmware
from encirclement_ros.drivers.autopilots.guided import HEARTBEAT_TIMEOUT
from encirclement_ros.drivers.geodesy import GlobalPosition
from encirclement_ros.drivers.mavlink import gimbal, signing
from encirclement_ros.drivers.mavlink.caretaker import Caretaker
from encirclement_ros.drivers.mavlink.port import Datagram
from encirclement_ros.drivers.mavlink.twins import TwinWatch
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.settings.robot import RobotSetup

_ANSWERS = {"PARAM_VALUE", "COMMAND_ACK"}
_RELAYED = {"HEARTBEAT", "SYS_STATUS", "BATTERY_STATUS", "STATUSTEXT", *_ANSWERS}
_SENDABLE = {"COMMAND_LONG", "PARAM_REQUEST_READ", dialect.POSITION_TARGET}
_MULTICOPTERS = {2, 13, 14, 15, 29, 35, 43}
"""MAV_TYPE. Other vehicles number their modes differently."""
_GROUND_STATION, _ONBOARD_COMPUTER = 6, 18
_AUTOPILOT, _COMPANION = 1, 191
"""MAV_COMPONENT."""
_NO_AUTOPILOT, _ACTIVE, _FIX_3D = 8, 4, 3
_ROLL_CALL = 1.5
"""How long to listen, s, before the only autopilot on the link is taken for ours."""
_RANGE_ERROR = 1.0
"""m. Times the dilution of precision, it stands in for an accuracy that is not reported."""
_UNKNOWN_DILUTION = 9999
"""MAVLink says 65535, and ArduPilot sends this."""
_UNKNOWN_ACCURACY = 2**32 - 1
_SIGNED = 1
_ANSWER_TIME = 4.0
"""s."""
_STATION_ID_NAMES = ("SYSID_MYGCS", "MAV_GCS_SYSID")
_CLOCK_SLIP = 0.3
"""How much slower than ours, as a fraction, the autopilot's clock may run. A simulator's does."""
_LONGEST_DELAY = 1.0


@dataclass
class News:
    messages: list[Fields] = field(default_factory=list)
    """Those that the tracker needs."""
    odometry: Odometry | None = None
    """In the autopilot's own frame, as east, north and up."""
    fix: GlobalPosition | None = None
    """With its altitude above sea level."""
    gimbal: Quaternion | None = None
    """The camera's attitude in the world frame."""


class VehicleSession:
    """Times are seconds on the host's clock."""

    def __init__(self, setup: RobotSetup, write: Callable[[bytes], None]) -> None:
        self._common = extras.require("pymavlink.dialects.v20.common")
        self._address, self._write = setup.connection.port, write
        self._system = setup.connection.system_id
        self._codec = self._common.MAVLink(None, self._system or 254, _COMPANION)
        self._parser = self._common.MAVLink(None)
        self._parser.robust_parsing = True
        if key_file := setup.connection.signing_key_file:
            self._codec.signing.secret_key = signing.read_key(Path(key_file))
            self._codec.signing.sign_outgoing = True
        self._twins = TwinWatch()
        self._signs, self._unanswered_since = False, math.inf
        self._station_id: int | None = None
        """The only system whose silence sets off ArduPilot's failsafe."""
        self._caretaker = Caretaker(setup)
        origin = setup.connection.origin
        self._gimbal = gimbal.Gimbal(origin.yaw if origin else 0.0)
        self._autopilots: dict[int, float] = {}
        """When each was first heard, by system id."""
        self._unsupported = ""
        self.firmware: Firmware | None = None
        self._mode, self._armed = "", False
        self._heard_at = self._beat_at = self._attitude_at = -math.inf
        self._attitude: Quaternion = geo.IDENTITY
        self._rates = ZERO
        self._accuracy: float | None = None
        self._text: Fields | None = None
        self._clock_offset, self._stamped_at = math.inf, 0.0
        self.damaged = 0
        """How many pieces of the stream were no message."""

    @property
    def peer(self) -> object:
        """The address of our vehicle, where the port has several."""
        return self._twins.address

    def problem(self, now: float) -> str:
        if self._twins.has_twin(now):
            return (
                f"two vehicles on {self._address} have the system id {self._system}; give each "
                "its own SYSID_THISMAV or MAV_SYS_ID, and its own port"
            )
        if self._signs and self.is_linked(now) and now - self._unanswered_since > _ANSWER_TIME:
            fix = "check" if self._codec.signing.sign_outgoing else "give its key in"
            key = "connection.signing_key_file"
            return f"the vehicle signs its messages, and ignores ours; {fix} {key}"
        if self.is_linked(now):
            return ""
        heard = ", ".join(map(str, sorted(self._autopilots)))
        if self._unsupported:
            return self._unsupported
        if self._system is None and len(self._autopilots) > 1:
            return f"{self._address} carries the systems {heard}; set connection.system_id to one"
        if self._system is not None and heard and self._system not in self._autopilots:
            return f"{self._address} carries system {heard}; check connection.system_id"
        return f"no heartbeat on {self._address}; check the link, connection.port and baud_rate"

    def is_flying_for_us(self, now: float) -> bool:
        firmware = self.firmware
        ours = firmware and self._mode in (firmware.control_mode, firmware.land_mode)
        return bool(ours) and self._armed and self.is_linked(now)

    @property
    def takes_care(self) -> bool:
        return self._caretaker.in_charge

    def receive(self, chunks: Iterable[bytes], now: float) -> News:
        news = News()
        for sender, message in self._parse(chunks):
            kind, system = message.get_type(), message.get_srcSystem()
            if kind == gimbal.STATUS and system == self._system:  # It may speak for itself.
                news.gimbal = self._gimbal.attitude(message, self._attitude)
            if message.get_srcComponent() != _AUTOPILOT:
                continue
            if kind == "HEARTBEAT" and message.autopilot != _NO_AUTOPILOT:
                first_heard = self._autopilots.setdefault(system, now)
                alone = len(self._autopilots) == 1 and now - first_heard >= _ROLL_CALL
                if self._system is None and alone:
                    self._system = self._codec.srcSystem = system
            if system == self._system and self._twins.admits(sender, message.get_seq(), now):
                self._take(kind, message, news, now)
        return news

    def send(self, message: Fields, now: float) -> None:
        """Pass on a message of the tracker's. Raises ValueError for any that it never sends."""
        kind = message["mavpackettype"]
        if kind not in _SENDABLE:
            raise ValueError(f"{kind} is not relayed")
        self._send(message)
        if kind == dialect.POSITION_TARGET:
            self._caretaker.note_setpoint(*dialect.read_position_target(message), now)
        else:
            self._unanswered_since = min(self._unanswered_since, now)

    def point_gimbal(self, direction: Vector, now: float) -> None:
        if self.is_linked(now):
            for message in self._gimbal.point(direction, (self._codec.srcSystem, _COMPANION), now):
                self._send(message)

    def tick(self, now: float) -> None:
        self._codec.signing.timestamp = max(self._codec.signing.timestamp, signing.timestamp(now))
        if abs(now - self._beat_at) >= 1.0:
            self._beat_at = now
            # PX4 tells only a ground station why it cannot arm. In flight, passing for one would
            # hide the loss of the real one from its failsafe.
            kind = _ONBOARD_COMPUTER if self._armed else _GROUND_STATION
            heartbeat = self._codec.heartbeat_encode(kind, _NO_AUTOPILOT, 0, 0, _ACTIVE)
            self._emit(heartbeat)
            if self._station_id is not None:
                own_id, self._codec.srcSystem = self._codec.srcSystem, self._station_id
                self._emit(heartbeat)
                self._codec.srcSystem = own_id
        firmware = self.firmware
        if firmware and self._armed and self._mode == firmware.control_mode and self.is_linked(now):
            for message in self._caretaker.messages(firmware, now):
                self._send(message)
        else:
            self._caretaker.let_go()

    def is_linked(self, now: float) -> bool:
        return now - self._heard_at < HEARTBEAT_TIMEOUT

    def _parse(self, chunks: Iterable[bytes]) -> Iterator[tuple[object, Any]]:
        for chunk in chunks:
            sender = chunk.sender if isinstance(chunk, Datagram) else None
            while True:
                try:
                    message, chunk = self._parser.parse_char(chunk), b""
                except self._common.MAVError:
                    self.damaged, chunk = self.damaged + 1, b""
                    continue
                if message is None:
                    break
                if message.get_type() == "BAD_DATA":
                    self.damaged += 1
                else:
                    yield sender, message

    def _take(self, kind: str, message: Any, news: News, now: float) -> None:
        if kind == "HEARTBEAT":
            if message.autopilot not in FIRMWARES or message.type not in _MULTICOPTERS:
                self._unsupported = f"system {self._system} is no PX4 or ArduPilot multicopter"
                return
            self.firmware, self._heard_at = FIRMWARES[message.autopilot], now
            self._mode, self._armed = dialect.read_heartbeat(message)
            self._unsupported = ""
        if self.firmware is None:
            return
        self._signs = bool(message.get_header().incompat_flags & _SIGNED)
        if kind in _ANSWERS:
            self._unanswered_since = math.inf
        if kind == "PARAM_VALUE" and message.param_id in _STATION_ID_NAMES:
            self._station_id = int(message.param_value) if 1 <= message.param_value < 256 else None
        if kind == "STATUSTEXT":
            self._take_text(message, news)
        elif kind in _RELAYED:
            # An answer to a ground station's command is none to ours.
            if kind != "COMMAND_ACK" or message.target_component in (0, _COMPANION):
                news.messages.append(message.to_dict())
        elif kind == "ATTITUDE_QUATERNION":
            attitude = (message.q1, message.q2, message.q3, message.q4)
            self._attitude, self._attitude_at = dialect.attitude_from_ned(attitude), now
            self._rates = (message.rollspeed, -message.pitchspeed, -message.yawspeed)
        elif kind == "LOCAL_POSITION_NED" and now - self._attitude_at < HEARTBEAT_TIMEOUT:
            news.odometry = Odometry(
                self._stamp(message.time_boot_ms, now),
                dialect.swap_axes((message.x, message.y, message.z)),
                dialect.swap_axes((message.vx, message.vy, message.vz)),
                self._attitude,
                self._rates,
            )
        elif kind == "GPS_RAW_INT":
            self._accuracy = _accuracy_of(message) if message.fix_type >= _FIX_3D else None
        elif kind == "GLOBAL_POSITION_INT" and self._accuracy is not None:
            if not (message.lat or message.lon):  # The estimator has no origin yet.
                return
            stamp = self._stamp(message.time_boot_ms, now)
            news.fix = GlobalPosition(
                stamp, message.lat / 1e7, message.lon / 1e7, message.alt / 1e3, self._accuracy
            )

    def _take_text(self, message: Any, news: News) -> None:
        """A long text comes in pieces under one id, of which only the last is not full."""
        text, begun = message.to_dict(), self._text
        if begun and message.chunk_seq and begun["id"] == message.id:
            text["text"] = begun["text"][:200] + text["text"]
        self._text = text if message.id and len(message.text) == 50 else None
        if self._text is None:
            news.messages.append(text)

    def _stamp(self, boot_ms: int, now: float) -> float:
        """Return when it was measured, taking the quickest of late to have had no delay."""
        offset = now - boot_ms / 1000
        slipped = self._clock_offset + _CLOCK_SLIP * abs(now - self._stamped_at)
        self._clock_offset = slipped if 0.0 < offset - slipped < _LONGEST_DELAY else offset
        self._stamped_at = now
        return boot_ms / 1000 + self._clock_offset

    def _send(self, message: Fields) -> None:
        if self._system is None:  # Id 0 would address every vehicle on the link.
            return
        fields = {k: v.encode() if isinstance(v, str) else v for k, v in message.items()}
        kind = getattr(self._common, f"MAVLink_{message['mavpackettype'].lower()}_message")
        del fields["mavpackettype"]
        self._emit(kind(target_system=self._system, target_component=_AUTOPILOT, **fields))

    def _emit(self, message: Any) -> None:
        self._write(message.pack(self._codec))
        self._codec.seq = (self._codec.seq + 1) % 256


def _accuracy_of(receiver: Any) -> float:
    """Return GPS_RAW_INT's level accuracy, m, or 0 if it is unknown."""
    if 0 < receiver.h_acc < _UNKNOWN_ACCURACY:
        return receiver.h_acc / 1000
    return _RANGE_ERROR * receiver.eph / 100 if receiver.eph < _UNKNOWN_DILUTION else 0.0
