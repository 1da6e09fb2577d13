"""What any simulator publishes besides its robots' own poses: things that move, and batteries."""

from __future__ import annotations

from typing import Protocol

from encirclement_ros.messages import Odometry
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.batteries import Batteries
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import BATTERY


class FeedSource(Protocol):
    batteries: Batteries

    def obstacle_odometry(self) -> dict[str, Odometry]: ...
    def target_feeds(self) -> dict[str, Odometry]: ...


class Feeds:
    def __init__(self, node: HostedNode, scenario: Scenario, world: FeedSource) -> None:
        self._world = world
        self._obstacles = {
            n: node.advertise(topics.obstacle_odom(n)) for n in scenario.world.moving
        }
        self._targets = {
            t.name: node.advertise(topics.target_odom(t.name)) for t in scenario.targets
        }
        self._batteries = {name: node.advertise(BATTERY, name) for name in world.batteries.charges}

    def publish(self) -> None:
        for name, pose in self._world.obstacle_odometry().items():
            self._obstacles[name].send(pose)
        for name, pose in self._world.target_feeds().items() if self._targets else ():
            if name in self._targets:
                self._targets[name].send(pose)
        for name, reading in self._world.batteries.readings().items():
            self._batteries[name].send(reading)
