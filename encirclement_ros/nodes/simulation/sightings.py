"""A simulator's side of the robots' sensors: it publishes what a camera node and a gimbal would."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Gaze, GimbalAttitude, Odometry
from encirclement_ros.nodes.runtime.endpoints import TopicPublisher
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.sensor import TeamSensors
from encirclement_ros.sim.world import TARGET
from encirclement_ros.wire.sensing import (
    GIMBAL_ATTITUDE,
    GIMBAL_DIRECTION,
    SENSOR_FRAME,
    sighting_topic,
)


class SightingPublishers:
    def __init__(self, node: HostedNode, scenario: Scenario) -> None:
        self._sensors = TeamSensors(scenario)
        self._publishers, self._gimbals = {}, {}
        for name, sensor in self._sensors.by_robot.items():
            topic = sighting_topic(sensor.settings.as_simulated())
            path = topic.name if topic.name.startswith("/") else node.path(topic, name)
            self._publishers[name] = publisher = TopicPublisher(node, topic, path)
            publisher.message.header.frame_id = f"{name}/{SENSOR_FRAME}"
            if sensor.settings.gimbal:
                self._gimbals[name] = node.advertise(GIMBAL_ATTITUDE, name)
                node.listen(GIMBAL_DIRECTION, partial(self._aim, name), name)

    def is_heard(self, name: str) -> bool:
        publisher = self._publishers.get(name)
        return publisher is None or publisher.handle.get_subscription_count() > 0

    def publish(
        self, true_state: Callable[[str], Odometry | None], other_targets: Iterable[Vector] = ()
    ) -> None:
        """`true_state` gives that of a robot or of the target, or None for one that is absent."""
        if not self._publishers or (target := true_state(TARGET)) is None:
            return
        for name, sightings in self._sensors.look(true_state, target, other_targets).items():
            if name in self._gimbals:
                attitude = self._sensors.by_robot[name].attitude
                self._gimbals[name].send(GimbalAttitude(target.stamp, attitude))
            for sighting in sightings:
                self._publishers[name].send(sighting)

    def _aim(self, name: str, gaze: Gaze, _: float) -> None:
        self._sensors.by_robot[name].aim = gaze.direction
