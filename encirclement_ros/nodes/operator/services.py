"""Calls one of the trackers' services on a whole team, and collects who answered."""

from __future__ import annotations

import math
import os
import re
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from encirclement_ros.wire.topics import join

DISCOVERY_TIME = 4.0
"""How long a search lasts, s. A process that is missed at first announces itself again in 3 s."""
_RETRY_PERIOD = 0.5
"""A request or its answer can be lost just after discovery, and every operation may be repeated."""
_ROBOT_SERVICE = re.compile(
    r"(?P<team>.*)/(?P<robot>\w+)/"
    r"(preflight|(pose_source|khepera_driver)/get_parameters)"
)


class Answer(NamedTuple):
    accepted: bool
    message: str


@dataclass
class _Request:
    client: Any
    sent_at: float = -math.inf
    futures: list[Any] = field(default_factory=list)

    def poll(self) -> Answer | None:
        for future in self.futures:
            if future.done():
                return Answer(future.result().success, future.result().message)
        if time.monotonic() - self.sent_at > _RETRY_PERIOD and self.client.service_is_ready():
            self.sent_at = time.monotonic()
            self.futures.append(self.client.call_async(Trigger.Request()))
        return None


class Operator:
    def __init__(self, node: Node, executor: SingleThreadedExecutor, team: str) -> None:
        self._node, self._executor, self._team = node, executor, join(team)

    def ask(
        self, service: str, names: Collection[str], timeout: float, discover: bool = False
    ) -> dict[str, Answer | None]:
        """Return each robot's answer, or None. No robot waits for another to be found."""
        requests: dict[str, _Request] = {}
        answers: dict[str, Answer | None] = {}
        began = looked_at = time.monotonic()
        wanted = set(names)
        while (now := time.monotonic()) - began < timeout or (wanted and not answers):
            if discover and now - looked_at > 0.05:
                looked_at = now
                wanted |= self._robots_in_view()
            for name in wanted - requests.keys():
                client = self._node.create_client(Trigger, join(self._team, name, service))
                requests[name], answers[name] = _Request(client), None
            for name, request in requests.items():
                answers[name] = answers[name] or request.poll()
            still_looking = discover and now - began < DISCOVERY_TIME
            if answers and all(answers.values()) and not still_looking:
                break
            self._executor.spin_once(timeout_sec=0.02)
        for request in requests.values():
            self._node.destroy_client(request.client)
        return dict(sorted(answers.items()))

    def _robots_in_view(self) -> set[str]:
        """A driver or a pose source gives away a robot whose tracker has died."""
        # Services are discovered sooner than the names of their nodes.
        services = (name for name, _ in self._node.get_service_names_and_types())
        found = filter(None, map(_ROBOT_SERVICE.fullmatch, services))
        return {match["robot"] for match in found if join(match["team"]) == self._team} - {"target"}


@contextmanager
def connect(team: str) -> Iterator[Operator]:
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = Node(
        f"operator_{os.getpid()}",
        context=context,
        start_parameter_services=False,
        enable_rosout=False,
    )
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield Operator(node, executor, team)
    finally:
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()
