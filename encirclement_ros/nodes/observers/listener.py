"""Listens to a whole team at a small fraction of the cost of callbacks."""

from __future__ import annotations

import time
from collections.abc import Collection
from typing import Any, NamedTuple

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from encirclement_ros.nodes.runtime.endpoints import message_class
from encirclement_ros.nodes.runtime.rclpy_internals import take_serialized
from encirclement_ros.nodes.simulation.truth import KEPT
from encirclement_ros.report.judge import discovery
from encirclement_ros.report.judge.discovery import Source
from encirclement_ros.timing import arrival_of
from encirclement_ros.wire.topics import Topic, join
from encirclement_ros.wire.truth import GROUND_TRUTH

_QUEUED = QoSProfile(depth=400, reliability=ReliabilityPolicy.BEST_EFFORT)


class Sample(NamedTuple):
    arrival: int
    """Wall time, ns."""
    source: Source
    data: bytes

    def message(self) -> Any:
        return deserialize_message(self.data, message_class(self.source.topic.type))


class TeamListener:
    """Subscriptions that no executor serves: messages queue in DDS until `drain` fetches them.

    They are best-effort, so a slow or dead listener never holds up a robot.
    """

    def __init__(self, owner: Node, roster: Collection[str], *, from_start: bool) -> None:
        """With `from_start`, also get the ground truth that was sent before we listened."""
        self.team: str | None = None
        self.has_truth = False
        self._drained_at = time.time_ns()
        self._under: str = owner.get_namespace()
        self._robots = set(roster)
        self._truth_profile = KEPT if from_start else _QUEUED
        self._graph: discovery.Graph = {}
        self._subscriptions: dict[str, tuple[Source, Subscription]] = {}
        self._node = Node(
            owner.get_name(),
            namespace=join(self._under, "tap"),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )

    def discover(self) -> None:
        """Look for the team and for new robots of it."""
        self._graph = dict(self._node.get_topic_names_and_types())
        self.team = self.team or discovery.find_team(self._graph, self._under)
        if self.team is not None:
            self._robots |= discovery.find_robots(self._graph, self.team)
            self.has_truth |= GROUND_TRUTH.type in self._graph.get(GROUND_TRUTH.path(self.team), ())

    def offers(self, topic: Topic[Any]) -> bool:
        sources = discovery.sources(self.team or "/", self._robots, [topic])
        return any(discovery.offered(self._graph, source) for source in sources)

    def listen(self, wanted: Collection[Topic[Any]]) -> None:
        """Hear exactly these topics, of every robot that has been discovered."""
        assert self.team is not None
        sources = discovery.sources(self.team, self._robots, wanted)
        for path in self._subscriptions.keys() - {source.path for source in sources}:
            self._node.destroy_subscription(self._subscriptions.pop(path)[1])
        for source in sources:
            if source.path not in self._subscriptions and discovery.offered(self._graph, source):
                subscription = self._node.create_subscription(
                    message_class(source.topic.type),
                    source.path,
                    lambda message: None,
                    self._truth_profile if source.topic is GROUND_TRUTH else _QUEUED,
                    event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                    raw=True,
                )
                self._subscriptions[source.path] = (source, subscription)

    def drain(self) -> list[Sample]:
        """Return what has come since the last call, in order of arrival."""
        samples = []
        since, self._drained_at = self._drained_at, time.time_ns()
        for source, subscription in self._subscriptions.values():
            latest = 0
            for data, sent, received in take_serialized(subscription):
                arrival = arrival_of(sent, received, since, self._drained_at)
                latest = max(latest + 1, arrival)  # A topic's order must stand.
                samples.append(Sample(latest, source, data))
        samples.sort(key=lambda sample: sample.arrival)
        return samples

    def close(self) -> None:
        self._node.destroy_node()
