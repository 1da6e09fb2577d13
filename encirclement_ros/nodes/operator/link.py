"""The link to a team through its topics and services. It subscribes only to what is asked of it."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

from rcl_interfaces.srv import GetParameters
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from std_srvs.srv import Trigger

from encirclement_ros.messages import (
    Orders,
    Stick,
    TargetEstimate,
)
from encirclement_ros.nodes.operator.calls import RepeatedCall
from encirclement_ros.nodes.runtime.endpoints import DISCOVERY_TIME, TopicPublisher, subscribe
from encirclement_ros.operation.link import Reply
from encirclement_ros.operation.live import LiveLink, is_name
from encirclement_ros.wire import topics
from encirclement_ros.wire.diagnostics import robot_reports

if TYPE_CHECKING:
    from encirclement_ros.operation.status import TeamStatus
    from encirclement_ros.settings.robot import RobotSetup

_EMERGENCY_RETRY_PERIOD = 0.05
_ROBOT_SERVICE = re.compile(
    r"(?P<team>.*)/(?P<robot>\w+)/"
    r"(preflight|(pose_source|khepera_driver)/get_parameters)"
)


class RosLink(LiveLink):
    def __init__(self, node: Node, team: str, now: Callable[[], float] | None = None) -> None:
        """`now` gives the team's time, s. By default that is /clock's, or else this computer's."""
        super().__init__()
        self.node, self.team, self._now = node, topics.join(team), now
        self._created_at = time.monotonic()
        self._listening: dict[str, float] = {}
        """Since when, by the topic's path."""
        self._clients: dict[str, Any] = {}
        self._publishers: dict[str, TopicPublisher[Any]] = {}
        self._status: TeamStatus | None = None
        self.simulated_time: float | None = None

    def team_time(self) -> float:
        if self._now is not None:
            return self._now()
        self._listen(topics.CLOCK, self._receive_clock)
        return time.time() if self.simulated_time is None else self.simulated_time

    def is_searching(self) -> bool:
        return time.monotonic() - self._created_at < DISCOVERY_TIME

    def robots_in_view(self) -> set[str]:
        """A driver or a pose source gives away a robot whose tracker has died."""
        # Services are discovered sooner than the names of their nodes.
        services = (name for name, _ in self.node.get_service_names_and_types())
        found = filter(None, map(_ROBOT_SERVICE.fullmatch, services))
        names = {match["robot"] for match in found if topics.join(match["team"]) == self.team}
        return names - {"target"}

    def prepare(self, robots: Collection[str], services: Collection[str]) -> None:
        """Matching a client with its service takes discovery, which a command need not wait for."""
        for service in services:
            for robot in filter(is_name, robots):
                self._client(Trigger, robot, service)

    def call(self, robot: str, service: str) -> Callable[[], Reply | None]:
        call = RepeatedCall(self._client(Trigger, robot, service), Trigger.Request())
        if service == "emergency":
            call.retry_period = _EMERGENCY_RETRY_PERIOD
        return lambda: (reply := call.poll()) and Reply(reply.success, reply.message)

    def ask_setup(self, robot: str) -> Callable[[], RobotSetup | None]:
        from encirclement_ros.settings.parameters import parameter_fields, parse_setup

        keys = [key for key in parameter_fields() if not key.startswith("connection.")]
        client = self._client(GetParameters, robot, "controller/get_parameters")
        call = RepeatedCall(client, GetParameters.Request(names=keys))

        def poll() -> RobotSetup | None:
            if not (reply := call.poll()) or len(reply.values) != len(keys):
                return None
            values = zip(keys, map(parameter_value_to_python, reply.values), strict=True)
            return parse_setup(robot, {key: value for key, value in values if value is not None})

        return poll

    def why_nobody(self) -> str:
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        return f"no robot was found; check ROS_DOMAIN_ID (here {domain}) and --namespace"

    def target(self) -> TargetEstimate | None:
        for name in sorted(self.heard())[:2]:
            self._listen(topics.TARGET_ESTIMATE, self._receive_estimate, name)
        return self._target

    def send_orders(self, orders: Orders) -> None:
        self._publisher(topics.ORDERS).send(orders)

    def has_delivered(self) -> bool:
        # A simulator listens too, and gets no gossip.
        publisher = self._publisher(topics.ORDERS).handle
        known = self.node.count_subscribers(publisher.topic_name)
        return publisher.get_subscription_count() >= known

    def flush(self) -> None:
        """Block briefly, so that the last orders outlive this process."""
        for publisher in self._publishers.values():
            publisher.handle.wait_for_all_acked(Duration(seconds=1))

    def steer(self, robot: str, stick: Stick) -> None:
        self._publisher(topics.TELEOP, robot).send(stick)

    def status(self) -> TeamStatus:
        if self._status is None:
            from encirclement_ros.operation.status import TeamStatus

            self._status = TeamStatus()
            self._listen(topics.DIAGNOSTICS, self._receive_report)
        return self._status

    def _listen_to_beacons(self) -> None:
        self._listen(topics.ORDERS, self._adopt)
        self._listen(topics.BEACON, self._receive_beacon)
        self._publisher(topics.ORDERS)
        self.team_time()

    def _listen_to_claims(self) -> float:
        return self._listen(topics.CLAIM, self._receive_claim)

    def _listen(
        self, topic: topics.Topic[Any], handler: Callable[[Any], object], robot: str = ""
    ) -> float:
        if (path := topic.path(self.team, robot)) not in self._listening:
            subscribe(self.node, topic, path, handler)
        return self._listening.setdefault(path, time.monotonic())

    def _client(self, kind: Any, robot: str, service: str) -> Any:
        if (path := topics.join(self.team, robot, service)) not in self._clients:
            self._clients[path] = self.node.create_client(kind, path)
        return self._clients[path]

    def _publisher(self, topic: topics.Topic[Any], robot: str = "") -> TopicPublisher[Any]:
        if (path := topic.path(self.team, robot)) not in self._publishers:
            self._publishers[path] = TopicPublisher(self.node, topic, path)
        return self._publishers[path]

    def _receive_clock(self, now: float) -> None:
        self.simulated_time = now

    def _receive_estimate(self, estimate: TargetEstimate) -> None:
        self._target = estimate

    def _receive_report(self, report: Any) -> None:
        for robot, node, health in robot_reports(report, self.team):
            self.status().receive(robot, node, health, time.monotonic())
