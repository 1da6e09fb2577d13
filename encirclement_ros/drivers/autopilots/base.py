"""What every autopilot adapter shares.

An adapter names the vendor's topics, services and fields, and its host carries them. So an
emulator can stand in for the vendor where the vendor's message packages are not installed.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, NamedTuple, Protocol

from encirclement_ros.drivers.own_frame import FramePlacement
from encirclement_ros.drivers.poses import OdomFrame
from encirclement_ros.geometry import ZERO, Vector, clamp, is_finite, wrap_angle, yaw_of
from encirclement_ros.settings.connection import Connection
from encirclement_ros.tracking.battery import BatteryCheck

Fields = dict[str, Any]
"""A message's fields by dotted path, as {"pose.position.x": 1.0}."""

CLIMB_SPEED = 0.4
"""Mean speed of a take-off or a landing, m/s."""
_POSE_TIMEOUT = 1.0


@dataclass
class Call:
    """A service call under way. The host fills in the response when it comes."""

    sent_at: float
    response: Any = None


class VendorLink(Protocol):
    """Names are relative to the vehicle's namespace. Nothing here may block."""

    def publish(self, topic: str, fields: Fields) -> None: ...

    def call(self, service: str, fields: Fields, call: Call) -> None: ...

    def offers(self, service: str) -> bool: ...


class Setpoint(NamedTuple):
    position: Vector
    velocity: Vector = ZERO
    acceleration: Vector = ZERO


class FlightLimits(NamedTuple):
    """What the autopilot's own parameters allow on the level: m/s, m/s^2 and m/s^3."""

    speed: float = math.inf
    acceleration: float = math.inf
    jerk: float | None = None


class OwnFence(NamedTuple):
    """Beyond these, m from where it is armed, the autopilot takes over. Each has its parameter."""

    radius: float = math.inf
    height: float = math.inf
    radius_parameter: str = ""
    height_parameter: str = ""


class FlightPhase(Enum):
    GROUNDED = "grounded"
    PREPARING = "preparing"
    """Changing mode and arming; still on the ground."""
    CLIMBING = "climbing"
    STREAMING = "streaming"
    LANDING = "landing"
    RELEASED = "released"
    EMERGENCY = "emergency"


