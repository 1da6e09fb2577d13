"""Publishers and subscriptions that speak our messages."""

from __future__ import annotations

import contextlib
import importlib
import struct
from collections.abc import Callable, Collection
from typing import Any, Generic

from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from encirclement_ros.nodes.runtime.rclpy_internals import cache_signature
from encirclement_ros.wire.cdr import Frames
from encirclement_ros.wire.conversions import WORLD_FRAME
from encirclement_ros.wire.topics import Topic, Value

DISCOVERY_TIME = 4.5
"""Seconds in which a new node finds those that already run.

Fast DDS announces a process every 3 s and offers its endpoints every 1 s. The rest is for delays.
"""


def message_class(type_name: str) -> Any:
    """Return the class of a type such as `nav_msgs/msg/Odometry`."""
    module, _, name = type_name.replace("/", ".").rpartition(".")
    return getattr(importlib.import_module(module), name)


class TopicPublisher(Generic[Value]):
    """A publisher with one message that it refills."""

    def __init__(
        self, node: Node, topic: Topic[Value], path: str, frame: str = WORLD_FRAME
    ) -> None:
        """`frame` is what this lab calls the world frame."""
        kind = message_class(topic.type)
        self.message = kind()
        # Nothing can be incompatible with a reliable publisher of ours that is worth a handler.
        silent = PublisherEventCallbacks(use_default_callbacks=False)
        self.handle = node.create_publisher(kind, path, topic.depth, event_callbacks=silent)
        self._write, self._pack, self._world = topic.write, topic.pack, frame
        self._frame = frame if frame != WORLD_FRAME and hasattr(self.message, "header") else ""

    def send(self, value: Value) -> None:
        if self._pack is not None:
            frames = Frames(self._world, getattr(self.message, "child_frame_id", ""))
            self.handle.publish(self._pack(value, frames))
            return
        self._write(value, self.message)
        if self._frame and self.message.header.frame_id == WORLD_FRAME:
            self.message.header.frame_id = self._frame
        self.handle.publish(self.message)


def subscribe(
    node: Node, topic: Topic[Value], path: str, handler: Callable[[Value], object]
) -> Subscription:
    """Call `handler` with each well-formed message on `path`."""
    kind, warned = message_class(topic.type), False
    read = topic.read if topic.unpack is None else _unpacker(topic, topic.unpack, kind)

    def receive(message: Any) -> None:
        nonlocal warned
        value = read(message)
        if value is not None:
            handler(value)
        elif not warned:
            warned = True
            node.get_logger().warning(f"ignoring malformed messages on {path}")

    cache_signature(receive)
    reliability = ReliabilityPolicy.RELIABLE if topic.reliable else ReliabilityPolicy.BEST_EFFORT
    return node.create_subscription(
        kind,
        path,
        receive,
        QoSProfile(depth=topic.depth, reliability=reliability),
        event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=topic.reliable),
        raw=topic.unpack is not None,
    )


def _unpacker(
    topic: Topic[Value], unpack: Callable[[bytes], Value | None], kind: Any
) -> Callable[[bytes], Value | None]:
    def read(data: bytes) -> Value | None:
        try:
            return unpack(data)
        except struct.error:
            with contextlib.suppress(RuntimeError):
                return topic.read(deserialize_message(data, kind))
        return None

    return read


class PeerSubscriptions(Generic[Value]):
    """Subscriptions to one topic of a changing set of robots."""

    LINGER = 2.0
    """Seconds that an unwanted subscription is kept, since matching a new one takes discovery."""

    def __init__(
        self, node: Node, topic: Topic[Value], team: str, handler: Callable[[str, Value], object]
    ) -> None:
        self._node, self._topic, self._team, self._handler = node, topic, team, handler
        self._wanted: Collection[str] = ()
        self._subscriptions: dict[str, Subscription] = {}
        self._unwanted_since: dict[str, float] = {}

    def follow(self, names: Collection[str], now: float) -> None:
        """Hear exactly these robots from now on. Cheap when nothing has changed."""
        if names != self._wanted:
            self._wanted = names
            for name in names:
                self._unwanted_since.pop(name, None)
                if name not in self._subscriptions and name.isascii() and name.isidentifier():
                    self._open(name)
            for name in self._subscriptions.keys() - names:
                self._unwanted_since.setdefault(name, now)
        if self._unwanted_since:
            for name, since in list(self._unwanted_since.items()):
                if abs(now - since) > self.LINGER:
                    del self._unwanted_since[name]
                    self._node.destroy_subscription(self._subscriptions.pop(name))

    def _open(self, name: str) -> None:
        def deliver(value: Value) -> None:
            if name not in self._unwanted_since:
                self._handler(name, value)

        path = self._topic.path(self._team, name)
        self._subscriptions[name] = subscribe(self._node, self._topic, path, deliver)
