"""What the estimator, controller and tracker say to each other, free of ROS.

Units are SI. Vectors are in the world frame unless a field says otherwise; with onboard sensing,
"world" means the sender's own odometry frame. A stamp is in seconds on the sender's clock.
"""

from __future__ import annotations

import math
from enum import Enum, IntEnum
from typing import NamedTuple

from encirclement_ros.geometry import IDENTITY, ZERO, Quaternion, Vector


class Odometry(NamedTuple):
    stamp: float
    position: Vector
    velocity: Vector = ZERO
    orientation: Quaternion = IDENTITY
    body_rates: Vector = ZERO
    """Angular velocity in the body frame."""


class TargetEstimate(NamedTuple):
    """The target frame at `stamp`: the target's motion, and the encirclement plane's."""

    stamp: float
    position: Vector
    velocity: Vector = ZERO
    orientation: Quaternion = IDENTITY
    angular_velocity: Vector = ZERO
    sample_age: float = 0.0
    """Time from the newest measurement behind this estimate to `stamp`."""
    sequence: int = 0
    """Grows for as long as any informed robot sees the target; needs no common clock."""
    acceleration: Vector = ZERO
    covariance: tuple[float, ...] = ()
    """Of the position, m^2: xx, yx, yy, zx, zy, zz. Empty if it is not known."""


class RingOrders(NamedTuple):
    ring: str
    radius: float | None = None
    height: float | None = None
    angular_speed: float | None = None
    escape_window: float | None = None


class Move(NamedTuple):
    robot: str
    ring: str


class Orders(NamedTuple):
    """Changes to the whole team's task. None leaves a value as it is; the highest version wins."""

    version: int
    stamp: float
    radius: float | None = None
    angular_speed: float | None = None
    escape_window: float | None = None
    normal: Vector | None = None
    angular_velocity: Vector | None = None
    normal_version: int = 0
    """The version that last gave `normal`. A plane that has turned away returns to it then."""
    rings: tuple[RingOrders, ...] | None = None
    moves: tuple[Move, ...] | None = None
    """The robots that have been sent to another ring."""


class Links(NamedTuple):
    """Controller to estimator: whose estimates to listen to, and the team's current orders."""

    names: tuple[str, ...]
    orders: Orders | None = None


class Census(NamedTuple):
    """Running sums that travel round the ring from its leader, and the last lap's totals."""

    leader: str = ""
    rank: int = 0
    arc: float = 0.0
    """Angle from the leader forward to the sender."""
    forcing_sum: float = 0.0
    integrator_sum: float = 0.0
    size: int = 0
    """Robots in the ring; 0 until a lap has been completed."""
    mean_forcing: float = 0.0
    mean_integrator: float = 0.0
    lock_rate: float = 0.0
    """What the leader of a locked ring adds to its angular speed, rad/s."""


class GapWindow(NamedTuple):
    """One window of the min-consensus on the phase gaps."""

    number: int = 0
    running: float = 0.0
    result: float = 0.0
    """The smallest gap of the last finished window; 0 while there is none."""


class Standing(str, Enum):
    """A robot's part in deciding who keeps the circle when the network splits."""

    OUT = "out"
    """It is not started, or cannot move: it stays where it is."""
    LANDING = "landing"
    MEMBER = "member"
    """It encircles, or will as soon as it can. It has a vote."""
    PAUSED = "paused"
    """A member that stands still while its part of the team counts itself."""
    WITHDRAWN = "withdrawn"
    """It has lost the count, or has no vote in it, and keeps off the circle."""


class PeerState(NamedTuple):
    """A robot's state as it tells its neighbours at every tick, on its `phase` topic."""

    stamp: float
    name: str
    instance: int
    """Differs between two controllers that share a name, and across a restart. Below 2**31."""
    position: Vector
    velocity: Vector = ZERO
    in_ring: bool = False
    """False while the robot is not encircling; it is then only an obstacle."""
    settled: bool = False
    """True while it moves with the formation, and so keeps its distance from everyone."""
    phase: float = 0.0
    phase_rate: float = 0.0
    predecessor: str = ""
    successor: str = ""
    census: Census = Census()
    gap_window: GapWindow = GapWindow()
    uncertainty: float = 0.0
    """How far it may be from `position`."""
    column_top: float | None = None
    """It may move straight up or down anywhere between the ground and this height."""
    standing: Standing = Standing.OUT
    informed: bool = False
    refuge: Vector | None = None
    """Where it will go if it is cut off now. None promises nothing."""
    refuge_time: float = 0.0
    """How long it needs to get there."""
    cut_age: float | None = None
    """The time since the network split, while it is counting votes or has kept a pair's circle."""
    reported: Vector | None = None
    """Where a pose that it doubts puts it. If it was carried, it is there and not at `position`."""
    ring: str | None = None
    """Its ring's name, if the team has several."""


