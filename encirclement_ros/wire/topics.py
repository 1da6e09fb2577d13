"""Every topic of the stack: its name, type, quality of service and conversion.

Publishers are reliable, so that any tool can listen. Subscribers are best-effort unless a topic
says otherwise, so that they accept any publisher and a radio link never resends old data.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, Literal, NamedTuple, TypeVar

from encirclement_ros.commands import AttitudeCommand
from encirclement_ros.messages import (
    Beacon,
    ClaimMessage,
    Clearance,
    ControllerStatus,
    Cuts,
    DutyRequest,
    Links,
    Odometry,
    Orders,
    PeerState,
    Stick,
    TrackerStatus,
    Tracks,
)
from encirclement_ros.wire import cdr
from encirclement_ros.wire import conversions as convert
from encirclement_ros.wire.conversions import Message

Value = TypeVar("Value")
Scope = Literal["robot", "team", "global"]


@dataclass(frozen=True)
class Topic(Generic[Value]):
    name: str
    type: str
    read: Callable[[Message], Value | None]
    write: Callable[[Value, Message], None]
    scope: Scope = "robot"
    """Under a robot's namespace, under the namespace that holds the robots, or at the root."""
    depth: int = 1
    reliable: bool = False
    unpack: Callable[[bytes], Value | None] | None = None
    pack: Callable[[Value, cdr.Frames], bytes] | None = None
    """The same as `read` and `write`, for the serialised message."""

    def path(self, team: str = "", robot: str = "") -> str:
        """Return the full name, for a team in a namespace such as `/lab` or at the root."""
        parts = {"robot": (team, robot), "team": (team,), "global": ()}[self.scope]
        return join(*parts, self.name)

    def renamed(self, name: str) -> Topic[Value]:
        return replace(self, name=name)


def join(*parts: str) -> str:
    """Return the absolute name that is made of these parts."""
    return "/" + "/".join(part.strip("/") for part in parts if part.strip("/"))


class StampedAttitude(NamedTuple):
    stamp: float
    attitude: AttitudeCommand


def _labelled(
    name: str, kind: type[Value], scope: Scope = "robot", depth: int = 1, reliable: bool = False
) -> Topic[Value]:
    form, raw = convert.Labelled(kind), cdr.LabelledBytes(kind)
    topic = Topic(name, "sensor_msgs/msg/JointState", form.read, form.write, scope, depth, reliable)
    return replace(topic, unpack=raw.unpack, pack=raw.pack)


_ODOMETRY = "nav_msgs/msg/Odometry"
_TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"

