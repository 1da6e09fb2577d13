"""Gazebo behind the interface of the built-in world, so that one director serves both."""

from __future__ import annotations

from collections import deque

from encirclement_ros import geometry as geo
from encirclement_ros.commands import BaseCommand, VelocityCommand
from encirclement_ros.errors import InputError
from encirclement_ros.gazebo import bridge
from encirclement_ros.gazebo.body import GazeboBody, PoseDifferentiator, Sender
from encirclement_ros.gazebo.bridge import Channel
from encirclement_ros.gazebo.layout import GazeboLayout, cue_label
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Odometry, VelocityReference
from encirclement_ros.scenario.events import Event
from encirclement_ros.settings.world import OdometrySettings
from encirclement_ros.sim.batteries import Batteries
from encirclement_ros.sim.odometry import OdometrySensor
from encirclement_ros.sim.target import Target, with_targets
from encirclement_ros.sim.target_path import flatten
from encirclement_ros.sim.walkers import Walkers
from encirclement_ros.sim.world import TARGET
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.task.truth import TrueTask
from encirclement_ros.tracking import make_tracker
from encirclement_ros.wire.conversions import to_body

_PATH_GAIN = 1.0
"""How hard the target is drawn back to its path, 1/s."""
_LONGEST_SILENCE = 10.0
"""How far Gazebo may run on, s, without a pose of one of the bodies."""


