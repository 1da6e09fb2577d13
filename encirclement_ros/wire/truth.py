"""The `ground_truth` topic: a simulator's snapshots, for the monitor and for bags.

One message holds all that a tick is judged by, so a bag needs no scenario to give the verdict of
the trace. No robot subscribes to it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.geometry import IDENTITY, ZERO, Quaternion, Vector
from encirclement_ros.messages import LawGoal
from encirclement_ros.snapshot import HeldSpace, ScriptedEvent, Snapshot, TrueRing
from encirclement_ros.wire.conversions import Labelled
from encirclement_ros.wire.topics import Topic


class TrueRobot(NamedTuple):
    name: str
    platform: str
    safety_radius: float
    encircling: bool
    position: Vector
    attitude: Vector = ZERO
    """Axis times angle, rad."""
    goal: LawGoal | None = None


class TrueObstacle(NamedTuple):
    name: str
    position: Vector


class Contact(NamedTuple):
    first: str
    second: str


class Truth(NamedTuple):
    stamp: float
    time: float
    """Since the run began, s."""
    radius: float
    angular_speed: float
    target: Vector
    plane: Vector
    """The target frame's orientation as axis times angle, rad."""
    robots: tuple[TrueRobot, ...]
    contacts: tuple[Contact, ...] = ()
    events: tuple[ScriptedEvent, ...] = ()
    """The scripted events that have fallen due since the last message."""
    own_law: str = ""
    obstacles: tuple[TrueObstacle, ...] | None = None
    """Those that move."""
    rings: tuple[TrueRing, ...] | None = None
    held: tuple[HeldSpace, ...] | None = None
    height: float | None = None
    other_targets: tuple[TrueObstacle, ...] | None = None
    arc: float | None = None
    arc_bearing: float | None = None

    @classmethod
    def of(
        cls,
        snapshot: Snapshot,
        stamp: float,
        footprint: Callable[[str], tuple[str, float]],
        orientations: Mapping[str, Quaternion],
        events: list[ScriptedEvent],
        own_law: str = "",
    ) -> Truth:
        """`footprint` gives a robot's platform and safety radius."""
        robots = tuple(
            TrueRobot(
                name,
                *footprint(name),
                name in snapshot.members,
                position,
                geo.to_rotation_vector(orientations.get(name, IDENTITY)),
                LawGoal(*snapshot.goals[name]) if name in snapshot.goals else None,
            )
            for name, position in snapshot.positions.items()
        )
        return cls(
            stamp,
            snapshot.time,
            snapshot.radius,
            snapshot.angular_speed,
            snapshot.target,
            geo.to_rotation_vector(snapshot.plane),
            robots,
            tuple(Contact(*pair) for pair in snapshot.contacts),
            tuple(events),
            own_law,
            tuple(TrueObstacle(*each) for each in snapshot.obstacles.items()) or None,
            snapshot.rings or None,
            snapshot.held or None,
            snapshot.height or None,
            tuple(TrueObstacle(*each) for each in snapshot.other_targets.items()) or None,
            *(snapshot.arc or (None, None)),
        )

    def snapshot(self) -> Snapshot:
        return Snapshot(
            self.time,
            {robot.name: robot.position for robot in self.robots},
            frozenset(robot.name for robot in self.robots if robot.encircling),
            self.target,
            geo.from_rotation_vector(self.plane),
            self.radius,
            self.angular_speed,
            self.contacts,
            {
                robot.name: geo.yaw_of(geo.from_rotation_vector(robot.attitude))
                for robot in self.robots
            },
            dict(self.obstacles or ()),
            self.rings or (),
            self.held or (),
            self.height or 0.0,
            dict(self.other_targets or ()),
            (self.arc, self.arc_bearing or 0.0) if self.arc else None,
            {robot.name: robot.goal for robot in self.robots if robot.goal},
        )


_FORM = Labelled(Truth)
# Its publisher keeps the last messages, so that a recorder that starts late still has time 0.
GROUND_TRUTH = Topic(
    "ground_truth",
    "sensor_msgs/msg/JointState",
    _FORM.read,
    _FORM.write,
    "team",
    depth=400,
    reliable=True,
)
"""From a simulator to the recorder and the monitor. No robot reads it."""
