"""Carries an autopilot adapter's messages over ROS. Vendors' packages are imported only here."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.qos import qos_profile_sensor_data

from encirclement_ros.drivers.autopilots.base import Autopilot, Call, Fields
from encirclement_ros.errors import InputError
from encirclement_ros.nodes.runtime.endpoints import message_class
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.wire.conversions import write_time

_OPEN_CALLS = 16
"""Unanswered calls that are remembered for each service."""


def fill(message: Any, fields: Fields) -> Any:
    for path, value in fields.items():
        *parents, leaf = path.split(".")
        setattr(functools.reduce(getattr, parents, message), leaf, value)
    return message


class RosVendorLink:
    def __init__(
        self,
        node: HostedNode,
        adapter: type[Autopilot],
        namespaces: Sequence[str],
        receive: Callable[[str, Any, float], None],
    ) -> None:
        """The vehicle is in whichever of the namespaces last spoke."""
        self._node, self._receive, self._namespace = node, receive, namespaces[0]
        try:
            types = {
                name: message_class(kind)
                for table in (adapter.SUBSCRIPTIONS, adapter.PUBLICATIONS, adapter.SERVICES)
                for name, kind in table.items()
            }
        except (ImportError, AttributeError) as error:
            raise InputError(f"{error}; {adapter.INSTALL_HINT}") from None
        self._messages = {topic: types[topic]() for topic in adapter.PUBLICATIONS}
        self._ends: dict[str, Any] = {}
        """Publishers and clients, by full name."""
        for namespace, (name, kind) in itertools.product(namespaces, types.items()):
            path = f"{namespace}/{name}"
            if name in adapter.SUBSCRIPTIONS:
                # Best effort hears any publisher, and passes over a latched `state` from the past.
                deliver = functools.partial(self._deliver, namespace, name)
                node.create_subscription(kind, path, deliver, qos_profile_sensor_data)
            elif name in adapter.PUBLICATIONS:
                self._ends[path] = node.create_publisher(kind, path, adapter.QUEUE)
            else:
                self._ends[path] = node.create_client(kind, path)
        self._futures: dict[str, list[Any]] = {path: [] for path in self._ends}

    def _deliver(self, namespace: str, topic: str, message: Any) -> None:
        self._namespace = namespace
        self._node.host.attempt(self._receive, topic, message, self._node.now())

    def publish(self, topic: str, fields: Fields) -> None:
        message = self._messages[topic]
        if hasattr(message, "header"):
            write_time(self._node.now(), message.header.stamp)
        self._ends[f"{self._namespace}/{topic}"].publish(fill(message, fields))

    def call(self, service: str, fields: Fields, call: Call) -> None:
        path = f"{self._namespace}/{service}"
        client, futures = self._ends[path], self._futures[path]
        if len(futures) >= _OPEN_CALLS:
            client.remove_pending_request(futures.pop(0))
        futures.append(client.call_async(fill(client.srv_type.Request(), fields)))
        futures[-1].add_done_callback(lambda future: setattr(call, "response", future.result()))

    def offers(self, service: str) -> bool:
        return bool(self._ends[f"{self._namespace}/{service}"].service_is_ready())
