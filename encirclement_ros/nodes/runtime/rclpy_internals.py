"""All that we use of rclpy beyond its stable API. Check this file against a new distribution."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.subscription import Subscription


def given_parameters(node: Node) -> dict[str, Any]:
    """Return what the node was started with.

    rclpy shows these only by declaring them, which would fix `2` as an integer for good.
    """
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


def make_executor(context: Any = None) -> Any:
    """Return the executor with the cheapest callbacks that this rclpy has."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def cache_signature(callback: Callable[..., None]) -> None:
    """EventsExecutor inspects a callback for every message, which this makes a look-up."""
    callback.__signature__ = inspect.signature(callback)  # type: ignore[attr-defined]


def take_serialized(subscription: Subscription) -> Iterator[tuple[bytes, int | None, int | None]]:
    """Yield the queued messages of a subscription that no executor serves.

    Each comes with when it was sent and received, ns of wall time, if the middleware notes that.
    """
    with subscription.handle:
        while (taken := subscription.handle.take_message(subscription.msg_type, True)) is not None:
            yield taken[0], taken[1].get("source_timestamp"), taken[1].get("received_timestamp")
