"""Carries an autopilot adapter's messages over ROS. Vendors' packages are imported only here."""

from __future__ import annotations

import functools
from collections.abc import Callable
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
        namespace: str,
        receive: Callable[[str, Any, float], None],
    ) -> None:
        self._node, self._receive = node, receive
        try:
            types = {
                name: message_class(kind)
                for table in (adapter.SUBSCRIPTIONS, adapter.PUBLICATIONS, adapter.SERVICES)
                for name, kind in table.items()
            }
        except (ImportError, AttributeError) as error:
            raise InputError(f"{error}; {adapter.INSTALL_HINT}") from None
        for topic in adapter.SUBSCRIPTIONS:
            # Best effort hears any publisher. It also passes over a latched `state` from the past.
            deliver = functools.partial(self._deliver, topic)
            node.create_subscription(
                types[topic], f"{namespace}/{topic}", deliver, qos_profile_sensor_data
            )
        self._publishers = {
            topic: (node.create_publisher(types[topic], f"{namespace}/{topic}", 1), types[topic]())
            for topic in adapter.PUBLICATIONS
        }
        self._clients: dict[str, Any] = {
            service: node.create_client(types[service], f"{namespace}/{service}")
            for service in adapter.SERVICES
        }
        self._futures: dict[str, list[Any]] = {service: [] for service in adapter.SERVICES}

    def _deliver(self, topic: str, message: Any) -> None:
        self._node.host.attempt(self._receive, topic, message, self._node.now())

    def publish(self, topic: str, fields: Fields) -> None:
        publisher, message = self._publishers[topic]
        write_time(self._node.now(), message.header.stamp)
        publisher.publish(fill(message, fields))

    def call(self, service: str, fields: Fields, call: Call) -> None:
        client, futures = self._clients[service], self._futures[service]
        if len(futures) >= _OPEN_CALLS:
            client.remove_pending_request(futures.pop(0))
        futures.append(client.call_async(fill(client.srv_type.Request(), fields)))
        futures[-1].add_done_callback(lambda future: setattr(call, "response", future.result()))

    def offers(self, service: str) -> bool:
        return bool(self._clients[service].service_is_ready())
