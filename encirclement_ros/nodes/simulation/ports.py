"""The built-in simulator's topics: each robot's sensors out, and its commands in."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable

from encirclement_ros.commands import BaseCommand, Command, VelocityCommand
from encirclement_ros.geometry import IDENTITY, Quaternion
from encirclement_ros.nodes.runtime import endpoints
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.nodes.simulation.feeds import Feeds
from encirclement_ros.nodes.simulation.sightings import SightingPublishers
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.onboard import OnboardSensors
from encirclement_ros.sim.world import TARGET, World
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import BODY_FRAME, BodyTwist, to_world
from encirclement_ros.wire.onboard import LASER_FRAME, SCAN
from encirclement_ros.wire.topics import StampedAttitude


class Ports:
    def __init__(
        self,
        node: HostedNode,
        scenario: Scenario,
        world: World,
        receive: Callable[[str, float, Command], None],
    ) -> None:
        """`receive` is given a robot's name, a stamp and a command."""
        self._node, self._world, self._receive = node, world, receive
        self._sensors = OnboardSensors(scenario, world) if scenario.sensing == "onboard" else None
        self._platforms = {name: s.vehicle.traits for name, s in scenario.setups().items()}
        self._reported: dict[str, Quaternion] = {}
        self.bodies = bodies = (*self._platforms, TARGET)
        self._odometry = {name: node.advertise(topics.ODOM, name) for name in bodies}
        for name, publisher in self._odometry.items():
            publisher.message.child_frame_id = f"{name}/{BODY_FRAME}"
        self._scans = {name: node.advertise(SCAN, name) for name in bodies if self._sensors}
        for name, scanner in self._scans.items():
            scanner.message.header.frame_id = f"{name}/{LASER_FRAME}"
        self._sightings = SightingPublishers(node, scenario)
        self._feeds = Feeds(node, scenario, world)
        self._commands = {}
        for name, platform in self._platforms.items():
            flies = platform.flies
            topic: topics.Topic = topics.CMD_ATTITUDE if flies else topics.CMD_VEL
            handler = functools.partial(self._attitude if flies else self._twist, name)
            self._commands[name] = endpoints.subscribe(node, topic, node.path(topic, name), handler)

    @property
    def orientations(self) -> dict[str, Quaternion]:
        """The true attitudes of the robots that are present."""
        states = ((name, self._world.true_odometry(name)) for name in self._platforms)
        return {name: state.orientation for name, state in states if state is not None}

    def unconnected(self, names: Iterable[str]) -> list[str]:
        """Return those that do not yet listen for their odometry and offer commands."""
        missing = [
            name
            for name in names
            if self._odometry[name].handle.get_subscription_count() < 2
            or self._commands[name].get_publisher_count() < 1
            or not self._sightings.is_heard(name)
        ]
        if self._scans and not self._scans[TARGET].handle.get_subscription_count():
            missing.append("the target's localisation")
        return missing

    def is_recorded(self) -> bool:
        listeners = self._node.get_subscriptions_info_by_topic(self._node.path(topics.ODOM, TARGET))
        return any(listener.node_name == "recorder" for listener in listeners)

    def publish(self, names: Iterable[str], control_tick: bool) -> None:
        source = self._sensors or self._world
        if control_tick:
            sensors = self._sensors
            target = sensors.odometry(TARGET) if sensors else self._world.target_feeds().get(TARGET)
            if target is not None:
                self._odometry[TARGET].send(target)
            self._feeds.publish()
        for name in names:
            odometry = source.odometry(name)
            if odometry is not None:
                self._reported[name] = odometry.orientation
                self._odometry[name].send(odometry)
        if control_tick:
            self._sightings.publish(self._world.true_odometry, self._world.unfollowed())
        if control_tick and self._sensors:
            for name, scan in self._sensors.scans().items():
                self._scans[name].send(scan)

    def _twist(self, name: str, twist: BodyTwist) -> None:
        stamp, velocity, yaw_rate = twist
        if self._platforms[name].differential:
            self._receive(name, stamp, BaseCommand(velocity[0], yaw_rate))
        else:
            orientation = self._reported.get(name, IDENTITY)
            self._receive(name, stamp, VelocityCommand(to_world(orientation, velocity), yaw_rate))

    def _attitude(self, name: str, command: StampedAttitude) -> None:
        self._receive(name, *command)
