"""Stands between ros_gz_bridge and the robots, and looks to them like the built-in simulator.

It publishes /clock itself, once a tick and after that tick's odometry. Gazebo's own clock comes at
every physics step, and each robot's process would spend a callback on all of them.
"""

from __future__ import annotations

import functools
import math
import time
from typing import Any

from encirclement_ros.errors import InputError
from encirclement_ros.gazebo import bridge
from encirclement_ros.gazebo.bridge import Channel
from encirclement_ros.gazebo.layout import PLAY, GazeboLayout
from encirclement_ros.gazebo.world import GazeboWorld
from encirclement_ros.messages import Health, Level, Odometry
from encirclement_ros.nodes.runtime.clocks import INSTANT
from encirclement_ros.nodes.runtime.endpoints import DISCOVERY_TIME
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.nodes.simulation.director import Director, scenario_option
from encirclement_ros.nodes.simulation.feeds import Feeds
from encirclement_ros.nodes.simulation.readiness import Readiness, refuse_strangers
from encirclement_ros.nodes.simulation.sightings import SightingPublishers
from encirclement_ros.sim.world import TARGET
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import BODY_FRAME, BodyTwist

CONNECTION_PATIENCE = 60.0
"""Seconds without any progress in discovery after which Gazebo is started anyway."""
GAZEBO_PATIENCE = 120.0
"""Seconds that Gazebo may take to load the world and send the first poses."""
LATE = 0.1
"""Age, in simulated seconds, at which a command shows that the robots do not keep up."""
LATENESS_MEMORY = 5.0