class SilentRobot(NamedTuple):
    name: str
    position: Vector
    refuge: Vector | None = None
    """Where it promised to go. Without one, it counts only for as long as its pose is known."""
    uncertainty: float = 0.0
    age: float = 0.0
    """Time since it fell silent."""
    clear_in: float = 0.0
    """Time until it must be at its refuge."""
    overrun: Vector = ZERO
    """How far it may have gone on from `position` before it noticed."""
    delay: float = 0.0
    """How much longer it may take, because others stand in its way."""
    sweep: Vector = ZERO
    """How far its refuge may have moved on before it noticed."""


class Beacon(NamedTuple):
    """The slow announcement that every robot hears."""

    state: PeerState
    period: float
    """The next beacon follows within this time."""
    uptime: float
    silent: tuple[SilentRobot, ...] = ()
    """Robots that the sender has lost touch with, and takes for obstacles."""
    orders: Orders | None = None
    hears: tuple[str, ...] | None = None
    """Every robot that the sender hears. None if it has just started, or the team is large."""


class ControllerStatus(NamedTuple):
    """Controller to simulator and observers: the task in force. No robot listens."""

    name: str
    platform: str
    safety_radius: float
    mode: str
    radius: float
    angular_speed: float
    escape_window: float
    forcing: float
    own_law: str = ""
    controllers_heard: int = 0
    """While it waits for its first /clock: how many it is connected with, itself included."""
    ring: str | None = None
    height: float | None = None
    lock_to: str | None = None
    lock_angle: float | None = None


class VelocityReference(NamedTuple):
    """The mean velocity wanted over the control period that starts at `stamp`."""

    stamp: float
    velocity: Vector
    yaw_rate: float = 0.0
    """About the world's z axis, rad/s. Wheels, which point where they go, ignore it."""


class Clearance(NamedTuple):
    """Controller to a quadrotor's tracker: whether it may go straight up, or straight down."""

    stamp: float
    granted: bool = False
    climb: float = math.inf
    """How far a take-off may rise, m."""


class Operation(str, Enum):
    START = "start"
    STOP = "stop"
    LAND = "land"
    EMERGENCY = "emergency"


class TrackerState(str, Enum):
    IDLE = "idle"
    TAKING_OFF = "taking_off"
    FOLLOWING = "following"
    """Started and airborne if it flies: it obeys references, and holds while there are none."""
    STOPPED = "stopped"
    LANDING = "landing"
    LANDED = "landed"
    EMERGENCY = "emergency"
    RELEASED = "released"
    """A pilot or the autopilot has taken control."""


class TrackerStatus(NamedTuple):
    """Tracker to controller: once a control period with a nominal point, else twice a second."""

    stamp: float
    state: TrackerState
    nominal_offset: Vector = ZERO
    """The nominal point minus the measured position. The laws are evaluated at the former."""
    position: Vector | None = None
    """The robot's own estimate. None while the controller may take `odom` as it is."""
    velocity: Vector = ZERO
    uncertainty: float = 0.0
    """How far the robot may be from where it believes it is, m."""
    pose_problem: str = ""
    """Why the pose is not believed. `position` is then the last trusted one, carried on."""


class Cut(NamedTuple):
    """A rehearsed fault of the network, between these robots and all others."""

    robots: tuple[str, ...]
    deaf: bool = True
    mute: bool = True


class Cuts(NamedTuple):
    """The cuts in force."""

    cuts: tuple[Cut, ...] = ()

    def sever(self, sender: str, receiver: str) -> bool:
        return any(
            (sender in robots) != (receiver in robots) and (mute if sender in robots else deaf)
            for robots, deaf, mute in self.cuts
        )


class Track(NamedTuple):
    """A named robot, or the target, as onboard localisation sees it."""

    name: str
    position: Vector
    velocity: Vector
    uncertainty: float
    """Standard deviation of the position along its worst direction."""


class Tracks(NamedTuple):
    stamp: float
    robots: tuple[Track, ...]
    target: Track | None
    """None until the robot is localised."""
    unnamed: tuple[Vector, ...] = ()
    """Robot-sized things in view that no track explains: obstacles."""
    surfaces: tuple[Vector, ...] = ()
    """Points of whatever is no teammate, in view or remembered."""


class Battery(NamedTuple):
    """NaN stands for a value that the robot does not report."""

    charge: float = math.nan
    """Fraction of a full battery."""
    voltage: float = math.nan


class Level(IntEnum):
    """The levels of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class Problem(NamedTuple):
    """A reason not to move, and how much it should worry an operator."""

    level: Level
    text: str


class Health(NamedTuple):
    """A component's account of itself. A host logs `message` once, when it changes."""

    level: Level
    message: str
    values: dict[str, str]