ODOM = Topic(
    "odom",
    _ODOMETRY,
    convert.read_odometry,
    convert.write_odometry,
    unpack=cdr.unpack_odometry,
    pack=cdr.pack_odometry,
)
"""The robot's pose in the world frame, at 10 Hz or more. Its twist is in the body frame."""
TARGET_ESTIMATE = Topic(
    "target_estimate",
    _ODOMETRY,
    convert.read_estimate,
    convert.write_estimate,
    unpack=cdr.unpack_estimate,
    pack=cdr.pack_estimate,
)
"""From the estimator, at every tick. The orientation's z axis is the plane's normal.
`twist.covariance[0]` is the measurement's age, `[1]` a count that grows while any robot sees the
target, `[2]` to `[4]` its acceleration in the world frame, and `[5]` which target it is, from 0."""
PHASE = _labelled("phase", PeerState)
"""From the controller to its neighbours, at every tick."""
LINKS = _labelled("links", Links)
"""From the controller to the estimator, at 1 Hz: whom to listen to, and the orders."""
TRACKS = _labelled("tracks", Tracks)
"""Onboard sensing: the named `robots`, the `target`, `unnamed` things and the room's `surfaces`, in
this robot's odometry frame, after each scan."""
TRACKER_STATUS = _labelled("tracker_status", TrackerStatus)
"""Its state, duty, charge and own estimate of the pose, at 2 Hz up to every tick."""
CLEARANCE = _labelled("clearance", Clearance)
"""From a quadrotor's controller to its tracker: whether to go straight up or down."""
DUTY_REQUEST = _labelled("duty_request", DutyRequest)
"""From the controller to the tracker: to launch, go home or park."""
TELEOP: Topic[Stick] = Topic(
    "teleop",
    "geometry_msgs/msg/Twist",
    lambda message: Stick(*convert.read_twist(message)[1:]),
    lambda stick, message: convert.write_twist((0.0, *stick), message),
)
"""From an operator to a robot that was taken, at over 2 Hz."""
START_PROBLEM = Topic("start_problem", "std_msgs/msg/String", convert.read_text, convert.write_text)
"""From the controller to the tracker: why not to start, or empty."""
VELOCITY_REFERENCE = Topic(
    "velocity_reference",
    _TWIST_STAMPED,
    convert.read_reference,
    convert.write_reference,
    unpack=cdr.unpack_reference,
    pack=cdr.pack_reference,
)
"""From the controller to the tracker, at every tick, in the world frame. `angular.z` is a yaw
rate."""
CMD_VEL = Topic(
    "cmd_vel",
    _TWIST_STAMPED,
    convert.read_stamped_twist,
    convert.write_stamped_twist,
    unpack=cdr.unpack_twist,
    pack=cdr.pack_twist,
)
"""To the vehicle, in the body frame, once started. `connection.cmd_vel_type` can make it a
Twist."""
CMD_VEL_UNSTAMPED = Topic(
    "cmd_vel", "geometry_msgs/msg/Twist", convert.read_twist, convert.write_twist
)
CMD_ATTITUDE = _labelled("cmd_attitude", StampedAttitude)
"""Roll, pitch, yaw and thrust, to a built-in quadrotor in place of `cmd_vel`."""

TARGET_ODOM = Topic(
    "target/odom",
    _ODOMETRY,
    convert.read_odometry,
    convert.write_odometry,
    "team",
    unpack=cdr.unpack_odometry,
    pack=cdr.pack_odometry,
)
"""For informed robots, at 10 Hz or more. `../targets/NAME/odom` and `../obstacles/NAME/odom` are
the same for further targets and for moving obstacles."""
OBSTACLES = "obstacles"
"""The namespace, beside the robots', in which each moving obstacle has one for its `odom`."""


def obstacle_odom(name: str) -> Topic[Odometry]:
    return TARGET_ODOM.renamed(f"{OBSTACLES}/{name}/odom")


TARGETS = "targets"
"""The same for each target after the first."""


def target_odom(name: str) -> Topic[Odometry]:
    return TARGET_ODOM if name == "target" else TARGET_ODOM.renamed(f"{TARGETS}/{name}/odom")


# Every robot writes to this one, and they may all do so at once.
BEACON = _labelled("beacon", Beacon, "team", depth=256)
"""Every controller's announcement to all the others, at about 1 Hz."""
CLAIM = _labelled("claim", ClaimMessage, "team", depth=256)
"""Space asked for and granted, between all controllers, at 5 Hz up to every tick."""
CONTROLLER_STATUS = _labelled("controller_status", ControllerStatus, "team", depth=256)
"""The task in force, the version of its `orders`, and held space; at 1 Hz and at a change."""
CUTS = _labelled("cuts", Cuts, "team", reliable=True)
"""The simulated partitions in force, for robots with `network.obey_cuts`."""
ORDERS = _labelled("orders", Orders, "team", depth=10, reliable=True)
"""A change of the team's task. It needs a reliable publisher."""
GOAL = Topic(
    "goal_pose", "geometry_msgs/msg/PoseStamped", convert.read_goal, convert.write_goal, "team"
)
"""Sends the simulated target there. With z = 0 it keeps its height."""

CLOCK = Topic("clock", "rosgraph_msgs/msg/Clock", convert.read_clock, convert.write_clock, "global")
"""From a simulator, at every step."""
DIAGNOSTICS: Topic[Message] = Topic(
    "diagnostics",
    "diagnostic_msgs/msg/DiagnosticArray",
    lambda message: message,
    lambda value, message: None,
    "global",
    depth=256,
)
"""One status for each node, named as in `r1: controller`, with the robot's namespace as
`hardware_id`; at 1 Hz and at a change."""
