"""What the estimator, controller and tracker say to each other, free of ROS.

Units are SI. Vectors are in the world frame unless a field says otherwise; with onboard sensing,
"world" means the sender's own odometry frame. A stamp is in seconds on the sender's clock.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

from encirclement_ros.cell import Cell
from encirclement_ros.geometry import IDENTITY, ZERO, Quaternion, Vector
from encirclement_ros.states import Duty, Request, TrackerState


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
    subject: int = 0
    """Which target it is of: 0 for `target`, and from 1 for those in `targets`."""


class RingOrders(NamedTuple):
    ring: str
    radius: float | None = None
    height: float | None = None
    angular_speed: float | None = None
    escape_window: float | None = None


class Move(NamedTuple):
    robot: str
    ring: str


class Forget(NamedTuple):
    """An operator's word that a robot has been taken away, so that its space is free."""

    robot: str
    number: int
    """It holds for claims up to this one. A robot that comes back makes higher ones."""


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
    forgotten: tuple[Forget, ...] | None = None
    height: float | None = None
    over: float | None = None
    """How long, s, the latest change of the circle or the plane's normal takes."""
    target: str | None = None
    """The name of the one to follow."""
    arc: float | None = None
    arc_bearing: float | None = None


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


class ArcState(NamedTuple):
    """Where a ring's arc is to be. Angles are phases, rad."""

    middle: float
    rate: float
    course: float
    """The target's, when it last moved."""


class SharedNumber(NamedTuple):
    key: str
    value: float


class LawGoal(NamedTuple):
    """Where a user's law means to be, about the ring's centre, m."""

    radius: float
    height: float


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
    reported: Vector | None = None
    """Where a pose that it doubts puts it. If it was carried, it is there and not at `position`."""
    ring: str | None = None
    """Its ring's name, if the team has several."""
    arc: ArcState | None = None
    shared: tuple[SharedNumber, ...] | None = None
    """Its law's `share`."""
    goal: LawGoal | None = None


class SilentRobot(NamedTuple):
    name: str
    position: Vector


class ReliefState(NamedTuple):
    """What spares, and the robots that they relieve, tell each other."""

    holds_place: bool = False
    """It is at work, or has had to leave a place that nobody has taken yet."""
    is_ready: bool = False
    """It stands by with a good battery."""
    time_left: float = 0.0
    """For how long it can still circle, or could if it were launched, s."""
    relieves: str = ""
    """The robot whose place it is taking."""
    has_arrived: bool = False
    """It is on the circle."""
    sees_target: bool = False


class Setting(NamedTuple):
    key: str
    value: str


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
    relief: ReliefState | None = None
    """In a team with spares."""
    digest: int | None = None
    """Of its copy of the scenario, if it was started from one on a real robot."""
    settings: tuple[Setting, ...] | None = None
    """What that copy says, while it hears of one that differs."""


class Claim(NamedTuple):
    """A robot asks for the space in a cell, and gives up all that is outside it."""

    name: str
    number: int
    cell: Cell


class Answer(NamedTuple):
    """The number of the newest claim that the sender has of a robot, and whether it grants it."""

    name: str
    number: int
    granted: bool


class Intent(NamedTuple):
    """What neighbours share out free space by. Safety does not rest on it."""

    position: Vector = ZERO
    velocity: Vector = ZERO
    """That it would like to have."""
    waits: bool = False
    """It gets no answers, and so gives none of its space back."""
    patience: float = 0.1
    """It asks everyone to speak at least this often, s: the less space it has, the sooner."""


class ClaimMessage(NamedTuple):
    """All that a robot says in order to keep apart from the others. Every robot hears it."""

    stamp: float
    claim: Claim
    answers: tuple[Answer, ...]
    voters: tuple[str, ...]
    relayed: Claim | None = None
    """Another robot's."""
    intent: Intent = Intent()

    @property
    def is_sound(self) -> bool:
        cells_are = self.claim.cell.is_sound and (not self.relayed or self.relayed.cell.is_sound)
        return cells_are and math.isfinite(sum(self.intent.position + self.intent.velocity))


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
    pace: Vector | None = None
    """What limits a ring's speed on this link: the lag, braking and spacing of task.pace."""
    held: tuple[Claim, ...] | None = None
    """The last claims of the robots that have fallen silent."""
    orders: int = 0
    """The version of the orders that it has."""
    target: str | None = None
    """The name of the one that it follows."""
    arc: float | None = None
    arc_bearing: float | None = None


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


class DutyRequest(NamedTuple):
    """Controller to tracker: the next step of a relief, or of the way home."""

    stamp: float
    request: Request = Request.NONE
    ring_is_full: bool = False
    """Others hold all of its ring's places, so `start` would make a spare of this robot."""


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
    duty: Duty = Duty.RING
    charge: float | None = None
    """The fraction of its battery that is left before it must land, if that is known."""
    may_retry: bool = False
    """Whether `pose_problem` is no bar to `start`, by which a robot gets to try its pose again."""

    @property
    def encircles(self) -> bool:
        return self.state is TrackerState.FOLLOWING and self.duty is Duty.RING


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


class Stick(NamedTuple):
    """An operator's input for a robot that was taken."""

    velocity: Vector = ZERO
    """Forward, left and up."""
    yaw_rate: float = 0.0


class Gaze(NamedTuple):
    """Controller to gimbal: where to look."""

    stamp: float
    direction: Vector


class GimbalAttitude(NamedTuple):
    """Of the camera, with x ahead and z up."""

    stamp: float
    orientation: Quaternion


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
