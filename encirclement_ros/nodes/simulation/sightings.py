"""A simulator's side of the robots' sensors: it publishes what a camera node would."""

from __future__ import annotations

from collections.abc import Callable

from encirclement_ros.messages import Odometry
from encirclement_ros.nodes.runtime.endpoints import TopicPublisher
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.sensor import make_sensors
from encirclement_ros.sim.world import TARGET
from encirclement_ros.wire.sensing import SENSOR_FRAME, sighting_topic


class SightingPublishers:
    def __init__(self, node: HostedNode, scenario: Scenario) -> None:
        self._sensors = make_sensors(scenario)
        self._publishers = {}
        for name, sensor in self._sensors.items():
            topic = sighting_topic(sensor.settings)
            path = topic.name if topic.name.startswith("/") else node.path(topic, name)
            self._publishers[name] = publisher = TopicPublisher(node, topic, path)
            publisher.message.header.frame_id = f"{name}/{SENSOR_FRAME}"

    def is_heard(self, name: str) -> bool:
        publisher = self._publishers.get(name)
        return publisher is None or publisher.handle.get_subscription_count() > 0

    def publish(self, true_state: Callable[[str], Odometry | None]) -> None:
        """`true_state` gives that of a robot or of the target, or None for one that is absent."""
        if not self._sensors or (target := true_state(TARGET)) is None:
            return
        for name, sensor in self._sensors.items():
            if (sighting := sensor.look(true_state(name), target.position)) is not None:
                self._publishers[name].send(sighting)