class GazeboWorldNode(HostedNode):
    def __init__(self, host: Host) -> None:
        super().__init__(host, "gazebo_world")
        self._scenario = scenario = scenario_option(self)
        self._awaits_recorder = self.option(
            "wait_for_recorder", False, "Start Gazebo only when the recorder listens."
        )
        self._layout = layout = GazeboLayout(scenario)
        self._world = GazeboWorld(layout, self._send)
        self._to_gazebo = {}
        for channel, name in bridge.channels(layout):
            if channel.direction == "ROS_TO_GZ":
                self._to_gazebo[channel.gazebo_name, name] = self.advertise(channel.ros, name)
            elif channel is not bridge.SCAN:
                self.listen(channel.ros, functools.partial(self._receive_pose, channel, name), name)
        self._odometry = {name: self.advertise(topics.ODOM, name) for name in layout.setups}
        for name, publisher in self._odometry.items():
            publisher.message.child_frame_id = f"{name}/{BODY_FRAME}"
        self._feeds = Feeds(self, scenario, self._world)
        self._commands = {
            name: self.listen(topics.CMD_VEL, functools.partial(self._receive_command, name), name)
            for name in layout.robots
        }
        self._sightings = SightingPublishers(self, scenario)
        self._clock_publisher = self.advertise(topics.CLOCK)
        self._director = Director(self, scenario, self._world)
        bodies = self._world.bodies
        self._director.on_status = lambda name, status: bodies[name].follow_tracker(status.state)
        self._readiness = Readiness(
            self, self._director.running, max(1, len(self._director.running))
        )
        self._missing = ["the robots"]
        self._progress_at = time.monotonic()
        self._earliest_start = self._progress_at + DISCOVERY_TIME
        self._started_at: float | None = None
        self._finished = False
        self._late_at = -math.inf
        self._command_count = self._late_count = 0

    def now(self) -> float:
        return self._world.time

    def housekeep(self) -> None:
        self._director.housekeep()
        refuse_strangers(self, self._odometry)
        if self._world.tick > 0 or self.host.stopping:
            return
        wall = time.monotonic()
        if self._started_at is None:
            self._check_connections(wall)
        elif wall - self._started_at > GAZEBO_PATIENCE:
            raise InputError(
                f"no poses came from Gazebo in {GAZEBO_PATIENCE:g} s; check that it loaded the "
                "world, and that ros_gz_bridge was built for this release of Gazebo"
            )
        else:
            self._send(bridge.CUE, "", PLAY)

    def _check_connections(self, wall: float) -> None:
        deaf = self._readiness.unconnected()
        missing = [
            name
            for name in self._director.running
            if name in deaf
            or self._odometry[name].handle.get_subscription_count() < 2
            or not self._commands[name].get_publisher_count()
            or not self._sightings.is_heard(name)
        ]
        if not all(o.handle.get_subscription_count() for o in self._to_gazebo.values()):
            missing.append("the bridge")
        if self._awaits_recorder:
            listeners = self.get_subscriptions_info_by_topic(self.path(topics.ODOM, TARGET))
            if not any(listener.node_name == "recorder" for listener in listeners):
                missing.append("the recorder")
        if missing != self._missing:
            self._missing, self._progress_at = missing, wall
        impatient = wall - self._progress_at > CONNECTION_PATIENCE
        if wall >= self._earliest_start and (impatient or not missing):
            if missing:
                self.get_logger().warning(f"starting without {', '.join(missing)}")
            self._start()

    def _start(self) -> None:
        refuse_strangers(self, self._odometry)
        self._readiness.close()
        self._started_at = time.monotonic()
        self._publish_tick()

    def _send(self, channel: Channel, name: str, value: Any) -> None:
        self._to_gazebo[channel.gazebo_name, name].send(value)

    def _receive_pose(self, channel: Channel, name: str, odometry: Odometry, _: float) -> None:
        if self.host.stopping:
            return
        if self._started_at is None:
            self._start()  # Someone has pressed play in Gazebo's window.
        self._world.receive(channel, name, odometry)
        while not self.host.stopping and self._world.advance():
            self._publish_tick()

    def _publish_tick(self) -> None:
        world, duration = self._world, self._scenario.duration
        control_tick = world.tick % world.substeps == 0
        if control_tick:
            self._director.step()
        for name in (TARGET, *world.present) if control_tick else world.present:
            if (odometry := world.odometry(name)) is not None:
                self._odometry[name].send(odometry)
        if control_tick:
            there = {name: world.bodies[name].state for name in (TARGET, *world.present)}
            if world.task.target != TARGET:
                there[TARGET] = world.target_feeds()[world.task.target]
            self._sightings.publish(there.get)
            self._feeds.publish()
        self._clock_publisher.send(world.time)
        world.drive_target()
        world.drive_walkers()
        if control_tick:
            self._director.record({n: world.bodies[n].state.orientation for n in world.present})
            if duration is not None and world.time + 1.0 / self._scenario.rate > duration + INSTANT:
                self._finished = True
                self.host.stop()

    def _receive_command(self, name: str, twist: BodyTwist, _: float) -> None:
        stamp, velocity, yaw_rate = twist
        self._world.command(name, velocity, yaw_rate)
        self._command_count += 1
        # A zero stamp is a teleoperation tool's way of saying "now".
        if stamp > 0.0 and self._world.time - stamp > LATE + INSTANT:
            self._late_count += 1
            self._late_at = self._world.time

    def health(self) -> Health:
        world = self._world
        values = {
            "time": f"{world.time:.2f}",
            "commands": str(self._command_count),
            "late_commands": str(self._late_count),
        }
        if self._started_at is None:
            if self._missing and time.monotonic() - self._progress_at > CONNECTION_PATIENCE / 2:
                return Health(Level.ERROR, f"waiting for {', '.join(self._missing)}", values)
            return Health(Level.OK, "waiting for the graph to connect", values)
        if world.tick == 0:
            return Health(Level.OK, "waiting for Gazebo", values)
        if world.time - self._late_at < LATENESS_MEMORY:
            advice = "the robots do not keep up with Gazebo; launch with a lower real_time_factor"
            return Health(Level.WARN, advice, values)
        return Health(Level.OK, "running", values)

    def begin_shutdown(self) -> None:
        # Gazebo may outlive this node, and would keep every body's last command.
        for body in self._world.bodies.values():
            body.halt()
        self._director.begin_shutdown()

    def may_exit(self) -> bool:
        return self._director.may_exit()

    def close(self) -> None:
        self._director.close(interrupted=not self._finished)


def main() -> int:
    return spin(GazeboWorldNode)
