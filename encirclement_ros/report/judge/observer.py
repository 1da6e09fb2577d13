"""Pieces a team's state together from its messages, whether they come live or from a bag.

A simulator's ground truth is believed whenever there is any. Otherwise the robots' odometry is the
best truth to be had, and their controllers say what the task is.
"""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.claims.held import held_by_team
from encirclement_ros.geometry import IDENTITY, Quaternion, Vector
from encirclement_ros.messages import (
    ControllerStatus,
    Level,
    Odometry,
    TargetEstimate,
    TrackerStatus,
)
from encirclement_ros.report.judge.context import Footprint, RunContext
from encirclement_ros.report.judge.discovery import Source
from encirclement_ros.report.judge.judge import Note
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.control import ControllerSettings, PlaneSettings
from encirclement_ros.settings.rings import RING_NAME, LockSettings
from encirclement_ros.snapshot import Snapshot, team_task
from encirclement_ros.states import Duty, TrackerState
from encirclement_ros.task.formation import RingTask
from encirclement_ros.task.pace import Pace
from encirclement_ros.task.plane import PlaneMotion
from encirclement_ros.task.truth import TrueTask, arc_of, true_rings
from encirclement_ros.timing import STALE_AFTER
from encirclement_ros.wire import topics
from encirclement_ros.wire.topics import DIAGNOSTICS
from encirclement_ros.wire.truth import GROUND_TRUTH, Truth

WITH_TRUTH = (GROUND_TRUTH, DIAGNOSTICS)
"""The topics that an observer needs beside a simulator."""
WITHOUT_TRUTH = (
    *(topics.CLOCK, DIAGNOSTICS, topics.CONTROLLER_STATUS, topics.TARGET_ODOM),
    *(topics.ODOM, topics.TARGET_ESTIMATE, topics.TRACKER_STATUS, topics.TRACKS),
)
_ENCIRCLING = (TrackerState.FOLLOWING, Duty.RING)
_POSE_TIMEOUT = 1.0
_STATUS_TIMEOUT = 1.5
_DIAGNOSTICS_TIMEOUT = 3.0
_LONGEST_PAUSE = 60.0
"""A clock that moves on by more than this at once, s, has jumped."""


def moving_things(scenario: Scenario | None) -> list[topics.Topic[Odometry]]:
    """Return the obstacles' and other targets' topics, which it needs beside WITHOUT_TRUTH."""
    if scenario is None:
        return []
    targets = [topics.target_odom(target.name) for target in scenario.targets]
    return [*map(topics.obstacle_odom, scenario.world.moving), *targets]


class Heard(NamedTuple):
    """A message, and when it came on the observer's own timeline."""

    at: float
    value: Any


class Status(NamedTuple):
    """One node's diagnostics."""

    level: int
    message: str
    values: dict[str, str]


@dataclass
class ObservedRobot:
    """The latest of everything that is known about one robot."""

    messages: dict[str, Heard] = field(default_factory=dict)
    """By the topic's name."""
    statuses: dict[str, Heard] = field(default_factory=dict)
    """By the node's name."""
    orientation: Quaternion = IDENTITY