class Autopilot(ABC):
    """One vehicle's hand-over rules. Positions are in the vehicle's frame unless stated."""

    SUBSCRIPTIONS: ClassVar[dict[str, str]]
    PUBLICATIONS: ClassVar[dict[str, str]]
    SERVICES: ClassVar[dict[str, str]]
    """Each maps a name to its ROS type."""
    OPTIONAL_SERVICES: ClassVar[tuple[str, ...]] = ()
    QUEUE: ClassVar[int] = 1
    """Of a publication. One that carries only setpoints must not hold old ones."""
    POSE_TOPIC: ClassVar[str]
    INSTALL_HINT: ClassVar[str]

    def __init__(self, connection: Connection, link: VendorLink) -> None:
        self.phase = FlightPhase.GROUNDED
        self.reason = ""
        """Why the last flight ended early, if it did."""
        self.battery = BatteryCheck(connection)
        self.uncertainty = 0.0
        """How far the vehicle may be from where the autopilot places it, m."""
        self._link = link
        self._namespace = connection.vendor_namespace
        self._frame = OdomFrame(connection.origin)
        self._entered_at = -math.inf
        self._position, self._yaw, self._pose_at = ZERO, 0.0, -math.inf
        self._ground_in_world, self._climb, self._held_yaw = ZERO, 0.0, 0.0

    @property
    def takes_push(self) -> bool:
        """Whether a setpoint's acceleration only adds thrust, and is never integrated."""
        return False

    @property
    def in_charge(self) -> bool:
        """Whether a flight that this adapter began is still its own."""
        return self.phase in (
            FlightPhase.PREPARING,
            FlightPhase.CLIMBING,
            FlightPhase.STREAMING,
            FlightPhase.LANDING,
        )

    @property
    def hover_point(self) -> Vector:
        """Where the take-off ends, in the world frame."""
        return self._frame.point_to_world(self._above_ground(self._climb))

    @property
    def limits(self) -> FlightLimits:
        return FlightLimits()

    @property
    def fence(self) -> OwnFence:
        return OwnFence()

    def warnings(self, speed: float) -> list[str]:
        """Return what in its settings is unwise for a flight at up to this speed, m/s."""
        return []

    def stands(self, now: float) -> bool:
        """Return whether the vehicle is known to be disarmed."""
        return False

    def place(self, placement: FramePlacement, now: float) -> None:
        self._frame.position, self.uncertainty = placement

    def disagreement(self, position: Vector, now: float) -> float | None:
        """Return how far the autopilot's own estimate is from a world position, if it has one."""
        if now - self._pose_at > _POSE_TIMEOUT:
            return None
        return math.dist(self._frame.point_from_world(position), self._position)

    def reach_problem(self, now: float) -> str:
        """Return why a request might not reach the vehicle, or an empty string."""
        for service in self.SERVICES:
            if not (service in self.OPTIONAL_SERVICES or self._link.offers(service)):
                return f"nothing offers {self._namespace}/{service}; check connection.namespace"
        return self._link_problem(now)

    def start_problem(self, now: float) -> str:
        """Return why the vehicle should not take off, or an empty string."""
        problem = self.reach_problem(now) or self._vehicle_problem(now)
        if not problem and now - self._pose_at > _POSE_TIMEOUT:
            return f"no pose on {self._namespace}/{self.POSE_TOPIC}"
        return problem or self.battery.problem(now)

    def take_off(self, climb: float, now: float) -> None:
        """Begin a flight that first rises by `climb`, m. The caller has asked `start_problem`."""
        self._ground_in_world = self._frame.point_to_world(self._position)
        self._climb, self._held_yaw, self.reason = climb, self._yaw, ""
        self._enter(FlightPhase.PREPARING, now)

    def land(self, now: float, reason: str = "") -> None:
        """Land, unless a pilot has control. This also serves a flight that a dead tracker left."""
        if self.phase is not FlightPhase.LANDING and (self.in_charge or self.abandoned(now)):
            self.reason = reason
            self._enter(FlightPhase.LANDING, now)

    def turn(self, angle: float) -> None:
        """Change the heading that is streamed, rad."""
        self._held_yaw = wrap_angle(self._held_yaw + angle)

    def cut_motors(self, now: float) -> None:
        self._enter(FlightPhase.EMERGENCY, now)
        self.tick(None, now)

    @abstractmethod
    def abandoned(self, now: float) -> bool:
        """Return whether the vehicle flies under a computer's orders that are not this one's."""

    @abstractmethod
    def piloted(self, now: float) -> bool:
        """Return whether a pilot, or the autopilot itself, is flying the vehicle."""

    @abstractmethod
    def receive(self, topic: str, message: Any, now: float) -> None:
        """Take a message from one of SUBSCRIPTIONS."""

    @abstractmethod
    def tick(self, setpoint: Setpoint | None, now: float) -> None:
        """Carry on. The setpoint is in the world frame, and is used only while streaming."""

    @abstractmethod
    def _link_problem(self, now: float) -> str: ...

    @abstractmethod
    def _vehicle_problem(self, now: float) -> str: ...

    def _enter(self, phase: FlightPhase, now: float) -> None:
        self.phase, self._entered_at = phase, now

    def _release(self, reason: str, now: float) -> None:
        self.reason = reason
        self._enter(FlightPhase.RELEASED, now)

    def _call(self, service: str, fields: Fields, now: float) -> Call:
        call = Call(now)
        self._link.call(service, fields, call)
        return call

    def _receive_pose(self, pose: Any, now: float) -> None:
        position = (pose.position.x, pose.position.y, pose.position.z)
        turn = pose.orientation
        yaw = yaw_of((turn.w, turn.x, turn.y, turn.z))
        if is_finite((*position, yaw)):
            self._position, self._yaw, self._pose_at = position, yaw, now

    def _to_own_frame(self, setpoint: Setpoint) -> Setpoint:
        return Setpoint(
            self._frame.point_from_world(setpoint.position),
            self._frame.vector_from_world(setpoint.velocity),
            self._frame.vector_from_world(setpoint.acceleration),
        )

    @property
    def _ground(self) -> Vector:
        return self._frame.point_from_world(self._ground_in_world)

    def _above_ground(self, height: float) -> Vector:
        x, y, z = self._ground
        return (x, y, z + height)

    def _risen(self, now: float) -> float:
        return self._position[2] - self._ground[2] if now - self._pose_at < _POSE_TIMEOUT else 0.0

    @property
    def _climb_duration(self) -> float:
        return max(2.0, self._climb / CLIMB_SPEED)

    def _finish_climb(self, earliest: float, now: float) -> None:
        """Start streaming once the vehicle is up, or land if it does not get there."""
        elapsed, risen = now - self._entered_at, self._risen(now)
        if elapsed >= earliest and self._climb - risen <= clamp(0.3 * self._climb, 0.15, 0.4):
            self._enter(FlightPhase.STREAMING, now)
        elif elapsed > self._climb_duration + 8.0:
            self.land(now, f"the take-off reached {risen:.2f} m of {self._climb:.2f} m")


def vector_fields(path: str, vector: Vector) -> Fields:
    return {f"{path}.{axis}": float(value) for axis, value in zip("xyz", vector, strict=True)}