class GazeboWorld:
    """Gazebo's poses, sorted into ticks. It has no clock: time moves on when poses arrive."""

    def __init__(self, layout: GazeboLayout, send: Sender) -> None:
        scenario, self._layout = layout.scenario, layout
        self.time = 0.0
        self.tick = 0
        self.substeps = round(layout.tick_rate / scenario.rate)
        """Ticks in one control period."""
        self.bodies = {name: GazeboBody(layout, name, send) for name in layout.setups}
        self._motions: dict[tuple[str, str], PoseDifferentiator] = {}
        for name, body in self.bodies.items():
            self._motions[bridge.TRUE_ODOM.gazebo_name, name] = body.true_motion
            if body.wheel_motion is not None:
                self._motions[bridge.WHEEL_ODOM.gazebo_name, name] = body.wheel_motion
        self._absent = {robot.name for robot in scenario.robots if not robot.present}
        self._events = deque(enumerate(scenario.events))
        self.task = TrueTask(layout.robots)
        self._send, self.walkers = send, Walkers(scenario.world)
        self._target = Target(scenario.target, layout.on_ground, scenario.world.datum)
        self._other_targets = {
            each.name: Target(each, layout.on_ground, scenario.world.datum)
            for each in scenario.targets
        }
        """They have no bodies here."""
        self.batteries = Batteries(scenario, lambda name: self.bodies[name].state)
        self._target_tracker = make_tracker(layout.setups[TARGET], velocity_output=True)
        self._sensors: dict[str, OdometrySensor] = {}
        if (flaws := scenario.world.odometry) != OdometrySettings():
            self._sensors = {
                name: OdometrySensor(
                    flaws, f"{scenario.seed} {name}", setup.vehicle.traits.on_ground
                )
                for name, setup in layout.robots.items()
            }
        self._sense()

    @property
    def present(self) -> tuple[str, ...]:
        return tuple(name for name in self._layout.robots if name not in self._absent)

    def receive(self, channel: Channel, name: str, odometry: Odometry) -> None:
        """Take a message of one of Gazebo's two odometries."""
        motion = self._motions[channel.gazebo_name, name]
        tick = self._layout.tick_of(odometry.stamp)
        if tick < motion.newest_tick:
            raise InputError("Gazebo's time went back; to start over, launch again")
        if not geo.is_finite(odometry.position + odometry.orientation):
            raise InputError(f"Gazebo's physics lost {name}; check its `vehicle` figures")
        motion.receive(tick, odometry.position, odometry.orientation)
        if (tick - self.tick) / self._layout.tick_rate > _LONGEST_SILENCE:
            self._check_silence(tick)

    def advance(self) -> bool:
        """Move on by a tick, if Gazebo has reported on every body. Return whether it has."""
        if any(motion.newest_tick <= self.tick for motion in self._motions.values()):
            return False
        self.tick += 1
        self.time = self.tick / self._layout.tick_rate
        for body in self.bodies.values():
            body.advance(self.tick)
        self._sense()
        self.batteries.advance(1.0 / self._layout.tick_rate)
        return True

    def odometry(self, name: str) -> Odometry | None:
        """Return what a robot's odometry or the target's reports, or None if it is absent."""
        body = self.bodies[name]
        if name in self._absent:
            return None
        if body.wheel_motion is not None:
            return body.wheel_motion.state
        if name == TARGET:
            return self._true_target()
        return self._sensors[name].latest if self._sensors else body.state

    def command(self, name: str, velocity: Vector, yaw_rate: float) -> None:
        """Hand a robot a body-frame twist, m/s and rad/s."""
        if name not in self._absent and not self.batteries.is_empty(name):
            self.bodies[name].command(velocity, yaw_rate)

    def drive_target(self) -> None:
        """Command the target for the coming tick, through a tracker like any robot's."""
        body, tracker, time = self.bodies[TARGET], self._target_tracker, self.time
        tracker.receive_odometry(body.state, time)
        if self.tick % self.substeps == 0:
            rate, path = self._layout.scenario.rate, self._target.path
            here, there = path.at(time)[0], path.at(time + 1.0 / rate)[0]
            nominal = geo.add(self._true_target().position, tracker.status(time).nominal_offset)
            chord = geo.scale(geo.subtract(there, here), rate)
            velocity = geo.add_scaled(chord, geo.subtract(here, nominal), _PATH_GAIN)
            tracker.receive_reference(VelocityReference(time, velocity), time)
        command = tracker.tick(time)
        if isinstance(command, VelocityCommand):
            body.command(to_body(body.state.orientation, command.velocity), command.yaw_rate)
        elif isinstance(command, BaseCommand):
            body.command((command.linear, 0.0, 0.0), command.angular)

    def drive_walkers(self) -> None:
        """Command each moving obstacle along its path, for the coming tick."""
        rate = self._layout.tick_rate
        here, there = self.walkers.at(self.time), self.walkers.at(self.time + 1.0 / rate)
        for name, pose in here.items():
            chord = geo.scale(geo.subtract(there[name].position, pose.position), rate)
            self._send(bridge.CMD_VEL, bridge.walker(name), (0.0, chord, 0.0))

    def due_events(self) -> list[Event]:
        """Apply the physical side of the events whose time has come, and return them all."""
        due = []
        while self._events and self._events[0][1].time <= self.time + 1e-9:
            index, event = self._events.popleft()
            self._apply(index, event)
            due.append(event)
        return due

    def steer_target(self, goal: Vector) -> None:
        if geo.is_finite(goal):
            self._other_targets.get(self.task.target, self._target).steer(self.time, goal)

    def obstacle_odometry(self) -> dict[str, Odometry]:
        return self.walkers.at(self.time)

    def target_feeds(self) -> dict[str, Odometry]:
        others = {name: target.state(self.time) for name, target in self._other_targets.items()}
        return {TARGET: self._true_target()} | others

    def snapshot(self, members: frozenset[str]) -> Snapshot:
        positions = {name: self.bodies[name].state.position for name in self.present}
        targets, followed = self.target_feeds(), self.task.target
        snapshot = self.task.snapshot(self.time, positions, members, targets[followed])
        return self.walkers.added_to(with_targets(snapshot, targets, followed))

    def _true_target(self) -> Odometry:
        state = self.bodies[TARGET].state
        if not self._layout.on_ground:
            return state
        return state._replace(position=flatten(state.position), velocity=flatten(state.velocity))

    def _sense(self) -> None:
        for name, sensor in self._sensors.items():
            sensor.sample(self.bodies[name].state)

    def _apply(self, index: int, event: Event) -> None:
        self.task.change(self.time, event.task_changes)
        if event.target is not None:
            self._target.change(self.time, event.target.position, event.target.velocity)
        if (placement := self._layout.cues.get(index)) is None:
            return
        name = placement.name
        self.bodies[name].place(placement, cue_label(index))
        if name == TARGET:
            self._target_tracker.pose.forget()
        if event.action == "remove":
            self._absent.add(name)
        elif event.action == "add":
            self._absent.discard(name)
            if name in self._sensors:
                self._sensors[name].clear()

    def _check_silence(self, newest_tick: int) -> None:
        for (topic, name), motion in self._motions.items():
            if (newest_tick - motion.newest_tick) / self._layout.tick_rate > _LONGEST_SILENCE:
                raise InputError(
                    f"Gazebo has sent no {topic} of {name} for {_LONGEST_SILENCE:g} s; "
                    "leave the generated models in its world, and the bridge running"
                )