class Observer:
    """Call `on_snapshot` for each of the simulator's ticks, or else at the scenario's rate."""

    def __init__(
        self,
        team: str,
        scenario: Scenario | None,
        context: RunContext,
        on_snapshot: Callable[[Snapshot], object],
        on_note: Callable[[Note], object] = lambda note: None,
    ) -> None:
        self.team = team
        self.context = context
        self.robots: dict[str, ObservedRobot] = {}
        self.stamp = 0.0
        """The latest snapshot's time on the team's clock, s."""
        self.task = scenario.controller if scenario else ControllerSettings()
        self.task_known = scenario is not None
        self.presume_encircling = False
        """For a bag that holds no tracker's state, and so does not say who has stopped."""
        self._on_snapshot, self._on_note = on_snapshot, on_note
        self._scripted = scenario is not None
        # Only simulated robots start by themselves unless told to.
        self._starts_if_simulated = scenario is not None and scenario.autostart is not False
        context.autostart = scenario is not None and bool(scenario.autostart)
        self._period = 1.0 / (scenario.rate if scenario else 20.0)
        self._forcing = {n: s.forcing for n, s in scenario.setups().items()} if scenario else {}
        self._rings = TrueTask(scenario.setups()).rings if scenario and scenario.all_rings() else {}
        self._ring_of = {n: r for n, r in scenario.ring_of_each().items() if r} if scenario else {}
        self._plane = PlaneMotion(scenario.plane if scenario else PlaneSettings(), 0.0)
        self._pace = Pace()
        """As the robots tell it, since a bag may be from a release that set no limit."""
        self._orientation: Quaternion | None = None
        self._followed = "target"
        self._things: dict[str, dict[str, Heard]] = {topics.OBSTACLES: {}, topics.TARGETS: {}}
        """The poses of the obstacles that move, and of all targets, by name."""
        self._now = 0.0
        """Seconds on a timeline that follows the team's clock, but never jumps."""
        self._clock: float | None = None
        self._simulated = self._has_truth = self._has_task_topic = False
        self._tasks: dict[str, ControllerStatus] = {}
        self._started_at: float | None = None
        self._ticks = 0
        self._time = 0.0

    def receive(self, source: Source, message: Any, arrival: float) -> None:
        """Take a ROS message that arrived at a wall time, s."""
        topic, value = source.topic, source.topic.read(message)
        if value is None:
            return
        if topic.name == GROUND_TRUTH.name:
            self._receive_truth(value)
            return
        if topic.name == topics.CLOCK.name:
            self._simulated = True
            self._set_clock(value)
            return
        self.advance(arrival)
        if topic.name == DIAGNOSTICS.name:
            for status in value.status:
                self._receive_status(status)
        elif topic.name == topics.CONTROLLER_STATUS.name:
            self._has_task_topic = True
            self._learn_task(value)
        elif isinstance(value, Odometry) and topic.scope == "team":
            *_, kind, name, _ = (topics.TARGETS, *topic.name.split("/"))
            if _is_sound(value):
                self._things[kind][name] = self._dated(value)
        elif not isinstance(value, Odometry) or _is_sound(value):
            self._robot(source.robot).messages[topic.name] = self._dated(value)
            if isinstance(value, TrackerStatus) and value.state is TrackerState.TAKING_OFF:
                self.context.started.add(source.robot)

    def advance(self, arrival: float) -> None:
        """Let wall time pass. It does not count while a simulator keeps the time."""
        if not (self._simulated or self._has_truth):
            self._set_clock(arrival)

    def latest(self, name: str, topic: topics.Topic[Any], timeout: float = _POSE_TIMEOUT) -> Any:
        """Return a robot's latest value of a topic, or None if it has gone quiet."""
        heard = self._robot(name).messages.get(topic.name)
        return heard.value if heard and self._now - heard.at <= timeout else None

    @property
    def any_started(self) -> bool:
        """Whether any robot's tracker has been started."""
        heard = (robot.messages.get(topics.TRACKER_STATUS.name) for robot in self.robots.values())
        return any(status and status.value.state is not TrackerState.IDLE for status in heard)

    def statuses(self, name: str) -> dict[str, Status]:
        """Return the diagnostics of those of a robot's nodes that still send any."""
        heard, oldest = self._robot(name).statuses, self._now - _DIAGNOSTICS_TIMEOUT
        return {node: status for node, (at, status) in heard.items() if at >= oldest}

    def _robot(self, name: str) -> ObservedRobot:
        return self.robots.get(name) or self.robots.setdefault(name, ObservedRobot())

    def _dated(self, value: Any) -> Heard:
        """Date a value by its stamp if that could be true, and else by its arrival."""
        age = (self._clock or 0.0) - value.stamp
        return Heard(self._now - age if abs(age) < STALE_AFTER else self._now, value)

    def _receive_truth(self, truth: Truth) -> None:
        self._has_truth, self.context.autostart = True, self._starts_if_simulated
        self._now += min(max(truth.time - self._time, 0.0), _LONGEST_PAUSE)
        self._clock = self.stamp = truth.stamp
        self._time = truth.time
        for name, platform, safety_radius, _, _, attitude, _ in truth.robots:
            self.context.add(name, Footprint(platform, safety_radius))
            self._robot(name).orientation = geo.from_rotation_vector(attitude)
        if not self._scripted:
            self.context.script += truth.events
            self.context.own_law = truth.own_law
        self._on_snapshot(truth.snapshot())

    def _receive_status(self, message: Any) -> None:
        name, _, node = message.name.partition(": ")
        if not node or message.hardware_id != topics.join(self.team, name):
            return
        level = message.level[0] if isinstance(message.level, bytes) else message.level
        status = Status(level, message.message, {pair.key: pair.value for pair in message.values})
        statuses = self._robot(name).statuses
        before = statuses[node].value if node in statuses else Status(Level.OK, "", {})
        statuses[node] = Heard(self._now, status)
        if status.message != before.message and max(status.level, before.level) > Level.OK:
            self._on_note(Note(self._time, name, status.message))
        if node == "controller" and not self._has_task_topic:
            self._learn_task(_task_in_diagnostics(name, status.values))

    def _learn_task(self, task: ControllerStatus | None) -> None:
        if task is None or self._has_truth:
            return
        before, self._tasks[task.name] = self._tasks.get(task.name), task
        self.context.add(task.name, Footprint(task.platform, task.safety_radius))
        self._forcing[task.name] = task.forcing
        self._pace = Pace(*task.pace or ())
        if task.target and task.target != (before.target if before else "target"):
            self._followed = task.target
        self.context.own_law = task.own_law or self.context.own_law
        # Only a change counts, so that a robot that is slow to hear an order does not undo it.
        changes = {
            key: value
            for key, value in task._asdict().items()
            if key in ControllerSettings.__fields__
            and value not in (None, getattr(before, key, None))
        }
        if task.ring and re.match(RING_NAME, task.ring):
            self._learn_ring(task.ring, task, before)
            changes = {key: changes[key] for key in ("arc", "arc_bearing") if key in changes}
        if changes:
            with contextlib.suppress(ValueError):
                self.task = ControllerSettings.parse_obj(self.task.dict() | changes)
                self.task_known = True

    def _learn_ring(
        self, ring: str, task: ControllerStatus, before: ControllerStatus | None
    ) -> None:
        self._ring_of[task.name], self.task_known = ring, True
        if task != before or ring not in self._rings:
            keys = ("mode", "radius", "angular_speed", "escape_window", "arc")
            settings = self.task.copy(update={key: getattr(task, key) for key in keys})
            lock = LockSettings.construct(to=task.lock_to, angle=task.lock_angle or 0.0)
            self._rings[ring] = RingTask(
                ring, settings, task.height or 0.0, lock if task.lock_to else None
            )

    def _set_clock(self, clock: float) -> None:
        if self._has_truth:
            return
        step = math.inf if self._clock is None else clock - self._clock
        if -STALE_AFTER < step <= 0.0:
            return
        self._clock = clock
        self._now += step if 0.0 < step <= _LONGEST_PAUSE else 0.0
        if self._started_at is None:
            if self._snapshot_at(self._now) is None:
                return
            # One more tick, in which the robots that were not the first to be heard are heard.
            self._started_at = self._now + self._period
        while (due := self._started_at + self._ticks * self._period) < self._now:
            self._time, self._ticks = self._ticks * self._period, self._ticks + 1
            self.stamp = clock - (self._now - due)
            if snapshot := self._snapshot_at(due):
                self._on_snapshot(snapshot)

    def _snapshot_at(self, due: float) -> Snapshot | None:
        positions, target, estimate = self._poses_at(due)
        if target is None or not positions:
            return None
        if estimate is not None:
            value: TargetEstimate = estimate.value
            self._orientation = geo.turn(
                value.orientation, value.angular_velocity, due - estimate.at
            )
        if self.context.grounded >= positions.keys():
            target = (target[0], target[1], next(iter(positions.values()))[2])
        # A robot whose pose has gone stale is still in the way, but where it is cannot be judged.
        stale = {
            n for n, (at, _) in self._fresh(topics.ODOM, due).items() if due - at > STALE_AFTER
        }
        members = frozenset(filter(self._is_encircling, positions)) - stale
        plane = self._orientation or self._plane.at(self._time)[0]
        yaws = {
            name: geo.yaw_of(heard.value.orientation)
            for name, heard in self._fresh(topics.ODOM, due).items()
            if name in positions and geo.is_finite(heard.value.orientation)
        }
        if self._fresh(topics.TRACKS, due):  # Then each robot's is in a frame of its own.
            yaws = {}
        rings = self._rings or {"": RingTask("", self.task)}
        ring_of = {name: self._ring_of.get(name, next(iter(rings))) for name in positions}
        forcing = {name: self._forcing.get(name, self.task.angular_speed) for name in members}
        moving = self._things[topics.TARGETS].get(self._followed) or estimate
        target_speed = geo.norm(moving.value.velocity) if moving else 0.0
        asked = true_rings(positions, members, rings, ring_of, forcing, self._pace, target_speed)
        radius, speed, rings_now = team_task(asked)
        held = held_by_team(
            [t.held or () for name, t in self._tasks.items() if self.statuses(name)]
        )
        obstacles, others = (
            {
                n: _carried_on(pose, due)
                for n, pose in poses.items()
                if due - pose.at <= _POSE_TIMEOUT
            }
            for poses in self._things.values()
        )
        others.pop(self._followed, None)
        height = 0.0 if self._rings else self.task.height
        seen = (self._time, positions, members, target, plane)
        more = (rings_now, held, height, others, arc_of(self.task))
        return Snapshot(*seen, radius, speed, (), yaws, obstacles, *more)

    def _poses_at(self, due: float) -> tuple[dict[str, Vector], Vector | None, Heard | None]:
        """Return the robots' positions, the target's, and the newest estimate of its frame."""
        odometry = self._fresh(topics.ODOM, due)
        if tracks := self._fresh(topics.TRACKS, due):
            return self._as_one_robot_sees(tracks, odometry, due)
        for name, heard in odometry.items():
            if geo.is_finite(heard.value.orientation):
                self.robots[name].orientation = heard.value.orientation
        estimates = self._fresh(topics.TARGET_ESTIMATE, due).values()
        estimate = max(estimates, key=lambda heard: heard.at, default=None)
        target = self._things[topics.TARGETS].get(self._followed)
        if target is None or due - target.at > _POSE_TIMEOUT:
            target = estimate or target
        positions = {name: _carried_on(heard, due) for name, heard in odometry.items()}
        return positions, _carried_on(target, due) if target else None, estimate

    def _as_one_robot_sees(
        self, tracks: dict[str, Heard], odometry: dict[str, Heard], due: float
    ) -> tuple[dict[str, Vector], Vector | None, None]:
        """With onboard sensing there is no common frame, so use the first localised robot's."""
        for name in sorted(tracks.keys() & odometry.keys()):
            at, seen = tracks[name]
            if seen.target is not None:
                self.context.facts["Positions"] = "as one robot's onboard sensing has them"
                self.context.in_world_frame = False
                positions = {each.name: _carried_on(Heard(at, each), due) for each in seen.robots}
                positions[name] = _carried_on(odometry[name], due)
                return positions, _carried_on(Heard(at, seen.target), due), None
        return {}, None, None

    def _fresh(self, topic: topics.Topic[Any], due: float) -> dict[str, Heard]:
        return {
            name: heard
            for name, robot in self.robots.items()
            if (heard := robot.messages.get(topic.name)) and due - heard.at <= _POSE_TIMEOUT
        }

    def _is_encircling(self, name: str) -> bool:
        robot = self._robot(name)
        if topics.TRACKER_STATUS.name in robot.messages:
            status = self.latest(name, topics.TRACKER_STATUS, _STATUS_TIMEOUT)
            return status is not None and status.encircles
        if "tracker" in robot.statuses:
            tracker = self.statuses(name).get("tracker")
            said = tracker.values if tracker else {}
            return (said.get("state"), said.get("duty", Duty.RING)) == _ENCIRCLING
        return self.presume_encircling


def _task_in_diagnostics(name: str, values: dict[str, str]) -> ControllerStatus | None:
    """Read the task from a bag that has no `controller_status`, as those of format 1."""
    try:
        keys = ("radius", "angular_speed", "escape_window", "forcing")
        radius, speed, window, forcing = (float(values[key]) for key in keys)
        body = (values["platform"], float(values["safety_radius"]))
        task = ControllerStatus(name, *body, values["mode"], radius, speed, window, forcing)
        height, angle = (float(values.get(key, 0.0)) for key in ("height", "lock_angle"))
        ring, lock_to = values.get("ring"), values.get("lock_to")
        return task._replace(ring=ring, height=height, lock_to=lock_to, lock_angle=angle)
    except (KeyError, ValueError):
        return None


def _is_sound(odometry: Odometry) -> bool:
    return geo.is_finite(odometry.position)


def _carried_on(heard: Heard, due: float) -> Vector:
    """Return where a thing is at a time, so that poses of different ages can be compared."""
    position: Vector = heard.value.position
    velocity = heard.value.velocity
    if not geo.is_finite(velocity):
        return position
    return geo.add_scaled(position, velocity, min(due - heard.at, STALE_AFTER))
