"""Calls one of the trackers' services on a whole team, and collects who answered."""

from __future__ import annotations

import math
import os
import re
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from encirclement_ros.nodes.runtime.endpoints import DISCOVERY_TIME
from encirclement_ros.nodes.runtime.rclpy_internals import make_executor
from encirclement_ros.wire.topics import join

_RETRY_PERIOD = 0.5
"""A request or its answer can be lost just after discovery, and every operation may be repeated."""
_EMERGENCY_RETRY_PERIOD = 0.05
_ROBOT_SERVICE = re.compile(
    r"(?P<team>.*)/(?P<robot>\w+)/"
    r"(preflight|(pose_source|khepera_driver)/get_parameters)"
)


class Reply(NamedTuple):
    accepted: bool
    message: str


@dataclass
class RepeatedCall:
    """A request that does no harm when repeated, sent until the service answers."""

    client: Any
    request: Any
    retry_period: float = _RETRY_PERIOD
    sent_at: float = -math.inf
    futures: list[Any] = field(default_factory=list)

    def poll(self) -> Any:
        """Return the response, or None while there is none."""
        for future in self.futures:
            if future.done():
                return future.result()
        if time.monotonic() - self.sent_at > self.retry_period and self.client.service_is_ready():
            self.sent_at = time.monotonic()
            self.futures.append(self.client.call_async(self.request))
        return None


class TeamRequest:
    """One service, called on each robot until it answers. None waits for another."""

    def __init__(self, operator: Operator, service: str) -> None:
        self._operator, self.service = operator, service
        self._retry_period = _EMERGENCY_RETRY_PERIOD if service == "emergency" else _RETRY_PERIOD
        self._calls: dict[str, RepeatedCall] = {}
        self.answers: dict[str, Reply | None] = {}
        self.began = self.answered_at = time.monotonic()

    def poll(self, names: Iterable[str]) -> list[str]:
        """Call these robots too, and return those whose answer has just come."""
        for name in set(names) - self.answers.keys():
            client = self._operator.client(name, self.service)
            self._calls[name] = RepeatedCall(client, Trigger.Request(), self._retry_period)
            self.answers[name] = None
        news = {name: reply for name, call in self._calls.items() if (reply := call.poll())}
        for name, reply in news.items():
            del self._calls[name]
            self.answers[name] = Reply(reply.success, reply.message)
            self.answered_at = time.monotonic()
        return sorted(news)


class Operator:
    def __init__(self, node: Node, executor: Any, team: str) -> None:
        self.node, self._executor, self.team = node, executor, join(team)
        self._clients: dict[str, Any] = {}

    def client(self, robot: str, service: str) -> Any:
        path = join(self.team, robot, service)
        if path not in self._clients:
            self._clients[path] = self.node.create_client(Trigger, path)
        return self._clients[path]

    def spin(self, duration: float) -> None:
        until = time.monotonic() + duration
        while (left := until - time.monotonic()) > 0.0:
            self._executor.spin_once(timeout_sec=left)

    def ask(
        self,
        service: str,
        names: Collection[str],
        timeout: float,
        discover: bool = False,
        on_answer: Callable[[str], object] = lambda name: None,
    ) -> dict[str, Reply | None]:
        """Return each robot's answer, or None. No robot waits for another to be found."""
        request = TeamRequest(self, service)
        answers, looked_at, wanted = request.answers, -math.inf, set(names)
        while (now := time.monotonic()) - request.began < timeout or (wanted and not answers):
            if discover and now - looked_at > 0.02:
                looked_at = now
                wanted |= self.robots_in_view()
            for name in request.poll(wanted):
                on_answer(name)
            still_looking = discover and now - request.began < DISCOVERY_TIME
            if answers and all(answers.values()) and not still_looking:
                break
            self.spin(0.01)
        return dict(sorted(answers.items()))

    def robots_in_view(self) -> set[str]:
        """A driver or a pose source gives away a robot whose tracker has died."""
        # Services are discovered sooner than the names of their nodes.
        services = (name for name, _ in self.node.get_service_names_and_types())
        found = filter(None, map(_ROBOT_SERVICE.fullmatch, services))
        return {match["robot"] for match in found if join(match["team"]) == self.team} - {"target"}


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
    executor = make_executor(context)
    executor.add_node(node)
    try:
        yield Operator(node, executor, team)
    finally:
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()
